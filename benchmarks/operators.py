"""The cost and the error of one evaluation of the collisions."""

import functools
import itertools

import numpy as np

import spectralkin as sk
from benchmarks.direct_sum import summed_operator
from benchmarks.measure import Results, Target, Work, side_by_side, unit
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.fourier import RealTransforms
from spectralkin.system.small_products import multiply
from spectralkin.system.workers import ALONE
from spectralkin.velocity.cube.fields.modes import Modes
from validation.markdown import table
from validation.mixtures import thermal
from validation.references import bkw

SCHEMES = ("spectral", "finite-volume")
POINTS = (24, 32, 48, 64)
KERNELS = {
    "Landau": lambda: sk.Landau.from_plasma(1.0),
    "cm2-plasma-2": lambda: sk.load_kernel("cm2-plasma-2", 1.0),
    "cm2-ocp": lambda: sk.load_kernel("cm2-ocp", 1.0),
}
ROUGH = sk.CM2(lambda u, r, s: (1 / (1 + u), 0.5 / (1 + u + r / 4)))  # g_r² ≠ g_s² at s = 0
LONE_CELL_COST = 0.7  # of version 0.2.0, in units
BOLTZMANN_COST = 31.1  # of version 0.1.0, in units


def cells(grid: sk.VelocityGrid, count: int) -> Array:
    """Each has its own shape, density, mean and temperature."""
    rng = np.random.default_rng(0)
    states = []
    for seed in range(count):
        placing = {"density": rng.uniform(0.5, 2), "temperature": rng.uniform(0.7, 1.4)}
        states.append(
            sk.initial_state("random", seed=seed, mean=rng.uniform(-0.5, 0.5, 3), **placing)
        )
    return np.array([state.on(grid) for state in states])


def _batch(f: Array, kernel: sk.Kernel, scheme: str, threads: int = 1) -> Work:
    operator = sk.CollisionOperator(sk.VelocityGrid(f.shape[-1]), kernel, scheme, threads)
    return functools.partial(operator, f, age=1.0, local=len(f) > 1)


def batch() -> Results:
    """Small cells, where any cost beside the arithmetic would show."""
    grid = sk.VelocityGrid(8, 4.5)
    f = cells(grid, 64)
    operator = sk.CollisionOperator(grid, KERNELS["cm2-plasma-2"]())
    works: dict[str, Work] = {
        "batch": functools.partial(operator, f, age=1.0, local=True),
        "alone": functools.partial(operator, f[0], age=1.0, local=True),
        "unit": unit(),
    }
    times = side_by_side(works, 12)
    cell = times["batch"] / len(f) / times["unit"]
    targets = [
        Target("cm2-plasma-2: a cell of 8³ points in a batch of 64, in units", cell, 0.15),
        Target("one such cell alone", times["alone"] / times["unit"], LONE_CELL_COST),
    ]
    return Results(targets, {})


def costs() -> Results:
    found = {}
    units = {}
    seconds = {}
    pairs = list(itertools.product(KERNELS, SCHEMES))
    for points in POINTS:
        f = cells(sk.VelocityGrid(points), 32 if points <= 32 else 1)
        works = {f"{k}, {s}": _batch(f, KERNELS[k](), s) for k, s in pairs}
        if points == 32:
            works |= {f"{k}, 2 threads": _batch(f, KERNELS[k](), "spectral", 2) for k in KERNELS}
        if points == 24:
            works["rough"] = _batch(f, ROUGH, "spectral")
        times = side_by_side(works | {"unit": unit(), "own unit": unit(points)}, 12)
        seconds[points] = {key: value / len(f) for key, value in times.items()}
        units[points] = times["own unit"] / times["unit"]
        found[points] = {key: value / times["unit"] / len(f) for key, value in times.items()}
    targets = []
    names = [f"{k}, {s}" for k, s in pairs]
    for name in names:
        targets.append(
            Target(
                f"{name}: a cell of 32 points, in units",
                found[32][name],
                4 if "Landau" in name else 5,
            )
        )
    targets.append(
        Target("24 points over 32, the worst", max(found[24][n] / found[32][n] for n in names), 1)
    )
    for name, before in (("cm2-ocp", 2.7), ("Landau", 4.2)):
        cost = found[64][f"{name}, spectral"] / units[64]
        targets.append(
            Target(f"{name} on 64 points, in that grid's units", cost, round(1.1 * before, 2))
        )
    targets.append(
        Target(
            "a rough kernel over cm2-ocp", found[24]["rough"] / found[24]["cm2-ocp, spectral"], 4
        )
    )
    for name in KERNELS:
        gain = found[32][f"{name}, spectral"] / found[32][f"{name}, 2 threads"]
        targets.append(Target(f"{name}: gain from a second thread", gain, 1.7, True))
    rows = [[name, *(f"{1e3 * seconds[n][name]:.1f}" for n in POINTS)] for name in names]
    text = table(["ms a cell", *(f"{points}³" for points in POINTS)], rows)
    text += f"\n\nThe unit was {1e3 * times['unit']:.2f} ms."
    return Results(targets, {"evaluation": text})


@compiled
def _by_tiles(octants: Array, matrix: Array, out: Array) -> None:
    for octant in range(len(octants)):
        multiply(octants[octant].T, matrix, out[octant])


