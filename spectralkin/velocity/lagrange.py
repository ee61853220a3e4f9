"""Local interpolation between evenly spaced nodes, by Lagrange's polynomials."""

import numpy as np

from spectralkin.system.arrays import Array


def interpolation_matrix(places: Array, count: int, stencil: int) -> Array:
    """[place, node]: the weights of the `stencil` nearest of the nodes 0, 1, ..., count − 1."""
    first = np.clip(np.floor(places).astype(int) - (stencil // 2 - 1), 0, count - stencil)
    weights = np.zeros((len(places), count))
    for n in range(stencil):
        factors = [(places - first - m) / (n - m) for m in range(stencil) if m != n]
        weights[np.arange(len(places)), first + n] = np.prod(factors, axis=0)
    return weights
