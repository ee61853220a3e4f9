"""The implicit equation x = b + weight · C(x), by Anderson's iteration in each cell of a batch.

Every iterate has the invariants of b, so a step conserves to round-off however early it stops.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.collisions.anderson import Anderson
from spectralkin.collisions.base import Operator
from spectralkin.collisions.preconditioner import (
    Equilibria,
    Preconditioner,
    exchange_between,
    invariants_of,
)
from spectralkin.collisions.response import Conditions, Evaluation, Response
from spectralkin.system.arrays import Array
from spectralkin.velocity.invariants import EMPTY, make_positive
from spectralkin.velocity.species import Species


class Accuracy(NamedTuple):
    """A cell may err by `absolute` + `relative` × what the collisions change in it.

    Each species is measured against the norm of its own b.
    """

    relative: float
    absolute: float
    most_evaluations: int


class Solution(NamedTuple):
    """Arrays have a row a cell."""

    evaluation: Evaluation
    """The states x, the rates (x − b)/weight, and the last response."""
    evaluations: Array
    miss: Array
    """The error over the one that was allowed. Above 1 is unconverged, and NaN or inf failed."""
    error: Array
    clipped: Array
    """The density that was below zero, in a scheme that keeps f ≥ 0."""

    def keep_if_best(self, cells: Array, found: Evaluation, miss: Array, error: Array) -> None:
        """Count an evaluation of these cells, and keep its states and response where it is best."""
        is_best = (miss < self.miss[cells]) | (self.evaluations[cells] == 0)
        self.evaluations[cells] += 1
        kept = (*self.evaluation.states, *self.evaluation.response, self.miss, self.error)
        for whole, new in zip(kept, (*found.states, *found.response, miss, error), strict=True):
            whole[cells[is_best]] = new[is_best]


def _rows(arrays: Sequence[Array], cells: slice | Array) -> list[Array]:
    return [each[cells] for each in arrays]


def _cells_of(evaluation: Evaluation, cells: slice) -> Evaluation:
    states, rates, response = evaluation
    return Evaluation(_rows(states, cells), _rows(rates, cells), response.of_cells(cells))


def _points(operator: Operator) -> int:
    return sum(each.lattice.size for each in operator.species)


def _scales(species: Sequence[Species], states: list[Array], is_present: Array) -> Array:
    """[species, cell]: one over each one's norm, so that a rare species counts in full."""
    both = zip(species, states, strict=True)
    squares = np.array([(f * f * each.lattice.weights).sum(axis=1) for each, f in both])
    return is_present / np.sqrt(np.where(is_present, squares, 1.0))


def _first_guess(
    species: Sequence[Species], b: list[Array], weight: float, vacuum: Array, known: Evaluation
) -> tuple[list[Array], Equilibria]:
    """New Maxwellians, the known departure from the old ones, and a linear step from there."""
    given = invariants_of(species, b)
    is_present = given[..., 0] > vacuum[:, None]
    old = Equilibria.of(species, invariants_of(species, known.states), is_present)
    expected = given
    if len(species) > 1:
        exchange = exchange_between(species, given, is_present, known.response, weight)
        residual = given - old.invariants + weight * invariants_of(species, known.rates)
        expected = given + exchange.balanced(old.invariants + exchange.shared(residual) - given)
    new = Equilibria.of(species, expected, is_present)

    guess = []
    residuals = []
    for a in range(len(species)):
        shifted = known.states[a] - old.values[a] + new.values[a]
        shifted[~is_present[a]] = b[a][~is_present[a]]
        guess.append(shifted)
        residuals.append(b[a] - shifted + weight * known.rates[a])
    missing = expected - invariants_of(species, guess)
    steps = Preconditioner(new, known.response, weight).apply(residuals, missing)
    return [x + step for x, step in zip(guess, steps, strict=True)], new


