"""The implicit equation of one cell, f = b + a C(f), by Anderson's iteration.

Every iterate has the invariants of b, so a step conserves to round-off however early it stops.
"""

from typing import NamedTuple

import numpy as np

from spectralkin.collisions.base import Response
from spectralkin.collisions.equilibrium import equilibrium, moment_sums
from spectralkin.collisions.preconditioner import Preconditioner
from spectralkin.collisions.reweighting import make_positive
from spectralkin.stepping.equation import Equation
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.workers import Workers
from spectralkin.velocity.cube.fields.trend import computed, held
from spectralkin.velocity.species import by_species

DEPTH = 8  # of Anderson's memory


class Known(NamedTuple):
    """A cell's state a moment before, and its collisions then."""

    state: Array
    rate: Array
    response: Response


class Goal(NamedTuple):
    """The error that is allowed: a share of what the collisions change, and a floor."""

    relative: float
    absolute: float
    most_evaluations: int
    holds_fields: bool = False
    """Whether the fields of the first guess will do, as they will well within a collision time."""


class Solution(NamedTuple):
    response: Response
    inverse: Preconditioner | None
    evaluations: int
    miss: float
    """The last residual over the one that was allowed."""


@compiled
def add(total: Array, weight: float, term: Array) -> None:
    for k in range(len(total)):
        total[k] += weight * term[k]


def _guess(b: Array, a: float, known: Known, inverse: Preconditioner, sums: Array) -> Array:
    """The Maxwellians of the new invariants, the old departure from them, and a linear step."""
    species = inverse.species
    guess, residual = known.state.copy(), b - known.state
    add(residual, a, known.rate)
    wanted = sums
    if len(species) > 1:
        before = inverse.sums(known.state)
        wanted = before + inverse.exchanged(inverse.sums(residual))
    parts = list(
        zip(species, by_species(species, guess), by_species(species, residual), strict=True)
    )
    for index, (each, part, missing) in enumerate(parts):
        new, old = inverse.equilibria[index], known.response.equilibria[index]
        if new is None:
            part[:], missing[:] = by_species(species, b)[index], 0.0
            continue
        if old is not None:
            old.add_to(part, part, times=-1.0)
            old.add_to(missing, missing)
        new.add_to(missing, missing, times=-1.0)
        ((len(species) > 1 and equilibrium(each, wanted[index])) or new).add_to(part, part)
    guess += inverse.apply(residual, wanted - inverse.sums(guess))
    return guess


class _Anderson:
    """The recent iterates and their steps, as differences from one to the next."""

    def __init__(self, weights: Array | float) -> None:
        self._weights, self._gram = weights, np.zeros((0, 0))
        self._last: tuple[Array, Array] | None = None
        self._moves, self._turns = list[Array](), list[Array]()

    def after(self, state: Array, step: Array) -> Array:
        """The mix of the iterates, each with its step, whose step is the least."""
        reached = state + step
        step *= self._weights
        last, self._last = self._last, (reached, step)
        if last is None:
            return reached
        moves = self._moves = [*self._moves[1 - DEPTH :], reached - last[0]]
        turns = self._turns = [*self._turns[1 - DEPTH :], step - last[1]]
        gram = np.empty((len(turns),) * 2)
        gram[:-1, :-1] = self._gram[1 - DEPTH :, 1 - DEPTH :]
        gram[-1] = gram[:, -1] = [turn @ turns[-1] for turn in turns]
        self._gram, ridge = gram, np.diag(1e-12 * gram.diagonal() + 1e-300)
        mix, best = np.linalg.solve(gram + ridge, [turn @ step for turn in turns]), reached.copy()
        for share, move in zip(mix, moves, strict=True):
            add(best, -share, move)
        return best


def solve_cell(
    equation: Equation, b: Array, a: float, time: float, known: Known, goal: Goal, workers: Workers
) -> Solution:
    """Overwrite the state and the rate of `known` with the solution and its rate."""
    species = equation.species
    parts = by_species(species, b)
    sums = np.array(
        [moment_sums(part, each.axis) for each, part in zip(species, parts, strict=True)]
    )
    equilibria = [
        equilibrium(each, own) if own[0] > least else None
        for each, own, least in zip(species, sums, equation.vacuum, strict=True)
    ]
    response, inverse, evaluations, miss, x = Response.at_rest(len(species)), None, 0, 0.0, b
    if any(own is not None for own in equilibria):
        inverse, weights = (
            Preconditioner(species, equilibria, known.response, a),
            equation.weights(b),
        )
        x, rate = _guess(b, a, known, inverse, sums), np.empty_like(b)
        mixer, best = _Anderson(equation.by_column(weights)), (np.inf, x)
        fill = held() if goal.holds_fields else computed
        for evaluations in range(1, goal.most_evaluations + 1):
            response = equation.collide(x, time, rate, workers, fill)
            if evaluations == 1 and not inverse.suits(response):
                inverse = Preconditioner(species, equilibria, response, a)
            residual = b - x
            allowed = goal.absolute + (
                goal.relative and goal.relative * inverse.bound(residual, weights)
            )
            add(residual, a, rate)
            if not np.isfinite(miss := inverse.bound(residual, weights) / allowed):
                break
            best = min(best, (miss, x), key=lambda each: each[0])
            x = mixer.after(x, inverse.apply(residual))
            if miss <= 1:
                break
        if not miss <= 1:
            miss, x = best
    known.state[:] = x
    if equation.operator.keeps_positive:
        for each, part in zip(species, by_species(species, known.state), strict=True):
            make_positive(part, each.axis)
    np.subtract(known.state, b, out=known.rate)
    known.rate[:] *= 1 / a
    return Solution(response, inverse, evaluations, miss)
