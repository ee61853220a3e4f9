"""How momentum and heat pass between species in an implicit step, by the friction between them.

Invariants are ∫ f (1, v, v²/2) dv, as arrays [species, cell, 5].
"""

from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.maxwellian import motion_of_cell


@inlined
def _share(links: Array, capacities: Array, amounts: Array) -> None:
    """Turn what each is given, [species, column], into its rise in a backward Euler step.

    All three are spoilt. The elimination never subtracts, so a link may be of any strength.
    """
    count, columns = amounts.shape
    for a in range(count):
        pivot = capacities[a]
        for b in range(a + 1, count):
            pivot += links[a, b]
        for b in range(a + 1, count):
            share = links[a, b] / pivot
            capacities[b] += share * capacities[a]
            for c in range(b + 1, count):
                links[b, c] += share * links[a, c]
            for k in range(columns):
                amounts[b, k] += share * amounts[a, k]
        capacities[a] = pivot
    for a in range(count - 1, -1, -1):
        for k in range(columns):
            for b in range(a + 1, count):
                amounts[a, k] += links[a, b] * amounts[b, k]
            amounts[a, k] /= capacities[a]


@compiled
def _gains(
    masses: Array, held: Array, is_present: Array, drag: Array, given: Array, base: Array
) -> Array:
    count, cells, _ = held.shape
    gains = np.zeros((count, cells, 5))
    mean = np.empty(3)
    links = np.empty((2, count, count))  # of momentum, and of heat
    capacities = np.empty((2, count))
    momenta = np.empty((count, 3))
    heats = np.empty((count, 1))
    for cell in range(cells):
        here = is_present[:, cell]
        temperature = motion_of_cell(masses, held[:, cell], here, mean)
        heaviest = -1
        for a in range(count):
            density = held[a, cell, 0] if here[a] else 1.0
            capacities[0, a] = masses[a] * density
            capacities[1, a] = density
            if here[a] and (heaviest < 0 or capacities[0, a] > capacities[0, heaviest]):
                heaviest = a
            for b in range(count):
                links[0, a, b] = drag[cell, a, b] if here[a] and here[b] else 0.0
                links[1, a, b] = 2 * links[0, a, b] / (masses[a] + masses[b])
            # Particles that arrive with the common velocity and temperature disturb nothing.
            particles = given[a, cell, 0] * here[a]
            heats[a, 0] = masses[a] * given[a, cell, 4] * here[a] - 1.5 * particles * temperature
            for i in range(3):
                momenta[a, i] = masses[a] * (given[a, cell, 1 + i] * here[a] - particles * mean[i])
                heats[a, 0] -= mean[i] * (momenta[a, i] + masses[a] * particles * mean[i] / 2)
                gains[a, cell, 1 + i] = -momenta[a, i]
            gains[a, cell, 4] = -heats[a, 0]
        _share(links[0], capacities[0], momenta)
        _share(links[1], capacities[1], heats)

        for a in range(count):
            own = gains[a, cell]
            own[4] += held[a, cell, 0] * heats[a, 0]
            for i in range(3):
                own[1 + i] += masses[a] * held[a, cell, 0] * momenta[a, i]
                own[4] += own[1 + i] * mean[i]
            for k in range(1, 5):
                is_kept = here[a] and a != heaviest
                own[k] = base[a, cell, k] + own[k] / masses[a] if is_kept else 0.0
        for a in range(count):
            if here[a] and a != heaviest:
                for k in range(1, 5):
                    gains[heaviest, cell, k] -= gains[a, cell, k] * masses[a] / masses[heaviest]
    return gains


class Exchange(NamedTuple):
    """Near states that hold these invariants. Only a species that `is_present` takes part."""

    masses: Array
    held: Array
    is_present: Array
    """[species, cell]"""
    drag: Array
    """[cell, a, b]: the friction times the step."""

    def gains(self, given: Array, base: Array) -> Array:
        """`base`, and what each species gets from the others if they are `given` these invariants.

        The result conserves: it has no particles, and the most massive species balances the rest.
        """
        return _gains(*self, given, base)
