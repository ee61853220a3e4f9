"""The slab 0 ≤ x ≤ length, and what happens at its two ends."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, choose

BOUNDARIES = ("periodic", "inflow", "mirror", "absorbing")


@dataclass(frozen=True)
class Wall:
    """A diffuse wall: it gives back every particle, from a Maxwellian of its own.

    Its velocity is along the wall, so the first component is zero.
    """

    temperature: float = 1.0
    velocity: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if (
            not isinstance(self.temperature, numbers.Real)
            or not 0 < float(self.temperature) < math.inf
        ):
            raise InputError(f"A wall's temperature must be positive, not {self.temperature!r}.")
        if (
            np.shape(self.velocity) != (3,)
            or not np.isfinite(self.velocity).all()
            or self.velocity[0]
        ):
            raise InputError(
                "A wall moves only along itself, so its velocity is [0, vy, vz], not "
                f"{self.velocity}."
            )
        object.__setattr__(self, "velocity", tuple(map(float, self.velocity)))


Boundary = str | Wall


@dataclass(frozen=True)
class Slab:
    """Equal cells over a length in Debye lengths. `boundary` is one for both ends, or a pair."""

    length: float
    cells: int
    boundary: Boundary | tuple[Boundary, Boundary] = "periodic"

    def __post_init__(self) -> None:
        if not isinstance(self.length, numbers.Real) or not 0 < float(self.length) < math.inf:
            raise InputError(f"The length must be a positive number, not {self.length!r}.")
        if not isinstance(self.cells, numbers.Integral) or self.cells < 1:
            raise InputError(f"cells must be a whole number from 1 up, not {self.cells!r}.")
        ends = self.ends
        if (ends[0] == "periodic") != (ends[1] == "periodic"):
            raise InputError("One end cannot be periodic alone. Make both periodic, or neither.")
        if ends[0] != "periodic" and self.cells < 3:
            raise InputError(f"A slab with ends needs at least 3 cells, not {self.cells}.")

    @property
    def ends(self) -> tuple[Boundary, Boundary]:
        given = self.boundary if isinstance(self.boundary, tuple | list) else (self.boundary,) * 2
        if len(given) != 2:
            raise InputError(f"A slab has two ends, left and right, not {len(given)}.")
        left, right = (
            e if isinstance(e, Wall) else choose(e, BOUNDARIES, "boundary") for e in given
        )
        return left, right

    @property
    def spacing(self) -> float:
        return self.length / self.cells

    @property
    def x(self) -> Array:
        """The centres of the cells."""
        return (np.arange(self.cells) + 0.5) * self.spacing

    @property
    def is_closed(self) -> bool:
        """Whether no particles and no heat cross its ends."""
        return all(end in ("periodic", "mirror") for end in self.ends)
