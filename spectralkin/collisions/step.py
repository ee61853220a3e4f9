"""One step of the collisions alone, for a caller's own time loop.

It is Alexander's (1977) two-stage method, as in a run: of second order, and L-stable.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from spectralkin.collisions.implicit import Accuracy, solve_implicit
from spectralkin.collisions.response import Conditions, Evaluation
from spectralkin.system.arrays import TINY, Array
from spectralkin.system.errors import SolverError
from spectralkin.velocity.invariants import norms

if TYPE_CHECKING:
    from spectralkin.collisions.base import Operator

GAMMA = 1 - math.sqrt(0.5)
# A stage may leave this share of its change, times the square of the step in collision times. That
# is below the method's own error. The limits are single precision, and what a long step needs.
ITERATION_SHARE = 0.02
TIGHTEST, LOOSEST = 1e-5, 1e-3
NEGLIGIBLE = 1e-6  # of the whole change: a very long step need come no nearer to its end
ROUND_OFF = 1e-12
MOST_EVALUATIONS = 40
FAILED = 10.0  # a stage that misses its accuracy by this factor is taken again, in two parts
MOST_SPLITS = 40


def _stages(
    operator: "Operator", start: Evaluation, length: float, given: Conditions
) -> tuple[Evaluation, Array]:
    """The end of the step, and whether each cell failed."""
    collisions = length * start.response.slow.max(axis=1)
    relative = np.clip(ITERATION_SHARE * collisions**2, TIGHTEST, LOOSEST)
    paces = [
        norms(rate, each.lattice) / (norms(f, each.lattice) + TINY)
        for each, f, rate in zip(operator.species, start.states, start.rates, strict=True)
    ]
    change = np.max(paces, axis=0) * length / (1 + collisions)  # roughly, and from above
    accuracy = Accuracy(relative, ROUND_OFF + NEGLIGIBLE * change, MOST_EVALUATIONS)
    weight = GAMMA * length
    first = solve_implicit(operator, start.states, weight, given.after(weight), start, accuracy)
    both = zip(start.states, first.evaluation.rates, strict=True)
    b = [f + (length - weight) * rate for f, rate in both]
    last = solve_implicit(operator, b, weight, given.after(length), first.evaluation, accuracy)
    error = np.maximum(first.error, last.error)
    is_converged = (np.maximum(first.miss, last.miss) <= FAILED) | (error < TIGHTEST)
    return last.evaluation, ~is_converged


def step_cells(
    operator: "Operator", start: Evaluation, length: float, given: Conditions, splits: int = 0
) -> Evaluation:
    """A cell that is too far from equilibrium to converge first takes a collision time alone."""
    end, has_failed = _stages(operator, start, length, given)
    for cell in np.flatnonzero(has_failed):
        if splits == MOST_SPLITS:
            raise SolverError("The collision step does not converge: the grid does not resolve f.")
        own = slice(cell, cell + 1)
        conditions = given.of_cells(own)
        part = min(length / 2, 2**splits / start.response.slow[cell].max())
        middle = step_cells(operator, start.of_cells(own), part, conditions, splits + 1)
        rest = step_cells(operator, middle, length - part, conditions.after(part), splits + 1)
        end = end.with_cells(own, rest)
    return end
