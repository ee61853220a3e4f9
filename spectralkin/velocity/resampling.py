"""Moving states to the other shape of grid, or to other cells in x, with their invariants kept."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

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


def _volume_and_centroid(left: float, right: float, dimensions: int) -> tuple[float, float]:
    """Of a layer of a slab or a shell of a sphere. The volume lacks its constant factor."""
    volume = right**dimensions - left**dimensions
    moment = right ** (dimensions + 1) - left ** (dimensions + 1)
    return volume, moment / volume * dimensions / (dimensions + 1)


class Overlaps(NamedTuple):
    """The pieces in which the cells of a new division of the mesh meet those of an old one."""

    new: Array
    old: Array
    share: Array
    """Of the new cell's volume."""
    offset: Array
    """From the old cell's centroid to the piece's, in old cells."""
    reach: Array
    """From the old cell's centroid to its farther face."""

    @classmethod
    def of(cls, new_cells: Array, old_count: int, new_count: int, dimensions: int) -> "Overlaps":
        pieces = []
        for cell in new_cells:
            left, right = (face * old_count / new_count for face in (cell, cell + 1))
            whole, _ = _volume_and_centroid(left, right, dimensions)
            first, last = cell * old_count // new_count, ((cell + 1) * old_count - 1) // new_count
            for old in range(first, last + 1):
                _, centre = _volume_and_centroid(float(old), old + 1.0, dimensions)
                part, middle = _volume_and_centroid(max(left, old), min(right, old + 1), dimensions)
                pieces.append((cell, old, part / whole, middle - centre, centre - old))
        return cls(*map(np.array, zip(*pieces, strict=True)))

    def summed(self, values: Array) -> Array:
        """Each new cell's mean of values [piece, column]."""
        firsts = np.unique(self.new, return_index=True)[1]
        return np.add.reduceat(self.share[:, None] * values, firsts)

    def averaged(self, around: Sequence[Distribution], grid: Grid, frame: Frame) -> Array:
        """g in the new cells, from each piece's old cell `around[1]` and its two neighbours.

        In an old cell f is a line through its centroid, with a slope that makes no new extremum.
        That is found in the old cell's own frame, so its pieces add up to what it had.
        """
        here = around[1]
        before, after = (around[side].sampled(here.grid, here.frame) for side in (0, 2))
        slope = _limited_slope(here.values - before, after - here.values, self.reach[:, None])
        pieces = here._replace(values=here.values + slope * self.offset[:, None])
        return self.summed(pieces.remapped(grid, frame.of_cells(self.new - self.new[0])).values)


def _limited_slope(behind: Array, ahead: Array, reach: Array) -> Array:
    """The monotonised central slope, for a line that reaches so far to the farther face."""
    size = np.minimum(abs(behind + ahead) / 2, np.minimum(abs(behind), abs(ahead)) / reach)
    return size * (np.sign(behind) + np.sign(ahead)) / 2
