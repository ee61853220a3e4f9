"""Tritons and helions that were made, and that burn while they are fast or held as a trace."""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from spectralkin.plasma.fusion import REACTIONS
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.terms.fusion.fast import COSINES
from spectralkin.terms.fusion.neutrons import Cloud
from spectralkin.terms.fusion.products import Gains, Product, Thermal
from spectralkin.velocity.invariants import EMPTY

_NODES, _WEIGHTS = hermegauss(8)
BELL = np.reshape(np.meshgrid(*[_NODES] * 3), (3, -1))
BELL_WEIGHTS = np.prod(np.meshgrid(*[_WEIGHTS / _WEIGHTS.sum()] * 3), axis=0).ravel()
HEADINGS = np.array([COSINES, np.sqrt(1 - COSINES**2), np.zeros_like(COSINES)])


class Secondary:
    """One reaction of a product with the deuterons of one `species`, which are Maxwellian to it."""

    def __init__(
        self, name: str, kind: Product, species: int, thermal: Thermal, plasma: Plasma
    ) -> None:
        self.name = name
        self._kind = kind
        self._species = species
        self._thermal = thermal
        self._unit = plasma.velocity_unit
        self._variances = thermal.bath.temperatures[:, species] / thermal.bath.masses[species]
        # The held ash is a last group, with no speed but the ions' temperature.
        speeds = np.append(kind.fast.speeds, 0.0)
        own = np.outer(thermal.temperature / kind.fast.mass, speeds == 0)
        spreads = np.sqrt(self._variances[:, None] + own)
        reactivities = REACTIONS[name].reactivity(self._unit * speeds, self._unit * spreads)
        self._reactivities = plasma.density * plasma.time_unit * reactivities
        self._numbers = np.column_stack([kind.fast.numbers.sum(axis=2), kind.held])

    @property
    def rates(self) -> Array:
        """In each whole cell."""
        return self._thermal.densities[:, self._species] * np.vecdot(
            self._numbers, self._reactivities
        )

    def burn(self, time: float, volumes: Array, gains: Gains) -> tuple[Array, Array]:
        """The pairs' count, momentum and energy [cell, 5], and the energy of each's centre of mass.

        The step is implicit, so that neither partner can run out.
        """
        thermal, kind, fast = self._thermal, self._kind, self._kind.fast
        deuterons = thermal.densities[:, self._species, None]
        both = deuterons + (self._numbers.sum(axis=1) / volumes)[:, None]
        shares = deuterons * time * self._reactivities / (1 + both * time * self._reactivities)
        self._taken = shares[:, :-1, None] * fast.numbers, shares[:, -1] * kind.held
        of_fast, of_held = self._taken
        fast.numbers -= of_fast
        kind.held -= of_held

        count = of_fast.sum(axis=(1, 2)) + of_held
        mass = thermal.bath.masses[self._species]
        momentum = mass * count[:, None] * thermal.velocity
        energy = np.vecdot(momentum, thermal.velocity) / 2 + 1.5 * count * thermal.temperature
        gains.particles[:, self._species] -= count
        gains.momentum -= momentum
        gains.energy -= energy
        momentum[:, 0] += fast.mass * fast.speeds @ of_fast @ COSINES
        brought = of_fast.sum(axis=2) @ fast.energies
        motion = fast.mass / (fast.mass + mass) * brought / (count + EMPTY)
        return np.column_stack([count, momentum, energy + brought]), motion

    def clouds(self, cell: int) -> list[Cloud]:
        """The deuterons, and the products that `burn` took, each weighted by its number before."""
        thermal, fast = self._thermal, self._kind.fast
        mean = thermal.velocity[cell, :, None]
        deuterons = mean + np.sqrt(self._variances[cell]) * BELL
        held = mean + np.sqrt(thermal.temperature[cell] / fast.mass) * BELL
        flying = (HEADINGS[:, None] * fast.speeds[:, None]).reshape(3, -1)
        of_fast, of_held = (each[cell] for each in self._taken)
        rates = np.append(of_fast, of_held * BELL_WEIGHTS)
        counts = [len(COSINES)] * len(fast.speeds) + [len(BELL_WEIGHTS)]
        numbers = rates / np.repeat(self._reactivities[cell] + EMPTY, counts)
        return [
            Cloud(self._unit * deuterons, BELL_WEIGHTS, BELL_WEIGHTS),
            Cloud(self._unit * np.hstack([flying, held]), numbers, rates),
        ]
