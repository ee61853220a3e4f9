"""The kinds of boundary, as a user gives them."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.own_units import quoted
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, choose

BOUNDARIES = ("periodic", "inflow", "mirror", "absorbing")
INSULATED = ("mirror", "inflow")  # the ends with E = 0; the others are earthed, with φ = 0


def in_time(given: Any, what: str) -> Any:
    """A number, a formula or a table in t, or a function (x, t), checked."""
    if callable(given) and not isinstance(given, Expression):
        return given
    if not isinstance(given, str | float | numbers.Real | Expression | Mapping):
        raise InputError(f"{what} is a number, a formula in t or a table, not {given!r}.")
    formula = Expression.of(cast(Any, given))
    if "x" in formula.variables:
        raise InputError(f"{what} can depend on t, but not on x, as '{formula.text}' does.")
    return formula


def value_at(formula: Any, time: float, length: float | None = None) -> float:
    """Of what `in_time` gave."""
    if isinstance(formula, Expression):
        return float(formula(None, length, time)[0])
    return float(np.ravel(formula(np.zeros(1), time))[0])


def _when(formula: Any, time: float) -> str:
    plasma = formula.origin.plasma if isinstance(formula, Expression) else None
    return f" at t = {quoted(time, 's', plasma)}"


@dataclass(frozen=True)
class Wall:
    """A diffuse wall: it gives back every particle, from a Maxwellian of its own.

    Its temperature may be a formula in t. Its velocity is along the wall, so the first component
    is zero.
    """

    temperature: Any = 1.0
    velocity: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if not isinstance(self.temperature, numbers.Real):
            object.__setattr__(self, "temperature", in_time(self.temperature, "A wall's T"))
        elif not 0 < float(self.temperature) < math.inf:
            raise InputError(f"A wall's temperature must be positive, not {self.temperature!r}.")
        if (
            np.shape(self.velocity) != (3,)
            or not np.isfinite(self.velocity).all()
            or self.velocity[0]
        ):
            raise InputError(
                "A wall slides only along itself, so its velocity is [0, vy, vz], not "
                f"{self.velocity}. To move it along x, give the space a `speed`."
            )
        object.__setattr__(self, "velocity", tuple(map(float, self.velocity)))

    @property
    def formulas(self) -> list[Any]:
        return [] if isinstance(self.temperature, numbers.Real) else [self.temperature]

    def at(self, time: float) -> float:
        """Its temperature."""
        value = value_at(self.temperature, time) if self.formulas else self.temperature
        if not value > 0:
            raise InputError(
                f"A wall's temperature is not positive{_when(self.temperature, time)}."
            )
        return value


@dataclass(frozen=True)
class Inflow:
    """An end beyond which lies a Maxwellian. Each of its numbers may be a formula in t.

    The `density` is that of every species, or a dictionary with one for each that flows in.
    """

    density: Any = 1.0
    mean: Sequence[Any] = (0.0, 0.0, 0.0)
    temperature: Any = 1.0

    def __post_init__(self) -> None:
        if np.shape(self.mean) != (3,):
            raise InputError(f"An inflow's mean must be a list of three, not {self.mean!r}.")
        is_by_name = isinstance(self.density, Mapping) and "times" not in self.density
        densities = self.density if is_by_name else {None: self.density}
        vars(self).update(
            density={name: in_time(n, "An inflow's density") for name, n in densities.items()},
            mean=tuple(in_time(each, "An inflow's mean") for each in self.mean),
            temperature=in_time(self.temperature, "An inflow's temperature"),
        )

    @property
    def formulas(self) -> list[Any]:
        return [*self.density.values(), *self.mean, self.temperature]

    def at(self, time: float, species: str) -> tuple[float, Array, float]:
        """One species' density, mean and temperature."""
        formula = self.density.get(species, self.density.get(None))
        density = 0.0 if formula is None else value_at(formula, time)
        temperature = value_at(self.temperature, time)
        if density < 0:
            raise InputError(f"An inflow's density is negative{_when(formula, time)}.")
        if temperature <= 0:
            when = _when(self.temperature, time)
            raise InputError(f"An inflow's temperature is not positive{when}.")
        return density, np.array([value_at(each, time) for each in self.mean]), temperature


Boundary = str | Wall | Inflow


def check_boundary(given: Boundary) -> Boundary:
    return given if isinstance(given, Wall | Inflow) else choose(given, BOUNDARIES, "boundary")
