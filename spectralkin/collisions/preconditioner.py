"""An approximate inverse of 1 − weight · J, where J is the Jacobian of the collisions.

A change of a species is split in two. The part that carries its invariants passes between species
by their friction. The rest relaxes as under Dougherty's operator, with the true rates of the
broadest and the finest features.
"""

from collections.abc import Sequence

import numpy as np

from spectralkin.collisions import dougherty
from spectralkin.collisions.exchange import Exchange
from spectralkin.collisions.response import Response
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.invariants import add_moments, invariants
from spectralkin.velocity.maxwellian import maxwellians
from spectralkin.velocity.species import Species

STRESS_RATE = 1.2  # Landau's rate of isotropisation, over the `slow` rate of a Response
FINEST_RATE = 0.7  # over the `fast` rate, which is a bound
TAIL = 2.5  # thermal speeds, beyond which relaxation slows as 1/v³


def invariants_of(species: Sequence[Species], states: Sequence[Array]) -> Array:
    """[species, cell, 5]"""
    return np.array([invariants(f, each.lattice) for each, f in zip(species, states, strict=True)])


def exchange_between(
    species: Sequence[Species], held: Array, is_present: Array, response: Response, weight: float
) -> Exchange:
    masses = np.array([each.mass for each in species])
    return Exchange(masses, held, is_present, weight * response.friction)


@compiled
def _stiffnesses(
    masses: Array, held: Array, is_present: Array, drag: Array, slow: Array, fast: Array
) -> Array:
    """[3, species, cell]: the slowest, the broadest and the finest mode's rate, times the step."""
    count, cells, _ = held.shape
    found = np.empty((3, count, cells))
    for cell in range(cells):
        for a in range(count):
            slowing = cooling = 0.0
            for b in range(count):
                if is_present[a, cell] and is_present[b, cell]:
                    slowing += drag[cell, a, b] / (masses[a] * held[a, cell, 0])
                    cooling += 2 * drag[cell, a, b] / ((masses[a] + masses[b]) * held[a, cell, 0])
            found[0, a, cell] = STRESS_RATE * slow[cell, a] + cooling
            found[1, a, cell] = STRESS_RATE * slow[cell, a] + max(cooling, slowing)
            found[2, a, cell] = max(fast[cell, a], found[1, a, cell])
    return found


@compiled
def _damping(axis: Array, plane: Array, mean: Array, variance: Array, slowest: Array) -> Array:
    """[cell, point]: the volume over (1 + 2 slowest/(1 + s³))², for the speed s in TAILs."""
    volumes, vy, vz, square = plane[0], plane[1], plane[2], plane[3]
    width = len(volumes)
    found = np.empty((len(mean), len(axis) * width))
    across = np.empty(width)
    for cell in range(len(mean)):
        x, y, z = mean[cell, 0], mean[cell, 1], mean[cell, 2]
        unit = 1 / (TAIL**2 * variance[cell])
        stiffness = 2 * slowest[cell]
        for j in range(width):
            across[j] = abs(square[j] + y * (y - 2 * vy[j]) + z * (z - 2 * vz[j]))
        for i in range(len(axis)):
            for j in range(width):
                distance = unit * ((axis[i] - x) ** 2 + across[j])
                slowing = 1 + distance * np.sqrt(distance)
                factor = slowing / (slowing + stiffness)
                found[cell, np.uintp(i * width + j)] = volumes[j] * factor * factor
    return found


@compiled
def _weighted_squares(values: Array, weights: Array) -> Array:
    totals = np.empty(len(values))
    for cell in range(len(values)):
        total = 0.0
        for k in range(values.shape[1]):
            total += weights[cell, k] * values[cell, k] ** 2
        totals[cell] = total
    return totals


@compiled
def _shift_squares(gains: Array, mean: Array, variance: Array) -> Array:
    """∫ δM² dv in each cell, for the small change δM of a Maxwellian that has these `gains`."""
    squares = np.empty(len(gains))
    for cell in range(len(gains)):
        particles = gains[cell, 0]
        heat = gains[cell, 4] - 1.5 * particles * variance[cell]
        drift = 0.0
        for i in range(3):
            momentum = gains[cell, 1 + i] - particles * mean[cell, i]
            heat -= mean[cell, i] * (momentum + particles * mean[cell, i] / 2)
            drift += momentum**2 / variance[cell]
        heat /= 1.5 * variance[cell]  # n δT/T
        total = particles**2 - 1.5 * particles * heat + 15 / 16 * heat**2 + drift / 2
        squares[cell] = total / (4 * np.pi * variance[cell]) ** 1.5
    return squares


class Preconditioner:
    """For states that hold these invariants, with the rates of a `response` near them.

    A species that is not present, [species, cell], does not collide.
    """

    def __init__(
        self,
        species: Sequence[Species],
        held: Array,
        is_present: Array,
        response: Response,
        weight: float,
    ) -> None:
        self._species = species
        self._response = response
        self._weight = weight
        self._exchange = exchange_between(species, held, is_present, response, weight)
        rates = (weight * response.slow, FINEST_RATE * weight * response.fast)
        slowest, self._slow, self._fast = _stiffnesses(*self._exchange, *rates)
        self._fits = [
            maxwellians(each.lattice, own) for each, own in zip(species, held, strict=True)
        ]
        self.maxwellians = [fit.values() for fit in self._fits]
        self._dampings = [
            _damping(each.lattice.axis, each.lattice.plane, fit.mean, fit.variance, own)
            for each, fit, own in zip(species, self._fits, slowest, strict=True)
        ]

    def of_cells(self, cells: Array) -> "Preconditioner":
        held, is_present = (each.take(cells, axis=1) for each in self._exchange[1:3])
        response = self._response.of_cells(cells)
        return Preconditioner(self._species, held, is_present, response, self._weight)

    def split(self, values: list[Array]) -> Array | None:
        """Take their invariants out of the values. Gives those of that part's inverse.

        A species that is alone has none to take.
        """
        if len(values) == 1:
            return None
        carried = invariants_of(self._species, values)
        for a, each in enumerate(self._species):
            add_moments(values[a], self.maxwellians[a], -carried[a], each.lattice)
        return self._exchange.gains(carried, carried)

    def inverse(self, rest: list[Array], gains: Array | None) -> list[Array]:
        """From the two parts of a `split`. The `rest` is spoilt."""
        steps = []
        for a, each in enumerate(self._species):
            lattice = each.lattice
            step = dougherty.relax(rest[a], lattice, self._fits[a], self._slow[a], self._fast[a])
            missing = -invariants(step, lattice)
            if gains is not None:
                missing += gains[a]
            add_moments(step, self.maxwellians[a], missing, lattice)
            step[~self._exchange.is_present[a]] = 0.0
            steps.append(step)
        return steps

    def shift_squares(self, gains: Array) -> Array:
        """[species, cell]: ∫ δM² dv, if the Maxwellians gain these invariants."""
        both = zip(self._fits, gains, strict=True)
        return np.array([_shift_squares(own, a.mean, a.variance) for a, own in both])

    def bound(self, rest: list[Array], gains: Array | None, scales: Array) -> Array:
        """[cell]: the norm of the inverse, if all relaxed at the slowest rate of its own speed.

        `inverse` would hide an error among fast ions, which relax far more slowly than it assumes.
        Each species' part is times its scale, [species, cell].
        """
        both = zip(rest, self._dampings, strict=True)
        squares = np.array([_weighted_squares(*each) for each in both])
        if gains is not None:
            squares += self.shift_squares(gains)
        return np.sqrt(sum(scales**2 * squares))
