"""The points at which a scheme takes its fluxes: cell centres, or cell vertices."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spectralkin.grid import Array, Moments

TENSOR_COMPONENTS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


@dataclass(frozen=True)
class Lattice:
    """points³ velocities, centred on zero."""

    points: int
    spacing: float

    @property
    def axis(self) -> Array:
        return (np.arange(self.points) - (self.points - 1) / 2) * self.spacing

    @property
    def width(self) -> float:
        return (self.points - 1) * self.spacing

    def zeros(self, count: int) -> Array:
        return np.zeros((count, *[self.points] * 3))

    def square_offsets(self) -> Array:
        """|u|² / spacing² for the offsets u in one octant."""
        square = np.arange(self.points) ** 2
        return square[:, None, None] + square[:, None] + square

    def shells(self) -> Array:
        """The distinct values above zero of |u|² / spacing², in order."""
        return np.flatnonzero(np.bincount(self.square_offsets().ravel()))[1:]


class FieldSolver(Protocol):
    """The non-local part of the operator, which both schemes share."""

    def __call__(self, sources: Array, moments: Moments, exact: bool = False) -> Array:
        """From sources (w, g) [4, ...], the fields D = ∫ ω w' and F = ∫ ω g' [9, ...].

        D comes first, in the order of TENSOR_COMPONENTS. The result lasts until the next call.
        With `exact`, the sum is over every pair of points, so that it is semi-definite.
        """
