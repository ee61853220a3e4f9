"""A first guess at x = b + weight · C(x), which costs no evaluation, and whether it will do.

The guess is a linear step from the last stage. It is kept until its likely error, summed since the
cell was last evaluated, reaches what is allowed. Each evaluation measures the true error, which
corrects that estimate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.collisions.preconditioner import Preconditioner, exchange_between, invariants_of
from spectralkin.collisions.response import Evaluation, Response, rows_of
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.invariants import square_norms
from spectralkin.velocity.maxwellian import maxwellians
from spectralkin.velocity.species import Species

# A guess may err by these shares of what an iteration may. Its errors have one sign and add up over
# a run, whereas an iteration ends with a step that removes most of its own.
RELATIVE_SHARE = 0.4
ABSOLUTE_SHARE = 0.01
LEAST_SENSITIVITY = 0.1
MOST_SKIPPED = 30  # stages in a row
MOST_SHIFT = 0.5  # of the Maxwellians, relative, between two evaluations
# At a loose accuracy most stages take one step, unmixed. If that overshot some ripples they would
# live on from stage to stage, and double the evaluations in a shock. So they count as stiffer.
LOOSE = 0.01
CAUTION = 1.7
LEFT_OVER = 0.3  # of an iterate's error, in the next iterate


class Accuracy(NamedTuple):
    """A cell may err by `absolute` + `relative` × what the collisions change in it.

    Each species is measured against the norm of its own b.
    """

    relative: Array | float
    absolute: Array | float
    most_evaluations: int

    def of_cells(self, cells: slice | Array) -> "Accuracy":
        relative, absolute = (rows_of(each, cells) for each in self[:2])
        return Accuracy(relative, absolute, self.most_evaluations)

    def cautious(self, response: Response) -> Response:
        """The response that the preconditioner is to assume."""
        factor = np.where(self.relative > LOOSE, CAUTION, 1.0)
        return response._replace(fast=factor[..., None] * response.fast)


class Prediction(NamedTuple):
    """Arrays have a row a cell."""

    states: list[Array]
    allowed: Array
    """The error that it may have."""
    staleness: Array
    """Its likely error, over that."""


def inverse_norms(species: Sequence[Species], states: list[Array], is_present: Array) -> Array:
    """[species, cell]: with these scales, a rare species counts in full."""
    both = zip(species, states, strict=True)
    squares = np.array([square_norms(f, each.lattice.weights) for each, f in both])
    return is_present / np.sqrt(np.where(is_present, squares, 1.0))


@compiled
def residuals_of(b: Array, x: Array, rate: Array, weight: float) -> tuple[Array, Array]:
    """b − x, and b − x + weight · rate."""
    change = np.empty(b.shape)
    residual = np.empty(b.shape)
    for cell in range(len(b)):
        for k in range(b.shape[1]):
            change[cell, k] = b[cell, k] - x[cell, k]
            residual[cell, k] = change[cell, k] + weight * rate[cell, k]
    return change, residual


def predict(
    species: Sequence[Species],
    b: list[Array],
    weight: float,
    vacuum: Array,
    known: Evaluation,
    accuracy: Accuracy,
) -> Prediction:
    """New Maxwellians, the known departure from the old ones, and a linear step from there."""
    response = accuracy.cautious(known.response)
    expected = given = invariants_of(species, b)
    old = invariants_of(species, known.states)
    is_present = given[..., 0] > vacuum
    if len(species) > 1:
        exchange = exchange_between(species, given, is_present, response, weight)
        exchanged = weight * invariants_of(species, known.rates)
        expected = given + exchange.gains(given - old + exchanged, exchanged)
    preconditioner = Preconditioner(species, expected, is_present, response, weight)

    def residuals(x: list[Array]) -> list[list[Array]]:
        found = [residuals_of(*each, weight) for each in zip(b, x, known.rates, strict=True)]
        return [list(each) for each in zip(*found, strict=True)]

    x = []
    for a, each in enumerate(species):
        shifted = maxwellians(each.lattice, old[a]).values()
        np.subtract(known.states[a], shifted, out=shifted)
        shifted += preconditioner.maxwellians[a]
        np.copyto(shifted, b[a], where=~is_present[a, :, None])
        x.append(shifted)
    _, rest = residuals(x)
    preconditioner.split(rest)
    steps = preconditioner.inverse(rest, expected - invariants_of(species, x))
    for own, step in zip(x, steps, strict=True):
        own += step

    scales = inverse_norms(species, b, is_present)
    change, moved = (preconditioner.bound(each, None, scales) for each in residuals(x))
    shift = np.sqrt(sum(scales**2 * preconditioner.shift_squares(expected - old)))
    allowed = RELATIVE_SHARE * accuracy.relative * change + ABSOLUTE_SHARE * accuracy.absolute
    # The rate has moved, the Maxwellians that it stands on have shifted, and time has passed.
    unsure = (moved + shift * change) / allowed + 1 / (LEAST_SENSITIVITY * MOST_SKIPPED)
    staleness = response.staleness + response.sensitivity * unsure + shift / MOST_SHIFT
    return Prediction(x, allowed, staleness)


def recalibrated(sensitivity: Array, foreseen: Array, found: Array) -> Array:
    """From the staleness that was foreseen and the one that was found. It falls only by halves."""
    factor = np.fmin(np.fmax(found / foreseen, 0.5), 4.0)
    return np.clip(sensitivity * factor, LEAST_SENSITIVITY, LEAST_SENSITIVITY * MOST_SKIPPED)
