"""An approximate D may have a slightly negative eigenvalue far out, where ripples would grow."""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined


@inlined
def _invariants(
    xx: float, yy: float, zz: float, xy: float, xz: float, yz: float
) -> tuple[float, float, float]:
    """The mean of the eigenvalues, the sum of their products in pairs, and their product."""
    minors = xx * yy + xx * zz + yy * zz - (xy * xy + xz * xz + yz * yz)
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    return (xx + yy + zz) / 3, minors, determinant


@inlined
def _lift(mean: float, minors: float, determinant: float) -> float:
    """Minus the least eigenvalue, or zero: Newton's method from a bound below it."""
    least = mean - np.sqrt(max(4 * mean * mean - 4 / 3 * minors, 0.0))
    for _ in range(2):
        value = ((least - 3 * mean) * least + minors) * least - determinant
        slope = (3 * least - 6 * mean) * least + minors
        least -= value / slope if slope > 1e-6 * mean * mean else 0.0
    return 0.0 if min(mean, minors, determinant) >= 0 else max(-least, 0.0)


@compiled
def make_semidefinite(fields: Array, weight: Array) -> float:
    """Add to D the least multiple of I that does it. Gives the weighted mean of its eigenvalues."""
    planes, total, mass = fields.reshape(9, len(weight), -1), 0.0, 0.0
    for x in range(len(weight)):
        w, xx, yy, zz = weight[x].reshape(-1), planes[0, x], planes[1, x], planes[2, x]
        xy, xz, yz, indefinite = planes[3, x], planes[4, x], planes[5, x], 0.0
        for k in range(len(w)):
            mean, minors, determinant = _invariants(xx[k], yy[k], zz[k], xy[k], xz[k], yz[k])
            indefinite += 1.0 if min(mean, minors, determinant) < 0 else 0.0
            total, mass = total + abs(w[k]) * mean, mass + abs(w[k])
        for k in range(len(w) if indefinite else 0):
            lift = _lift(*_invariants(xx[k], yy[k], zz[k], xy[k], xz[k], yz[k]))
            xx[k], yy[k], zz[k] = xx[k] + lift, yy[k] + lift, zz[k] + lift
            total += abs(w[k]) * lift
    return total / mass
