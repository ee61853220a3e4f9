"""Correlations in a slab or a sphere, where they push the ions and are carried by them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.terms.correlations import mixture
from spectralkin.terms.correlations.term import (
    CARRIED,
    ENERGY,
    REACH,
    LocalCorrelations,
    Profiles,
    Start,
)
from spectralkin.terms.correlations.transfer import Transfer
from spectralkin.terms.correlations.transport import Push, Transport
from spectralkin.terms.state import State
from spectralkin.terms.streaming import crossing_account

SOFTENING = 4 / 3  # the least n ∂p/∂n over p, which is that of strong coupling with no screening


class MovingCorrelations(LocalCorrelations):
    def __init__(self, first: State, plasma: Plasma, start: Start) -> None:
        super().__init__(first, plasma, start)
        mesh = self._space.mesh
        self._transport = Transport(mesh, self._charges)
        speed = max(abs(self._space.species[place].axis).max() for place in self._places)
        self._transfer = Transfer(mesh, self._masses, self._reach, float(speed))
        self._is_open = any(end in ("inflow", "absorbing") for end in mesh.ends)
        self.keeps_momentum = mesh.ends[0] == "periodic"

    def _accelerations(self, forces: Array) -> Array:
        """[cell, species], from the forces on the smoothed ions."""
        out = np.zeros((len(forces), len(self._space.species)))
        out[:, self._places] = self._smooth.vectors(forces) / self._masses
        return out

    def _ion_fluxes(self, rate: State, ions: Array, currents: Array) -> Array:
        """[face, species], from the rate so far: streaming's, and what the accounts tell of."""
        space = self._space
        gains = rate.invariants()[..., 0]
        entering = np.zeros(len(space.species))
        for account in rate.accounts:
            if (place := account.species) is None:
                continue
            if account != crossing_account(place):
                gains[:, place] -= rate[account][:, 0] / space.masses[place]
            elif self._is_open:
                entering[place] = space.team.all_cells(rate[account][:, 0])[0] / space.masses[place]
        gains = self._smooth.scalars(space.team.all_cells(gains[:, self._places]))
        entering = space.volumes[0] * entering[self._places]
        return self._transport.fluxes(gains, ions, currents) + entering

    def _at_open_ends(self, profiles: Profiles, fluxes: Array, carried: Array, rate: State) -> None:
        """Ions flow in with the correlations of equilibrium. What crosses goes in the accounts."""
        space = self._space
        entered = np.zeros((space.mesh.cells, len(self._places)))
        for side, end in enumerate(space.mesh.ends):
            inwards = 1 - 2 * side
            if end == "inflow":
                settled = mixture.at_temperature(profiles.ions, profiles.moments.betas)
                push = self._transport.push(profiles.ions, settled, profiles.moments.currents)
                enters = inwards * fluxes[-side] > 0
                carried[0, -side, enters] = (fluxes[-side] * push.enthalpies[-side])[enters]
                carried[1:, -side, enters] = 0.0
            entered[-side] = inwards * carried[0, -side] / space.volumes[-side]
        for place, each in zip(self._places, entered[space.own].T, strict=True):
            rate[crossing_account(place)][:, 4] += each

    def _push(self, profiles: Profiles, currents: Array) -> Push:
        """By the pressure and by the transfer together."""
        betas = profiles.betas()
        own = mixture.at_temperature(profiles.ions, betas)
        forces, enthalpies, work = self._transport.push(profiles.ions, own, currents)
        smoothed = self._smooth.scalars(betas[:, None])[:, 0]
        given = (profiles.energies, own.heat_capacity, smoothed, profiles.moments.betas)
        dragging, viscous, conducted = self._transfer(profiles.ions, currents, *given)
        forces += dragging[:, None] * self._masses
        work -= viscous + self._smooth.scalars(conducted[:, None])[:, 0]
        return Push(forces, enthalpies, work)

    def add_rate(self, state: State, time: float, rate: State) -> None:
        own = self._space.own
        profiles = self._profiles(state)
        currents = self._smooth.vectors(profiles.moments.currents)
        forces, enthalpies, work = self._push(profiles, currents)
        fluxes = self._ion_fluxes(rate, profiles.ions, currents)
        rate.accelerations.append(self._accelerations(forces)[own])

        given = (fluxes, profiles.ions, enthalpies)
        pairs = [self._transport.carried(*given, each) for each in profiles.flows.T.copy()]
        carried = np.stack([pairs[0][0], *(of_flow for _, of_flow in pairs)])
        if self._is_open:
            self._at_open_ends(profiles, fluxes, carried, rate)
        of_energy, *of_flows = self._transport.divergence(carried)
        rate[ENERGY][:, 0] -= (of_energy + work)[own]
        for name, each in zip(CARRIED, of_flows, strict=True):
            rate[name][:, 0] -= each[own]

    def accelerations(self, state: State, time: float) -> Array:
        """The pressure is negative and slows sound, so only these limit the step."""
        profiles = self._profiles(state)
        push = self._push(profiles, self._smooth.vectors(profiles.moments.currents))
        return self._accelerations(push.forces)

    def constants(self) -> Mapping[str, Any]:
        return {REACH: self._reach}

    def advice(self, state: State, time: float) -> Mapping[str, str]:
        found = dict(super().advice(state, time))
        if self._has_mean_field:
            return found
        profiles = self._profiles(state)
        softening = -SOFTENING * profiles.total(profiles.properties().pressure)
        is_unstable = softening > profiles.counts / profiles.moments.betas
        if self._is_notable(profiles, is_unstable[:, None]):
            found["no mean field"] = (
                f"At t = {time:.4g}, correlations pull the ions together harder than their heat "
                "holds them apart, so they will clump. In a real plasma the mean field prevents "
                "that. Add `field: poisson`, or `electrons`."
            )
        return found
