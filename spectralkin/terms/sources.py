"""Particles that are born and lost: ∂f/∂t = S(x, v, t) − ν(x, t) f."""

from dataclasses import dataclass

import numpy as np

from spectralkin.plasma import distributions
from spectralkin.plasma.profiles import Profile
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, suggestion
from spectralkin.terms.drive import Drive, Prescribed, check_prescribed
from spectralkin.terms.state import Account, PhaseSpace, State
from spectralkin.terms.term import Term
from spectralkin.velocity.invariants import invariants


def _accounts(kind: str, space: PhaseSpace, name: str | None) -> dict[int, Account]:
    """By the place of the species of that name; with no name, of every one."""
    names = [each.name for each in space.species]
    if name and name not in names:
        hint = suggestion(name, names) if names[0] else "This run has no named species."
        raise InputError(f"There is no species '{name}'. {hint}")
    chosen = [names.index(name)] if name else range(len(names))
    return {index: Account.of_species(kind, index) for index in chosen}


def _not_negative(values: Array, what: str, time: float) -> Array:
    if values.min() < 0:
        raise InputError(f"{what} is {values.min():.4g} at t = {time:.4g}. It cannot be negative.")
    return values


@dataclass(frozen=True)
class Source:
    """`rate` times the `state` is added in each unit of time, to one species or to every one.

    The rate is a number, a formula in x and t, or a function (x, t).
    """

    state: distributions.State | Profile
    species: str | None = None
    rate: Prescribed = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.state, distributions.State | Profile):
            raise InputError(f"A source is a state, as initial_state gives, not {self.state!r}.")
        check_prescribed(self.rate, "A source's rate")

    def term(self, first: State) -> Term:
        return _SourceTerm(self, first.space)


@dataclass(frozen=True)
class Loss:
    """∂f/∂t = −frequency · f, for one species or for every one.

    The frequency is a number, a formula in x and t, or a function (x, t).
    """

    frequency: Prescribed
    species: str | None = None

    def __post_init__(self) -> None:
        check_prescribed(self.frequency, "A loss")

    def term(self, first: State) -> Term:
        return _LossTerm(self, first.space)


class _SourceTerm(Term):
    name = "the source"
    is_isolating = False

    def __init__(self, source: Source, space: PhaseSpace) -> None:
        self._space = space
        self._state = source.state
        self._rate = Drive(source.rate, space, "The source's rate")
        self._accounts = _accounts("source", space, source.species)
        self.accounts = list(self._accounts.values())
        formulas = source.state.formulas if isinstance(source.state, Profile) else []
        self._changing = [
            Drive(each, space, "The source") for each in formulas if "t" in each.variables
        ]
        self.is_steady = self._rate.is_steady and not self._changing
        self._steady = {} if self._changing else {i: self._born(i, 0.0) for i in self._accounts}

    def _born(self, index: int, time: float) -> Array:
        """[own cell, point], or one row for them all."""
        space = self._space
        grid = space.species[index].grid
        born = self._state
        if isinstance(born, Profile):
            x = None if space.x is None else space.x[space.own]
            values = space.team.on_all(lambda: born.on(grid, x, space.length, time))
        else:
            values = born.on(grid)
        return np.reshape(values, (-1, grid.lattice.size))

    def add_rate(self, state: State, time: float, rate: State) -> None:
        strength = _not_negative(self._rate(time), "The source's rate", time)[self._space.own]
        for index, account in self._accounts.items():
            species = self._space.species[index]
            f = self._steady[index] if self._steady else self._born(index, time)
            born = strength[:, None] * f
            rate[index] += born
            rate[account] += species.mass * invariants(born, species.lattice)

    def resolved_step(self, state: State, time: float, step: float, tolerance: float) -> float:
        for drive in (self._rate, *self._changing):
            step = drive.resolved_step(time, step, tolerance)
        return step


class _LossTerm(Term):
    name = "the loss"

    def __init__(self, loss: Loss, space: PhaseSpace) -> None:
        self._space = space
        self._frequency = Drive(loss.frequency, space, "The loss")
        self._accounts = _accounts("loss", space, loss.species)
        self.accounts = list(self._accounts.values())
        self.is_steady = self._frequency.is_steady
        self.is_isolating = self._frequency.is_zero

    def add_rate(self, state: State, time: float, rate: State) -> None:
        frequency = _not_negative(self._frequency(time), "The loss", time)[self._space.own]
        for index, account in self._accounts.items():
            species = self._space.species[index]
            lost = frequency[:, None] * state[index]
            rate[index] -= lost
            rate[account] -= species.mass * invariants(lost, species.lattice)

    def frequency(self, state: State, time: float) -> float:
        return float(abs(self._frequency(time)).max())

    def resolved_step(self, state: State, time: float, step: float, tolerance: float) -> float:
        return self._frequency.resolved_step(time, step, tolerance)
