"""The pieces of an outlook: species as they start, fluids, and Gaussian lumps of velocity."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spectralkin.plasma.profiles import Spread
from spectralkin.system.arrays import TINY, Array


@dataclass(frozen=True)
class Population:
    """One species, at some points in x."""

    mass: float
    charge: float
    first: Sequence[Spread]
    born: Sequence[Spread] = ()
    """All that its source adds in the run."""
    survival: float = 1.0
    """The least share of the first state that its loss leaves."""

    @property
    def last(self) -> list[Spread]:
        left = [each._replace(density=self.survival * each.density) for each in self.first]
        return [*left, *self.born]


class Fluid(NamedTuple):
    """Totals over some species, at each point in x."""

    density: Array
    inertia: Array
    """The density of mass."""
    momentum: Array
    energy: Array

    @classmethod
    def of(cls, species: Iterable[tuple[float, Sequence[Spread]]]) -> "Fluid":
        """From the mass and the spreads of each."""
        rows = []
        for mass, spreads in species:
            for density, mean, variances in spreads:
                inertia = mass * density
                square = (mean**2 + variances).sum(axis=1)
                rows.append([density, inertia, inertia * mean[:, 0], inertia * square / 2])
        return cls(*np.sum(rows, axis=0))

    def mixed(self) -> "Fluid":
        """The whole slab, as one point."""
        return Fluid(*np.mean(self, axis=1, keepdims=True))

    @property
    def velocity(self) -> Array:
        return self.momentum / (self.inertia + TINY)

    def temperature_about(self, velocity: Array) -> Array:
        heat = self.energy - velocity * self.momentum + self.inertia * velocity**2 / 2
        return np.maximum(heat, 0) / (1.5 * self.density + TINY)

    @property
    def temperature(self) -> Array:
        return self.temperature_about(self.velocity)

    @property
    def share(self) -> Array:
        return self.density / (self.density.max() + TINY)


class Lumps(NamedTuple):
    """Gaussians in (v_x, v⊥), one for each element of the arrays."""

    vx: Array
    v_perp: Array
    along: Array
    across: Array
    """This and `along` are the standard deviations."""
    share: Array
    """How much of it there is, up to 1. Less of a thin one's tail needs to be held."""

    @classmethod
    def of(cls, spread: Spread) -> "Lumps":
        density, mean, variances = spread
        along = np.sqrt(variances[:, 0])
        across = np.sqrt(variances[:, 1:].max(axis=1))
        v_perp = np.hypot(mean[:, 1], mean[:, 2])
        return cls(mean[:, 0], v_perp, along, across, density / (density.max() + TINY))

    @classmethod
    def maxwellians(
        cls, velocity: Array | float, variance: Array | float, share: Array | float = 1.0
    ) -> "Lumps":
        speed = np.sqrt(variance)
        return cls(*np.broadcast_arrays(np.atleast_1d(velocity), 0.0, speed, speed, share))

    @classmethod
    def joined(cls, several: Sequence["Lumps"]) -> "Lumps":
        return cls(*np.concatenate(several, axis=1))

    def where(self, chosen: Array) -> "Lumps":
        return Lumps(*(each[chosen] for each in self))

    def moved(self, shift: float, heat: float = 0.0) -> "Lumps":
        """`heat` is added to each variance."""
        along = np.sqrt(self.along**2 + heat)
        across = np.sqrt(self.across**2 + heat)
        return Lumps(self.vx + shift, self.v_perp, along, across, self.share)
