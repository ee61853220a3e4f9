"""Giving a state exact invariants, by a factor near 1 that leaves its empty cells empty."""

import numpy as np

from spectralkin.collisions.equilibrium import EMPTY, moment_sums
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled


@compiled
def _gram(f: Array, x: Array) -> Array:
    """Σ |f| eᵢ eⱼ over e = (1, x, x²), for x [3, point]."""
    gram, n = np.zeros((5, 5)), len(f)
    for i in range(n):
        for j in range(n):
            s0 = s1 = s2 = s3 = s4 = 0.0
            for k in range(n):
                w, z = abs(f[i, j, k]), x[2, k]
                s0, s1, s2 = s0 + w, s1 + w * z, s2 + w * z * z
                s3, s4 = s3 + w * z**3, s4 + w * z**4
            plane = x[0, i] ** 2 + x[1, j] ** 2
            for p, first in enumerate((1.0, x[0, i], x[1, j])):
                for q, second in enumerate((s0, x[0, i] * s0, x[1, j] * s0, s1, plane * s0 + s2)):
                    gram[p, q] += first * second
            gram[3, 3] += s2
            gram[3, 4] += plane * s1 + s3
            gram[4, 4] += plane * (plane * s0 + 2 * s2) + s4
    for p in range(5):
        for q in range(p):
            gram[p, q] = gram[q, p]
    return gram


@compiled
def _add(f: Array, polynomials: Array) -> None:
    for i in range(len(f)):
        for j in range(len(f)):
            level = polynomials[0, i] + polynomials[1, j]
            for k in range(len(f)):
                f[i, j, k] += abs(f[i, j, k]) * (level + polynomials[2, k])


def reweight(f: Array, axis: Array, sums: Array) -> None:
    """Add |f| (a + b·v + c v²), in place, so that ∫ f (1, v, v²/2) dv is `sums`."""
    if not sums[0] > EMPTY:
        return
    mean = np.maximum(np.minimum(sums[1:4] / sums[0], axis[-1]), axis[0])
    speed = max(2 * sums[4] / sums[0] - mean @ mean, (axis[1] - axis[0]) ** 2) ** 0.5
    mass, *momentum, energy = (sums - moment_sums(f, axis)) / (axis[1] - axis[0]) ** 3
    square = 2 * (energy - mean @ momentum) + mass * mean @ mean
    x = (axis - mean[:, None]) / speed
    missing = [mass, *(momentum - mass * mean) / speed, square / speed**2]
    a, *b, c = np.linalg.lstsq(_gram(f, x), missing, rcond=1e-13)[0]
    _add(f, a / 3 + np.array(b)[:, None] * x + c * x**2)


def make_positive(f: Array, axis: Array) -> None:
    """Cut off any undershoot, in place, and put back the invariants."""
    if not f.min() < 0:
        return
    sums = moment_sums(f, axis)
    for _ in range(20):
        np.maximum(f, 0, out=f)
        reweight(f, axis, sums)
        if not f.min() < 0:
            return
    np.maximum(f, 0, out=f)  # no positive state has these invariants, so only the mass is kept
    f *= sums[0] / max(moment_sums(f, axis)[0], EMPTY)
