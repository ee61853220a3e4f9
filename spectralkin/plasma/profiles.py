"""States that vary in space: sums of named states, each with its density, mean and temperature."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spectralkin.plasma.distributions import Moved, State
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.states import initial_state
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.velocity.cube.grid import VelocityGrid

ZERO, ONE = Expression("0"), Expression("1")


@dataclass(frozen=True)
class Part:
    name: str
    parameters: dict[str, Any] = field(default_factory=dict)
    density: Expression = ONE
    mean: tuple[Expression, ...] = (ZERO, ZERO, ZERO)
    temperature: Expression = ONE

    @property
    def shape(self) -> State:
        return initial_state(self.name, **self.parameters)

    def values(self, x: Array | None, length: float | None) -> tuple[Array, Array, Array]:
        """The density, the mean [point, 3] and the temperature, checked."""
        density, temperature = self.density(x, length), self.temperature(x, length)
        for name, values, bad in (
            ("density", density, density < 0),
            ("temperature", temperature, (temperature <= 0) & (density > 0)),
        ):
            if bad.any():
                where = "" if x is None else f" at x = {x[bad][0]:.4g}"
                rule = "must be positive" if name == "temperature" else "cannot be negative"
                raise InputError(
                    f"The {name} '{getattr(self, name).text}' is {values[bad][0]:.4g}{where}. "
                    f"A {name} {rule}."
                )
        mean = np.column_stack([component(x, length) for component in self.mean])
        return density, mean, np.where(density > 0, temperature, 1.0)


def densities(formula: Expression, x: Array | None, length: float | None) -> Array:
    """A density's values, checked."""
    return Part("maxwellian", density=formula).values(x, length)[0]


@dataclass(frozen=True)
class Profile:
    """One species' state. Temperatures are in the reference plasma's, whatever the mass."""

    parts: tuple[Part, ...]
    mass: float = 1.0
    density: Expression = ONE

    def on(self, grid: VelocityGrid, x: Array | None = None, length: float | None = None) -> Array:
        """f [point, vx, vy, vz], with one point if there is no x.

        A part that the grid holds to 2% is scaled to its exact density.
        """
        f = np.zeros((1 if x is None else len(x), *grid.shape))
        for part in self.parts:
            shape = part.shape
            for cell, density, mean, temperature in zip(f, *part.values(x, length), strict=True):
                if density:
                    values = Moved(shape, 1.0, mean, temperature / self.mass).on(grid)
                    held = grid.integrate(values)
                    cell += density * (values / held if abs(held - 1) <= 0.02 else values)
        return f * self.overall_density(x, length)[:, None, None, None]

    @property
    def varies(self) -> bool:
        formulas = (each for p in self.parts for each in (p.density, p.temperature, *p.mean))
        return any(each.variables for each in (self.density, *formulas))

    def overall_density(self, x: Array | None, length: float | None) -> Array:
        return densities(self.density, x, length)

    def spreads(self, x: Array | None, length: float | None) -> list[tuple[Array, Array, Array]]:
        """For each lump: its density, its mean and its variances [point, 3], at every point."""
        found = []
        for part in self.parts:
            density, mean, temperature = part.values(x, length)
            scale = (temperature / self.mass)[:, None]
            density = density * self.overall_density(x, length)
            for weight, centre, variances in part.shape.spreads():
                found.append((weight * density, mean + centre * np.sqrt(scale), variances * scale))
        return found

    def sample(self, x: Array, length: float, rng: np.random.Generator) -> Array:
        """One velocity at each x."""
        values = [part.values(x, length) for part in self.parts]
        shares = np.cumsum([density for density, _, _ in values], axis=0)
        chosen = (shares <= rng.random(len(x)) * shares[-1]).sum(axis=0)
        velocities = np.empty((len(x), 3))
        for index, (part, (_, mean, temperature)) in enumerate(
            zip(self.parts, values, strict=True)
        ):
            rows = chosen == index
            speed = np.sqrt(temperature[rows, None] / self.mass)
            velocities[rows] = mean[rows] + speed * part.shape.sample(int(rows.sum()), rng)
        return velocities
