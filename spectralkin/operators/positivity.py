"""The last step in making a separated kernel semi-definite: raise it wherever it still dips."""

import numpy as np
from numpy.polynomial import Chebyshev

from spectralkin.grid import Array
from spectralkin.operators.workers import compiled

CENTRES, COSINES = 96, 20


@compiled
def _bilinear(matrix: Array, here: Array, there: Array, out: Array) -> None:
    out[:] = 0.0
    for k in range(len(matrix)):
        for m in range(len(matrix)):
            entry = matrix[k, m]
            for i in range(len(out)):
                out[i] += entry * here[k, i] * there[m, i]


@compiled
def _chebyshev(x: Array, out: Array) -> None:
    for i in range(len(x)):
        out[0, i], out[1, i] = 1.0, 2 * x[i] - 1
    for k in range(2, len(out)):
        for i in range(len(x)):
            out[k, i] = 2 * out[1, i] * out[k - 1, i] - out[k - 2, i]


@compiled
def _deepen(values: Array, dip: Array) -> None:
    """Record how far below zero a smooth function may go around each of its samples."""
    for i in range(CENTRES):
        for j in range(COSINES):
            # On an edge, the curvature is that at the nearest inner sample.
            a = min(max(i, 1), CENTRES - 2) * COSINES + j
            b = i * COSINES + min(max(j, 1), COSINES - 2)
            sag = max(values[a - COSINES] + values[a + COSINES] - 2 * values[a], 0.0)
            sag += max(values[b - 1] + values[b + 1] - 2 * values[b], 0.0)
            at = i * COSINES + j
            dip[at] = max(dip[at], sag / 6 - values[at])


@compiled
def _needed(a: Array, c: Array, u: Array, scale: float, centre: Array, cosine: Array) -> Array:
    """For each shell, multiples of 1 and of (x^(K−1) + x'^(K−1))/2 that cover every dip."""
    count, samples = a.shape[1], len(centre)
    here, there = np.empty((2, max(count, c.shape[1], 2), samples))
    x, x_other, g_r, g_s, dip = np.empty((5, samples))
    needed = np.zeros((len(u), 2))
    for shell in range(len(u)):
        for i in range(samples):
            mean, shift = centre[i] ** 2 + u[shell] ** 2 / 4, centre[i] * cosine[i] * u[shell]
            x[i] = (mean + shift) / (mean + shift + scale)
            x_other[i] = (mean - shift) / (mean - shift + scale)
        _chebyshev(x, here)
        _chebyshev(x_other, there)
        _bilinear(a[shell], here, there, g_r)
        _bilinear(c[shell], here, there, g_s)
        for i in range(samples):
            lever = centre[i] ** 2 * (1 - cosine[i] ** 2) * np.sqrt((1 - x[i]) * (1 - x_other[i]))
            g_s[i] = g_r[i] + lever * g_s[i]
        dip[:] = 0.0
        _deepen(g_r, dip)
        _deepen(g_s, dip)
        for i in range(samples):
            if dip[i] > 0:
                tail = (x[i] ** (count - 1) + x_other[i] ** (count - 1)) / 2
                if tail < 0.05:
                    needed[shell, 0] = max(needed[shell, 0], dip[i])
                else:
                    needed[shell, 1] = max(needed[shell, 1], dip[i] / tail)
    return needed


def lift(a: Array, c: Array, u: Array, scale: float) -> None:
    """Add to `a`, in place, enough to keep g_r² and g_s² non-negative on every shell.

    Dips are mostly among the fastest pairs, so they are covered by a function that is small for
    thermal ones.
    """
    centres = np.sqrt(scale) * np.tan(np.linspace(0, np.pi / 2 - 0.02, CENTRES))
    cosines = np.sin(np.linspace(0, np.pi / 2, COSINES))
    flat, tail = _needed(a, c, u, scale, np.repeat(centres, COSINES), np.tile(cosines, CENTRES)).T
    power = (Chebyshev([0.5, 0.5]) ** (a.shape[1] - 1)).coef
    a[:, 0, 0] += flat
    a[:, 0, :] += tail[:, None] * power / 2
    a[:, :, 0] += tail[:, None] * power / 2
