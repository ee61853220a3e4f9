"""The diffusion tensor D among a batch's fields: its mean size, and keeping it semi-definite.

An approximate D may have a slightly negative eigenvalue far out, where ripples would then grow.
"""

import numpy as np

from spectralkin.collisions.colliding import Colliding
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined

BLOCK = 256  # points that are tested together; most blocks need no repair


@inlined
def _lift_2_by_2(xx: Array, yy: Array, xy: Array) -> None:
    is_indefinite = 0
    for k in range(len(xx)):
        is_indefinite |= (xx[k] + yy[k] < 0) | (xx[k] * yy[k] < xy[k] ** 2)
    if is_indefinite:
        for k in range(len(xx)):
            radius = np.sqrt((xx[k] - yy[k]) ** 2 / 4 + xy[k] ** 2)
            lift = max(radius - (xx[k] + yy[k]) / 2, 0.0)
            xx[k] += lift
            yy[k] += lift


@inlined
def _characteristic(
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
        least -= value / slope if slope > 1e-6 * mean * mean else 0.0  # else a double root
    return 0.0 if min(mean, minors, determinant) >= 0 else max(-least, 0.0)


@inlined
def _lift_3_by_3(xx: Array, yy: Array, zz: Array, xy: Array, xz: Array, yz: Array) -> None:
    is_indefinite = 0
    for k in range(len(xx)):
        mean, minors, determinant = _characteristic(xx[k], yy[k], zz[k], xy[k], xz[k], yz[k])
        is_indefinite |= (mean < 0) | (minors < 0) | (determinant < 0)
    if is_indefinite:
        for k in range(len(xx)):
            lift = _lift(*_characteristic(xx[k], yy[k], zz[k], xy[k], xz[k], yz[k]))
            xx[k] += lift
            yy[k] += lift
            zz[k] += lift


@compiled
def _make_semidefinite(fields: Array, values: Array, volumes: Array, axes: int) -> Array:
    means = np.zeros(len(fields))
    for cell in range(len(fields)):
        own = fields[cell]
        total = mass = 0.0
        for start in range(0, len(volumes), BLOCK):
            block = slice(start, start + BLOCK)
            xx, yy, zz = own[0][block], own[1][block], own[axes - 1][block]
            if axes == 3:
                _lift_3_by_3(xx, yy, zz, own[3][block], own[4][block], own[5][block])
            else:
                _lift_2_by_2(xx, yy, own[2][block])
            w = values[cell, 0][block]
            volume = volumes[block]
            for k in range(len(xx)):
                total += volume[k] * abs(w[k]) * (xx[k] + yy[k] + zz[k])
                mass += volume[k] * abs(w[k])
        if total > 0:
            means[cell] = total / (3 * mass)
    return means


def make_semidefinite(own: Colliding) -> Array:
    """Add to D, in place, the least multiple of I that does it.

    Gives a third of D's trace, averaged over each cell's particles. On rings, D⊥⊥ counts twice.
    """
    lattice = own.lattice
    return _make_semidefinite(own.fields, own.sources.values, lattice.weights, len(lattice.axes))
