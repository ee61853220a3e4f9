"""Velocity grids that are wide and fine enough for each species' first and last state."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spectralkin.mesh.boundaries import Wall
from spectralkin.mesh.slab import Slab
from spectralkin.system.arrays import Array
from spectralkin.velocity.cube.grid import VelocityGrid

REACH = 5.5  # thermal speeds from a mean to the edge
POINTS, MOST_POINTS = 32, 64
COARSEST = 0.75  # spacing, in the least thermal speed, before points are added
TENTH = 1.28  # thermal speeds beyond which a tenth of a Maxwellian lies, on one side
Spreads = Sequence[tuple[Array, Array, Array]]


class Needs(NamedTuple):
    """One species: its mass, what is set of its grid, and the spreads of its state's lumps."""

    mass: float
    given: dict[str, Any]
    spreads: Spreads


def _ahead(species: Sequence[Needs], slab: Slab | None, collides: bool) -> tuple[list[Any], float]:
    """The mean speeds and temperatures that a run may reach, and the flow that pressure drives."""
    parts = [(each.mass, *part) for each in species for part in each.spreads]
    ahead = [
        (np.abs(end.velocity).max(), end.temperature)
        for end in (slab.ends if slab else ())
        if isinstance(end, Wall)
    ]
    if not parts:
        return ahead, 0.0
    columns = [
        np.column_stack([n, m * n, m * n[:, None] * u, m * n * (u**2 + spread).sum(axis=1)])
        for m, n, u, spread in parts
    ]
    cells = np.sum(columns, axis=0)
    is_held = cells[:, 0] > 1e-6 * cells[:, 0].max()
    if not is_held.any():
        return ahead, 0.0
    sums = np.vstack([cells[is_held], cells.mean(axis=0)])
    means = sums[:, 2:5] / sums[:, 1:2]
    pressures = (sums[:, 5] - sums[:, 1] * (means**2).sum(axis=1)) / 3
    if collides:
        ahead += zip(abs(means).max(axis=1), pressures / sums[:, 0], strict=True)
    contrast = pressures.max() / pressures.min() if is_held.all() else math.inf
    return ahead, min(math.log(contrast) / 3, 1.0) * math.sqrt((pressures / sums[:, 1]).max())


def _speeds(spreads: Spreads) -> list[tuple[Array, Array]]:
    """Each lump's mean and thermal speeds along the axes, wherever it has particles."""
    return [(abs(u[n > 0]), np.sqrt(spread[n > 0])) for n, u, spread in spreads if n.any()]


def width_to_hold(spreads: Spreads, grid: VelocityGrid) -> float | None:
    """If the grid misses a tenth or more of some lump, however thin, the half width it needs."""
    lumps = _speeds(spreads)
    if all((u + TENTH * speed < grid.half_width).all() for u, speed in lumps):
        return None
    return max(float((u + REACH * speed).max()) for u, speed in lumps)


def choose_grids(species: Sequence[Needs], slab: Slab | None, collides: bool) -> list[VelocityGrid]:
    ahead, flow = _ahead(species, slab, collides)
    widths, finest = [], []
    for each in species:
        held = _speeds(each.spreads)
        edges = [float((u + REACH * speed).max()) for u, speed in held]
        edges += [u + REACH * math.sqrt(heat / each.mass) for u, heat in ahead]
        widths.append(max(edges) + flow if held else 6 / math.sqrt(each.mass))
        speeds = [float(speed.min()) for _, speed in held]
        speeds += [math.sqrt(heat / each.mass) for _, heat in ahead if held]
        finest.append(min(speeds, default=math.inf))
    grids = []
    for each, width, speed in zip(species, widths, finest, strict=True):
        # Species of nearly one width share it, which makes their fields cheaper.
        shared = max(other for other in widths if other <= 1.15 * width)
        half_width = each.given.get("half_width", float(f"{shared:.3g}"))
        wanted = 8 * math.ceil(2 * half_width / (COARSEST * speed) / 8)
        points = each.given.get("points", min(max(wanted, POINTS), MOST_POINTS))
        grids.append(VelocityGrid(points, half_width))
    return grids
