"""The axisymmetric grid beside exact solutions, another code, the direct sum and the cube.

Each check gives a relative error.
"""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

import spectralkin as sk
from spectralkin.system.arrays import Array
from spectralkin.velocity.grid import SCHEMES, Grid
from validation import mixtures, references
from validation.markdown import table

GRID = sk.AxisymmetricGrid(32, 6.5)
POINTS = (16, 24, 32, 48, 64)
TWO_BEAMS = sk.GaussianMixture([2, 1], [[-0.6, 0, 0], [1.3, 0, 0]], [[0.45, 0.7, 0.7], [0.5] * 3])
KERNELS: dict[str, Callable[[], sk.Kernel]] = {
    "Landau": lambda: sk.Landau(1.0),
    "CM1, 1/(1 + u²)": lambda: sk.CM1(lambda u: 1 / (1 + u**2)),
    "CM2 with a jump at s = 0": lambda: sk.CM2(
        lambda u, r, _: (1 / (1 + u), 0.5 / (1 + u + r / 4))
    ),
    "Balescu–Lenard": lambda: sk.BalescuLenard(0.05),
    "`cm2-plasma`, Γ = 4": lambda: sk.load_kernel("cm2-plasma", 4.0),
    "`cm2-ocp`, Γ = 1": lambda: sk.load_kernel("cm2-ocp", 1.0),
    "`cm2-gamma-2.32`": lambda: sk.load_kernel("cm2-gamma-2.32"),
    "`cm2-gamma-2.32-paper`": lambda: sk.load_kernel("cm2-gamma-2.32-paper"),
}
AGE = 0.3  # a young plasma's kernel has the sharpest detail


def distance(grid: Grid, found: Array, expected: Array) -> float:
    return (grid.integrate((found - expected) ** 2) / grid.integrate(expected**2)) ** 0.5


def bi_maxwellian(grid: Grid, along: float, across: float, drift: float = 0.0) -> Array:
    return sk.GaussianMixture([1], [[drift, 0, 0]], [[along, across, across]]).on(grid)


def _gauss(count: int, low: float, high: float) -> tuple[Array, Array]:
    nodes, weights = leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights


def _spherical(radii: int, polar: int, azimuths: int, reach: float) -> tuple[Array, Array]:
    """Vectors about the pole x, with y and z of one sign, and weights in proportion to volumes."""
    rules = [_gauss(radii, 0, reach), _gauss(polar, 0, np.pi), _gauss(azimuths, 0, np.pi / 2)]
    radius, theta, phi = (each.ravel() for each in np.meshgrid(*(nodes for nodes, _ in rules)))
    weights = np.prod(np.meshgrid(*(weights for _, weights in rules)), axis=0).ravel()
    across = radius * np.sin(theta)
    vectors = [radius * np.cos(theta), across * np.cos(phi), across * np.sin(phi)]
    return np.column_stack(vectors), weights * radius * across


@functools.lru_cache(maxsize=32)
def isotropisation_by_quadrature(kernel: sk.Kernel, along: float, across: float) -> float:
    """dT_x/dt of a bi-Maxwellian, on no grid, for a kernel with no bulk or wide-angle term.

    It is the mean of u_x x̂·ω Σ⁻¹u, over u and r that are independent normals of covariance 2Σ.
    """
    variances = np.array([along, across, across])
    reach = 6 * (2 * variances.max()) ** 0.5
    speeds, speed_weights = _gauss(20, 0, reach)
    local, volumes = _spherical(16, 12, 4, reach)  # r, about the pole u
    local = np.vstack([local, local * [1, -1, 1]])
    volumes = np.tile(volumes, 2)
    r = np.linalg.norm(local, axis=1)
    sideways = np.hypot(local[:, 1], local[:, 2])
    g_r, g_s = kernel(speeds[:, None], r, speeds[:, None] * sideways)

    total = norm = 0.0
    for cosine, weight in zip(*_gauss(12, 0, 1), strict=True):
        sine = (1 - cosine**2) ** 0.5
        frame = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
        pole = frame[0]
        along_r = local[:, 1:] @ frame[1:] / sideways[:, None]
        along_s = np.cross(pole, along_r)
        exponents = np.add.outer(
            speeds**2 * (pole**2 @ (1 / variances)), (local @ frame) ** 2 @ (1 / variances)
        )
        measure = np.outer(weight * speed_weights * speeds**2, volumes) * np.exp(-exponents / 4)
        for g, unit in ((g_r, along_r), (g_s, along_s)):
            mean = (measure * g) @ (unit[:, 0] * (unit @ (pole / variances)))
            total += cosine * speeds**2 @ mean
        norm += measure.sum()
    return float(total / norm)


