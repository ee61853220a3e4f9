"""Linear systems of a few unknowns, inside compiled loops."""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import inlined

NULL_PIVOT = 1e-13  # of the diagonal entry: what is left of it is then round-off


@inlined
def solve_semidefinite(matrix: Array, values: Array) -> None:
    """Overwrite `values` with x, where matrix · x = values. The matrix is spoilt.

    Only its upper triangle is read. An unknown that it does not determine is set to zero.
    """
    size = len(values)
    least = np.empty(size)
    for i in range(size):
        least[i] = NULL_PIVOT * matrix[i, i]
    for i in range(size):
        if not matrix[i, i] > least[i]:
            matrix[i, i] = np.inf
        for j in range(i + 1, size):
            factor = matrix[i, j] / matrix[i, i]
            values[j] -= factor * values[i]
            for k in range(j, size):
                matrix[j, k] -= factor * matrix[i, k]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            values[i] -= matrix[i, j] * values[j]
        values[i] /= matrix[i, i]
