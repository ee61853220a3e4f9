"""The diffusion tensor D among a batch's fields: its mean size, and keeping it semi-definite.

An approximate D may have a slightly negative eigenvalue far out, where ripples would then grow.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.interface import Sources
from spectralkin.velocity.lattice import Lattice

BLOCK = 256  # points that are tested together; most blocks need no repair


@compiled
def _mean_diffusivity(fields: Array, values: Array, volumes: Array, last: int) -> Array:
    means = np.zeros(len(fields))
    for cell in range(len(fields)):
        total = mass = 0.0
        for k in range(len(volumes)):
            weight = volumes[k] * abs(values[cell, 0, k])
            total += weight * (fields[cell, 0, k] + fields[cell, 1, k] + fields[cell, last, k])
            mass += weight
        if total > 0:
            means[cell] = total / (3 * mass)
    return means


def mean_diffusivity(fields: Array, sources: Sources, lattice: Lattice) -> Array:
    """A third of D's trace, averaged over each cell's particles. On rings, D⊥⊥ counts twice."""
    return _mean_diffusivity(fields, sources.values, lattice.weights, len(lattice.axes) - 1)


@compiled
def _lift_2_by_2(fields: Array) -> None:
    for cell in range(len(fields)):
        xx, yy, xy = fields[cell, 0], fields[cell, 1], fields[cell, 2]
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


@compiled
def _lift_3_by_3(fields: Array) -> None:
    for cell in range(len(fields)):
        for start in range(0, fields.shape[2], BLOCK):
            block = slice(start, start + BLOCK)
            xx, yy, zz = fields[cell, 0][block], fields[cell, 1][block], fields[cell, 2][block]
            xy, xz, yz = fields[cell, 3][block], fields[cell, 4][block], fields[cell, 5][block]
            is_indefinite = 0
            for k in range(len(xx)):
                mean, minors, determinant = _characteristic(
                    xx[k], yy[k], zz[k], xy[k], xz[k], yz[k]
                )
                is_indefinite |= (mean < 0) | (minors < 0) | (determinant < 0)
            if is_indefinite:
                for k in range(len(xx)):
                    lift = _lift(*_characteristic(xx[k], yy[k], zz[k], xy[k], xz[k], yz[k]))
                    xx[k] += lift
                    yy[k] += lift
                    zz[k] += lift


def make_semidefinite(fields: Array, lattice: Lattice) -> None:
    """Add to D, in place, the least multiple of I that does it."""
    (_lift_3_by_3 if len(lattice.axes) == 3 else _lift_2_by_2)(fields)
