"""The reactions among the thermal species: ∬ f_a f_b σ(u) u dv dv', halved for like nuclei."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.plasma.fusion import REACTIONS
from spectralkin.plasma.nuclei import Nucleus
from spectralkin.system.arrays import Array
from spectralkin.terms.fusion.neutrons import Cloud
from spectralkin.terms.fusion.pairs import pairs_of
from spectralkin.terms.state import State
from spectralkin.velocity.frame import Frame
from spectralkin.velocity.invariants import EMPTY
from spectralkin.velocity.lattice import Lattice


class Motions(NamedTuple):
    """Each species' density, velocity and kT/m, as [cell, species, ...]."""

    densities: Array
    velocities: Array
    variances: Array

    @classmethod
    def of(cls, own_invariants: Array, frame: Frame) -> "Motions":
        densities = np.maximum(own_invariants[..., 0], 0)
        means = (
            own_invariants[..., 1:] / (densities[..., None] + EMPTY) * (densities > 0)[..., None]
        )
        variances = np.maximum(2 * means[..., 3] - np.vecdot(means[..., :3], means[..., :3]), 0) / 3
        scale = frame.scale[:, None]
        velocities = frame.centre[:, None] + scale[..., None] * means[..., :3]
        return cls(densities, velocities, scale**2 * variances)


class Fuel(NamedTuple):
    """One partner of a channel, as it was in a state."""

    lattice: Lattice
    frame: Frame
    densities: Array
    frequencies: Array
    """These two are [cell, point]."""

    def cloud(self, cell: int, velocity_unit: float) -> Cloud:
        velocities = np.zeros((3, self.lattice.size))
        velocities[: len(self.lattice.axes)] = self.frame.scale[cell] * self.lattice.velocities
        velocities += self.frame.centre[cell, :, None]
        densities = self.densities[cell]
        return Cloud(velocity_unit * velocities, densities, densities * self.frequencies[cell])


class Channel(NamedTuple):
    """Two species, or one with itself, and their reactions. Rates are in reduced units."""

    pair: tuple[int, int]
    reactions: list[str]

    @property
    def _share(self) -> float:
        return 1 / 2 if self.pair[0] == self.pair[1] else 1.0

    def rates(self, state: State) -> tuple[Array, list[Fuel]]:
        """[own cell, reaction], and the two partners."""
        plasma = state.space.plasma
        assert plasma is not None
        lattices = [state.space.species[index].lattice for index in self.pair]
        densities = {
            i: state[i] * each.weights for i, each in zip(self.pair, lattices, strict=True)
        }
        one, other = (densities[index] for index in self.pair)
        reactions = [REACTIONS[name] for name in self.reactions]
        found = pairs_of(*lattices)(reactions, one, other, plasma.velocity_unit * state.frame.scale)
        unit = plasma.density * plasma.time_unit
        partners = zip(lattices, (one, other), found.frequencies, strict=True)
        fuels = [Fuel(lattice, state.frame, own, unit * nu) for lattice, own, nu in partners]
        return self._share * unit * found.totals, fuels

    def maxwellian_rates(self, state: State, motions: Motions) -> Array:
        """Those of Maxwellians with the same motions. They do not use the lattices."""
        plasma = state.space.plasma
        assert plasma is not None
        densities, velocities, variances = (each[:, self.pair] for each in motions)
        drift = plasma.velocity_unit * np.linalg.norm(velocities[:, 0] - velocities[:, 1], axis=1)
        spread = plasma.velocity_unit * np.sqrt(variances.sum(axis=1))
        pairs = self._share * plasma.density * plasma.time_unit * densities.prod(axis=1)
        found = [pairs * REACTIONS[name].reactivity(drift, spread) for name in self.reactions]
        return np.column_stack(found)

    def temperature(self, state: State, motions: Motions) -> Array:
        """That of the two species together."""
        densities = motions.densities[:, self.pair]
        temperatures = (state.space.masses * motions.variances)[:, self.pair]
        return np.vecdot(densities, temperatures) / (densities.sum(axis=1) + EMPTY)


def channels_among(nuclei: Sequence[Nucleus | None]) -> list[Channel]:
    """For species with those nuclei. The first of a pair is a deuteron."""
    found: dict[tuple[int, int], list[str]] = {}
    for name, reaction in REACTIONS.items():
        for one, other in itertools.product(range(len(nuclei)), repeat=2):
            is_repeated = nuclei[one] == nuclei[other] and other < one
            if (nuclei[one], nuclei[other]) == reaction.nuclei and not is_repeated:
                found.setdefault((one, other), []).append(name)
    return [Channel(*each) for each in found.items()]