def isotropisation(operator: sk.CollisionOperator, ratio: float) -> float:
    """At T = 1 and T⊥/T_x = `ratio`: against the Formulary for Landau, and else a quadrature."""
    grid, kernel = operator.grid, operator.kernel
    along = 3 / (1 + 2 * ratio)
    if isinstance(kernel, sk.Landau):
        expected = references.isotropisation_rate(kernel.strength, ratio * along, along)
    else:
        expected = isotropisation_by_quadrature(kernel, along, ratio * along)
    middle = grid.axis.mean()
    f = bi_maxwellian(grid, along, ratio * along, middle)
    return abs(grid.integrate(operator(f) * (grid.mesh[0] - middle) ** 2) / expected - 1)


def bkw(grid: Grid, scheme: str) -> float:
    f, rate = references.bkw(grid, 6.5)
    return distance(grid, sk.CollisionOperator(grid, sk.CM1(lambda u: u**2 / 24), scheme)(f), rate)


def ring(grid: Grid, scheme: str) -> float:
    """The worst error of T_x, over its change so far."""
    vx, v_perp = grid.mesh
    f = np.exp(-2 * (vx**2 + (v_perp - 2**0.5) ** 2))
    times = references.RING_STEP * np.array(list(references.RING))
    run = sk.solve(sk.CollisionOperator(grid, sk.Landau(6.0), scheme), f / grid.integrate(f), times)
    found = np.array([1.5 * grid.integrate(each * vx**2) for each in run.f])
    expected = np.array(list(references.RING.values()))
    return float((abs(found - expected)[1:] / (expected[1:] - expected[0])).max())


def beam_drag(beam_grid: Grid, speed: float, mass: float, scheme: str) -> float:
    """Of alpha particles, as wide as two spacings, on a plasma whose particles have this mass."""
    variance = (2 * beam_grid.lattice.coarsest_spacing) ** 2
    alphas = sk.Species("alphas", beam_grid, 4, 2)
    plasma = sk.Species("plasma", sk.AxisymmetricGrid(32, 6 / mass**0.5), mass)
    states = {
        "alphas": bi_maxwellian(beam_grid, variance, variance, speed),
        "plasma": bi_maxwellian(plasma.grid, 1 / mass, 1 / mass),
    }
    rate = sk.MixtureOperator([alphas, plasma], sk.Landau(1.0), scheme)(states)["alphas"]
    expected = references.drag(np.array([4, mass]), np.array([2, 1]), speed, variance + 1 / mass)
    return float(abs(-4 * beam_grid.moments(rate).momentum[0] / expected - 1))


def against_direct_sum(grid: Grid, kernel: sk.Kernel, scheme: str) -> float:
    """The whole rate, at a density and a temperature that are not the kernel's own."""
    f = 0.7 * TWO_BEAMS.on(grid)
    fast, direct = (
        sk.CollisionOperator(grid, kernel, scheme, method=method)(f, age=AGE, local=True)
        for method in ("fft", "direct")
    )
    return distance(grid, fast, direct)