def _iterate(
    operator: Operator,
    b: list[Array],
    weight: float,
    conditions: Conditions,
    known: Evaluation,
    accuracy: Accuracy,
    out: Solution,
) -> None:
    """Fill all of `out` but its rates. A cell leaves the batch as soon as it has converged."""
    species = operator.species
    vacuum = np.maximum(conditions.vacuum, np.full(len(species), EMPTY))
    x, equilibria = _first_guess(species, b, weight, vacuum, known)
    scales = _scales(species, b, equilibria.is_present)
    roots = [np.sqrt(each.lattice.weights) for each in species]
    cells = np.arange(len(b[0]))
    anderson = Anderson()
    preconditioner = None
    for _ in range(accuracy.most_evaluations):
        x, rates, response = operator.evaluate(x, conditions.of_cells(cells))
        preconditioner = preconditioner or Preconditioner(equilibria, response, weight)
        changes = [given - own for given, own in zip(b, x, strict=True)]
        residuals = [change + weight * rate for change, rate in zip(changes, rates, strict=True)]
        error = preconditioner.bound(residuals, scales)
        allowed = np.full(len(cells), accuracy.absolute)
        if accuracy.relative:
            allowed += accuracy.relative * preconditioner.bound(changes, scales)
        miss = np.where(error == 0, 0.0, error / allowed)

        steps = preconditioner.apply(residuals)
        stepped = [own + step for own, step in zip(x, steps, strict=True)]
        scaled = [step * roots[a] * scales[a, :, None] for a, step in enumerate(steps)]
        mixed = anderson.mix(stepped, np.hstack(scaled))

        # A cell that converges ends with the next iterate, and one that never does with its best.
        is_converged = miss[:, None] <= 1
        results = [np.where(is_converged, *pair) for pair in zip(mixed, x, strict=True)]
        out.keep_if_best(cells, Evaluation(results, rates, response), miss, error)

        x = mixed
        goes_on = (miss > 1) & np.isfinite(error)
        if not goes_on.any():
            return
        if not goes_on.all():
            cells = cells[goes_on]
            x = _rows(x, goes_on)
            b = _rows(b, goes_on)
            scales = scales[:, goes_on]
            preconditioner = preconditioner.of_cells(goes_on)
            anderson.keep(goes_on)


def solve_implicit(
    operator: Operator,
    b: list[Array],
    weight: float,
    conditions: Conditions,
    known: Evaluation,
    accuracy: Accuracy,
) -> Solution:
    """Solve x = b + weight · C(x). `known` is a nearby state, with its rate and response.

    A species below the `vacuum` of the conditions is left as b. A failure is told by the miss.
    """
    count = len(b[0])
    found = Evaluation(
        [np.empty(each.shape) for each in b],
        [np.empty(each.shape) for each in b],
        Response.at_rest(count, len(b)),
    )
    solution = Solution(found, np.zeros(count, int), *np.zeros((3, count)))

    def solve(cells: slice) -> None:
        out = Solution(_cells_of(found, cells), *_rows(solution[1:], cells))
        given = _rows(b, cells)
        nearby = _cells_of(known, cells)
        _iterate(operator, given, weight, conditions.of_cells(cells), nearby, accuracy, out)
        for a, each in enumerate(operator.species):
            x = out.evaluation.states[a]
            if operator.keeps_positive:
                out.clipped[:] += make_positive(x, each.lattice)
            np.divide(x - given[a], weight, out=out.evaluation.rates[a])

    with np.errstate(all="ignore"):
        operator.workers.chunks(solve, count, _points(operator))
    return solution


def filtered_norm(
    operator: Operator, defect: list[Array], at: Evaluation, weight: float, scales: Array
) -> Array:
    """[cell]: the norm of (1 − weight · J)⁻¹ defect, roughly and from above.

    The square of a norm is Σ scales[species]² ∫ value² dv.
    """
    species = operator.species

    def measure(cells: slice) -> Array:
        held = invariants_of(species, _rows(at.states, cells))
        equilibria = Equilibria.of(species, held, held[..., 0] > EMPTY)
        preconditioner = Preconditioner(equilibria, at.response.of_cells(cells), weight)
        return preconditioner.bound([np.ascontiguousarray(d[cells]) for d in defect], scales)

    with np.errstate(all="ignore"):
        return np.concatenate(operator.workers.chunks(measure, len(defect[0]), _points(operator)))
