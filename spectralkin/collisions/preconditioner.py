"""An approximate inverse of 1 − a J in one cell, where J is the Jacobian of the collisions.

Each species is taken to relax as under an isotropic Fokker–Planck operator, with the true rates of
its broadest and its finest features. That operator's exponential separates by axis, and a sum of
two or three exponentials stands for the inverse. Momentum and heat pass between species by their
friction.
"""

import math
from collections.abc import Sequence

import numpy as np

from spectralkin.collisions.base import Response
from spectralkin.collisions.equilibrium import Equilibrium, moment_sums
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.cube.fields.products import transform
from spectralkin.velocity.species import Species, by_species

LONGEST, SQUARINGS = 0.4, 3  # the longest exponential's time, and the halvings to the next
TAIL = 2.5  # thermal speeds, beyond which relaxation slows as 1/v³


@compiled
def _short_step(slope: Array, spacing: float, scale: float) -> Array:
    """1 + scale · L along each axis, transposed, by Scharfetter–Gummel fluxes across the faces."""
    n = slope.shape[1] + 1
    step = np.zeros((3, n, n))
    for axis in range(3):
        for i in range(n):
            step[axis, i, i] = 1.0
        for i in range(n - 1):
            jump = min(max(slope[axis, i] * spacing, -6.0), 6.0) + 1e-9
            down, up = scale * jump / np.expm1(jump), -scale * jump / np.expm1(-jump)
            step[axis, i, i] -= up
            step[axis, i, i + 1] += up
            step[axis, i + 1, i + 1] -= down
            step[axis, i + 1, i] += down
    return step


@compiled
def _filtered_square(values: Array, squares: Array, stiff: float) -> float:
    total = 0.0
    for i in range(len(values)):
        for j in range(len(values)):
            for k in range(len(values)):
                square = squares[0, i] + squares[1, j] + squares[2, k]
                slowing = 1 + square * np.sqrt(square)
                total += (values[i, j, k] * slowing / (slowing + stiff)) ** 2
    return total


def _exponentials(own: Equilibrium, slow: float, fast: float) -> tuple[list[Array], Array]:
    """exp(t L) for a few t, and the weights of them and of 1. The rates are times a."""
    spacing = own.axis[1] - own.axis[0]
    finest = 12 * own.variance / spacing**2  # L's largest eigenvalue; its least are 1, 2, ...
    count = max(math.ceil(math.log(finest / 2) / (SQUARINGS * math.log(2))), 1)
    times = LONGEST / 2.0 ** (SQUARINGS * np.arange(count)[::-1])
    halvings = max(math.ceil(math.log2(2 * times[0] * own.variance / spacing**2 * 7)), 0)
    faces = own.axis[1:] - spacing / 2
    power = _short_step(
        own.slope(faces), spacing, times[0] * own.variance / spacing**2 / 2**halvings
    )
    matrices = []
    for squarings in (halvings, *[SQUARINGS] * (count - 1)):
        for _ in range(squarings):
            power = power @ power
        matrices.append(power)
    along = np.linspace(0, 1, 8)
    wanted = 1 / (1 + slow ** (1 - along) * max(fast, slow) ** along)
    design = np.exp(-np.outer(2 * (finest / 2) ** along, np.append(times, 0))) / wanted[:, None]
    weights = np.linalg.solve(design.T @ design, design.sum(axis=0))
    return matrices, np.maximum(weights, 0)


