"""Correlations in a slab or a sphere, where they push the ions and are carried by them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spectralkin.plasma.own_units import quoted
from spectralkin.system.arrays import Array
from spectralkin.terms.correlations import mixture
from spectralkin.terms.correlations.mixture import DENSITY
from spectralkin.terms.correlations.term import (
    CARRIED,
    ENERGY,
    REACH,
    LocalCorrelations,
    Profiles,
)
from spectralkin.terms.correlations.transfer import Transfer
from spectralkin.terms.correlations.transport import Push, Transport
from spectralkin.terms.state import Account, Rate, State

SOFTENING = 4 / 3  # the least n ∂p/∂n over p, which is that of strong coupling with no screening


class MovingCorrelations(LocalCorrelations):
    """Currents and flows are relative to the cells, whose own expansion does work besides."""

    @property
    def keeps_momentum(self) -> bool:  # type: ignore[override]
        return self._space.mesh.is_periodic

    def _at_ends(
        self, state: State, profiles: Profiles, flows: Array, carried: Array, rate: Rate
    ) -> None:
        """Ions flow in with the correlations of equilibrium. What crosses goes in the accounts."""
        space, geometry = state.space, state.geometry
        entered = np.zeros((space.mesh.cells, len(self._places)))
        for side in np.flatnonzero(space.mesh.is_open):
            inwards = 1 - 2 * side
            if space.mesh.ends[side] == "inflow":
                settled = mixture.at_temperature(profiles.ions, profiles.moments.betas)
                transport = Transport(geometry, self._charges)
                push = transport.push(profiles.ions, settled, profiles.moments.currents)
                enters = inwards * flows[-side] > 0
                carried[0, -side, enters] = (flows[-side] * push.enthalpies[-side])[enters]
                carried[1:, -side, enters] = 0.0
            entered[-side] = inwards * carried[0, -side] / geometry.volumes[-side]
        if geometry.speed:
            pressures = profiles.ions[-1, DENSITY] * profiles.properties().pressure[-1]
            entered[-1] -= pressures * geometry.speed * geometry.areas[-1] / geometry.volumes[-1]
        for place, each in zip(self._places, entered[space.own].T, strict=True):
            rate[Account.of_species("crossed", place)][:, 4] += each

    def _push(self, state: State, profiles: Profiles, transport: Transport) -> Push:
        """By the pressure and by the transfer together."""
        geometry, smooth, moments = state.geometry, self._smooth(state), profiles.moments
        currents = smooth.vectors(moments.currents - moments.densities * geometry.speeds[:, None])
        betas = profiles.betas()
        own = mixture.at_temperature(profiles.ions, betas)
        forces, enthalpies, work = transport.push(profiles.ions, own, currents)
        transfer = Transfer(geometry, self._masses, self._reach_in(state), state.fastest)
        smoothed = smooth.scalars(betas[:, None])[:, 0]
        given = (profiles.energies, own.heat_capacity, smoothed, moments.betas)
        dragging, viscous, conducted = transfer(profiles.ions, currents, *given)
        forces += dragging[:, None] * self._masses
        work -= viscous + smooth.scalars(conducted[:, None])[:, 0]
        work += profiles.total(own.pressure) * geometry.expansion_rate
        return Push(forces, enthalpies, work)

    def add_rate(self, state: State, time: float, rate: Rate) -> None:
        """The pressure is negative and slows sound, so only its force limits the step."""
        own, smooth = state.space.own, self._smooth(state)
        profiles = self._profiles(state)
        transport = Transport(state.geometry, self._charges)
        forces, enthalpies, work = self._push(state, profiles, transport)
        rate.accelerations[:, self._places] += smooth.vectors(forces)[own] / self._masses

        flows = smooth.flows(np.ascontiguousarray(rate.flows[:, self._places]))
        given = (flows, profiles.ions, enthalpies)
        pairs = [transport.carried(*given, each) for each in profiles.flows.T.copy()]
        carried = np.stack([pairs[0][0], *(of_flow for _, of_flow in pairs)])
        self._at_ends(state, profiles, flows, carried, rate)
        of_energy, *of_flows = transport.divergence(carried)
        rate[ENERGY][:, 0] -= (of_energy + work)[own]
        for name, each in zip(CARRIED, of_flows, strict=True):
            rate[name][:, 0] -= each[own]

    def constants(self) -> Mapping[str, Any]:
        return {REACH: self._reach}

    def advice(self, state: State, time: float) -> Mapping[str, str]:
        found = dict(super().advice(state, time))
        if state.space.has_own_field:
            return found
        profiles = self._profiles(state)
        softening = -SOFTENING * profiles.total(profiles.properties().pressure)
        is_unstable = softening > profiles.counts / profiles.moments.betas
        if self._is_notable(profiles, is_unstable[:, None]):
            when = quoted(time, "s", state.space.plasma)
            found["no mean field"] = (
                f"At t = {when}, correlations pull the ions together harder than their heat "
                "holds them apart, so they will clump. In a real plasma the mean field prevents "
                "that. Add `field: poisson`, or `electrons`."
            )
        return found
