"""States that vary in x, and sources that vary in t too: sums of named states.

Each has its density, mean and temperature as formulas.
"""

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spectralkin.plasma.distributions import State
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.states import initial_state
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError

if TYPE_CHECKING:
    from spectralkin.velocity.grid import Grid

ZERO = Expression("0")
ONE = Expression("1")
HELD = 0.02  # a state whose mass on a grid is this near to its density is scaled to that


class Spread(NamedTuple):
    """One lump of a state, at each of some points in x."""

    density: Array
    mean: Array
    variances: Array
    """Along each axis. This and the mean are [point, 3]."""


def _refuse(name: str, formula: Expression, value: float, x: Array | None, rule: str) -> InputError:
    where = "" if x is None else f" at x = {x[0]:.4g}"
    return InputError(f"The {name} '{formula.text}' is {value:.4g}{where}. A {name} {rule}.")


def densities(
    formula: Expression, x: Array | None, length: float | None, time: float | None = None
) -> Array:
    """A density's values, checked."""
    values = formula(x, length, time)
    if (is_bad := values < 0).any():
        at = None if x is None else x[is_bad]
        raise _refuse("density", formula, values[is_bad][0], at, "cannot be negative")
    return values


@dataclass(frozen=True)
class Part:
    name: str
    parameters: dict[str, Any] = field(default_factory=dict)
    density: Expression = ONE
    mean: tuple[Expression, ...] = (ZERO, ZERO, ZERO)
    temperature: Expression = ONE

    @functools.cached_property
    def shape(self) -> State:
        return initial_state(self.name, **self.parameters)

    def values(
        self, x: Array | None, length: float | None, time: float | None = None
    ) -> tuple[Array, Array, Array]:
        """The density, the mean [point, 3] and the temperature, checked."""
        density = densities(self.density, x, length, time)
        temperature = self.temperature(x, length, time)
        if (is_bad := (temperature <= 0) & (density > 0)).any():
            at = None if x is None else x[is_bad]
            value = temperature[is_bad][0]
            raise _refuse("temperature", self.temperature, value, at, "must be positive")
        mean = np.column_stack([component(x, length, time) for component in self.mean])
        return density, mean, np.where(density > 0, temperature, 1.0)


def _unit_states(shape: State, grid: "Grid", placings: Array) -> Array:
    """[row, ...], for rows of the mean and kT/m. Rows that are alike are computed once."""
    distinct, rows = np.unique(placings, axis=0, return_inverse=True)
    f = shape.placed_on(grid, distinct[:, :3], np.sqrt(distinct[:, 3]))
    held = f.reshape(len(f), -1) @ grid.lattice.weights
    f /= np.where(abs(held - 1) <= HELD, held, 1.0).reshape(-1, *[1] * len(grid.shape))
    return f if len(distinct) == 1 else f[rows.ravel()]


@dataclass(frozen=True)
class Profile:
    """One species' state. Temperatures are in the reference plasma's, whatever the mass."""

    parts: tuple[Part, ...]
    mass: float = 1.0
    density: Expression = ONE

    @functools.cached_property
    def _last_states(self) -> dict[int, tuple["Grid", Array, Array]]:
        """For each part of a source: the grid, the placings and the unit states of its last use."""
        return {}

    def on(
        self,
        grid: "Grid",
        x: Array | None = None,
        length: float | None = None,
        time: float | None = None,
    ) -> Array:
        """f [point, ...], with one point if there is no x."""
        overall = densities(self.density, x, length, time)
        f = np.zeros((len(overall), *grid.shape))
        for index, part in enumerate(self.parts):
            density, mean, temperature = part.values(x, length, time)
            is_held = density > 0
            if not is_held.any():
                continue
            placings = np.column_stack([mean, temperature / self.mass])
            placings[~is_held] = placings[is_held.argmax()]
            if (placings == placings[0]).all():
                placings = placings[:1]
            last = self._last_states.get(index)
            if last and last[0] == grid and np.array_equal(last[1], placings):
                states = last[2]
            else:
                states = _unit_states(part.shape, grid, placings)
                if time is not None:
                    self._last_states[index] = (grid, placings, states)
            f += (overall * density).reshape(-1, *[1] * len(grid.shape)) * states
        return f

    @property
    def formulas(self) -> list[Expression]:
        found = [self.density]
        for part in self.parts:
            found += [part.density, part.temperature, *part.mean]
        return found

    @property
    def varies(self) -> bool:
        return any(each.variables for each in self.formulas)

    def spreads(
        self, x: Array | None, length: float | None, time: float | None = None
    ) -> list[Spread]:
        overall = densities(self.density, x, length, time)
        found = []
        for part in self.parts:
            density, mean, temperature = part.values(x, length, time)
            scale = (temperature / self.mass)[:, None]
            for weight, centre, variances in part.shape.spreads():
                moved = mean + centre * np.sqrt(scale)
                found.append(Spread(weight * density * overall, moved, variances * scale))
        return found

    def is_axisymmetric(
        self, x: Array | None, length: float | None, time: float | None = None
    ) -> bool:
        for part in self.parts:
            density, mean, _ = part.values(x, length, time)
            if density.any() and (part.shape.asymmetry or mean[density > 0, 1:].any()):
                return False
        return True

    def sample(self, x: Array, length: float, rng: np.random.Generator) -> Array:
        """One velocity at each x."""
        values = [part.values(x, length) for part in self.parts]
        shares = np.cumsum([density for density, _, _ in values], axis=0)
        chosen = (shares <= rng.random(len(x)) * shares[-1]).sum(axis=0)
        velocities = np.empty((len(x), 3))
        for index, part in enumerate(self.parts):
            _, mean, temperature = values[index]
            rows = chosen == index
            speed = np.sqrt(temperature[rows, None] / self.mass)
            velocities[rows] = mean[rows] + speed * part.shape.sample(int(rows.sum()), rng)
        return velocities
