"""The electrons as a term: their force on the ions, and the equation of their own energy.

    ∂e/∂t + div(e u) = −p div u + div(κ ∇T) − (what the ions gain by collisions)

e = 3p/2, and u is the ions' velocity weighted by charge, so that no current flows.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spectralkin.plasma.coulomb import fermi_temperature, screening_temperature
from spectralkin.system.arrays import Array
from spectralkin.terms.electrons.advection import fluxes_of, upwind_temperatures
from spectralkin.terms.electrons.fluid import THIN, Fluid
from spectralkin.terms.electrons.heat import Conducted, Heat
from spectralkin.terms.electrons.line import ENDS, OUTWARD, between
from spectralkin.terms.electrons.neutrality import Quasineutral
from spectralkin.terms.electrons.pressure import Pressure
from spectralkin.terms.electrons.viscosity import Viscosity
from spectralkin.terms.state import State
from spectralkin.terms.streaming import crossing_account
from spectralkin.terms.term import Term, Variable

BLOCK = "electron_energy_density"


class LocalElectrons(Term):
    """All that electrons do within a cell. That is all that they do in a uniform plasma."""

    name = "the electrons"
    needs_local_kernel = True

    def __init__(self, first: State, heat: Heat, neutrality: Quasineutral) -> None:
        self._space = first.space
        self._heat = heat
        self._neutrality = neutrality
        self._line = heat.line
        self._thermometer = thermometer = heat.thermometer
        self._electron = heat.transport.electron
        self._valences = heat.transport.valences
        self._latest: tuple[bytes, Fluid] | None = None
        self.is_stiff = bool(heat.conduction or heat.exchange)
        is_even = not np.ptp(thermometer.first_temperature)
        self.is_isolating = is_even or not thermometer.holds_temperature

        fluid = thermometer.neutral_fluid(first.all_invariants(), thermometer.first_temperature)
        field_energy = neutrality.balanced(fluid, shares_energy=False).field_energy
        with_field = 1 + field_energy / self._line.total(fluid.capacity * fluid.temperature)
        self._first = thermometer.energy(fluid._replace(capacity=with_field * fluid.capacity))

    def blocks(self) -> Mapping[str, Array]:
        return {BLOCK: self._first[self._space.own]}

    def _energies(self, state: State) -> Array:
        return self._space.team.all_cells(state[BLOCK][:, 0])

    def _fluid(self, state: State) -> Fluid:
        """Several methods ask for it in turn, so the latest is kept."""
        ions, energies = state.all_invariants(), self._energies(state)
        key = ions.tobytes() + energies.tobytes()
        if self._latest is None or self._latest[0] != key:
            shares_energy = not self._thermometer.holds_temperature
            fluid = self._neutrality.balanced(self._thermometer(ions, energies), shares_energy)
            self._latest = (key, fluid)
        return self._latest[1]

    def screening(self, state: State) -> Array:
        fluid = self._fluid(state)
        density, temperature = fluid.density[self._space.own], fluid.temperature[self._space.own]
        if plasma := self._space.plasma:
            kelvins = screening_temperature(
                plasma.density * density, plasma.temperature * temperature
            )
            temperature = kelvins / plasma.temperature
        return self._electron.charge * np.sqrt(density / temperature)

    def _born(self, fluid: Fluid, rate: State) -> Array:
        """Ions that are born or lost bring or take their electrons, at the cell's temperature."""
        space = self._space
        born = np.zeros(space.cells)
        for account in rate.accounts:
            index = account.species
            if index is not None and account != crossing_account(index):
                electrons = rate[account][:, 0] * self._valences[index] / space.masses[index]
                heat = 1.5 * fluid.temperature[space.own] * electrons
                rate[account][:, 4] += heat
                rate[BLOCK][:, 0] += heat
                born += electrons
        return born

    def count_supplies(self, state: State, time: float, rate: State) -> None:
        if rate.accounts:
            self._born(self._fluid(state), rate)

    def _enter(self, fluid: Fluid, power: Array, into: State) -> None:
        """Count what comes in by each end with the ions that are there, by their charge."""
        if not power.any():
            return
        space = self._space
        at_ends = np.zeros(space.mesh.cells)
        at_ends[ENDS] = power / self._line.volumes[ENDS]
        shares = self._heat.transport.composition(fluid).densities * abs(self._valences)
        shares *= (at_ends / shares.sum(axis=1))[:, None]
        for index, share in enumerate(shares[space.own].T):
            into[crossing_account(index)][:, 4] += share

    def _settle(self, fluid: Fluid, conducted: Conducted, to_ions: Array, into: State) -> None:
        """Add what conduction brings, less the ions' gain in the invariants `to_ions`."""
        into[BLOCK][:, 0] += conducted.heat[self._space.own] - to_ions[..., 4] @ self._space.masses
        self._enter(fluid, conducted.entering, into)

    def stiff_rate(self, state: State, time: float) -> State:
        fluid = self._fluid(state)
        rate = state.zeros()
        conducted = self._heat.rate(state, fluid, rate)
        self._settle(fluid, conducted, rate.invariants(), rate)
        return rate

    def solve_stiff(self, b: State, time: float, weight: float) -> State:
        fluid = self._fluid(b)
        x = b.copy()
        heat, entering = self._heat.step(x, fluid, self._energies(b), weight)
        gained = x.invariants() - fluid.ions[self._space.own]
        self._settle(fluid, Conducted(weight * heat, weight * entering), gained, x)
        return x

    def damp(self, defect: State, state: State, time: float, weight: float) -> None:
        left = self._heat.damped(defect, self._energies(defect), self._fluid(state), state, weight)
        defect[BLOCK] = left[self._space.own, None]

    def energy(self, state: State, time: float) -> float:
        return self._line.total(self._energies(state))

    def entropy(self, state: State) -> float:
        """That of an ideal gas, and of the bath if there is one."""
        line, fluid = self._line, self._fluid(state)
        entropy = line.total(fluid.density * np.log(fluid.temperature**1.5 / fluid.density))
        if self._thermometer.holds_temperature:
            own = line.total(self._thermometer.energy(fluid)) + fluid.field_energy
            entropy += (self.energy(state, 0.0) - own) / fluid.temperature.mean()
        return entropy

    def variables(self, state: State, time: float) -> Mapping[str, Variable]:
        fluid, own = self._fluid(state), self._space.own
        density = np.maximum(fluid.density - self._thermometer.background, 0)
        return {
            "electron_temperature": Variable(fluid.temperature[own], ("x",), "T"),
            "electron_density": Variable(density[own], ("x",), "n"),
            "electron_energy": Variable(self.energy(state, time) - fluid.field_energy),
        }

    def _is_held(self, fluid: Fluid) -> Array:
        return fluid.neutral > THIN * self._thermometer.background

    def advice(self, state: State, time: float) -> Mapping[str, str]:
        fluid, plasma = self._fluid(state), self._space.plasma
        if plasma is None or not self.is_stiff or self._thermometer.holds_temperature:
            return {}
        fermi = fermi_temperature(plasma.density * fluid.density) / plasma.temperature
        degeneracy = (fermi / fluid.temperature * self._is_held(fluid)).max()
        if degeneracy <= 1:
            return {}
        return {
            "degenerate": f"At t = {time:.4g}, the electrons' Fermi energy is up to "
            f"{degeneracy:.2g} times their temperature. Their screening allows for that, but their "
            "pressure, conduction and exchange are classical. The last two can be scaled."
        }


