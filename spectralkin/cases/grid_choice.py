"""Cubes that are wide and fine enough for each species' first and last state.

A run resumes only on the grid that it began on, so a change to this rule breaks stored runs.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spectralkin.mesh.boundaries import Wall
from spectralkin.mesh.mesh import Mesh
from spectralkin.system.arrays import Array
from spectralkin.velocity.cube.grid import VelocityGrid

REACH = 5.5  # thermal speeds from a mean to the edge, beyond which lies 2e-8 of a Maxwellian
POINTS = 32
MOST_POINTS = 64  # a finer cube is too slow to be chosen unasked
COARSEST = 0.75  # spacing, in the least thermal speed, before points are added
NEARLY = 1.15  # species whose widths are within this ratio share one, for cheaper fields
Spreads = Sequence[tuple[Array, Array, Array]]


class Needs(NamedTuple):
    """One species: its mass, what is set of its grid, and the spreads of its state's lumps."""

    mass: float
    given: dict[str, Any]
    spreads: Spreads
    later: Spreads = ()
    """Those that electrons will give it."""


class Destination(NamedTuple):
    """A Maxwellian that every species may come to."""

    drift: float
    temperature: float


def _totals(species: Sequence[Needs]) -> Array | None:
    """Rows of n, ρ, ρu and twice the energy, at each point in x, if there are any particles."""
    lumps = []
    for each in species:
        for density, mean, variances in each.spreads:
            inertia = each.mass * density
            energy = inertia * (mean**2 + variances).sum(axis=1)
            lumps.append(np.column_stack([density, inertia, inertia[:, None] * mean, energy]))
    totals = np.sum(lumps, axis=0)
    return totals if totals.any() else None


def _equilibria(totals: Array) -> tuple[list[Destination], float]:
    """Those of each cell and of the whole mesh, and the flow that their pressures can drive."""
    is_held = totals[:, 0] > 1e-6 * totals[:, 0].max()
    rows = np.vstack([totals[is_held], totals.mean(axis=0)])
    inertia = rows[:, 1]
    means = rows[:, 2:5] / inertia[:, None]
    pressures = (rows[:, 5] - inertia * (means**2).sum(axis=1)) / 3
    equilibria = list(map(Destination, abs(means).max(axis=1), pressures / rows[:, 0]))
    contrast = pressures.max() / pressures.min() if is_held.all() else math.inf
    mach = min(math.log(contrast) / 3, 1.0)  # about that of a shock tube
    return equilibria, mach * math.sqrt((pressures / inertia).max())


def _extent(
    species: Needs, destinations: Sequence[Destination], flow: float
) -> tuple[float, float]:
    """The half width that a species needs, and its least thermal speed."""
    edges, speeds = [], []
    for density, mean, variances in (*species.spreads, *species.later):
        if density.any():
            speed = np.sqrt(variances[density > 0])
            edges.append(float((abs(mean[density > 0]) + REACH * speed).max()))
            speeds.append(float(speed.min()))
    if not edges:
        return VelocityGrid.half_width / math.sqrt(species.mass), math.inf
    for drift, temperature in destinations:
        speeds.append(math.sqrt(temperature / species.mass))
        edges.append(drift + REACH * speeds[-1])
    return max(edges) + flow, min(speeds)


def choose_grids(
    species: Sequence[Needs], mesh: Mesh | None, collides: bool, heating: float = 0.0
) -> list[VelocityGrid]:
    """`heating` is the most that the ions' correlations add to T."""
    walls = [end for end in (mesh.ends if mesh else ()) if isinstance(end, Wall)]
    destinations = [Destination(np.abs(wall.velocity).max(), wall.temperature) for wall in walls]
    flow = 0.0
    if (totals := _totals(species)) is not None:
        equilibria, flow = _equilibria(totals)
        destinations += equilibria if collides else []
        destinations += [Destination(u, t + heating) for u, t in equilibria if heating]
    extents = [_extent(each, destinations, flow) for each in species]
    grids = []
    for each, (width, speed) in zip(species, extents, strict=True):
        shared = max(other for other, _ in extents if other <= NEARLY * width)
        half_width = each.given.get("half_width", float(f"{shared:.3g}"))
        wanted = 8 * math.ceil(2 * half_width / (COARSEST * speed) / 8)
        points = each.given.get("points", min(max(wanted, POINTS), MOST_POINTS))
        grids.append(VelocityGrid(points, half_width))
    return grids
