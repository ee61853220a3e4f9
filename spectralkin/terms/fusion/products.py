"""The charged products, from their birth until they escape, burn in turn or become ash.

Every process follows them over the whole mesh, so a result does not depend on the ranks. Amounts
are those in a cell, and not densities.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spectralkin.mesh.geometry import ENDS, Geometry, between
from spectralkin.plasma.fusion import REACTIONS, Reaction
from spectralkin.plasma.nuclei import NEUTRON, Nucleus
from spectralkin.plasma.units import BOLTZMANN, Plasma
from spectralkin.system.arrays import Array
from spectralkin.terms.fusion.fast import FastIons
from spectralkin.terms.fusion.stopping import Bath, stopping_powers
from spectralkin.velocity.invariants import EMPTY

HEADROOM = 1.25  # the fastest group's energy, over that of a product whose parents were at rest
SLIGHT = 0.01  # of the plasma's heat: products count as escaped until they have carried so much


class Thermal(NamedTuple):
    """The thermal plasma of each cell."""

    bath: Bath
    velocities: Array
    """[cell, species, 3]"""
    velocity: Array
    temperature: Array
    """These two are those of all the species together."""

    @property
    def densities(self) -> Array:
        return self.bath.densities[:, : self.velocities.shape[1]]

    @property
    def heat(self) -> Array:
        return 1.5 * np.vecdot(self.bath.densities, self.bath.temperatures)


@dataclass
class Gains:
    """What the thermal plasma gains in a step."""

    particles: Array
    """[cell, species]"""
    heat: Array
    """[cell, partner], from slowing."""
    momentum: Array
    energy: Array
    """These two go to the ions as a whole."""

    @classmethod
    def nothing(cls, thermal: Thermal) -> "Gains":
        like = (thermal.densities, thermal.bath.densities, thermal.velocity, thermal.temperature)
        return cls(*map(np.zeros_like, like))

    def invariants(self, thermal: Thermal, volumes: Array) -> Array:
        """[cell, species, 5], for each unit of volume. They have all but the electrons' heat.

        New particles have the ions' velocity and temperature. The momentum that is left then gives
        all ions one change of velocity, and the energy that is left one change of temperature.
        """
        count = self.particles.shape[1]
        masses, mean = thermal.bath.masses[:count], thermal.velocity
        each = np.vecdot(mean, mean)[:, None] / 2 + 1.5 * thermal.temperature[:, None] / masses
        gained = self.particles / volumes[:, None]
        momenta = gained[..., None] * mean[:, None]
        energies = gained * each + self.heat[:, :count] / (volumes[:, None] * masses)

        densities = thermal.densities + np.maximum(gained, 0)
        left = self.momentum / volumes[:, None] - masses @ momenta
        change = left / (densities @ masses + EMPTY)[:, None]
        moving = thermal.densities[..., None] * thermal.velocities + momenta
        pushes = densities[..., None] * change[:, None]
        energies += np.vecdot(moving + pushes / 2, change[:, None])

        left = (self.energy + self.heat[:, :count].sum(axis=1)) / volumes - energies @ masses
        energies += densities / masses * (left / (densities.sum(axis=1) + EMPTY))[:, None]
        return np.dstack([gained, momenta + pushes, energies])


class Product:
    """One nucleus. Its ash joins the species `home`; with none, it is `held` here as a trace."""

    def __init__(self, fast: FastIons, charge: float, home: int | None) -> None:
        self.fast = fast
        self.charge = charge
        self.home = home
        self.held = np.zeros(len(fast.numbers))
        self.escaped = 0.0

    def drift(self, time: float, geometry: Geometry, velocity: Array) -> None:
        """Carry the held ash with the flow, by upwind differences."""
        mesh = geometry.mesh
        if not mesh.dimensions or not self.held.any():
            return
        swept = time * geometry.areas * between(geometry.padded(velocity - geometry.speeds))
        swept[ENDS] *= mesh.is_periodic | mesh.is_open
        densities = geometry.padded(self.held / geometry.volumes, np.zeros(2))
        flows = swept * np.where(swept > 0, densities[:-1], densities[1:])
        self.held -= np.diff(flows)
        self.escaped += flows[-1] - flows[0]


class Products:
    """`homes` are the species that take a nucleus's ash, by their places."""

    def __init__(
        self,
        homes: Mapping[Nucleus, int],
        cells: int,
        plasma: Plasma,
        kernel: object,
    ) -> None:
        self._plasma = plasma
        self._kernel = kernel
        self._joule = 1 / (BOLTZMANN * plasma.temperature)
        greatest: dict[Nucleus, float] = {}
        self.charged_energies = np.zeros(len(REACTIONS))
        for k, reaction in enumerate(REACTIONS.values()):
            for nucleus, (energy,) in self._energies(reaction, np.zeros(1)).items():
                if nucleus != NEUTRON:
                    greatest[nucleus] = max(greatest.get(nucleus, 0.0), HEADROOM * energy)
                    self.charged_energies[k] += energy
        self.kinds = {
            nucleus: Product(
                FastIons(nucleus.mass / plasma.mass, energy, cells),
                nucleus.protons / plasma.charge,
                homes.get(nucleus),
            )
            for nucleus, energy in greatest.items()
        }
        self.are_followed = False
        self.forgone = 0.0
        """The energy of those that were counted as escaped, until they are followed."""

    @property
    def energy(self) -> float:
        return sum(kind.fast.energy for kind in self.kinds.values()) if self.are_followed else 0.0

    @property
    def protons(self) -> Array:
        """Those of the fast ions and the held ash."""
        own = (
            a.protons * (b.fast.numbers.sum(axis=(1, 2)) + b.held) for a, b in self.kinds.items()
        )
        return np.sum(list(own), axis=0)

    def release(self, name: str) -> float:
        return self._joule * REACTIONS[name].release

    def _energies(self, reaction: Reaction, relative: Array) -> dict[Nucleus, Array]:
        """Each product's in the centre of mass, given the pair's `relative` energy there."""
        free = self._joule * reaction.release + relative
        light = self._joule * reaction.light_energy(free / self._joule)
        return dict(zip(reaction.products, (free - light, light), strict=True))

    def births(self, name: str, pairs: Array, spread: Array) -> list[tuple[Nucleus, Array]]:
        """Each product's count, momentum and energy [cell, 5], from those of the reacting pairs.

        `spread` is the energy of a pair's centre of mass about the mean of them all.
        """
        reaction = REACTIONS[name]
        count, momentum, energy = pairs[:, 0], pairs[:, 1:4], pairs[:, 4]
        mass = sum(each.mass for each in reaction.products)
        some = np.maximum(count, EMPTY)
        motion = np.vecdot(momentum, momentum) / some**2 * self._plasma.mass / (2 * mass)
        each = np.where(count > 0, np.maximum(energy, 0) / some, 0.0)
        motion = np.minimum(motion + spread, each)
        heavy, light = reaction.products
        share = light.mass / mass
        own = count * (self._energies(reaction, each - motion)[light] + share * motion)
        lighter = np.column_stack([count, share * momentum, own])
        rest = np.column_stack([count, momentum, energy + count * self.release(name)])
        rest[:, 1:] -= lighter[:, 1:]
        return [(heavy, rest), (light, lighter)]

    def admit(
        self, born: Sequence[tuple[Nucleus, Array]], thermal: Thermal, heat: float, gains: Gains
    ) -> float:
        """Make fast ions of them, and give the energy of those that count as escaped instead.

        `heat` is the whole plasma's. They are isotropic, and give the ions their mean momentum at
        once, with its work.
        """
        carried = sum(float(each[:, 4].sum()) for _, each in born)
        allowed = 0.0 if self.are_followed else max(SLIGHT * heat - self.forgone, 0.0)
        self.are_followed |= carried > allowed
        escaping = allowed / carried if carried > allowed else float(not self.are_followed)
        self.forgone += escaping * carried
        for nucleus, amounts in born:
            kind = self.kinds[nucleus]
            kind.escaped += escaping * float(amounts[:, 0].sum())
            if self.are_followed:
                kept = (1 - escaping) * amounts
                work = np.vecdot(kept[:, 1:4], thermal.velocity)
                gains.momentum += kept[:, 1:4]
                gains.energy += kept[:, 4] - kind.fast.add(kept[:, 0], kept[:, 4] - work)
        return escaping * carried

    def advance(self, time: float, geometry: Geometry, thermal: Thermal, gains: Gains) -> float:
        """Gives the energy that has left by the ends."""
        escaped = 0.0
        for kind in self.kinds.values():
            fast = kind.fast
            powers = stopping_powers(
                thermal.bath, fast.mass, kind.charge, fast.speeds, self._kernel, self._plasma
            )
            lost = fast.advance(time, geometry, powers, thermal.temperature)
            # Some of what they lose is work on the flow.
            total = lost.heat.sum(axis=1)
            work = np.clip(lost.momentum * thermal.velocity[:, 0], -total, total)
            gains.heat += lost.heat * (1 - work / (total + EMPTY))[:, None]
            gains.energy += lost.ash_energy + work * total / (total + EMPTY)
            gains.momentum[:, 0] += lost.momentum
            kind.escaped += lost.escaped
            escaped += lost.escaped_energy
            if kind.home is None:
                kind.held += lost.ash
                kind.drift(time, geometry, thermal.velocity[:, 0])
            else:
                gains.particles[:, kind.home] += lost.ash
        return escaped
