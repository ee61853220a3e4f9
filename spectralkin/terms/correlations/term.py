"""The term of the ions' correlations: their energy e in each cell, and their pressure p.

    ∂e/∂t + div[(e + p) V] = V·∇p + Q,        ∂f/∂t = (∇p/mn) ∂f/∂v_x + (Q/3nT) div[(v − V) f]

Q is stiff. The correlations are those of the ions when smoothed over a fraction of their spacing,
and the force is smoothed again on its way back. Else short waves would grow from Γ = 3 up.
Every process works out the profiles of the whole mesh, which costs little beside f.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.terms.acceleration import accelerate, acceleration_frequency
from spectralkin.terms.correlations import mixture, transport
from spectralkin.terms.correlations.dilation import dilation_rate
from spectralkin.terms.correlations.exchange import exchange
from spectralkin.terms.correlations.ions import VACUUM, Moments, ion_places
from spectralkin.terms.correlations.mixture import DENSITY, Properties
from spectralkin.terms.correlations.stencils import TINY, Stencils
from spectralkin.terms.state import State
from spectralkin.terms.streaming import crossing_account
from spectralkin.terms.term import Term, Variable

# In the run file. The second is √n y, where y is the exchange's: so it moves with the ions.
ENERGY, FLOW = "correlation_energy_density", "correlation_flow"
BETA, REACH = "correlation_beta", "correlation_reach"
# In a. The hypernetted chain's stiffness falls with k as if it were 0.1 to 0.15. From 0.16 up, no
# wave grows at any Γ, and this leaves room for the density to halve.
SMOOTHING = 0.2


class Start(NamedTuple):
    betas: Array | None
    """1/θ in each cell, or in all. None stands for the ions' own temperature."""
    flows: Array | float = 0.0
    reach: float = 0.0
    """The length that an earlier run smoothed over, if there was one."""


class _Profiles(NamedTuple):
    """Of the whole mesh."""

    moments: Moments
    ions: Array
    """Smoothed, as `mixture` takes them."""
    energies: Array
    flows: Array
    """y"""

    @property
    def counts(self) -> Array:
        return self.ions[:, DENSITY].sum(axis=1)

    def betas(self) -> Array:
        return mixture.betas_of(self.ions, self.energies, self.moments.betas())

    def properties(self) -> Properties:
        return mixture.at_temperature(self.ions, self.betas())


