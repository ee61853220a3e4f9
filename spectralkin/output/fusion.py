"""The observer of fusion: its rates from f itself, and from Maxwellians, and their yields.

Nothing burns. The rate of a reaction is ∬ f_a f_b σ(u) u dv dv', halved for like nuclei.
"""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from spectralkin.plasma.fusion import REACTIONS, Reaction
from spectralkin.plasma.nuclei import nucleus_of
from spectralkin.plasma.units import Plasma
from spectralkin.stepping.loop import Loop
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.terms.state import State
from spectralkin.terms.term import Variable
from spectralkin.velocity.maxwellian import common_motion
from spectralkin.velocity.pair_integral import PairIntegral
from spectralkin.velocity.species import Species

VARIANTS = ("", "_maxwellian")  # the ends of the names of what comes from f, and from Maxwellians


def reacting_pairs(species: Sequence[Species], plasma: Plasma | None) -> dict[str, list[Any]]:
    """For each reaction that has fuel, the places of the pairs of species that react."""
    if plasma is None:
        raise InputError("`fusion` needs a plasma, to give masses and energies their units.")
    nuclei = [
        nucleus_of(each.name, each.mass * plasma.mass, each.charge * plasma.charge)
        for each in species
    ]
    found = {}
    for name, reaction in REACTIONS.items():
        ones, others = (
            [index for index, each in enumerate(nuclei) if each == nucleus]
            for nucleus in reaction.nuclei
        )
        if pairs := sorted({tuple(sorted(pair)) for pair in itertools.product(ones, others)}):
            found[name] = pairs
    if not found:
        raise InputError(
            "`fusion` has no fuel: every reaction (DT, DD and D-He3) needs deuterons, and no "
            "species has their mass and charge. Add a species D, with T or He3 if you wish."
        )
    return found


class _Channel:
    """One reaction between two species. Its rates are in reactions for each m³ and second."""

    def __init__(self, reaction: Reaction, pair: Sequence[int], state: State) -> None:
        assert state.space.plasma is not None
        self._reaction = reaction
        self._pair = pair
        self._speed = state.space.plasma.velocity_unit
        self._scale = state.space.plasma.density**2 / (2 if pair[0] == pair[1] else 1)
        self._integral = functools.lru_cache(maxsize=128)(self._new_integral)

    def _new_integral(self, one: Any, other: Any, scale: float) -> PairIntegral:
        speed = scale * self._speed
        return PairIntegral(one, other, lambda u: self._reaction.rate_coefficient(u * speed))

    def of_states(self, state: State, cells: slice) -> Array:
        """Where next to nothing reacts, round-off may leave the sum below zero."""
        lattices = [state.space.species[index].lattice for index in self._pair]
        scales = state.frame.scale[cells]
        found = np.empty(len(scales))
        for scale in np.unique(scales):
            states = (state[index][cells][scales == scale] for index in self._pair)
            found[scales == scale] = self._integral(*lattices, scale)(*states)
        return self._scale * np.maximum(found, 0)

    def pairs(self, moments: Array) -> Array:
        """The density of its pairs, in m⁻⁶, from the invariants [cell, species, 5]."""
        return self._scale * np.maximum(moments[:, list(self._pair), 0], 0).prod(axis=1)

    def of_maxwellians(self, moments: Array) -> Array:
        """With each species' density, velocity and temperature, from the invariants."""
        one, other = (moments[:, index] for index in self._pair)
        mean, variance = common_motion([1.0], np.array([[one, other]]))
        drift = np.linalg.norm(mean[0] - mean[1], axis=1)
        spread = np.sqrt(np.maximum(variance, 0).sum(axis=0))
        reactivity = self._reaction.reactivity(drift * self._speed, spread * self._speed)
        return self.pairs(moments) * reactivity


def _mean_over_step(before: Array, after: Array) -> Array:
    """The logarithmic mean, as a rate that is steep in the temperature changes about exponentially.

    It is the plain mean where the two hardly differ, or where one is next to nothing.
    """
    is_steep = (abs(after - before) > 1e-6 * after) & (np.minimum(before, after) > 1e-3 * after)
    is_steep &= after > 1e-3 * before
    growth = np.log(
        after / np.where(is_steep, before, 1.0), out=np.ones_like(after), where=is_steep
    )
    return np.where(is_steep, (after - before) / growth, (before + after) / 2)


class FusionMonitor:
    """`earlier` are the variables of the saved time that the loop goes on from, if it does."""

    def __init__(self, loop: Loop, earlier: Mapping[str, Any]) -> None:
        space = self._space = loop.model.space
        self._channels = {
            name: [_Channel(REACTIONS[name], pair, loop.state) for pair in pairs]
            for name, pairs in reacting_pairs(space.species, space.plasma).items()
        }
        assert space.plasma is not None
        dimensions = space.mesh.dimensions
        self._yield_unit = space.plasma.time_unit * space.plasma.length_unit**dimensions
        self._yield_units = f"m^{dimensions - 3}" if dimensions < 3 else "1"
        self._names = [name + variant for name in self._channels for variant in VARIANTS]
        self._yields = np.array([earlier.get(f"fusion_yield_{n}", 0.0) for n in self._names])
        self._time = loop.time
        self._rates = self._measure(loop.state)
        self._totals = loop.state.integral(self._rates)

    def _measure(self, state: State) -> Array:
        """[own cell, name]"""
        moments = state.invariants()

        def of_cells(cells: slice) -> Array:
            columns = []
            for channels in self._channels.values():
                columns.append(sum(each.of_states(state, cells) for each in channels))
                columns.append(sum(each.of_maxwellians(moments[cells]) for each in channels))
            return np.column_stack(columns)

        space = self._space
        return np.vstack(space.workers.chunks(of_cells, space.cells, sum(state.widths.values())))

    def after_step(self, loop: Loop) -> None:
        rates = self._measure(loop.state)
        mean = _mean_over_step(self._totals, totals := loop.state.integral(rates))
        self._totals = totals
        self._yields = self._yields + mean * (loop.time - self._time) * self._yield_unit
        self._time = loop.time
        self._rates = rates

    def variables(self) -> dict[str, Variable]:
        found = {}
        for name, rates, total in zip(self._names, self._rates.T, self._yields, strict=True):
            found[f"fusion_rate_{name}"] = Variable(rates, ("x",), "m^-3 s^-1")
            found[f"fusion_yield_{name}"] = Variable(total, (), self._yield_units)
        return found

    def advice(self, loop: Loop) -> Iterator[tuple[str, str]]:
        yield from ()
