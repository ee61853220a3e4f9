"""What every field solver shares: where the fields are taken, and how they are asked for."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from spectralkin.kernels.analytic import Kernel
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Workers

TENSOR_COMPONENTS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
TIGHT = 3e-3  # a tolerance below what the fastest solvers reach


@dataclass(frozen=True)
class Lattice:
    """points³ velocities, centred on zero: a grid's cell centres, or its cell vertices."""

    points: int
    spacing: float

    @functools.cached_property
    def axis(self) -> Array:
        return (np.arange(self.points) - (self.points - 1) / 2) * self.spacing

    @property
    def width(self) -> float:
        return (self.points - 1) * self.spacing

    @property
    def shape(self) -> tuple[int, int, int]:
        return (self.points,) * 3

    def square_offsets(self) -> Array:
        """|u|² / spacing² for the offsets u in one octant."""
        square = np.arange(self.points) ** 2
        return square[:, None, None] + square[:, None] + square

    def shells(self) -> Array:
        """The distinct values above zero of |u|² / spacing², in order."""
        return np.flatnonzero(np.bincount(self.square_offsets().ravel()))[1:]


class Pair(NamedTuple):
    """A kernel as it stands between two species in one cell.

        W(v, v') = amplitude · ω(√(2μ/T₀) u, √(2M/T₀) (V − centre))

    μ, M and V are the pair's reduced mass, total mass and centre-of-mass velocity.
    """

    kernel: Kernel
    amplitude: float
    centre: Array
    temperature: float
    """The cell's, which sets the size of the region where accuracy matters."""
    reference: float = 1.0
    """T₀, the temperature whose thermal speed is the kernel's unit."""
    masses: tuple[float, float] = (1.0, 1.0)
    """Of the species that feels the fields, and of the one that makes them."""

    @property
    def stretch(self) -> float:
        return math.sqrt(2 * math.prod(self.masses) / sum(self.masses) / self.reference)

    def reversed(self) -> "Pair":
        return self._replace(masses=self.masses[::-1])


class FieldSolver(Protocol):
    """The non-local part of the operator, which every scheme shares."""

    reach: float
    """The speed, in thermal speeds, beyond which its fields are rough."""

    def __call__(self, sources: Array, pair: Pair, fields: Array, workers: Workers) -> None:
        """From the sources (w, g) [4, ...], fill the fields D = ∫ W w' and F = ∫ W g' [9, ...].

        D comes first, in the order of TENSOR_COMPONENTS.
        """
