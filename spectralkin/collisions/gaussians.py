"""Gaussians in the speed, which shape a learned kernel's tilt, bulk and wide-angle terms."""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.interface import Pair
from spectralkin.velocity.lattice import Lattice

LEAST_EXPONENT = -90.0  # of each factor, so that a Gaussian times a tail of f is a normal number


@compiled
def _gaussian(
    axis: Array, plane: Array, centre: Array, variance: Array, height: Array, level: float
) -> Array:
    _, vy, vz, square = plane
    values = np.empty((len(centre), len(axis), len(square)))
    across = np.empty(len(square))
    for cell in range(len(centre)):
        x, y, z = centre[cell]
        sharpness = -0.5 / variance[cell]
        for j in range(len(across)):
            distance = square[j] + y * (y - 2 * vy[j]) + z * (z - 2 * vz[j])  # squared
            across[j] = np.exp(max(sharpness * distance, LEAST_EXPONENT))
        for i in range(len(axis)):
            along = height[cell] * np.exp(max(sharpness * (axis[i] - x) ** 2, LEAST_EXPONENT))
            for j in range(len(across)):
                values[cell, i, j] = level + along * across[j]
    return values.reshape(len(centre), -1)


def gaussian(
    lattice: Lattice, centre: Array, variance: Array, height: Array, level: float = 0.0
) -> Array:
    """level + height · exp(−|v − centre|²/(2 variance)), as [cell, point]."""
    height = np.ascontiguousarray(height)
    return _gaussian(lattice.axis, lattice.plane, centre, variance, height, level)


def tilt(pair: Pair, lattice: Lattice, mass: float) -> Array | None:
    """The kernel's factor h(v) for a species of this mass, [cell, point], if it has one."""
    terms = pair.terms
    if terms is None:
        return None
    height = terms[:, 0, 0]
    width = terms[:, 0, 1]
    return gaussian(lattice, pair.centre, pair.reference / mass * width**2, height, level=1.0)
