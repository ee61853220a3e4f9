"""The frame in which each cell holds its velocities."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectralkin.system.arrays import Array


@dataclass(frozen=True, eq=False)
class Frame:
    """Each cell's velocities are v = centre + scale · ξ, for the points ξ of a lattice.

    The lattice holds g = scale³ f, so that its sum is the density in any frame.
    """

    centre: Array
    """[cell, 3]"""
    scale: Array

    @classmethod
    def at_rest(cls, cells: int) -> "Frame":
        """That of a fixed grid, where ξ is v."""
        return cls(np.zeros((cells, 3)), np.ones(cells))

    @classmethod
    def of_rows(cls, rows: Array) -> "Frame":
        return cls(np.ascontiguousarray(rows[:, :3]), np.ascontiguousarray(rows[:, 3]))

    @classmethod
    def joined(cls, frames: Sequence["Frame"]) -> "Frame":
        return cls.of_rows(np.vstack([each.rows for each in frames]))

    @functools.cached_property
    def rows(self) -> Array:
        """[cell, 4]: the centre, and then the scale."""
        return np.column_stack([self.centre, self.scale])

    @functools.cached_property
    def is_at_rest(self) -> bool:
        return not self.centre.any() and bool((self.scale == 1).all())

    @functools.cached_property
    def is_shared(self) -> bool:
        """Whether all its cells have the same one."""
        return bool((self.rows == self.rows[0]).all())

    def of_cells(self, cells: slice | Array | list[int]) -> "Frame":
        return Frame(self.centre[cells], self.scale[cells])

    def moved(self, along_x: Array | float) -> "Frame":
        centre = self.centre.copy()
        centre[:, 0] += along_x
        return Frame(centre, self.scale)

    def seen_from(self, other: "Frame") -> "Frame":
        """With the other's ξ in the place of v."""
        return Frame((self.centre - other.centre) / other.scale[:, None], self.scale / other.scale)

    def true_invariants(self, own: Array) -> Array:
        """∫ f (1, v, v²/2) dv from ∫ g (1, ξ, ξ²/2) dξ. Both are [cell, ..., 5]."""
        if self.is_at_rest:
            return own
        between = (1,) * (own.ndim - 2)
        centre = self.centre.reshape(-1, *between, 3)
        scale = self.scale.reshape(-1, *between, 1)
        density = own[..., :1]
        relative = scale * own[..., 1:4]
        carried = np.vecdot(centre, relative + density * centre / 2)[..., None]
        energy = scale**2 * own[..., 4:] + carried
        return np.concatenate([density, relative + density * centre, energy], axis=-1)

    def own_invariants(self, true: Array) -> Array:
        """The inverse of `true_invariants`."""
        if self.is_at_rest:
            return true
        return Frame.at_rest(len(self.scale)).seen_from(self).true_invariants(true)