class MovingElectrons(LocalElectrons):
    """In a slab or a sphere."""

    name = "sound"
    has_mean_field = True
    keeps_momentum = False
    has_energy_error = True

    def __init__(self, first: State, heat: Heat, neutrality: Quasineutral) -> None:
        super().__init__(first, heat, neutrality)
        self._fastest = max(abs(each.axis).max() for each in self._space.species)

    def _pressure(self, fluid: Fluid) -> Pressure:
        return Pressure(self._line, fluid, self._neutrality.beyond(fluid), self._fastest)

    def _viscosity(self, fluid: Fluid) -> Viscosity:
        squares = self._neutrality.square_sound_speeds(fluid)
        return Viscosity(self._line, fluid, self._valences, squares, self._fastest)

    def _accelerations(self, fluid: Fluid, pressure: Pressure) -> tuple[Array, Array | float]:
        """[cell, species], and the electrons' heating by all but their own pressure."""
        force = pressure.force
        heating: Array | float = 0.0
        if (viscosity := self._viscosity(fluid)).frequency:
            viscous, heating = viscosity.force_and_heating(pressure.is_smooth)
            force = force + viscous
        forces = np.outer(force, self._valences)
        if np.ptp(self._valences) and np.ptp(fluid.temperature):
            _, thermal, cost = self._heat.transport.thermal_force(fluid)
            forces += thermal
            heating += cost
        return forces / self._space.masses, heating

    def add_rate(self, state: State, time: float, rate: State) -> None:
        own = self._space.own
        fluid = self._fluid(state)
        pressure = self._pressure(fluid)
        accelerations, heating = self._accelerations(fluid, pressure)
        rate.accelerations.append(accelerations[own])
        compression, power = self._neutrality.heating(fluid, pressure)
        rate[BLOCK][:, 0] += (compression + heating)[own]
        self._enter(fluid, power, rate)

    def count_supplies(self, state: State, time: float, rate: State) -> None:
        """Only now is it known how the ions' charge moves, and so the electrons with it."""
        space, line = self._space, self._line
        fluid = self._fluid(state)
        gained = rate.invariants()[..., 0] @ self._valences - self._born(fluid, rate)
        crossed = sum(
            rate[crossing_account(index)][:, 0] * self._valences[index] / mass
            for index, mass in enumerate(space.masses)
        )
        gained, crossed = space.team.all_cells(np.column_stack([gained, crossed])).T
        flows = fluxes_of(line, fluid, gained, line.volumes[0] * crossed[0])

        beyond = self._neutrality.beyond(fluid).temperature
        is_smooth = self._pressure(fluid).is_smooth
        flows *= 1.5 * upwind_temperatures(line, fluid.temperature, beyond, is_smooth, flows)
        flows[ENDS] *= line.is_open | line.is_periodic
        rate[BLOCK][:, 0] -= (np.diff(flows) / line.volumes)[space.own]
        self._enter(fluid, -OUTWARD * flows[ENDS] * line.is_open, rate)

    def accelerations(self, state: State, time: float) -> Array:
        fluid = self._fluid(state)
        return self._accelerations(fluid, self._pressure(fluid))[0]

    def frequency(self, state: State, time: float) -> float:
        fluid = self._fluid(state)
        return self._neutrality.sound_frequency(fluid) + self._viscosity(fluid).frequency

    def variables(self, state: State, time: float) -> Mapping[str, Variable]:
        fluid, own = self._fluid(state), self._space.own
        force = self._pressure(fluid).force - self._heat.transport.thermal_force(fluid)[0]
        field = force / self._electron.charge
        heat_flux = between(self._heat.flux(fluid))
        return {
            **super().variables(state, time),
            "electric_field": Variable(field[own], ("x",), "m sigma omega_p/q"),
            "field_energy": Variable(fluid.field_energy),
            "electron_heat_flux": Variable(heat_flux[own], ("x",), "n kT sigma"),
        }

    def constants(self) -> Mapping[str, Any]:
        is_fed = self._line.is_inflow.any()
        return {"electron_inflow": np.ravel(self._neutrality.inflow).tolist()} if is_fed else {}
