"""An approximate inverse of 1 − weight · J, where J is the Jacobian of the collisions.

A change of a species is split in two. The part that carries its invariants passes between species
by their friction. The rest relaxes as under Dougherty's operator, with the true rates of the
broadest and the finest features.
"""

from collections.abc import Sequence

import numpy as np

from spectralkin.collisions import dougherty
from spectralkin.collisions.exchange import Exchange, NoExchange
from spectralkin.collisions.response import Response
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.invariants import add_moments, invariants
from spectralkin.velocity.maxwellian import Maxwellians, maxwellians
from spectralkin.velocity.species import Species

STRESS_RATE = 1.2  # Landau's rate of isotropisation, over the `slow` rate of a Response
FINEST_RATE = 0.7  # over the `fast` rate, which is a bound
TAIL = 2.5  # thermal speeds, beyond which relaxation slows as 1/v³


def invariants_of(species: Sequence[Species], states: Sequence[Array]) -> Array:
    """[species, cell, 5]"""
    return np.array([invariants(f, each.lattice) for each, f in zip(species, states, strict=True)])


def exchange_between(
    species: Sequence[Species], held: Array, is_present: Array, response: Response, weight: float
) -> Exchange | NoExchange:
    if len(species) == 1:
        return NoExchange()
    masses = np.array([each.mass for each in species])
    return Exchange(masses, held, is_present, weight * response.friction)


@compiled
def _damped_squares(
    values: Array, along: Array, across: Array, volumes: Array, stiffness: Array
) -> Array:
    """∫ (values / (1 + stiffness / (1 + s³)))² dv, where s² = along + across."""
    totals = np.zeros(len(values))
    for cell in range(len(values)):
        total = 0.0
        for i in range(values.shape[1]):
            for j in range(values.shape[2]):
                square = abs(along[cell, i] + across[cell, j])
                slowing = 1 + square * np.sqrt(square)
                damped = values[cell, i, j] * slowing / (slowing + stiffness[cell])
                total += volumes[j] * damped * damped
        totals[cell] = total
    return totals


class Equilibria:
    """Each species' own Maxwellians. Those that are not present [species, cell] do not collide."""

    def __init__(
        self, species: Sequence[Species], fits: list[Maxwellians], is_present: Array
    ) -> None:
        self.species = species
        self.fits = fits
        self.is_present = is_present
        self.invariants = np.array([fit.invariants for fit in fits])
        self.values = [fit.values() for fit in fits]

    @classmethod
    def of(cls, species: Sequence[Species], held: Array, is_present: Array) -> "Equilibria":
        """From the invariants that each species holds."""
        fits = [maxwellians(each.lattice, own) for each, own in zip(species, held, strict=True)]
        return cls(species, fits, is_present)

    def of_cells(self, cells: Array) -> "Equilibria":
        fits = [fit.of_cells(cells) for fit in self.fits]
        return Equilibria(self.species, fits, self.is_present[:, cells])


class Preconditioner:
    """For states near the `equilibria`, with the rates of a `response` near them."""

    def __init__(self, equilibria: Equilibria, response: Response, weight: float) -> None:
        self.equilibria = equilibria
        self._species = equilibria.species
        self._response = response
        self._weight = weight
        self._exchange = exchange_between(
            self._species, equilibria.invariants, equilibria.is_present, response, weight
        )
        like = STRESS_RATE * weight * np.ascontiguousarray(response.slow.T)
        self._slowest = like + self._exchange.cooling
        self._slow = like + np.maximum(self._exchange.cooling, self._exchange.slowing)
        self._fast = FINEST_RATE * weight * np.ascontiguousarray(response.fast.T)

    def of_cells(self, cells: Array) -> "Preconditioner":
        response = self._response.of_cells(cells)
        return Preconditioner(self.equilibria.of_cells(cells), response, self._weight)

    def _split(self, values: list[Array]) -> tuple[list[Array], Array]:
        """The part with no invariants, and the invariants of the inverse of the other part."""
        if len(values) == 1:
            return values, np.zeros((1, len(values[0]), 5))
        carried = invariants_of(self._species, values)
        rest = [each.copy() for each in values]
        for a, each in enumerate(self._species):
            add_moments(rest[a], self.equilibria.values[a], -carried[a], each.lattice)
        return rest, self._exchange.balanced(self._exchange.shared(carried))

    def apply(self, residuals: list[Array], wanted: Array | None = None) -> list[Array]:
        """The inverse of the residuals, which are spoilt.

        It conserves, unless other invariants are `wanted` of it.
        """
        rest, gains = self._split(residuals)
        wanted = gains if wanted is None else wanted
        steps = []
        for a, each in enumerate(self._species):
            fit = self.equilibria.fits[a]
            step = dougherty.relax(rest[a], each.lattice, fit, self._slow[a], self._fast[a])
            missing = wanted[a] - invariants(step, each.lattice)
            add_moments(step, self.equilibria.values[a], missing, each.lattice)
            step[~self.equilibria.is_present[a]] = 0.0
            steps.append(step)
        return steps

    def bound(self, residuals: list[Array], scales: Array) -> Array:
        """The norm of the inverse, if all relaxed at the slowest rate of its own speed.

        `apply` would hide an error among fast ions, which relax far more slowly than it assumes.
        The `scales` are [species] or [species, cell].
        """
        rest, gains = self._split(residuals)
        total = np.zeros(len(rest[0]))
        for a, each in enumerate(self._species):
            lattice = each.lattice
            fit = self.equilibria.fits[a]
            along, across = lattice.square_distances(fit.mean)
            tail = TAIL**2 * fit.variance[:, None]
            squares = _damped_squares(
                lattice.lines(rest[a]),
                along / tail,
                across / tail,
                lattice.plane[0],
                2 * self._slowest[a],
            )
            if len(rest) > 1:
                moved = np.zeros_like(rest[a])
                add_moments(moved, self.equilibria.values[a], gains[a], lattice)
                squares += (moved**2 * lattice.weights).sum(axis=1)
            total += scales[a] ** 2 * squares
        return np.sqrt(total)