class Preconditioner:
    """For the state whose Maxwellians are `equilibria`, with the rates of a `response` near it."""

    def __init__(
        self,
        species: Sequence[Species],
        equilibria: Sequence[Equilibrium | None],
        response: Response,
        a: float,
    ) -> None:
        self.species, self.equilibria, self._response, self._a = species, equilibria, response, a
        self._own = {index: own for index, own in enumerate(equilibria) if own is not None}
        self._masses = np.array([each.mass for each in species])
        densities = np.array([own.density if own else 1.0 for own in equilibria])
        present = np.array([own is not None for own in equilibria])
        drag = a * response.friction * present * present[:, None]
        heat = 2 * drag / (self._masses + self._masses[:, None])
        self._floors = 1.2 * a * response.slow + heat.sum(axis=1) / densities
        lows = np.maximum(
            self._floors, 1.2 * a * response.slow + drag.sum(axis=1) / densities / self._masses
        )
        self._smoothers = {
            i: _exponentials(own, lows[i], 0.7 * a * response.fast[i])
            for i, own in self._own.items()
        }
        if len(species) > 1:
            self._exchanges = [
                np.linalg.inv(np.eye(len(species)) + (np.diag(links.sum(axis=1)) - links) / holding)
                for links, holding in ((drag, densities * self._masses), (heat, densities))
            ]
            weights = densities * self._masses * present
            means = [own.mean if own else np.zeros(3) for own in equilibria]
            self._mean = weights @ means / max(weights.sum(), 1e-300)

    def suits(self, response: Response) -> bool:
        """Whether these rates are near those that it was made for."""
        before, now = (
            1 + self._a * np.append(each.slow, each.fast) for each in (self._response, response)
        )
        return bool(abs(np.log(now / before)).max() < 0.5)

    def exchanged(self, sums: Array) -> Array:
        """The part of the inverse that acts on ∫ (1, v, v²/2) of each species, [species, 5]."""
        if len(sums) == 1:
            return sums
        totals = sums * self._masses[:, None]
        momentum = self._exchanges[0] @ totals[:, 1:4]
        heat = self._exchanges[1] @ (totals[:, 4] - totals[:, 1:4] @ self._mean)
        found = np.column_stack([totals[:, 0], momentum, heat + momentum @ self._mean])
        found[np.argmax(self._masses * [i in self._own for i in range(len(sums))])] += (
            totals - found
        ).sum(axis=0)
        return found / self._masses[:, None]

    def sums(self, values: Array) -> Array:
        parts = zip(self.species, by_species(self.species, values), strict=True)
        return np.array([moment_sums(part, a.axis) for a, part in parts])

    def apply(self, residual: Array, sums: Array | None = None) -> Array:
        """The inverse of a residual, which is spoilt. The result has `sums`, if they are given."""
        given, out = self.sums(residual), residual.copy()
        wanted = self.exchanged(given) if sums is None else sums
        parts, outs = by_species(self.species, residual), by_species(self.species, out)
        for index, own in self._own.items():
            (matrices, weights), part, n = self._smoothers[index], parts[index], len(own.axis)
            if len(parts) > 1:
                own.add_moments(part, -given[index])
            np.multiply(part, weights[-1], out=outs[index])
            rooms, smoothed = np.empty((2, n**3)), np.empty((1, n**3))
            for matrix, weight in zip(matrices, weights, strict=False):
                transform(part.reshape(1, -1), np.cbrt(weight) * matrix[:, None], rooms, smoothed)
                outs[index] += smoothed.reshape(part.shape)
            own.set_moments(outs[index], wanted[index])
        return out

    def bound(self, residual: Array, weights: Array) -> float:
        """The norm of the inverse of a residual, if all relaxed at the slowest local rate.

        `apply` would hide an error among fast ions, which relax far more slowly than it assumes.
        """
        parts, total = by_species(self.species, residual), 0.0
        if len(parts) > 1:
            given = self.sums(residual)
            wanted = self.exchanged(given)
        for index, own in self._own.items():
            part, squares = (
                parts[index],
                (own.axis - own.mean[:, None]) ** 2 / (own.variance * TAIL**2),
            )
            if len(parts) > 1:
                part, moved = part.copy(), np.zeros_like(part)
                own.add_moments(part, -given[index])
                own.add_moments(moved, wanted[index])
                total += weights[index] ** 2 * float(np.vdot(moved, moved))
            total += weights[index] ** 2 * _filtered_square(part, squares, 2 * self._floors[index])
        return math.sqrt(total)
