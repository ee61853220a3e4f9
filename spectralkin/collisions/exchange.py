"""How momentum and heat pass between species in an implicit step, by the friction between them.

Invariants are ∫ f (1, v, v²/2) dv, as arrays [species, cell, 5].
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.velocity.maxwellian import common_motion

STIFFEST = 1e13  # a link over the lesser of its two capacities: beyond this, they are round-off


def _sharing(links: Array, capacities: Array) -> Array:
    """[cell, a, b]: the part of what b is given that a ends with, after a backward Euler step."""
    identity = np.eye(capacities.shape[1])
    lesser = np.minimum(capacities[:, :, None], capacities[:, None])
    links = np.minimum(links, STIFFEST * lesser)
    laplacian = identity * links.sum(axis=2, keepdims=True) - links
    return np.linalg.inv(identity + laplacian / capacities[:, None])


class Exchange:
    """Near states with these `invariants`. `drag` [cell, a, b] is the friction times the step.

    A species that `is_present` [species, cell] takes part, and no other.
    """

    def __init__(self, masses: Array, invariants: Array, is_present: Array, drag: Array) -> None:
        self._masses = masses[:, None, None]
        self._is_present = is_present
        densities = np.where(is_present, invariants[..., 0], 1.0).T
        drag = drag * is_present.T[:, :, None] * is_present.T[:, None]
        conduction = 2 * drag / (masses + masses[:, None])
        self.slowing = (drag.sum(axis=2) / (densities * masses)).T
        """[species, cell]: the rate at which it loses its drift, times the step."""
        self.cooling = (conduction.sum(axis=2) / densities).T
        """Likewise, for its heat."""
        self._heaviest = np.argmax(densities * masses * is_present.T, axis=1)
        self._momentum_sharing = _sharing(drag, densities * masses)
        self._heat_sharing = _sharing(conduction, densities)
        self._mean, self._temperature = common_motion(masses, invariants * is_present[..., None])

    def shared(self, given: Array) -> Array:
        """What each species ends with, if it is given these invariants."""
        particles = given[..., :1]
        # Particles that arrive with the common velocity and temperature disturb nothing.
        momentum = self._masses * (given[..., 1:4] - particles * self._mean)
        energy = given[..., 4:] - particles * (self._mean**2).sum(axis=1, keepdims=True) / 2
        heat = self._masses * energy - (momentum * self._mean).sum(axis=2, keepdims=True)
        heat -= 1.5 * particles * self._temperature[:, None]

        gains = np.zeros_like(given)
        gains[..., 1:4] = (self._momentum_sharing @ momentum.swapaxes(0, 1)).swapaxes(0, 1)
        gains[..., 1:4] -= momentum
        gains[..., 4:] = (self._heat_sharing @ heat.swapaxes(0, 1)).swapaxes(0, 1) - heat
        gains[..., 4] += (gains[..., 1:4] * self._mean).sum(axis=2)
        return given + gains / self._masses

    def balanced(self, gains: Array) -> Array:
        """These gains, less what breaks conservation. The most massive species bears that."""
        totals = gains * self._masses * self._is_present[..., None]
        totals[..., 0] = 0.0
        totals[self._heaviest, np.arange(totals.shape[1])] -= totals.sum(axis=0)
        return totals / self._masses


class NoExchange:
    """The same, for a species that is alone."""

    slowing = cooling = 0.0

    def shared(self, given: Array) -> Array:
        return given

    def balanced(self, gains: Array) -> Array:
        return np.zeros_like(gains)
