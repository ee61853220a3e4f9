"""The reactions as a term that only watches: their yields, and what an experiment would measure."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spectralkin.plasma.fusion import KEV
from spectralkin.plasma.own_units import quoted
from spectralkin.plasma.units import BOLTZMANN, Plasma
from spectralkin.system.arrays import Array
from spectralkin.terms.fusion.neutrons import BINS, SPECTROMETERS, Cloud
from spectralkin.terms.fusion.rates import Channel, Fuel, Motions
from spectralkin.terms.state import Rate, State
from spectralkin.terms.term import Block, Term, Variable
from spectralkin.velocity.invariants import EMPTY
from spectralkin.velocity.maxwellian import maxwellians

TOTALS = "reaction_totals"  # for each reaction: the count, that of Maxwellians, and count × T
FRESH = "reactions_in_step"  # for each: the count, and the momentum and energy of the pairs
VARIANTS = ("", "_maxwellian")
MOST_MISSED = 0.02  # of the rate of Maxwellians, which their grids may miss without a warning
SLOW = 1e-29  # m³/s, about D-He3's at 2 keV: a slower reaction is not worth a warning
FEW = 1e-13  # of the greatest first density: so small a yield does not shorten the step


def by_reaction(state: State, block: str) -> Array:
    """A view [own cell, reaction, column]."""
    return state[block].reshape(state.space.cells, -1, 3 if block == TOTALS else 5)


class Partners(NamedTuple):
    """Two populations that have reacted in a step."""

    name: str
    counts: Array
    """In each cell of the whole mesh."""
    clouds: Callable[[int], Sequence[Cloud]]
    """Their points in one of this process's cells, which is named by its place in the mesh."""
    has_rings: bool