class CorrelationTerm(Term):
    name = "the pressure of correlations"
    is_stiff = True
    may_split = True  # a step longer than the exchange only adds a slight bulk viscosity
    has_energy_error = True  # from the acceleration, and where f is clipped
    needs_local_kernel = True

    def __init__(self, first: State, plasma: Plasma, start: Start) -> None:
        space = self._space = first.space
        self._plasma = plasma
        self._start = start
        self._places = ion_places(space)
        self._electrons = [i for i in range(len(space.species)) if i not in self._places]
        self._charges = abs(space.charges[self._places])
        self._masses = space.masses[self._places]
        self._debye_lengths = math.sqrt(3 * plasma.coupling)  # in a
        self._others: Sequence[Term] = ()

        moments = Moments.of(first.all_invariants()[:, self._places], self._masses, TINY)
        counts = moments.densities.sum(axis=1)
        usual = space.volumes @ counts**2 / (space.volumes @ counts) if counts.any() else 1.0
        self._reach = start.reach or SMOOTHING * self._debye_lengths / usual ** (1 / 3)
        self._stencils = Stencils(space.mesh, 0.0 if space.is_uniform else self._reach)
        # An error in either block matters as it changes T.
        sizes = {ENERGY: 1.5 * counts / moments.betas(), FLOW: counts}
        self.least_norms = {name: math.sqrt(np.mean(n**2)) or 1.0 for name, n in sizes.items()}

    def blocks(self) -> Mapping[str, Array]:
        return {name: np.zeros(self._space.cells) for name in (ENERGY, FLOW)}

    def join(self, terms: Sequence[Term], first: State) -> None:
        self._others = [term for term in terms if term is not self]
        # A screening that changes does work on the correlations, which this closure leaves out.
        is_given = any(term.screening(first) is not None for term in self._others)
        self.is_isolating = not (is_given or self._electrons)
        moments, ions, energies, flows = self._profiles(first)
        betas = self._start.betas
        if betas is None:
            *_, betas = exchange(ions, moments.densities, moments.temperatures, energies, flows)
            counts = moments.densities.sum(axis=1)
            sums = self._stencils.smooth(np.column_stack([counts * betas, counts]))
            betas = np.where(counts > 0, betas, sums[:, 0] / (sums[:, 1] + TINY))
        properties = mixture.at_temperature(ions, np.full(len(ions), betas))
        own = self._space.own
        first[ENERGY][:, 0] = np.vecdot(ions[:, DENSITY], properties.energy)[own]
        first[FLOW][:, 0] = np.full(len(ions), self._start.flows)[own]

    def _screening(self, state: State, invariants: Array) -> Array | float:
        """Each cell's a/λ, with the reference plasma's a."""
        space = self._space
        for term in self._others:
            if (given := term.screening(state)) is not None:
                return self._debye_lengths * space.team.all_cells(given)
        if not self._electrons:
            return self._plasma.screening
        own = Moments.of(invariants[:, self._electrons], space.masses[self._electrons], TINY)
        square = (own.densities / own.temperatures) @ space.charges[self._electrons] ** 2
        return self._debye_lengths * np.sqrt(square)

    def _profiles(self, state: State) -> _Profiles:
        invariants = state.all_invariants()
        energies, flows = self._space.team.all_cells(np.hstack([state[ENERGY], state[FLOW]])).T
        of_ions = invariants[:, self._places]
        vacuum = max(VACUUM * of_ions[..., 0].max(), TINY)
        densities = self._stencils.smooth(of_ions[..., 0])
        densities = densities * (densities > vacuum)
        screening = self._screening(state, invariants)
        kinds = (self._charges, self._masses, self._plasma.coupling)
        ions = mixture.ions_of(densities, *kinds, screening)
        counts = densities.sum(axis=1)
        flows = flows * (counts > 0) / np.sqrt(counts + TINY)
        return _Profiles(Moments.of(of_ions, self._masses, vacuum), ions, energies, flows)

    def _accelerations(self, forces: Array) -> Array:
        """[cell, species], from the forces on the smoothed ions."""
        out = np.zeros((len(forces), len(self._space.species)))
        out[:, self._places] = self._stencils.smooth(forces, is_vector=True) / self._masses
        return out

    def _ion_fluxes(self, rate: State, currents: Array) -> Array:
        """[face, species], from the rate so far: streaming's, and what the accounts tell of."""
        gains = rate.invariants()[..., 0]
        crossing = np.zeros_like(gains)
        for account in rate.accounts:
            if (index := account.species) is not None:
                gained = rate[account][:, 0] / self._space.masses[index]
                if account == crossing_account(index):
                    crossing[:, index] = gained
                else:
                    gains[:, index] -= gained
        both = self._space.team.all_cells(np.stack([gains, crossing], axis=1))[..., self._places]
        entering = self._space.volumes[0] * both[0, 1]
        return self._stencils.fluxes(self._stencils.smooth(both[:, 0]), entering, currents)

    def add_rate(self, state: State, time: float, rate: State) -> None:
        space, stencils = self._space, self._stencils
        if space.is_uniform:
            return
        profiles = self._profiles(state)
        moments, ions = profiles.moments, profiles.ions
        own = profiles.properties()
        forces = transport.forces(stencils, ions, own, self._charges)
        currents = stencils.smooth(moments.densities * moments.means[..., 0], is_vector=True)
        fluxes = self._ion_fluxes(rate, currents)
        accelerate(state, self._accelerations(forces)[space.own], rate)

        enthalpies = transport.enthalpies(ions, own, self._charges)
        carried = transport.on_faces(stencils, ions, enthalpies, fluxes)
        of_ions = fluxes.sum(axis=1)
        flows = stencils.upwind(profiles.flows / np.sqrt(profiles.counts + TINY), of_ions)
        for side, end in enumerate(space.mesh.ends):
            if end == "inflow" and of_ions[-side] * (1 - 2 * side) > 0:  # they come in equilibrium
                settled = mixture.at_temperature(ions[[-side]], moments.betas()[[-side]])
                carried[-side] = transport.enthalpies(ions[[-side]], settled, self._charges)
                flows[-side] = 0.0
        energy_fluxes = np.vecdot(fluxes, carried)
        work = np.vecdot(currents, forces)
        rate[ENERGY][:, 0] -= (stencils.divergence(energy_fluxes) + work)[space.own]
        rate[FLOW][:, 0] -= stencils.divergence(of_ions * flows)[space.own]
        if not space.mesh.is_closed:
            entered = np.zeros((space.mesh.cells, len(self._places)))
            entered[[0, -1]] = (fluxes * carried)[[0, -1]] * [[1], [-1]]
            for index, each in zip(self._places, entered.T, strict=True):
                rate[crossing_account(index)][:, 4] += (each / space.volumes)[space.own]

    def count_supplies(self, state: State, time: float, rate: State) -> None:
        """Ions are born at random places, so bring no energy. One that is lost breaks its pairs."""
        space = self._space
        sinks = [
            (account, self._places.index(account.species))
            for account in rate.accounts
            if account.species in self._places and account != crossing_account(account.species)
        ]
        if not sinks:
            return
        profiles = self._profiles(state)
        energies = profiles.properties().energy[space.own]
        flows = (profiles.flows / np.sqrt(profiles.counts + TINY))[space.own]
        for account, index in sinks:
            lost = np.maximum(-rate[account][:, :1], 0) / self._masses[index]
            lost = self._stencils.smooth(space.team.all_cells(lost))[space.own, 0]
            rate[ENERGY][:, 0] -= 2 * lost * energies[:, index]
            rate[account][:, 4] -= 2 * lost * energies[:, index]
            rate[FLOW][:, 0] -= lost * flows

    def frequency(self, state: State, time: float) -> float:
        """The pressure is negative and slows sound, so only the acceleration limits the step."""
        if self._space.is_uniform:
            return 0.0
        profiles = self._profiles(state)
        own = profiles.properties()
        forces = transport.forces(self._stencils, profiles.ions, own, self._charges)
        return acceleration_frequency(self._space, self._accelerations(forces))

    def _exchange_rate(self, state: State, weight: float) -> State:
        """At the end of a backward Euler step of the length `weight`."""
        space = self._space
        profiles = self._profiles(state)
        densities, means, temperatures = (each[space.own] for each in profiles.moments)
        ions, energies, flows = (each[space.own] for each in profiles[1:])
        heating, flow_rates, _ = exchange(ions, densities, temperatures, energies, flows, weight)
        rate = state.zeros()
        rate[ENERGY][:, 0] = -heating.sum(axis=1)
        rate[FLOW][:, 0] = flow_rates * np.sqrt(profiles.counts[space.own])
        heats = 1.5 * densities * temperatures / self._masses
        heating /= self._masses

        def heat(cells: slice) -> None:
            for index, place in enumerate(self._places):
                given = (each[cells, index] for each in (means, heats, heating))
                lattice = space.species[place].lattice
                rate[place][cells] = dilation_rate(state[place][cells], *given, weight, lattice)

        space.workers.chunks(heat, space.cells, sum(state.widths.values()))
        return rate

    def stiff_rate(self, state: State, time: float) -> State:
        return self._exchange_rate(state, 0.0)

    def solve_stiff(self, b: State, time: float, weight: float) -> State:
        return b.plus([(weight, self._exchange_rate(b, weight))])

    def damp(self, defect: State, state: State, time: float, weight: float) -> None:
        """The flow is forgotten in about a plasma period."""
        densities = np.maximum(state.invariants()[:, self._places, 0], 0)
        defect[FLOW][:, 0] /= 1 + weight * np.sqrt(densities @ (self._charges**2 / self._masses))

    def energy(self, state: State, time: float) -> float:
        return float(self._space.integral(state[ENERGY][:, 0]))

    def entropy(self, state: State) -> float:
        profiles = self._profiles(state)
        of_positions = np.vecdot(profiles.ions[:, DENSITY], profiles.properties().entropy)
        return float(self._space.volumes @ (of_positions - profiles.flows**2 / 2))

    def variables(self, state: State, time: float) -> Mapping[str, Variable]:
        profiles = self._profiles(state)
        pressure = np.vecdot(profiles.ions[:, DENSITY], profiles.properties().pressure)
        return {
            "excess_pressure": Variable(pressure[self._space.own], ("x",), "n kT"),
            "correlation_energy": Variable(self.energy(state, time)),
            BETA: Variable(profiles.betas()[self._space.own], ("x",)),
        }

    def constants(self) -> Mapping[str, Any]:
        return {} if self._space.is_uniform else {REACH: self._reach}
