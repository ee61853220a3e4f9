"""Species: what one is, and the mass and charge that a name stands for."""

import functools
import itertools
import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass

from spectralkin.elements import ATOMIC_NUMBERS, ATOMIC_WEIGHTS
from spectralkin.errors import InputError
from spectralkin.grid import Array, VelocityGrid
from spectralkin.units import DALTON, ELECTRON_MASS, PROTON_MASS

ALIASES = {"proton": "H", "p": "H", "deuteron": "D", "triton": "T", "alpha": "He"}
ALIASES |= {"hydrogen": "H", "deuterium": "D", "tritium": "T", "helium": "He"}


@dataclass(frozen=True)
class Species:
    """One kind of particle, on its own grid. Mass and charge are in the reference plasma's."""

    name: str
    grid: VelocityGrid
    mass: float = 1.0
    charge: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.grid, VelocityGrid):
            raise InputError(f"The grid must be a VelocityGrid, not {self.grid!r}.")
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
    def is_electron(self) -> bool:
        return self.charge < 0


def first_columns(species: Sequence[Species]) -> list[int]:
    """Where each species begins in a row of all their grids, and where the last ends."""
    return list(itertools.accumulate((each.grid.points**3 for each in species), initial=0))


def by_species(species: Sequence[Species], values: Array) -> list[Array]:
    """Views [..., vx, vy, vz] of each species' stretch of the last axis."""
    return [
        values[..., first:last].reshape(*values.shape[:-1], *each.grid.shape)
        for each, (first, last) in zip(
            species, itertools.pairwise(first_columns(species)), strict=True
        )
    ]


def named_particle(name: str) -> tuple[float, float] | None:
    """The mass in kg and the charge in e, if the name is a particle's. An element is stripped bare.

    >>> [named_particle(name)[1] for name in ("e", "D", "He", "C+4", "Ca+", "Be2+")]
    [-1.0, 1.0, 2.0, 4.0, 1.0, 2.0]
    """
    if name.lower() in ("e", "e-", "electron", "electrons"):
        return ELECTRON_MASS, -1.0
    spelt = (
        ALIASES.get(name) or ALIASES.get(name.lower().removesuffix("s")) if name != "P" else name
    )
    found = re.fullmatch(
        r"(?i)(He3(?!\+$)|[a-z]{1,2})(?:\+(\d{1,2})|(\d{1,2})\+|(\++))?", spelt or name
    )
    if found is None or (symbol := found[1].capitalize()) not in ATOMIC_NUMBERS:
        return None
    charge = int(found[2] or found[3] or len(found[4] or "") or ATOMIC_NUMBERS[symbol])
    if not 0 < charge <= ATOMIC_NUMBERS[symbol]:
        raise InputError(
            f"{name} cannot be: {symbol} has charges from 1 to {ATOMIC_NUMBERS[symbol]}."
        )
    mass = ATOMIC_WEIGHTS[symbol] * DALTON - charge * ELECTRON_MASS
    return PROTON_MASS if symbol == "H" else mass, float(charge)
