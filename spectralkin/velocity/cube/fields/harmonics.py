"""Real spherical harmonics, and the vector and tensor harmonics that are made from them."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from spectralkin.system.arrays import TINY, Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.interface import TENSOR_COMPONENTS


def degrees_and_orders(highest: int) -> tuple[Array, Array]:
    """l and m of each harmonic, in their order. A negative m is a sine."""
    degree = np.repeat(np.arange(highest + 1), 2 * np.arange(highest + 1) + 1)
    return degree, np.arange(len(degree)) - degree * (degree + 1)


def parities(highest: int) -> Array:
    """4 i + 2 j + k for each harmonic, where i is 1 if it is odd along x, and so on."""
    degree, order = degrees_and_orders(highest)
    return 4 * ((order + (order < 0)) % 2) + 2 * (order < 0) + (degree + order) % 2


@compiled
def _recur(highest: int, x: Array, y: Array, z: Array, values: Array) -> None:
    """Upwards in l for each m, at the unit vectors (x, y, z)."""
    cosine = np.ones_like(z)
    sine = np.zeros_like(z)
    start = np.sqrt(1 / (4 * np.pi))
    for m in range(highest + 1):
        before = np.zeros_like(z)
        now = np.full_like(z, start * np.sqrt(2 if m else 1))
        for n in range(m, highest + 1):
            rise = np.sqrt((4 * (n + 1) ** 2 - 1) / ((n + 1) ** 2 - m**2))
            fall = np.sqrt((n**2 - m**2) / abs(4 * n**2 - 1))
            for k in range(len(z)):
                values[n * (n + 1) - m, k] = now[k] * sine[k]
            for k in range(len(z)):
                values[n * (n + 1) + m, k] = now[k] * cosine[k]
                before[k], now[k] = now[k], rise * (z[k] * now[k] - fall * before[k])
        cosine, sine = cosine * x - sine * y, sine * x + cosine * y
        start *= np.sqrt((2 * m + 3) / (2 * m + 2))


def harmonics(highest: int, vectors: Array) -> Array:
    """Orthonormal Y_lm in the directions of vectors [3, ...], as [harmonic, ...]."""
    units = vectors / np.maximum(np.linalg.norm(vectors, axis=0), TINY)
    values = np.empty(((highest + 1) ** 2, units[0].size))
    x, y, z = map(np.ravel, units)
    _recur(int(highest), x, y, z, values)
    return values.reshape(-1, *units.shape[1:])


class Couplings(NamedTuple):
    """Cartesian components of each kind of harmonic, as [component, Y_l'm', kind, Y_lm]."""

    vectors: Array
    """The kinds are Y r̂, ∇Y and r̂ × ∇Y, each of unit norm."""
    tensors: Array
    """The kinds are Y r̂ r̂, Y (I − r̂ r̂), r̂ ∇Y + ∇Y r̂, and ∇∇Y without its trace."""


def couplings(highest: int) -> Couplings:
    """Built from two operators on harmonics: the product with r̂, and the gradient on the sphere."""
    wider = highest + 2
    kept = (highest + 1) ** 2
    (z, weights) = leggauss(wider + 1)
    angles = np.arange(2 * wider + 2) * np.pi / (wider + 1)
    ring = np.sqrt(1 - z**2)[:, None]
    unit = np.array([ring * np.cos(angles), ring * np.sin(angles), z[:, None] + 0 * angles])
    values = harmonics(wider, unit).reshape(-1, unit[0].size)
    weighted = values * np.repeat(weights, len(angles)) * np.pi / (wider + 1)
    times = np.array([(weighted * part.ravel()) @ values.T for part in unit])
    degree = degrees_and_orders(wider)[0]
    gradient = times * np.where(degree[:, None] < degree, degree + 1, -degree)
    square = degree[:kept] * (degree[:kept] + 1)

    def product(left: Array, right: Array) -> Array:
        return left[:kept] @ right[:, :kept]

    norm = 1 / np.sqrt(np.maximum(square, 1))
    vectors = [
        [
            times[i, :kept, :kept],
            gradient[i, :kept, :kept] * norm,
            (product(times[j], gradient[k]) - product(times[k], gradient[j])) * norm,
        ]
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1))
    ]
    tensors = []
    for i, j in TENSOR_COMPONENTS[3]:
        radial = product(times[i], times[j])
        outward = product(times[j], gradient[i])
        across = (i == j) * np.eye(kept) - radial
        curvature = product(gradient[i], gradient[j]) + outward + across * square / 2
        tensors.append([radial, across, product(times[i], gradient[j]) + outward, curvature])
    return Couplings(np.swapaxes(vectors, 1, 2), np.swapaxes(tensors, 1, 2))
