"""The second-order Runge–Kutta–Chebyshev step (Sommeijer, Shampine and Verwer, 1998).

It is explicit. With s stages it is stable for step × stiffness up to 0.65 s², so its cost grows
only as the square root of the stiffness.
"""

import math
from dataclasses import dataclass

import numpy as np

from spectralkin.collisions.implicit import Accuracy
from spectralkin.stepping.method import Method, Step
from spectralkin.system.arrays import Array
from spectralkin.terms.model import Model, Residue, Stage

DAMPING = 2 / 13  # theirs, as is the factor of the error estimate
ERROR_FACTOR = 0.8
MOST_GROWTH = 100.0  # of a stage's largest f: beyond this the step is unstable, and is given up


def stages_for(step: float, stiffness: float) -> int:
    return max(2, 1 + int(math.sqrt(1 + 1.54 * min(step * stiffness, 1e12))))


def _polynomials(stages: int, w0: float) -> tuple[Array, Array, Array]:
    """Chebyshev's polynomials at w0, up to that degree, and their first two derivatives."""
    value, slope, curve = np.zeros((3, stages + 1))
    value[:2] = 1, w0
    slope[1] = 1
    for j in range(2, stages + 1):
        value[j] = 2 * w0 * value[j - 1] - value[j - 2]
        slope[j] = 2 * w0 * slope[j - 1] - slope[j - 2] + 2 * value[j - 1]
        curve[j] = 2 * w0 * curve[j - 1] - curve[j - 2] + 4 * slope[j - 1]
    return value, slope, curve


@dataclass(frozen=True)
class Chebyshev(Method):
    """For a model of collisions alone."""

    stages: int
    order = 2

    def step(
        self, model: Model, start: Stage, length: float, accuracy: Accuracy, residue: Residue
    ) -> Step:
        w0 = 1 + DAMPING / self.stages**2
        value, slope, curve = _polynomials(self.stages, w0)
        w1 = slope[-1] / curve[-1]
        b = np.pad(curve[2:] / slope[2:] ** 2, (2, 0), mode="edge")
        times = start.time + length * w1 * b * slope

        # The recurrence is on the changes since the start, which keeps round-off out of f.
        y = start.state
        zero = y.zeros()
        earlier = zero
        change = zero.plus([(b[1] * w1 * length, start.collisions)])
        largest = MOST_GROWTH * y.values.max()
        for j in range(2, self.stages + 1):
            latest = model.evaluate(y.plus([(1, change)]), times[j - 1], residue)
            ratio = 2 * b[j] / b[j - 1]
            weight = ratio * w1 * length
            terms = [
                (ratio * w0, change),
                (-b[j] / b[j - 2], earlier),
                (weight, latest.collisions),
                (weight * (b[j - 1] * value[j - 1] - 1), start.collisions),
            ]
            earlier, change = change, zero.plus(terms)
            if not abs(change.values).max() <= largest:
                raise FloatingPointError

        state = model.at(y.plus([(1, change)]), start.time + length)
        model.clip(state, residue)
        end = model.evaluate(state, start.time + length, residue)
        half = ERROR_FACTOR * length / 2
        trapezoid = [(half, start.collisions), (half, end.collisions)]
        return Step(end, zero.plus([(-ERROR_FACTOR, state.minus(y)), *trapezoid]))
