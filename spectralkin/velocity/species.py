"""A species on its velocity grid, and its stretch of a state's columns."""

import functools
import itertools
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.lattice import Lattice

ELECTRON_MASS_RATIO = 99.0  # so that 100, a common stand-in for the true ratio, counts


@dataclass(frozen=True)
class Species:
    """One kind of particle, on its own grid. Mass and charge are in the reference plasma's."""

    name: str
    grid: Grid
    mass: float = 1.0
    charge: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.grid, Grid):
            raise InputError(
                f"The grid must be a VelocityGrid or an AxisymmetricGrid, not {self.grid!r}."
            )
        if not isinstance(self.mass, numbers.Real) or not 0 < float(self.mass) < math.inf:
            raise InputError(f"The mass of {self.name} must be positive, not {self.mass!r}.")
        if not isinstance(self.charge, numbers.Real) or not 0 < abs(float(self.charge)) < math.inf:
            raise InputError(
                f"The charge of {self.name} must be a number other than zero, not {self.charge!r}."
            )
        object.__setattr__(self, "mass", float(self.mass))
        object.__setattr__(self, "charge", float(self.charge))

    @functools.cached_property
    def axis(self) -> Array:
        return self.grid.axis

    @property
    def prefix(self) -> str:
        """Of its variables in a run file: it has a group of its name, if it has a name."""
        return f"{self.name}/" if self.name else ""

    @property
    def lattice(self) -> Lattice:
        return self.grid.lattice


def electrons_among(species: Sequence[Species]) -> list[bool]:
    """The lightest species are electrons, if one is far lighter than a species that it attracts.

    That depends neither on their names or order, nor on the units, nor on the sign of all charges.
    """
    least = min(each.mass for each in species)
    is_lightest = [math.isclose(each.mass, least, rel_tol=0.01) for each in species]
    is_far_lighter = any(
        light.charge * other.charge < 0 and other.mass > ELECTRON_MASS_RATIO * light.mass
        for light in itertools.compress(species, is_lightest)
        for other in species
    )
    return [is_far_lighter and each for each in is_lightest]


def by_species(species: Sequence[Species], values: Array) -> list[Array]:
    """Views of each species' stretch of the last axis, in the shape of its grid."""
    ends = np.cumsum([each.lattice.size for each in species])
    stretches = zip(species, np.split(values, ends[:-1], axis=-1), strict=True)
    return [f.reshape(*values.shape[:-1], *each.grid.shape) for each, f in stretches]
