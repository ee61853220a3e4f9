"""What every mesh is: cells along x, with their volumes, their faces and two ends."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from spectralkin.system.arrays import Array

if TYPE_CHECKING:
    from spectralkin.mesh.boundaries import Boundary


class Potential(NamedTuple):
    """A solution of Poisson's equation."""

    field: Array
    values: Array
    """E and φ in each cell."""
    at_ends: tuple[float, float] = (0.0, 0.0)
    """φ at the left end and at the right."""
    neutralised: float = 0.0
    """The mean density of charge that was left out, as no field on this mesh can hold it."""


class Mesh(ABC):
    """Equal steps along x, from 0 to `length`, in Debye lengths."""

    length: float
    cells: int
    dimensions: ClassVar[int]
    """The power of a length that its volumes are: a slab's are for each unit of area."""

    @property
    def spacing(self) -> float:
        return self.length / self.cells

    @property
    def x(self) -> Array:
        """The centres of the cells."""
        return (np.arange(self.cells) + 0.5) * self.spacing

    @property
    @abstractmethod
    def volumes(self) -> Array: ...

    @property
    @abstractmethod
    def areas(self) -> Array:
        """Of the faces, which are one more than the cells."""

    @property
    @abstractmethod
    def ends(self) -> "tuple[Boundary, Boundary]": ...

    @abstractmethod
    def potential(self, charge: Array, shielding: float) -> Potential:
        """Solve −∇²φ + shielding² φ = charge."""

    @property
    def is_closed(self) -> bool:
        """Whether no particles and no heat cross its ends."""
        return all(end in ("periodic", "mirror") for end in self.ends)


class Point(Mesh):
    """A uniform plasma: one cell of unit volume, which has no field of its own."""

    length = 1.0
    cells = 1
    dimensions = 0

    @property
    def volumes(self) -> Array:
        return np.ones(1)

    @property
    def areas(self) -> Array:
        return np.ones(2)

    @property
    def ends(self) -> "tuple[Boundary, Boundary]":
        return "periodic", "periodic"

    def potential(self, charge: Array, shielding: float) -> Potential:
        return Potential(np.zeros(1), np.zeros(1))
