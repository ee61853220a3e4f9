"""The spectral scheme: df/dt = div(D g − f F) at the cell centres, with Fourier derivatives.

g is (∇ − ∇log M)(f − M), so the grid's own Maxwellian M stays exactly, even where the grid's edge
cuts it off.
"""

from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.workers import Scratch
from spectralkin.velocity.interface import Sources
from spectralkin.velocity.invariants import add_moments
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.maxwellian import Maxwellians

CORE = 4.5  # thermal speeds within which D sets the damping; in the corners it is only rough
# The Nyquist wave is damped at this share of the fastest rate, so that three add to a quarter.
DAMPING = 1 / 12


def fourier_derivative(points: int, spacing: float) -> Array:
    """d/dv as a matrix. On lines this short, BLAS applies it as fast as two transforms would."""
    waves = 2j * np.pi * np.fft.rfftfreq(points, spacing)
    index = np.arange(points)
    matrix = np.fft.irfft(waves, points)[index[:, None] - index]
    return (matrix - matrix.T) / 2


@compiled
def _split(
    f: Array, along: Array, across: Array, maxwellian: Array, excess: Array, values: Array
) -> None:
    """Fill M, f − M and the weight w = f, in one pass."""
    size = across.shape[1]
    for cell in range(len(f)):
        for i in range(along.shape[1]):
            factor = along[cell, i]
            for j in range(size):
                k = np.uintp(i * size + j)
                maxwellian[cell, k] = factor * across[cell, j]
                excess[cell, k] = f[cell, k] - factor * across[cell, j]
            for j in range(size):
                k = np.uintp(i * size + j)
                values[cell, 0, k] = f[cell, k]


@compiled
def _flux(sources: Array, fields: Array, along: Array, across: Array) -> Array:
    """Turn g into the flux. Gives the top of k·Dk at k = (±1, ±1, ±1), [2, cell, point of a plane].

    The first is over the whole grid. The second fades where along × across is below 1.
    """
    size = across.shape[1]
    tops = np.zeros((2, len(sources), size))
    speeds = np.empty(size)
    for cell in range(len(sources)):
        s = sources[cell]
        d = fields[cell]
        for i in range(along.shape[1]):
            for j in range(size):
                mixed = d[3, i, j] + abs(d[4, i, j] + d[5, i, j])
                mixed = max(mixed, abs(d[4, i, j] - d[5, i, j]) - d[3, i, j])
                speeds[j] = d[0, i, j] + d[1, i, j] + d[2, i, j] + 2 * mixed
            for j in range(size):
                fading = min(along[cell, i] * across[cell, j], 1.0)
                tops[0, cell, j] = max(tops[0, cell, j], speeds[j])
                tops[1, cell, j] = max(tops[1, cell, j], speeds[j] * fading)
            for j in range(size):
                f, gx, gy, gz = s[0, i, j], s[1, i, j], s[2, i, j], s[3, i, j]
                xy, xz, yz = d[3, i, j], d[4, i, j], d[5, i, j]
                s[1, i, j] = d[0, i, j] * gx + xy * gy + xz * gz - f * d[6, i, j]
                s[2, i, j] = xy * gx + d[1, i, j] * gy + yz * gz - f * d[7, i, j]
                s[3, i, j] = xz * gx + yz * gy + d[2, i, j] * gz - f * d[8, i, j]
    return tops


@compiled
def _sum_and_damp(terms: Array, excess: Array, damping: Array, rate: Array) -> None:
    """Add up the divergence, and damp each line's Nyquist wave, which has no derivative."""
    n = rate.shape[1]
    sign = np.empty(n)
    for k in range(n):
        sign[k] = 1 - 2 * (k % 2)
    along_x = np.empty((n, n))
    along_y = np.empty(n)
    for cell in range(len(rate)):
        f = excess[cell]
        scale = damping[cell] / n
        along_x[:] = 0.0
        for x in range(n):
            for y in range(n):
                for z in range(n):
                    along_x[y, z] += sign[x] * f[x, y, z]
        for x in range(n):
            along_y[:] = 0.0
            for y in range(n):
                for z in range(n):
                    along_y[z] += sign[y] * f[x, y, z]
            for y in range(n):
                along_z = 0.0
                for z in range(n):
                    along_z += sign[z] * f[x, y, z]
                for z in range(n):
                    waves = sign[x] * along_x[y, z] + sign[y] * along_y[z] + sign[z] * along_z
                    others = terms[cell, 0, x, y, z] + terms[cell, 1, x, y, z]
                    rate[cell, x, y, z] += others - scale * waves


class _Kept(NamedTuple):
    maxwellian: Array
    excess: Array
    """f − M"""


class SpectralScheme:
    keeps_positive = False

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self._scratch = Scratch()
        n = self._points = len(lattice.axis)
        self._derivative = fourier_derivative(n, lattice.spacing)
        # The shortest of those that have a derivative:
        self._shortest_wave = 2 * np.pi / (n * lattice.spacing) * ((n - 1) // 2)

    def _along(self, axis: int, matrix: Array, values: Array, out: Array) -> None:
        """Apply a matrix, or one for each cell, along an axis of values [cell, point]."""
        n = self._points
        if axis == 2:
            np.matmul(values.reshape(-1, n * n, n), matrix.mT, out=out.reshape(-1, n * n, n))
        else:
            shape = (-1, n**axis, n, n ** (2 - axis))
            np.matmul(matrix[..., None, :, :], values.reshape(shape), out=out.reshape(shape))

    def sources(self, f: Array, maxwellians: Maxwellians) -> Sources:
        kept = _Kept(self._scratch("maxwellian", *f.shape), self._scratch("excess", *f.shape))
        values = self._scratch("sources", len(f), 4, f.shape[1])
        _split(f, maxwellians.along, maxwellians.across, *kept, values)
        offset = maxwellians.offset
        curvature = maxwellians.curvature
        slopes = offset[..., None] + curvature[:, None, None] * self.lattice.axis
        gradients = self._derivative - slopes[..., None] * np.eye(self._points)
        for axis in range(3):
            self._along(axis, gradients[:, axis], kept.excess, values[:, 1 + axis])
        return Sources(f, maxwellians, values, offset, curvature, kept)

    def divergence(self, sources: Sources, fields: Array, rate: Array) -> Array:
        """The sources' g is overwritten."""
        n = self._points
        cells = len(rate)
        own = sources.maxwellians
        along, across = self.lattice.square_distances(own.mean)
        along = np.exp((CORE**2 - along / own.variance[:, None]) / 2)
        across = np.exp(-across / own.variance[:, None] / 2)
        planes = (cells, -1, n, n * n)
        tops = _flux(sources.values.reshape(planes), fields.reshape(planes), along, across)
        stiffness, in_core = tops.max(axis=2) * self._shortest_wave**2

        terms = self._scratch("terms", cells, 2, n**3)
        for axis, out in enumerate([rate, terms[:, 0], terms[:, 1]]):
            self._along(axis, self._derivative, sources.values[:, 1 + axis], out)
        damping = DAMPING * in_core * (n % 2 == 0)  # an odd count of points has no Nyquist wave
        cubes = (cells, n, n, n)
        excess = sources.kept.excess.reshape(cubes)
        _sum_and_damp(terms.reshape(cells, 2, n, n, n), excess, damping, rate.reshape(cubes))
        return stiffness

    def conserve(self, sources: Sources, rate: Array, missing: Array) -> None:
        add_moments(rate, sources.kept.maxwellian, missing, self.lattice)
