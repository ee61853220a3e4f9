"""The implicit equation x = b + weight · C(x), by Anderson's iteration in each cell of a batch.

Every iterate has the invariants of b, so a step conserves to round-off however early it stops.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spectralkin.collisions.anderson import Anderson
from spectralkin.collisions.preconditioner import Preconditioner, invariants_of
from spectralkin.collisions.prediction import (
    LEFT_OVER,
    Accuracy,
    inverse_norms,
    predict,
    recalibrated,
    residuals_of,
)
from spectralkin.collisions.response import Conditions, Evaluation, Response
from spectralkin.system.arrays import Array
from spectralkin.velocity.invariants import EMPTY, make_positive

if TYPE_CHECKING:
    from spectralkin.collisions.base import Operator

__all__ = ["Accuracy", "filtered_norm", "solve_implicit"]
SETTLING = 6.0  # the age up to which a learned kernel changes too fast for a guess to stand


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

    def keep_if_best(
        self, cells: Array, states: list[Array], response: Response, miss: Array, error: Array
    ) -> None:
        """Count an evaluation of these cells, and keep its states and response where it is best."""
        is_best = (miss < self.miss[cells]) | (self.evaluations[cells] == 0)
        self.evaluations[cells] += 1
        rows = slice(None) if is_best.all() else is_best
        best = cells[rows]
        kept = (*self.evaluation.states, *self.evaluation.response, self.miss, self.error)
        for whole, new in zip(kept, (*states, *response, miss, error), strict=True):
            whole[best] = new[rows]


def _rows(arrays: Sequence[Array], cells: slice | Array) -> list[Array]:
    return [each[cells] for each in arrays]


def _points(operator: "Operator") -> int:
    return max(each.lattice.size for each in operator.species)


def _vacuum(operator: "Operator", conditions: Conditions) -> Array:
    """[species, 1]"""
    return np.maximum(conditions.vacuum, np.full(len(operator.species), EMPTY))[:, None]


def _iterate(
    operator: "Operator",
    b: list[Array],
    weight: float,
    conditions: Conditions,
    accuracy: Accuracy,
    cells: Array,
    out: Solution,
) -> Array:
    """Improve the states of these cells of `out`. Gives the error that each had at first.

    A cell leaves the batch as soon as it has converged.
    """
    species = operator.species
    b = _rows(b, cells)
    x = _rows(out.evaluation.states, cells)
    held = invariants_of(species, x)
    is_present = held[..., 0] > _vacuum(operator, conditions)
    scales = inverse_norms(species, b, is_present)
    anderson = Anderson([each.lattice.weights for each in species], len(cells))
    rows = np.arange(len(cells))
    for iteration in range(accuracy.most_evaluations):
        x, rates, response = operator.evaluate(x, conditions.of_cells(cells[rows]))
        if not iteration:
            assumed = accuracy.of_cells(cells).cautious(response)
            preconditioner = Preconditioner(species, held, is_present, assumed, weight)
        both = [residuals_of(*each, weight) for each in zip(b, x, rates, strict=True)]
        changes, rest = map(list, zip(*both, strict=True))
        gains = preconditioner.split(rest)
        error = preconditioner.bound(rest, gains, scales)
        if not iteration:
            first_error = error
        change = preconditioner.bound(changes, None, scales)
        relative, absolute, _ = accuracy.of_cells(cells[rows])
        miss = np.where(error == 0, 0.0, error / (absolute + relative * change))
        mixed = anderson.mix(rows, x, preconditioner.inverse(rest, gains), scales)

        # A cell that converges ends with the next iterate, and one that never does with its best.
        is_converged = miss[:, None] <= 1
        results = [np.where(is_converged, *pair) for pair in zip(mixed, x, strict=True)]
        out.keep_if_best(cells[rows], results, response, miss, error)

        x = mixed
        goes_on = np.flatnonzero((miss > 1) & np.isfinite(error))
        if not goes_on.size:
            break
        if len(goes_on) < len(rows):
            rows = rows[goes_on]
            x = _rows(x, goes_on)
            b = _rows(b, goes_on)
            scales = scales.take(goes_on, axis=1)
            preconditioner = preconditioner.of_cells(goes_on)
    return first_error


def solve_implicit(
    operator: "Operator",
    b: list[Array],
    weight: float,
    conditions: Conditions,
    known: Evaluation,
    accuracy: Accuracy,
) -> Solution:
    """Solve x = b + weight · C(x). `known` is a nearby state, with its rate and response.

    A cell is evaluated only if its first guess will not do. A species below the `vacuum` of the
    conditions is left as b. A failure is told by the miss.
    """
    species = operator.species
    count = len(b[0])
    states, rates = ([np.empty(each.shape) for each in b] for _ in range(2))
    response = Response(*(each.copy() for each in known.response))
    solution = Solution(
        Evaluation(states, rates, response), np.zeros(count, int), *np.zeros((3, count))
    )
    allowed = np.empty(count)
    vacuum = _vacuum(operator, conditions)

    def guess(cells: slice) -> None:
        nearby = known.of_cells(cells)
        found = predict(species, _rows(b, cells), weight, vacuum, nearby, accuracy.of_cells(cells))
        wholes = (*states, allowed, response.staleness)
        for whole, part in zip(wholes, (*found.states, *found[1:]), strict=True):
            whole[cells] = part

    def improve(chunk: slice) -> None:
        cells = stale[chunk]
        sensitivity, foreseen = response.sensitivity[cells], response.staleness[cells]
        error = _iterate(operator, b, weight, conditions, accuracy, cells, solution)
        response.sensitivity[cells] = recalibrated(sensitivity, foreseen, error / allowed[cells])
        response.staleness[cells] = LEFT_OVER * solution.error[cells] / allowed[cells]

    def finish(cells: slice) -> None:
        for each, x, given, rate in zip(species, states, b, rates, strict=True):
            if operator.keeps_positive:
                solution.clipped[cells] += make_positive(x[cells], each.lattice)
            np.subtract(x[cells], given[cells], out=rate[cells])
            rate[cells] *= 1 / weight

    with np.errstate(all="ignore"):
        operator.workers.chunks(guess, count, _points(operator))
        is_settling = operator.ages & (np.asarray(conditions.age) < SETTLING)
        stale = np.flatnonzero(is_settling | ~(response.staleness < 1))
        if stale.size:
            operator.workers.chunks(improve, len(stale), _points(operator))
        operator.workers.chunks(finish, count, _points(operator))
    return solution


def filtered_norm(
    operator: "Operator", defect: list[Array], at: Evaluation, weight: float, scales: Array
) -> Array:
    """[cell]: the norm of (1 − weight · J)⁻¹ defect, roughly and from above.

    The square of a norm is Σ scales[species]² ∫ value² dv.
    """
    species = operator.species

    def measure(cells: slice) -> Array:
        held = invariants_of(species, _rows(at.states, cells))
        response = at.response.of_cells(cells)
        preconditioner = Preconditioner(species, held, held[..., 0] > EMPTY, response, weight)
        rest = [each[cells].copy() for each in defect]
        return preconditioner.bound(rest, preconditioner.split(rest), scales[:, None])

    with np.errstate(all="ignore"):
        return np.concatenate(operator.workers.chunks(measure, len(defect[0]), _points(operator)))