def against_cube(
    kernel: sk.Kernel, masses: Iterable[float] = (1,), tolerance: float = 1e-4
) -> float:
    """The rate of f(v_x), for each species, beside that on a cube of 32 points."""

    def marginals(kind: mixtures.GridKind, **options: Any) -> list[Array]:
        species, states = [], {}
        for name, mass, drift in zip("ab", masses, (0.4, -0.3), strict=False):
            grid = kind(32, 6.5 / mass**0.5)
            species.append(sk.Species(name, grid, mass))
            states[name] = 0.8 * bi_maxwellian(grid, 1.3 / mass, 0.85 / mass, drift / mass**0.5)
        rates = sk.MixtureOperator(species, kernel, **options)(states, age=AGE)
        return [(rates[a.name] * a.grid.weights).reshape(32, -1).sum(axis=1) for a in species]

    tolerance = tolerance if kernel.is_convolution else 1e-2  # a tight one is cheap only for those
    on_cube = marginals(sk.VelocityGrid, tolerance=tolerance)
    pairs = zip(marginals(sk.AxisymmetricGrid), on_cube, strict=True)
    return max(float(np.linalg.norm(one - cube) / np.linalg.norm(cube)) for one, cube in pairs)


def _row(name: str, errors: Iterable[float]) -> list[str]:
    row = [name, *(f"{abs(each):.1e}" for each in errors)]
    print(*row, sep="  ", flush=True)
    return row


def _refining() -> str:
    def nrl(grid: Grid, scheme: str, ratio: float) -> float:
        return isotropisation(sk.CollisionOperator(grid, sk.Landau(1.0), scheme), ratio)

    checks: dict[str, Callable[..., float]] = {
        "BKW": bkw,
        "NRL, T⊥ = 2 T∥": functools.partial(nrl, ratio=2),
        "NRL, T⊥ = 4 T∥": functools.partial(nrl, ratio=4),
        "NRL, T∥ = 4 T⊥": functools.partial(nrl, ratio=1 / 4),
        "ring": lambda grid, scheme: ring(sk.AxisymmetricGrid(grid.points, 5.0), scheme),
    }
    grids = [sk.AxisymmetricGrid(points, GRID.half_width) for points in POINTS]
    rows = [
        _row(f"{name}, {scheme}", (check(grid, scheme=scheme) for grid in grids))
        for (name, check), scheme in itertools.product(checks.items(), SCHEMES)
    ]
    return table(["points", *("{} × {}".format(*grid.shape) for grid in grids)], rows)


def _kernels() -> str:
    rows = []
    for name, make in KERNELS.items():
        kernel = make()
        errors = [against_direct_sum(GRID, kernel, scheme) for scheme in SCHEMES]
        errors += [against_cube(kernel, masses) for masses in ([1], [1, 12])]
        rows.append(_row(name, errors))
    columns = [f"direct sum, {scheme}" for scheme in SCHEMES] + ["cube", "cube, masses 1 and 12"]
    return table(["kernel", *columns], rows)


def _species() -> str:
    kind: dict[str, Any] = {"points": 32, "kind": sk.AxisymmetricGrid}
    wide = sk.AxisymmetricGrid((128, 48), range=(-20, 30), radius=19)
    apart = sk.AxisymmetricGrid(32, range=(11, 17))
    checks: dict[str, Callable[[str], float]] = {
        "BKW, masses 1 and 3": functools.partial(mixtures.mixture_bkw, **kind),
        "first heating, mass ratio 2": functools.partial(mixtures.first_heating, ratio=2, **kind),
        "first heating, mass ratio 3670": functools.partial(
            mixtures.first_heating, ratio=3670, **kind
        ),
        "conductivity, Z = 1": functools.partial(mixtures.conductivity, charge=1, **kind),
        "conductivity, Z = 4": functools.partial(mixtures.conductivity, charge=4, **kind),
        "drag by ions, 128 × 48 points": functools.partial(beam_drag, wide, 22, 2.5),
        "drag by electrons, 128 × 48 points": functools.partial(beam_drag, wide, 22, 1 / 1836),
        "drag by ions, grids that do not meet": functools.partial(beam_drag, apart, 14, 2.5),
    }
    return table(["", *SCHEMES], [_row(name, map(each, SCHEMES)) for name, each in checks.items()])


def axisymmetric() -> dict[str, str]:
    """The tables of docs/verification.md."""
    return {
        "axisymmetric points": _refining(),
        "axisymmetric kernels": _kernels(),
        "axisymmetric species": _species(),
    }
