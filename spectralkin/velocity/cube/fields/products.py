"""A small matrix along each axis of a cube, which is most of the fields' cost.

Each product sums over the cube's first axis, and puts the new one last. After three, the axes are
in their order again.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.system.small_products import multiply

Stages = tuple[Array, Array, Array, Array]
"""The results of the first two products, each shaped as it is written and as it is read."""


@inlined
def stages_for(matrix: Array) -> Stages:
    old, new = matrix.shape
    first = np.empty((old * old, new), matrix.dtype)
    second = np.empty((old * new, new), matrix.dtype)
    return first, first.reshape(old, -1).T, second, second.reshape(old, -1).T


@inlined
def through_axes(cube: Array, x: Array, y: Array, z: Array, stages: Stages, out: Array) -> None:
    """From a cube [old, old²] to one [new², new], by three matrices [old, new]."""
    multiply(cube.T, x, stages[0])
    multiply(stages[1], y, stages[2])
    multiply(stages[3], z, out)


@compiled
def _transform(cubes: Array, matrices: Array, out: Array) -> None:
    stages = stages_for(matrices[0])
    for cube in range(len(cubes)):
        through_axes(cubes[cube], matrices[0], matrices[1], matrices[2], stages, out[cube])


def transform(cubes: Array, matrices: Array, out: Array) -> None:
    """Take flat, contiguous cubes through matrices [axis, old, new]."""
    _, old, new = matrices.shape
    count = len(cubes)
    _transform(cubes.reshape(count, old, old**2), matrices, out.reshape(count, new**2, new))
