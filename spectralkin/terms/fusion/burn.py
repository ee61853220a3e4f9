"""Fuel that burns: it is lost at each velocity's own rate, and its products heat the plasma.

The loss is stepped with f. The products are then born, moved and slowed once for the whole step.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spectralkin.plasma.fusion import REACTIONS
from spectralkin.plasma.nuclei import DEUTERON, NEUTRON, Nucleus
from spectralkin.plasma.own_units import quoted
from spectralkin.system.arrays import Array
from spectralkin.terms.electrons.fluid import PRODUCT_CHARGE, Electron
from spectralkin.terms.electrons.term import BLOCK as ELECTRON_HEAT
from spectralkin.terms.fusion.products import Gains, Products, Thermal
from spectralkin.terms.fusion.rates import Channel, Motions
from spectralkin.terms.fusion.reactions import FRESH, TOTALS, Partners, Reactions, by_reaction
from spectralkin.terms.fusion.secondary import Secondary
from spectralkin.terms.fusion.stopping import Bath
from spectralkin.terms.state import OWED, Account, Rate, State
from spectralkin.terms.term import Block, Variable
from spectralkin.velocity.invariants import EMPTY, invariants
from spectralkin.velocity.maxwellian import maxwellians

RELEASED, NEUTRONS, ESCAPED = (
    Account("burnt", None, None, f"{name}_energy") for name in ("fusion", "neutrons", "escaped")
)
# In a step, the products may bring so much of the whole plasma's heat, and of one cell's. They act
# once a step, so the first sets the error of the burn's pace, and the second keeps f in its frame.
MOST_HEATING, MOST_IN_CELL = 0.04, 0.2
MOST_HELD = 0.05  # of the ions of a cell: more ash than this is no trace


def thermal_plasma(state: State) -> Thermal:
    space = state.space
    own = space.team.all_cells(state.own_invariants())
    densities, velocities, variances = Motions.of(own, state.frames)
    inertia = densities * space.masses
    velocity = (inertia[..., None] * velocities).sum(axis=1) / (inertia.sum(1) + EMPTY)[:, None]
    temperatures = np.maximum(space.masses * variances, EMPTY)
    temperature = np.vecdot(densities, temperatures) / (densities.sum(axis=1) + EMPTY)
    bath = Bath(space.masses, space.charges, densities, temperatures)
    if space.electrons:
        fluid, electron = space.electrons(state), Electron.of(space.plasma)
        # Where there are no ions to take its momentum, a fast ion does not slow.
        density = np.clip(4 * densities @ space.charges / electron.charge, 0, fluid.density)
        bath = Bath(
            np.append(space.masses, electron.mass),
            np.append(space.charges, -electron.charge),
            np.column_stack([densities, density]),
            np.column_stack([temperatures, fluid.temperature]),
        )
    return Thermal(bath, velocities, velocity, temperature)


class Burn(Reactions):
    """`nuclei` are those of the species."""

    is_isolating = False
    keeps_momentum = False

    def __init__(
        self,
        first: State,
        channels: Sequence[Channel],
        nuclei: Sequence[Nucleus | None],
        earlier: Mapping[str, tuple[Array, Array]],
    ) -> None:
        space = first.space
        plasma = space.plasma
        assert plasma is not None
        super().__init__(channels, list(REACTIONS), plasma)
        homes: dict[Nucleus, int] = {}
        for index in np.argsort(first.all_invariants()[..., 0].max(axis=0), kind="stable"):
            nucleus = nuclei[index]
            if nucleus and round(space.charges[index] * plasma.charge, 2) == nucleus.protons:
                homes[nucleus] = int(index)  # the densest, and not a beam
        self._products = Products(homes, space.mesh.cells, plasma, space.kernel)
        self._products.are_followed = bool(earlier)
        for nucleus, kind in self._products.kinds.items():
            fast, ash = earlier.get(nucleus.symbol, (0.0, 0.0))
            kind.fast.numbers += fast * first.geometry.volumes[:, None, None]
            kind.held += ash * first.geometry.volumes
        self._deuterons = [index for index, each in enumerate(nuclei) if each == DEUTERON]
        # Their kinetic energy goes to the products, but correlated ions take a potential one.
        self._burnt = [
            Account.of_species("burnt", k)._replace(momentum=None) for k in range(len(nuclei))
        ]
        self.accounts = [*self._burnt, RELEASED, NEUTRONS, ESCAPED]
        self._heating = 0.0  # the greatest rate, over the heat, in the last step

    def blocks(self, first: State) -> Mapping[str, Block]:
        charge = (self._products.protons / first.geometry.volumes)[first.space.own]
        return {**super().blocks(first), PRODUCT_CHARGE: Block(charge, np.inf)}

    def add_rate(self, state: State, time: float, rate: Rate) -> None:
        super().add_rate(state, time, rate)
        space, fresh = state.space, by_reaction(rate, FRESH)
        fastest = np.zeros(space.cells)
        for channel, rates, fuels in self._latest:
            shares = rates / (rates.sum(axis=1, keepdims=True) + EMPTY)
            for index, fuel in dict(zip(channel.pair, fuels, strict=True)).items():
                lost = fuel.frequencies * state[index]
                rate[index] -= lost
                taken = space.masses[index] * state.frame.true_invariants(
                    invariants(lost, fuel.lattice)
                )
                rate[self._burnt[index]][:, 0] -= taken[:, 0]
                fresh[:, self._columns(channel), 1:] += shares[..., None] * taken[:, None, 1:]
                fastest = np.maximum(fastest, fuel.frequencies.max(axis=1))

        # The electrons' heat is taken to be like the ions'.
        heat = (state.frame.scale[:, None] ** 2 * state.own_invariants()[..., 4]) @ space.masses
        power, heat = state.integral(
            np.column_stack([fresh[..., 0] @ self._products.charged_energies, heat])
        )
        heating = power / (2 * heat + self._products.energy + EMPTY)
        # Heating is no matter of stability, so it counts only where nothing else limits the step.
        beyond = max(heating / MOST_HEATING, self._heating / MOST_IN_CELL)
        beyond -= sum(rate.frequencies.values())
        rate.frequencies["the burn"] = max(space.team.all_cells(fastest).max(), beyond)

    def _secondaries(self, thermal: Thermal) -> list[Secondary]:
        kinds = self._products.kinds
        return [
            Secondary(name, kinds[reaction.nuclei[1]], index, thermal, self._plasma)
            for name, reaction in REACTIONS.items()
            for index in self._deuterons
            if self._products.are_followed and reaction.nuclei[1] in kinds
        ]

    def _act(self, state: State, length: float, pairs: Array) -> list[Partners]:
        space, products, volumes = state.space, self._products, state.geometry.volumes
        own = space.own
        thermal = thermal_plasma(state)
        gains = Gains.nothing(thermal)
        reacted = [
            (name, pairs[:, k], 1.5 * thermal.temperature) for k, name in enumerate(self._names)
        ]
        partners = []
        for each in self._secondaries(thermal):
            taken, spread = each.burn(length, volumes, gains)
            reacted.append((each.name, taken, spread))
            partners.append(Partners(each.name, taken[:, 0], each.clouds, True))
            weights = np.column_stack([np.ones((len(volumes), 2)), thermal.temperature])
            column = self._names.index(each.name)
            by_reaction(state, TOTALS)[:, column] += (weights * (taken[:, 0] / volumes)[:, None])[
                own
            ]

        born = []
        for name, taken, spread in reacted:
            state[RELEASED][:, 4] += (taken[:, 0] * products.release(name) / volumes)[own]
            for nucleus, amounts in products.births(name, taken, spread):
                if nucleus == NEUTRON:
                    state[NEUTRONS][:, 4] -= (amounts[:, 4] / volumes)[own]
                else:
                    born.append((nucleus, amounts))
        escaped = products.admit(born, thermal, state.geometry.total(thermal.heat), gains)
        if products.are_followed:
            escaped += products.advance(length, state.geometry, thermal, gains)
            self._hand_over(state, length, thermal, gains)
        state[ESCAPED][:, 4] -= escaped / volumes.sum()
        return partners

    def _hand_over(self, state: State, length: float, thermal: Thermal, gains: Gains) -> None:
        space, volumes = state.space, state.geometry.volumes
        own = space.own
        gained = gains.invariants(thermal, volumes)[own]
        held, owed = state.own_invariants(), state.frame.own_invariants(gained.copy())
        for index, species in enumerate(space.species):
            # A factor on f, step after step, would raise the noise of its far tails.
            before, after = held[:, index], held[:, index] + owed[:, index]
            change = maxwellians(species.lattice, after).values()
            change -= maxwellians(species.lattice, before).values()
            state[index] += change
            owed[:, index] -= invariants(change, species.lattice)
            state[self._burnt[index]][:, 0] += species.mass * gained[:, index, 0]
        state[OWED] += owed.reshape(space.cells, -1)
        if space.electrons:
            state[ELECTRON_HEAT][:, 0] += (gains.heat[:, -1] / volumes)[own]
        state[PRODUCT_CHARGE][:, 0] = (self._products.protons / volumes)[own]
        heat = thermal.heat + state.geometry.total(thermal.heat) / volumes.sum()
        self._heating = float(
            (2 * gains.heat.sum(axis=1) / (volumes * length * heat + EMPTY)).max()
        )

    def _rates(self, state: State) -> Array:
        rates = super()._rates(state)
        for each in self._secondaries(thermal_plasma(state)):
            own = (each.rates / state.geometry.volumes)[state.space.own]
            rates[:, self._names.index(each.name)] += own[:, None]
        return rates

    def energy(self, state: State) -> float:
        return self._products.energy

    def variables(self, state: State, time: float) -> Mapping[str, Variable]:
        own, products = state.space.own, self._products
        found = {
            **super().variables(state, time),
            "fast_energy": Variable(products.energy),
            "product_heating": Variable(self._heating),
            "products_are_followed": Variable(products.are_followed),
            "products_forgone": Variable(products.forgone),
        }
        for nucleus, kind in products.kinds.items():
            name = nucleus.symbol
            densities = kind.fast.numbers.sum(axis=(1, 2)) / state.geometry.volumes
            found[f"fast_density_{name}"] = Variable(densities[own], ("x",))
            found[f"ash_density_{name}"] = Variable(
                (kind.held / state.geometry.volumes)[own], ("x",)
            )
            found[f"fast_ions_{name}"] = Variable(
                kind.fast.numbers[own], ("x", "speed", "direction")
            )
            found[f"held_ash_{name}"] = Variable(kind.held[own], ("x",))
            found[f"escaped_ions_{name}"] = Variable(kind.escaped)
        return found

    def restore(self, state: State, values: Mapping[str, Any]) -> None:
        super().restore(state, values)
        self._heating = float(values["product_heating"])
        self._products.are_followed = bool(values["products_are_followed"])
        self._products.forgone = float(values["products_forgone"])
        for nucleus, kind in self._products.kinds.items():
            kind.fast.numbers[:] = values[f"fast_ions_{nucleus.symbol}"]
            kind.held[:] = values[f"held_ash_{nucleus.symbol}"]
            kind.escaped = float(values[f"escaped_ions_{nucleus.symbol}"])

    def advice(self, state: State, time: float) -> Mapping[str, str]:
        ions = state.geometry.total(state.all_invariants()[..., 0].sum(axis=1))
        for nucleus, kind in self._products.kinds.items():
            if kind.held.sum() > MOST_HELD * ions:
                name = nucleus.symbol
                return {
                    "ash": f"At t = {quoted(time, 's', self._plasma)}, the ash of {name} is "
                    f"{kind.held.sum() / ions:.0%} of the ions. It is held as a trace, with no "
                    f"inertia or heat. Add the species {name}, with a density of 0, to take it."
                }
        return super().advice(state, time)
