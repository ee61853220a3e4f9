"""What every mesh is: cells along x, with their volumes, their faces and two ends."""

import functools
import numbers
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from spectralkin.mesh.boundaries import Boundary, Inflow, Wall, in_time
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError

FOLLOW = "follow"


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
    speed: Any = None
    """Of the right end: a formula in t, or `FOLLOW`. The cells stretch with it, and stay equal."""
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
    def boundaries(self) -> tuple[Boundary, Boundary]: ...

    @functools.cached_property
    def ends(self) -> tuple[str, ...]:
        """The kind of each boundary."""
        kinds = {Wall: "wall", Inflow: "inflow"}
        return tuple(kinds.get(type(each), str(each)) for each in self.boundaries)

    @property
    def formulas(self) -> list[Any]:
        """Those in t of its ends."""
        found = [] if self.speed in (None, FOLLOW) else [self.speed]
        return found + [f for each in self.boundaries for f in getattr(each, "formulas", ())]

    def _check_speed(self) -> None:
        speed = self.speed
        if speed is None or (isinstance(speed, numbers.Real) and speed == 0):
            speed = None
        elif self.is_periodic:
            raise InputError(
                "A periodic end cannot move, since it is also the other end. Give the space a "
                "`boundary`, such as mirror, or leave out its `speed`."
            )
        elif isinstance(speed, str) and speed.lower() == FOLLOW:
            speed = FOLLOW
            if self.ends[1] != "absorbing":
                raise InputError(
                    "Cells can follow the flow only if their outer end does not push on it. With "
                    "`speed: follow`, make that boundary absorbing."
                )
        else:
            speed = in_time(speed, "The speed of an end")
        object.__setattr__(self, "speed", speed)

    @abstractmethod
    def potential(self, charge: Array, shielding: float) -> Potential:
        """Solve −∇²φ + shielding² φ = charge."""

    @property
    def is_closed(self) -> bool:
        """Whether no particles and no heat cross its ends."""
        return all(end in ("periodic", "mirror") for end in self.ends)

    @functools.cached_property
    def is_periodic(self) -> bool:
        return self.ends[0] == "periodic"

    def are(self, *kinds: str) -> Array:
        """Whether each end is of one of these kinds."""
        return np.array([end in kinds for end in self.ends])

    @functools.cached_property
    def is_open(self) -> Array:
        """Whether particles cross each end."""
        return self.are("inflow", "absorbing")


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
    def boundaries(self) -> tuple[Boundary, Boundary]:
        return "periodic", "periodic"

    def potential(self, charge: Array, shielding: float) -> Potential:
        return Potential(np.zeros(1), np.zeros(1))
