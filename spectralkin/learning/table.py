"""The table in (u, r, sin²θ) on which a kernel meets the data. θ is the angle between u and r.

The table holds u · g², which is constant for Landau's kernel, and is linear between its nodes.
Nodes are evenly spaced in u/(u + U_SCALE), r/(r + R_SCALE) and sin²θ.
"""

import numpy as np

from spectralkin.kernels.analytic import Kernel
from spectralkin.system.arrays import Array

SHAPE = (20, 12, 5)
SIZE = 2 * int(np.prod(SHAPE))  # g_r² and g_s² at each node
U_SCALE, U_END = 3.0, 0.75  # up to u = 9
R_SCALE, R_END = 6.0, 0.625  # up to r = 10


def nodes(shift: Array | tuple[float, ...] = (0, 0, 0)) -> Array:
    """(u, r, s) at the nodes, [*SHAPE, 3], or at some share of a cell from them along each axis."""
    x, y, z = (abs(np.arange(n) + by) / (n - 1) for n, by in zip(SHAPE, shift, strict=True))
    x, y = U_END * x, R_END * y
    axes = np.maximum(U_SCALE * x / (1 - x), 1e-4), R_SCALE * y / (1 - y)
    u, r, square_sine = np.meshgrid(*axes, 1 - abs(1 - z), indexing="ij")
    return np.stack([u, r, u * r * np.sqrt(square_sine)], axis=-1)


def entries(kernel: Kernel) -> Array:
    """A kernel's table, flat."""
    u, r, s = np.moveaxis(nodes(), -1, 0)
    return (u[..., None] * np.stack(kernel(u, r, s), axis=-1)).ravel()


def without_interpolation_bias(response: Array) -> Array:
    """A response [row, *SHAPE, 2] to samples of a smooth kernel, and not to their linear spline.

    On average, the spline lies above the function by a twelfth of its second difference.
    """
    for axis, count in enumerate(SHAPE, start=1):
        sharpen = np.eye(count, dtype=response.dtype)
        sharpen[1:-1] -= np.diff(sharpen, 2, axis=0) / 12
        response = np.moveaxis(np.tensordot(response, sharpen, (axis, 0)), -1, axis)
    return response
