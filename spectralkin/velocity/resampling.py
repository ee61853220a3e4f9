"""Moving states to another velocity grid, or to other cells in x, with their invariants kept."""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.velocity.cube.grid import VelocityGrid

THIN = 1e-6  # of the densest cell: a thinner one may keep only its mass
MOST_LOST = 0.02  # share of a cell's mass that interpolation may miss before it is put back


def _interpolation(nodes: Array, reach: tuple[float, float], points: Array) -> Array:
    """The matrix [point, node] of a quintic spline, which is zero beyond its reach."""
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(nodes, np.eye(len(nodes)), k=5)
    is_within = (reach[0] <= points) & (points <= reach[1])
    return spline(np.clip(points, nodes[0], nodes[-1])) * is_within[:, None]


def to_grid(f: Array, source: VelocityGrid, target: VelocityGrid) -> Array:
    """States [cell, ...] on the target, each with the mass, momentum and energy that it had.

    It is √f that is interpolated: that is smoother than f, and its square cannot be negative.
    """
    matrix = _interpolation(source.axis, (-source.half_width, source.half_width), target.axis)
    densest = max(source.integrate(cell) for cell in f)
    result = np.zeros((len(f), *target.shape))
    for old, new in zip(f, result, strict=True):
        wanted = source.moments(old)
        if not wanted.mass > 1e-100:
            continue
        root = np.sqrt(np.maximum(old, 0))
        values = np.tensordot(matrix, matrix @ root @ matrix.T, 1) ** 2
        held = target.integrate(values)
        if abs(held / wanted.mass - 1) <= MOST_LOST:
            new[...] = target.with_moments(values, wanted)
        elif wanted.mass > THIN * densest:
            raise InputError(
                f"The new grid holds {held / wanted.mass:.0%} of its mass. Give it more points or "
                "a greater width, or leave `grid` out to keep the file's."
            )
        elif held > 0:
            new[...] = values * wanted.mass / held
    return result


def old_cells_under(new_cells: Array, old_count: int, new_count: int) -> range:
    """The old cells that `to_cells` needs for these new ones, with a neighbour at each end."""
    first = new_cells[0] * old_count // new_count
    last = ((new_cells[-1] + 1) * old_count - 1) // new_count
    return range(first - 1, last + 2)


def to_cells(f: Array, new_cells: Array, old_count: int, new_count: int) -> Array:
    """Averages over some cells of a new division of the slab. f is on `old_cells_under` them.

    In each old cell f is a line, whose slope is limited so that it makes no new extremum.
    """
    first = old_cells_under(new_cells, old_count, new_count).start
    result = np.zeros((len(new_cells), *f.shape[1:]))
    for cell, average in zip(new_cells, result, strict=True):
        for old in old_cells_under(np.array([cell]), old_count, new_count)[1:-1]:
            # The overlap, in the old cell's width, from its left face.
            left = max(cell * old_count / new_count - old, 0.0)
            right = min((cell + 1) * old_count / new_count - old, 1.0)
            before, here, after = f[old - first - 1 : old - first + 2]
            slope = _limited_slope(here - before, after - here)
            average += (right - left) * (here + slope * (left + right - 1) / 2)
    return result * (new_count / old_count)


def _limited_slope(behind: Array, ahead: Array) -> Array:
    """The monotonised central slope."""
    size = np.minimum(abs(behind + ahead) / 2, 2 * np.minimum(abs(behind), abs(ahead)))
    return size * (np.sign(behind) + np.sign(ahead)) / 2
