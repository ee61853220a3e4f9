"""Solving the problem of an MD run of a wave, a mixture or a jump in temperature, from age 0."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from spectralkin.analysis.moment_scores import Curves, curves
from spectralkin.analysis.moments import FIELDS, MomentHistory, Values, correlations_like
from spectralkin.cases.grid_choice import Needs, choose_grids
from spectralkin.cases.outlook.choice import Surroundings, grid_for, outlook
from spectralkin.cases.outlook.lumps import Population
from spectralkin.collisions.base import Operator
from spectralkin.collisions.boltzmann import BoltzmannOperator
from spectralkin.collisions.collision import CollisionOperator, MixtureOperator
from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.mesh.slab import Slab
from spectralkin.output.run import Run
from spectralkin.plasma.profiles import Spread
from spectralkin.solver.solve import solve
from spectralkin.system.arrays import TINY, Array
from spectralkin.terms.field import Field
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.invariants import reweight
from spectralkin.velocity.species import Species

AnyKernel = Kernel | CrossSection | None
FEWEST_CELLS = 12  # a sine wave's amplitude is then right to 0.002
WIDEST_CELL = 4.0  # Debye lengths: about a mean free path, where MD can be run
WAVE_POINTS = 28  # of a cube


def _slab(md: MomentHistory) -> Slab | None:
    if md.x is None:
        return None
    length = float(md.x[0] + md.x[-1])
    return Slab(length, max(FEWEST_CELLS, math.ceil(length / WIDEST_CELL)))


def _spreads(md: MomentHistory, slab: Slab | None) -> list[list[Spread]]:
    """Of each species' first state."""
    if slab:
        return [md.profiles[0].spreads(slab.x, slab.length)]
    found = []
    first = (md.values[name][0] for name in FIELDS)
    for index, (ion, n, mean, heat) in enumerate(zip(md.species, *first, strict=True)):
        if md.recipe:
            own = md.profiles[index].spreads(None, None)
            total = sum(each.density for each in own)
            found.append([each._replace(density=each.density * n / total) for each in own])
        else:
            found.append([Spread(n, mean, np.outer(heat / ion.mass, np.ones(3)))])
    return found


def _grids(md: MomentHistory, slab: Slab | None, kernel: AnyKernel) -> Sequence[Grid]:
    """Axisymmetric ones if they will do. They have room for the heating that the MD shows."""
    members = list(zip(md.species, _spreads(md, slab), strict=True))
    x, length = (slab.x, slab.length) if slab else (None, None)
    heating = 0.0
    if md.correlation_energy is not None and not slab:
        heating = float(md.correlation_energy[0] - md.correlation_energy.min()) / 1.5
    is_symmetric = md.recipe and all(each.is_axisymmetric(x, length) for each in md.profiles)
    if is_symmetric and not isinstance(kernel, CrossSection):
        around = Surroundings(slab, x, md.times, strength=1.0, heating=heating)
        species = [Population(ion.mass, ion.charge, spreads) for ion, spreads in members]
        return [grid_for(lumps, {}, around) for lumps in outlook(species, around)]
    given = {"points": WAVE_POINTS} if slab else {}
    needs = [Needs(ion.mass, given, spreads) for ion, spreads in members]
    return choose_grids(needs, slab, collides=True, heating=heating)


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
    grids = _grids(md, slab, kernel)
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
        local=True,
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
