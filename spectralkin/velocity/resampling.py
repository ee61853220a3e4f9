"""Moving states to the other shape of grid, or to other cells in x, with their invariants kept."""

import functools
from collections.abc import Callable

import numpy as np

from spectralkin.plasma import symmetry
from spectralkin.system.arrays import Array
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.frame import Frame
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.invariants import EMPTY, invariants
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.remap import Distribution

THIN = 1e-6  # of the densest cell: a thinner one may fit the new grid badly
ANGLES = 2 * np.pi * np.arange(13) / 13  # a prime, so that the cube's own fourfold error cancels
MOST_RIPPLE = 0.1  # of the largest f, about a ring; a symmetric run on a coarse cube has 0.03
MOST_DRIFT = 1e-6  # of the thermal speed, across x; a symmetric run has only round-off


@functools.lru_cache(maxsize=8)
def _spline(nodes: tuple[float, ...]) -> Callable[[Array], Array]:
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(nodes, np.eye(len(nodes)), k=5)


def _interpolation(nodes: Array, points: Array) -> Array:
    """The matrix [point, node] of a quintic spline, which is zero beyond the outermost cells."""
    nearest = np.clip(points, nodes[0], nodes[-1])
    is_within = abs(points - nearest) <= (nodes[1] - nodes[0]) / 2
    return _spline(tuple(nodes))(nearest) * is_within[:, None]


def _across(root: Array, source: Lattice, target: Lattice) -> Array:
    """√f [v_x, ...] on the target's plane, [v_x, point, angle]. Only a ring has several angles."""
    if len(source.axes) == 2:
        rings = source.axes[1]
        both_sides = _interpolation(np.append(-rings[::-1], rings), np.sqrt(target.plane[3]))
        return (np.hstack([root[:, ::-1], root]) @ both_sides.T)[..., None]
    radii = target.axes[1][:, None]
    along_y = _interpolation(source.axes[1], (radii * np.cos(ANGLES)).ravel())
    along_z = _interpolation(source.axes[2], (radii * np.sin(ANGLES)).ravel())
    return ((along_y @ root) * along_z).sum(axis=-1).reshape(len(root), len(radii), -1)


def _check_symmetry(f: Array, grid: Grid, on_rings: Array) -> None:
    moments = grid.moments(f)
    squares = np.array([grid.integrate(f * v**2) for v in grid.mesh]) / moments.mass
    cause = symmetry.asymmetry_of_moments(moments.mean, squares - moments.mean**2, MOST_DRIFT)
    if cause is None and np.ptp(on_rings, axis=-1).max() > MOST_RIPPLE * f.max():
        cause = "its shape changes with the angle about x"
    if cause:
        raise symmetry.refusal("It", cause)


def to_shape(own: Distribution, is_cube: bool) -> Distribution:
    """On a grid of that shape with the same reach and spacing, and with the same invariants.

    It is √f that is interpolated: that is smoother than f, and its square cannot be negative.
    """
    source = own.grid
    if is_cube == isinstance(source, VelocityGrid):
        return own
    target: Grid = AxisymmetricGrid(len(source.axis), source.half_width)
    if is_cube:
        target = VelocityGrid(
            2 * round(source.half_width / source.lattice.spacing), source.half_width
        )
    else:
        own = own.remapped(source, Frame(own.frame.centre * [1, 0, 0], own.frame.scale))
    f = own.values.reshape(-1, *source.shape)
    wanted = invariants(f, source.lattice)
    matters = wanted[:, 0] > THIN * wanted[:, 0].max()
    along = _interpolation(source.axis, target.axis)
    result = np.zeros((len(f), target.lattice.size))
    for cell in np.flatnonzero(wanted[:, 0] > EMPTY):
        root = _across(np.sqrt(np.maximum(f[cell], 0)), source.lattice, target.lattice)
        values = np.tensordot(along, root, 1) ** 2
        if matters[cell] and len(target.shape) < len(source.shape):
            _check_symmetry(f[cell], source, values)
        result[cell] = values.mean(axis=-1).ravel()
    if len(target.shape) == 2:
        wanted[:, 2:4] = 0
    target.impose_invariants(result, wanted)
    return Distribution(target, own.frame, result)


def old_cells_under(new_cells: Array, old_count: int, new_count: int) -> range:
    """The old cells that `to_cells` needs for these new ones, with a neighbour at each end."""
    first = new_cells[0] * old_count // new_count
    last = ((new_cells[-1] + 1) * old_count - 1) // new_count
    return range(first - 1, last + 2)


def _volume_and_centroid(left: float, right: float, dimensions: int) -> tuple[float, float]:
    """Of a layer of a slab or a shell of a sphere. The volume lacks its constant factor."""
    volume = right**dimensions - left**dimensions
    moment = right ** (dimensions + 1) - left ** (dimensions + 1)
    return volume, moment / volume * dimensions / (dimensions + 1)


def to_cells(
    f: Array, new_cells: Array, old_count: int, new_count: int, dimensions: int = 1
) -> Array:
    """Averages over some cells of a new division of the mesh. f is on `old_cells_under` them.

    In each old cell f is a line through its centroid, with a slope that makes no new extremum.
    """
    first = old_cells_under(new_cells, old_count, new_count).start
    result = np.zeros((len(new_cells), *f.shape[1:]))
    for cell, average in zip(new_cells, result, strict=True):
        left, right = (face * old_count / new_count for face in (cell, cell + 1))  # in old cells
        for old in old_cells_under(np.array([cell]), old_count, new_count)[1:-1]:
            _, centre = _volume_and_centroid(float(old), old + 1.0, dimensions)
            overlap, middle = _volume_and_centroid(max(left, old), min(right, old + 1), dimensions)
            before, here, after = f[old - first - 1 : old - first + 2]
            slope = _limited_slope(here - before, after - here, reach=centre - old)
            average += overlap * (here + slope * (middle - centre))
        average /= _volume_and_centroid(left, right, dimensions)[0]
    return result


def _limited_slope(behind: Array, ahead: Array, reach: float) -> Array:
    """The monotonised central slope, for a line that reaches so far to the farther face."""
    size = np.minimum(abs(behind + ahead) / 2, np.minimum(abs(behind), abs(ahead)) / reach)
    return size * (np.sign(behind) + np.sign(ahead)) / 2
