"""The second-order Runge–Kutta–Chebyshev step (Sommeijer, Shampine and Verwer, 1998).

With s stages it is stable for step × stiffness up to 0.65 s², so its cost grows only as the square
root of the stiffness.
"""

import math
from collections.abc import Callable

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled

DAMPING = 2 / 13
MOST_STAGES = 200


def stages_for(step: float, stiffness: float) -> int:
    return max(2, 1 + int(math.sqrt(1 + 1.54 * step * stiffness)))


@compiled
def _combine(factors: Array, first: Array, second: Array, third: Array, fourth: Array) -> None:
    """Put the weighted sum of four flat arrays in place of the first."""
    a, b, c, d = factors[0], factors[1], factors[2], factors[3]
    for k in range(len(first)):
        first[k] = a * first[k] + b * second[k] + c * third[k] + d * fourth[k]


def rkc_change(
    rate_of: Callable[[Array, float], Array], f: Array, rate: Array, step: float, stages: int
) -> Array:
    """The change in f over one step. Working with changes keeps round-off out of the invariants.

    `rate_of` takes a stage's state, and its time since the start of the step.
    """
    w0 = 1 + DAMPING / stages**2
    value, slope, curve = np.zeros((3, stages + 1))  # Chebyshev polynomials at w0, and derivatives
    value[:2], slope[1] = (1, w0), 1
    for j in range(2, stages + 1):
        value[j] = 2 * w0 * value[j - 1] - value[j - 2]
        slope[j] = 2 * w0 * slope[j - 1] - slope[j - 2] + 2 * value[j - 1]
        curve[j] = 2 * w0 * curve[j - 1] - curve[j - 2] + 4 * slope[j - 1]
    w1 = slope[-1] / curve[-1]
    b = curve[2:] / slope[2:] ** 2
    b = np.concatenate([b[:1], b[:1], b])
    times = step * w1 * b * slope

    before, change = np.zeros(f.shape), b[1] * w1 * step * rate
    for j in range(2, stages + 1):
        ratio, latest = 2 * b[j] / b[j - 1], rate_of(f + change, times[j - 1])
        of_rates = ratio * w1 * step * np.array([1, b[j - 1] * value[j - 1] - 1])
        factors = np.array([-b[j] / b[j - 2], ratio * w0, *of_rates])
        _combine(factors, *map(np.ravel, (before, change, latest, rate)))
        before, change = change, before
    return change