def _blas_over_tiles(old: int, new: int, real: type) -> float:
    """The first of the three products, for the octants of one cell's nine fields."""
    rng = np.random.default_rng(0)
    octants: Array = rng.random((72, old, old**2)).astype(real)
    matrix: Array = rng.random((old, new)).astype(real)
    out: Array = np.empty((72, old**2, new), real)
    works: dict[str, Work] = {
        "BLAS": functools.partial(np.matmul, octants.mT, matrix, out=out),
        "tiles": functools.partial(_by_tiles, octants, matrix, out),
    }
    times = side_by_side(works)
    return times["BLAS"] / times["tiles"]


def _fftw_over_products(points: int) -> float:
    """The fields of a convolution. FFTW does only the transforms, on a cube of twice the width."""
    lattice = sk.VelocityGrid(points).lattice
    modes = Modes(lattice, lattice, 0.01, ALONE)
    sources = np.random.default_rng(0).random((1, 4, lattice.size))
    spectra = modes.spectra(modes.two_components(1 / modes.speeds))
    fields = np.empty((1, 9, lattice.size))
    fourier = RealTransforms()
    padded: Array = np.pad(sources.reshape(4, *lattice.shape)[0], (0, points)).astype(modes.real)

    def by_products() -> None:
        waves, peaks = modes.forward(sources)
        modes.backward(spectra, np.zeros((1, 1), int), waves[:, None], peaks, fields)

    def by_fftw() -> None:
        waves = [fourier.forward(padded) for _ in range(4)]
        for _ in range(9):
            fourier.backward(waves[0], padded.shape)

    times = side_by_side({"FFTW": by_fftw, "products": by_products})
    return times["FFTW"] / times["products"]


def products() -> Results:
    """Whether matrix products, and their tiles in LLVM's vectors, earn their place."""
    sizes = {"8 points": (8, 4, np.float64), "32 points": (18, 16, np.float32)}
    targets = [
        Target(f"{name}: BLAS over tiles", _blas_over_tiles(*each), 1, True)
        for name, each in sizes.items()
    ]
    targets += [
        Target(f"{points} points: FFTW over matrix products", _fftw_over_products(points), 1, True)
        for points in (32, 64)
    ]
    return Results(targets, {})


def _error(grid: sk.VelocityGrid, kernel: sk.Kernel, scheme: str, temperature: float) -> float:
    """In percent: the worse of a sharp state's and a mild one's."""
    sharp = sk.initial_state("trimodal", temperature=temperature)
    mild = sk.initial_state(
        "bi-maxwellian", ratios=[1, 1.2, 1.5], temperature=temperature, mean=[0.3, 0, 0.1]
    )
    f = np.array([sharp.on(grid), mild.on(grid)])
    pairs = zip(
        sk.CollisionOperator(grid, kernel, scheme)(f),
        summed_operator(grid, kernel, scheme)(f),
        strict=True,
    )
    return max(
        100 * float(np.linalg.norm(fast - exact) / np.linalg.norm(exact)) for fast, exact in pairs
    )


def errors() -> Results:
    targets = []
    for name, scheme in itertools.product(KERNELS, SCHEMES):
        worst = max(
            _error(sk.VelocityGrid(32, half_width), KERNELS[name](), scheme, temperature)
            for temperature, half_width in ((0.5, 6.0), (2.0, 7.5))
        )
        targets.append(Target(f"{name}, {scheme}: error at T = 0.5 and 2, in %", worst, 1))
    papers = {n: sk.load_kernel(n) for n in ("cm2-gamma-2.32-paper", "cm2-gamma-2.32-paper-full")}
    for name, kernel in ({"a rough kernel": ROUGH} | papers).items():
        worst = max(_error(sk.VelocityGrid(24), kernel, scheme, 1.0) for scheme in SCHEMES)
        targets.append(Target(f"{name}: error on 24 points, in %", worst, 2))
    return Results(targets, {})


def others() -> Results:
    """Boltzmann, and mixtures."""
    grid = sk.VelocityGrid(32, 7.7)
    f, exact = bkw(grid, 6.5)
    boltzmann = sk.BoltzmannOperator(grid, sk.MaxwellMolecules())
    works: dict[str, Work] = {"unit": unit(), "Boltzmann": functools.partial(boltzmann, f)}
    for name, count in itertools.product(("Landau", "cm2-plasma-2"), (1, 2, 3)):
        species, states = thermal([1, 4, 12][:count], [1, 2, 3], [1, 0.2, 0.05], [1.2, 1, 0.9], 32)
        works[f"{name} {count}"] = functools.partial(
            sk.MixtureOperator(species, KERNELS[name]()), states
        )
    times = side_by_side(works)
    targets = [
        Target("Boltzmann's largest error on BKW", float(abs(boltzmann(f) - exact).max()), 1e-6),
        Target(
            "Boltzmann on 32 points, in units",
            times["Boltzmann"] / times["unit"],
            2 * BOLTZMANN_COST,
        ),
    ]
    rows = [["Boltzmann, isotropic scattering", f"{1e3 * times['Boltzmann']:.0f}"]]
    for name, count in itertools.product(("Landau", "cm2-plasma-2"), (2, 3)):
        ratio = times[f"{name} {count}"] / times[f"{name} 1"]
        targets.append(Target(f"{name}: {count} species over one", ratio, 1.5 * count))
        rows.append([f"{name}, {count} species", f"{1e3 * times[f'{name} {count}']:.0f}"])
    return Results(targets, {"others": table(["on 32³ points", "ms a cell"], rows)})