class Reactions(Term):
    """`names` are those of the reactions that it records."""

    def __init__(self, channels: Sequence[Channel], names: Sequence[str], plasma: Plasma) -> None:
        self._channels = channels
        self._names = list(names)
        self._plasma = plasma
        self._latest: list[tuple[Channel, Array, list[Fuel]]] = []  # of the latest stage
        self._bangs = np.zeros((len(names), 2))  # the time and the size of the greatest rate
        self._spectra = {name: np.zeros(BINS) for name in names if name in SPECTROMETERS}
        self._earlier = np.zeros((len(names), 2))  # yields from a release that had no blocks

    def blocks(self, first: State) -> Mapping[str, Block]:
        shape = (first.space.cells, len(self._names))
        few = FEW * first.all_invariants()[..., 0].max() * first.geometry.volumes.sum()
        return {
            TOTALS: Block(np.zeros((*shape, 3)), few, is_total=True),
            FRESH: Block(np.zeros((*shape, 5)), math.inf),
        }

    def _columns(self, channel: Channel) -> list[int]:
        return [self._names.index(name) for name in channel.reactions]

    def _measure(self, state: State) -> Array:
        """The rates of the totals, [own cell, reaction, 3]."""
        motions = Motions.of(state.own_invariants(), state.frame)
        self._latest = [(channel, *channel.rates(state)) for channel in self._channels]
        found = np.zeros((state.space.cells, len(self._names), 3))
        for channel, rates, _ in self._latest:
            weighted = rates * channel.temperature(state, motions)[:, None]
            of_maxwellians = channel.maxwellian_rates(state, motions)
            found[:, self._columns(channel)] += np.dstack([rates, of_maxwellians, weighted])
        return found

    def add_rate(self, state: State, time: float, rate: Rate) -> None:
        rates = self._measure(state)
        by_reaction(rate, TOTALS)[:] += rates
        by_reaction(rate, FRESH)[..., 0] += rates[..., 0]

    def _partners(self, state: State, counts: Array) -> list[Partners]:
        """The step's last stage, which is at its middle, stands for all of it."""
        space = state.space
        rates = np.zeros((space.cells, len(self._latest), len(self._names)))
        for place, (channel, own, _) in enumerate(self._latest):
            rates[:, place, self._columns(channel)] = own
        shares = space.team.all_cells(rates / (rates.sum(axis=1, keepdims=True) + EMPTY))
        found = []
        for place, (channel, _, fuels) in enumerate(self._latest):

            def clouds(cell: int, fuels: list[Fuel] = fuels) -> list[Cloud]:
                return [a.cloud(cell - space.own.start, self._plasma.velocity_unit) for a in fuels]

            has_rings = len(fuels[0].lattice.axes) == 2
            for name, column in zip(channel.reactions, self._columns(channel), strict=True):
                own = shares[:, place, column] * counts[:, column]
                found.append(Partners(name, own, clouds, has_rings))
        return found

    def _act(self, state: State, length: float, pairs: Array) -> list[Partners]:
        """Answer the step's reactions, [cell, reaction, 5]. Gives any that this has added."""
        return []

    def _yield_unit(self, state: State) -> float:
        return self._plasma.density * self._plasma.length_unit**state.space.mesh.dimensions

    def finish_step(self, state: State, time: float, length: float) -> None:
        team = state.space.team
        pairs = team.all_cells(by_reaction(state, FRESH)) * state.geometry.volumes[:, None, None]
        state[FRESH] = 0.0
        partners = self._partners(state, pairs[..., 0]) + self._act(state, length, pairs)

        totals = state.integral(by_reaction(state, TOTALS)[..., 0])
        seed = math.frexp(time)[0] * 2**20 * (math.sqrt(5) - 1) % 1
        for name, total, bang in zip(self._names, totals, self._bangs, strict=True):
            own = [each for each in partners if each.name == name]
            if (rate := sum(each.counts.sum() for each in own) / length) > bang[1]:
                bang[:] = time - length / 2, rate
            if name in self._spectra and total > 0:
                meter = SPECTROMETERS[name]
                whole = total * self._yield_unit(state) / meter.width
                spectrum = self._spectra[name]
                for _, counts, clouds, has_rings in own:
                    shares = np.maximum(counts, 0) / total
                    spectrum = spectrum + whole * meter.of_step(
                        shares, clouds, has_rings, seed, team
                    )
                self._spectra[name] = spectrum * (whole / (spectrum.sum() + EMPTY))

    def _rates(self, state: State) -> Array:
        """At a saved time, [own cell, reaction, variant]."""
        return self._measure(state)[..., :2]

    def variables(self, state: State, time: float) -> Mapping[str, Variable]:
        plasma, power = self._plasma, state.space.mesh.dimensions - 3
        per = f"m^{power}" if power else ""
        rates = self._rates(state) * plasma.source_unit
        totals = state.integral(by_reaction(state, TOTALS))
        yields = totals[:, :2] * self._yield_unit(state) + self._earlier
        found = {}
        for k, name in enumerate(self._names):
            for v, variant in enumerate(VARIANTS):
                found[f"fusion_rate_{name}{variant}"] = Variable(
                    rates[:, k, v], ("x",), "m^-3 s^-1"
                )
                found[f"fusion_yield_{name}{variant}"] = Variable(yields[k, v], (), per or "1")
            temperature = totals[k, 2] / totals[k, 0] if totals[k, 0] > 0 else 0.0
            found[f"burn_temperature_{name}"] = Variable(temperature, (), "T")
            found[f"bang_time_{name}"] = Variable(self._bangs[k, 0])
            found[f"bang_rate_{name}"] = Variable(self._bangs[k, 1])
        for name, spectrum in self._spectra.items():
            meter, axis = SPECTROMETERS[name], f"neutron_energy_{name}"
            temperature = meter.temperature(spectrum) * KEV / (BOLTZMANN * plasma.temperature)
            found[f"neutron_temperature_{name}"] = Variable(temperature, (), "T")
            found[axis] = Variable(meter.energies, (axis,), "MeV")
            found[f"neutron_spectrum_{name}"] = Variable(spectrum, (axis,), f"{per} MeV^-1".strip())
        return found

    def advice(self, state: State, time: float) -> Mapping[str, str]:
        """Fixed grids are tried on the Maxwellians of the state."""
        if state.space.follows:
            return {}
        held = state.own_invariants()
        bells = [
            maxwellians(a.lattice, held[:, k]).values() for k, a in enumerate(state.space.species)
        ]
        rates = state.integral(self._measure(state.with_distributions(bells)))
        pairs = state.integral(held[..., 0].sum(axis=1) ** 2) / 4
        least = SLOW * self._plasma.density * self._plasma.time_unit * pairs
        for name, (found, exact, _) in zip(self._names, rates, strict=True):
            if exact > least and abs(found - exact) > MOST_MISSED * exact:
                return {
                    "fusion": f"At t = {quoted(time, 's', self._plasma)}, the grids give "
                    f"{found / exact:.3g} of the {name} rate of Maxwellians. Fusion comes from the "
                    "tails, at three to five thermal speeds, and the grids cut them off or do not "
                    "resolve them. Use wider grids, with at least as fine a spacing."
                }
        return {}

    def restore(self, state: State, values: Mapping[str, Any]) -> None:
        counted = state.integral(by_reaction(state, TOTALS))[:, :2] * self._yield_unit(state)
        for k, name in enumerate(self._names):
            yields = [values[f"fusion_yield_{name}{variant}"] for variant in VARIANTS]
            self._earlier[k] = yields - counted[k]
            self._bangs[k] = [values.get(f"bang_{each}_{name}", 0.0) for each in ("time", "rate")]
        for name, empty in self._spectra.items():
            self._spectra[name] = np.array(values.get(f"neutron_spectrum_{name}", empty))
