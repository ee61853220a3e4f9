"""An approximate D may have a slightly negative eigenvalue far out, where ripples would grow."""

import numpy as np

from spectralkin.compiled import compiled
from spectralkin.grid import Array


@compiled
def _lift(xx: float, yy: float, zz: float, xy: float, xz: float, yz: float) -> float:
    """Minus the least eigenvalue, or zero: Newton's method from a bound below it."""
    mean, mixed = (xx + yy + zz) / 3, xy * xy + xz * xz + yz * yz
    minors = xx * yy + xx * zz + yy * zz - mixed
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    least = mean - np.sqrt(max(4 * mean * mean - 4 / 3 * minors, 0.0))
    for _ in range(2):
        value = ((least - 3 * mean) * least + minors) * least - determinant
        slope = (3 * least - 6 * mean) * least + minors
        least -= value / slope if slope > 1e-6 * mean * mean else 0.0
    is_definite = (determinant >= 0) & (minors >= 0) & (mean >= 0)
    return 0.0 if is_definite else max(-least, 0.0)


@compiled
def make_semidefinite(fields: Array, weight: Array) -> float:
    """Add to D the least multiple of I that does it. Gives the weighted mean of its eigenvalues."""
    flat, w = fields.reshape(9, -1), weight.reshape(-1)
    xx, yy, zz, xy, xz, yz = flat[0], flat[1], flat[2], flat[3], flat[4], flat[5]
    total = mass = 0.0
    for k in range(len(w)):
        lift = _lift(xx[k], yy[k], zz[k], xy[k], xz[k], yz[k])
        xx[k], yy[k], zz[k] = xx[k] + lift, yy[k] + lift, zz[k] + lift
        total += abs(w[k]) * (xx[k] + yy[k] + zz[k])
        mass += abs(w[k])
    return total / (3 * mass)
