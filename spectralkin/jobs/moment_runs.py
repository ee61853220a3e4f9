"""Solving the problem of an MD run of a wave, a mixture or a jump in temperature, from age 0."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter

from spectralkin.analysis.moment_scores import Curves, curves
from spectralkin.analysis.moments import FIELDS, MomentHistory, Values, correlations_like
from spectralkin.collisions.base import Operator
from spectralkin.collisions.boltzmann import BoltzmannOperator
from spectralkin.collisions.collision import CollisionOperator, MixtureOperator
from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.mesh.slab import Slab
from spectralkin.output.run import Run
from spectralkin.solver.solve import solve
from spectralkin.system.arrays import TINY, Array
from spectralkin.terms.field import Field
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.invariants import reweight
from spectralkin.velocity.species import Species

AnyKernel = Kernel | CrossSection | None
FEWEST_CELLS = 12  # a sine wave's amplitude is then right to 0.002
WIDEST_CELL = 4.0  # Debye lengths: about a mean free path, where MD can be run
WAVE_POINTS = 28  # of a cube
CUBE_POINTS = (32, 64)  # the fewest and the most, in a uniform plasma
FIRST_POINTS = 96  # along v_x, of a grid that holds only the first state
REACH, SPACING = 5.5, 0.6  # in thermal speeds


def _slab(md: MomentHistory) -> Slab | None:
    if md.x is None:
        return None
    length = float(md.x[0] + md.x[-1])
    return Slab(length, max(FEWEST_CELLS, math.ceil(length / WIDEST_CELL)))


def _grid(md: MomentHistory, index: int, is_symmetric: bool, follows: bool) -> Grid:
    """It holds all that the MD shows of a species; or just its start, if the grid `follows`."""
    frames = slice(1 if follows else None)
    heats = md.values.get("axis_temperatures", md.values["temperature"])[frames, index]
    speed = math.sqrt(heats.max() / md.species[index].mass)
    reach = float(abs(md.values["velocity"][frames, index]).max() + REACH * speed)
    if is_symmetric:
        return AxisymmetricGrid(FIRST_POINTS, reach)
    if md.x is not None:
        return VelocityGrid(WAVE_POINTS, reach)
    slowest = math.sqrt(md.values["temperature"][frames, index].min() / md.species[index].mass)
    return VelocityGrid(int(np.clip(2 * reach / (SPACING * slowest), *CUBE_POINTS)), reach)


def _first_state(md: MomentHistory, index: int, grid: Grid, slab: Slab | None) -> Array:
    """A uniform one has the sample's own moments, and a dump's is its smoothed histogram."""
    if slab:
        f = md.profiles[0].on(grid, slab.x, slab.length)
        return f / grid.integrate(f.mean(axis=0))
    if md.recipe:
        f = md.profiles[index].on(grid)[0]
    else:
        f = gaussian_filter(grid.histogram(md.samples[index]), 0.8)
    density, mean, temperature = (md.values[name][0, index, 0] for name in FIELDS)
    mean = mean if isinstance(grid, VelocityGrid) else mean * [1, 0, 0]
    energy = (mean @ mean + 3 * temperature / md.species[index].mass) / 2
    f = np.reshape(f * density / grid.integrate(f), (1, -1))
    reweight(f, density * np.array([[1, *mean, energy]]), grid.lattice)
    return np.maximum(f, 0).reshape(grid.shape)


def solve_like(md: MomentHistory, kernel: AnyKernel, correlations: bool) -> Run:
    slab = _slab(md)
    place = (slab.x, slab.length) if slab else (None, None)
    # Boltzmann's operator needs a fixed cube, and a dump's noise would pass for fine structure.
    may_follow = bool(md.recipe) and not isinstance(kernel, CrossSection)
    is_symmetric = may_follow and all(each.is_axisymmetric(*place) for each in md.profiles)
    follows = is_symmetric or (may_follow and not slab)
    grids = [_grid(md, index, is_symmetric, follows) for index in range(len(md.species))]
    states = [_first_state(md, index, grid, slab) for index, grid in enumerate(grids)]
    ions = md.species
    operator: Operator
    first: Array | dict[str, Array] = states[0]
    if [(ion.mass, ion.charge) for ion in ions] != [(1, 1)]:
        species = [Species(a.name, g, a.mass, a.charge) for a, g in zip(ions, grids, strict=True)]
        operator = MixtureOperator(species, kernel, "spectral" if md.recipe else "finite-volume")  # type: ignore[arg-type]
        first = {ion.name: f for ion, f in zip(ions, states, strict=True)}
    elif isinstance(kernel, CrossSection):
        operator = BoltzmannOperator(grids[0], kernel)  # type: ignore[arg-type]
    else:
        operator = CollisionOperator(grids[0], kernel)
    return solve(
        operator,
        first,
        md.times,
        age=0,
        space=slab,
        field=Field(poisson=True),
        keep="none",
        terms=[correlations_like(md)] if correlations else [],
        follow=follows,
        plasma=md.plasma,
    )


def _cell_means(values: Array, cells: int) -> Array:
    """Over so many equal cells, of the Fourier series through values [time, cell, ...]."""
    count = values.shape[1]
    waves = np.fft.fftfreq(count, 1 / count)
    offsets = ((np.arange(cells) + 0.5) / cells)[:, None] - (np.arange(count) + 0.5) / count
    matrix = np.cos(2 * np.pi * offsets[..., None] * waves) @ np.sinc(waves / cells) / count
    return np.einsum("ij,tj...->ti...", matrix, values)


def values_like(md: MomentHistory, run: Run) -> Values:
    """A run's moments as the MD has them: the flow's spread over each of its cells is heat."""
    found = []
    for ion, own in zip(md.species, run.groups().values(), strict=True):
        density = own.density[..., None]
        squares = np.einsum("...ii->...i", own.pressure) + ion.mass * density * own.velocity**2
        sums = np.concatenate([density, density * own.velocity, squares], axis=-1)
        found.append(sums[:, None] if md.x is None else _cell_means(sums, len(md.x)))
    sums = np.stack(found, axis=1)
    means = sums[..., 1:] / (sums[..., :1] + TINY)
    masses = np.array([ion.mass for ion in md.species])[:, None, None]
    by_axis = means[..., 3:] - masses * means[..., :3] ** 2
    values = {
        "density": sums[..., 0],
        "velocity": means[..., :3],
        "temperature": by_axis.mean(axis=-1),
        "axis_temperatures": by_axis,
    }
    return {name: values[name] for name in md.values}


def predict_curves(md: MomentHistory, kernel: AnyKernel, correlations: bool = False) -> Curves:
    return curves(md, values_like(md, solve_like(md, kernel, correlations)), md.x)
