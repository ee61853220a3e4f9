"""How far a kernel is from the MD of a wave or a mixture, when it starts at age 0.

A curve is a wave's amplitude, or a difference between two species, over its own first value. Its
error is the root mean square, over the frames, of the model's curve less the MD's.
"""

import math

import numpy as np
from scipy.ndimage import gaussian_filter

from spectralkin.analysis.moments import FIELDS, MomentHistory
from spectralkin.cases.grid_choice import Needs, choose_grids
from spectralkin.collisions.boltzmann import BoltzmannOperator
from spectralkin.collisions.collision import CollisionOperator, MixtureOperator
from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.mesh.slab import Slab
from spectralkin.solver.solve import solve
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.terms.field import Field
from spectralkin.velocity.cube.grid import Moments, VelocityGrid
from spectralkin.velocity.species import Species

WAVE_CELLS, WAVE_POINTS = 12, 28
SMALLEST = 0.05  # a first difference below this is lost in the MD's noise
Curves = dict[str, Array]


def _signals(md: MomentHistory, values: dict[str, Array], x: Array | None) -> Curves:
    """[time, component], before they are scaled."""
    quantities = {"temperature": values["temperature"][..., None], "velocity": values["velocity"]}
    if x is not None:
        wave = np.exp(-2j * np.pi * x / (x[0] + x[-1])) * 2 / len(x)
        return {f"amplitude of {key}": wave @ each[:, 0] for key, each in quantities.items()}
    first, *others = (ion.name for ion in md.species)
    return {
        f"{key}, {first} − {name}": each[:, 0, 0] - each[:, index, 0]
        for index, name in enumerate(others, start=1)
        for key, each in quantities.items()
    }


def curves(md: MomentHistory, values: dict[str, Array], x: Array | None) -> Curves:
    """Those that begin well above the noise in the MD."""
    seen = _signals(md, md.values, md.x)
    found = {
        key: (each @ each[0].conj()).real / np.linalg.norm(each[0]) ** 2
        for key, each in _signals(md, values, x).items()
        if np.linalg.norm(seen[key][0]) > SMALLEST
    }
    if not found:
        raise InputError(
            "The MD begins with no wave, and no difference in temperature or drift, so there is "
            "nothing to score."
        )
    return found


def curve_errors(model: Curves, md: Curves) -> dict[str, float]:
    return {key: float(np.sqrt(np.mean((model[key] - md[key]) ** 2))) for key in md}


def _from_sample(velocities: Array, grid: VelocityGrid) -> Array:
    """A smoothed histogram, with the sample's own mean and temperature."""
    moments = Moments(1.0, velocities.mean(axis=0), float(np.mean(velocities**2)) * 1.5)
    return grid.with_moments(gaussian_filter(grid.histogram(velocities), 0.8), moments)


def _wave(md: MomentHistory, kernel: Kernel | CrossSection | None) -> Curves:
    assert md.x is not None
    slab, (profile,) = Slab(float(md.x[0] + md.x[-1]), WAVE_CELLS), md.profiles
    needs = Needs(1.0, {"points": WAVE_POINTS}, profile.spreads(slab.x, slab.length))
    (grid,) = choose_grids([needs], slab, True)
    is_boltzmann = isinstance(kernel, CrossSection)
    operator = (BoltzmannOperator if is_boltzmann else CollisionOperator)(grid, kernel)  # type: ignore[arg-type]
    field = Field(True, None, md.plasma.screening / math.sqrt(3 * md.plasma.coupling))
    f = profile.on(grid, slab.x, slab.length)
    run = solve(
        operator,
        f / f.sum() * slab.cells / grid.cell_volume,
        md.times,
        age=0,
        space=slab,
        field=field,
    )
    return curves(md, {name: getattr(run, name)[:, None] for name in FIELDS}, slab.x)


def _mixture(md: MomentHistory, kernel: Kernel | CrossSection | None) -> Curves:
    first = list(zip(md.species, *(md.values[name][0] for name in FIELDS), strict=True))
    needs = [Needs(a.mass, {}, [(n, u, np.outer(t / a.mass, np.ones(3)))]) for a, n, u, t in first]
    grids = choose_grids(needs, None, True)
    if md.recipe:
        shapes = [profile.on(grid)[0] for profile, grid in zip(md.profiles, grids, strict=True)]
    else:
        shapes = [_from_sample(*each) for each in zip(md.samples, grids, strict=True)]
    species, states = [], {}
    for (ion, density, *_), grid, f in zip(first, grids, shapes, strict=True):
        species.append(Species(ion.name, grid, ion.mass, ion.charge))
        states[ion.name] = f * density / grid.integrate(f)
    operator = MixtureOperator(species, kernel, "spectral" if md.recipe else "finite-volume")  # type: ignore[arg-type]
    runs = solve(operator, states, md.times, age=0, keep="none").species.values()
    values = {n: np.stack([getattr(run, n) for run in runs], axis=1)[:, :, None] for n in FIELDS}
    return curves(md, values, None)


def predict_curves(md: MomentHistory, kernel: Kernel | CrossSection | None) -> Curves:
    return _mixture(md, kernel) if md.x is None else _wave(md, kernel)
