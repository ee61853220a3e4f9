"""∬ f(v) g(v') K(|v − v'|) dv dv', between two lattices of one kind.

Along each evenly spaced axis this is a convolution. Both states are moved to one line of points
there, by the transpose of local interpolation of K, and the sum is taken by Fourier transforms.
That keeps its relative accuracy where K is small. Over rings it is a plain sum.
"""

import math
from collections.abc import Callable

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.velocity.lagrange import interpolation_matrix
from spectralkin.velocity.lattice import Lattice

STENCIL = 8  # points; a K that grows e-fold in a spacing is then right to 0.1%
MOST_REFINEMENT = 1.5  # of the coarser spacing, which bounds the cost for very unlike lattices
ANGLES = 16  # between the points of two rings, over half a turn


def _common_line(one: Array, other: Array) -> tuple[list[Array], Array]:
    """Each axis's matrix onto a line of one spacing, and v − v' at each place of a convolution."""
    from scipy.fft import next_fast_len

    finer, coarser = sorted((one, other), key=lambda nodes: nodes[1] - nodes[0])
    spacing = max(finer[1] - finer[0], (coarser[1] - coarser[0]) / MOST_REFINEMENT)
    starts = [nodes[0] - STENCIL // 2 * spacing for nodes in (one, other)]
    counts = [math.ceil(np.ptp(nodes) / spacing) + STENCIL + 1 for nodes in (one, other)]
    matrices = [
        interpolation_matrix((nodes - start) / spacing, count, STENCIL)
        for nodes, start, count in zip((one, other), starts, counts, strict=True)
    ]
    places = np.arange(next_fast_len(sum(counts) - 1, real=True))
    lags = np.where(places < counts[0], places, places - len(places))
    return matrices, starts[0] - starts[1] + lags * spacing


class PairIntegral:
    def __init__(self, one: Lattice, other: Lattice, kernel: Callable[[Array], Array]) -> None:
        self._lattices = (one, other)
        has_rings = len(one.axes) == 2
        lines = [_common_line(*each) for each in zip(one.axes, other.axes, strict=True)]
        lines = lines[:1] if has_rings else lines
        self._matrices = [[matrices[side] for matrices, _ in lines] for side in range(2)]
        self._sizes = [len(differences) for _, differences in lines]
        self._axes = list(range(len(lines)))

        squares = sum(np.meshgrid(*(each**2 for _, each in lines), indexing="ij", sparse=True))
        across = np.zeros((1, 1, 1))  # |v⊥ − v⊥'|², [angle, ring, other ring]
        if has_rings:
            cosines = np.cos(np.pi * (np.arange(ANGLES) + 0.5) / ANGLES)[:, None, None]
            near, far = one.axes[1][:, None], other.axes[1]
            across = near**2 + far**2 - 2 * near * far * cosines
        table = sum(kernel(np.sqrt(np.add.outer(squares, each))) for each in across) / len(across)
        spectrum = np.fft.rfftn(table, axes=self._axes) / math.prod(self._sizes)
        # Each of these waves stands for its opposite too, which a real transform leaves out.
        spectrum[..., 1 : (self._sizes[-1] + 1) // 2, :, :] *= 2
        self._spectrum = spectrum.reshape(-1, *across.shape[1:])

    def _waves(self, f: Array, side: int) -> Array:
        """[wave, ring] of one cell."""
        lattice = self._lattices[side]
        values = (f * lattice.weights).reshape(lattice.shape)
        for axis, matrix in enumerate(self._matrices[side]):
            values = np.moveaxis(np.tensordot(matrix, values, (0, axis)), 0, axis)
        return np.fft.rfftn(values, self._sizes, self._axes).reshape(len(self._spectrum), -1)

    def __call__(self, f: Array, g: Array) -> Array:
        """For each cell of the states [cell, point]."""
        integrals = np.empty(len(f))
        for cell in range(len(f)):
            convolved = self._spectrum @ self._waves(g[cell], 1)[..., None]
            integrals[cell] = np.vdot(self._waves(f[cell], 0), convolved).real
        return integrals
