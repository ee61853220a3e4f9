"""What the operator is measured against: the textbook FFT method, and a compiled direct sum."""

from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import fft

from spectralkin.compiled import compiled
from spectralkin.grid import Array, Moments
from spectralkin.kernels.analytic import Kernel
from spectralkin.operators.fields.lattice import TENSOR_COMPONENTS, Lattice
from spectralkin.operators.fields.separation import SeparatedKernel

SYMMETRIC = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
TABLE = (512, 96, 24)  # in u, r and sin²θ


class TextbookFields:
    """The same separated kernel, with scipy's full transforms on the doubled grid.

    It is given every fair advantage: the kernel's spectra are kept, and sums are made on spectra.
    """

    def __init__(self, kernel: SeparatedKernel) -> None:
        self.kernel, n = kernel, kernel.lattice.points
        offsets = np.fft.fftfreq(2 * n, 1 / (2 * n)).astype(int)
        u = np.meshgrid(*[offsets] * 3, indexing="ij", sparse=True)
        square, shells = sum(x**2 for x in u), kernel.lattice.shells()
        shell = np.minimum(np.searchsorted(shells, square), len(shells) - 1)
        along = [u[i] * u[j] / np.maximum(square, 1) for i, j in TENSOR_COMPONENTS]
        across = [
            (i == j) * (square > 0) - x for (i, j), x in zip(TENSOR_COMPONENTS, along, strict=True)
        ]
        self.spectra = [
            {
                (k, m): [fft.rfftn(profile * part).real.copy() for part in tensor]
                for k, m in zip(*np.triu_indices(matrices.shape[1]), strict=True)
                for profile in [matrices[:, k, m][shell]]
            }
            for matrices, tensor in ((kernel.a, across), (kernel.c, along))
        ]

    def _channel(self, spectra: dict[Any, list[Array]], radial: Array, sources: Array) -> Array:
        n, fields = len(sources[0]), np.zeros((9, *sources[0].shape))
        waves = [[fft.rfftn(phi * source, (2 * n,) * 3) for source in sources] for phi in radial]
        for k, phi in enumerate(radial):
            terms = [(spectra[min(k, m), max(k, m)], wave) for m, wave in enumerate(waves)]
            for part in range(9):
                pairs = (
                    [(part, 0)] if part < 6 else [(SYMMETRIC[part - 6, j], j + 1) for j in range(3)]
                )
                total = sum(tensor[i] * wave[j] for tensor, wave in terms for i, j in pairs)
                fields[part] += phi * fft.irfftn(total)[:n, :n, :n]
        return fields

    def __call__(self, sources: Array, moments: Moments, exact: bool = False) -> Array:
        kernel = self.kernel
        v = np.array(np.meshgrid(*(kernel.lattice.axis - moments.mean[:, None]), indexing="ij"))
        x = 1 - kernel.scale / ((v**2).sum(axis=0) + kernel.scale)
        radial = np.moveaxis(
            chebvander(2 * x - 1, max(kernel.a.shape[1], kernel.c.shape[1])), -1, 0
        )
        fields = self._channel(self.spectra[0], radial[: kernel.a.shape[1]], sources)
        if kernel.c.shape[1]:
            turned = np.array([sources[0], *np.cross(v, sources[1:], axis=0)])
            more = self._channel(
                self.spectra[1], radial[: kernel.c.shape[1]] * np.sqrt(1 - x), turned
            )
            once = np.cross(more[SYMMETRIC], v[:, None], axis=0)
            twice = np.cross(once, v[None], axis=1)
            fields[:6] += [twice[component] for component in TENSOR_COMPONENTS]
            fields[6:] += np.cross(more[6:], v, axis=0)
        return fields * kernel.lattice.spacing**3


@compiled
def _sum_rows(
    rows: Array, v: Array, sources: Array, table: Array, scale: Array, out: Array
) -> None:
    for row, here in enumerate(rows):
        x, y, z = v[0, here], v[1, here], v[2, here]
        xx = yy = zz = xy = xz = yz = fx = fy = fz = 0.0
        for there in range(v.shape[1]):
            if there == here:
                continue
            ux, uy, uz = x - v[0, there], y - v[1, there], z - v[2, there]
            sx, sy, sz = uy * z - uz * y, uz * x - ux * z, ux * y - uy * x  # s/2
            u2, s2 = ux * ux + uy * uy + uz * uz, sx * sx + sy * sy + sz * sz + 1e-20
            r2 = (2 * x - ux) ** 2 + (2 * y - uy) ** 2 + (2 * z - uz) ** 2 + 1e-10
            i, j = int(np.sqrt(u2) * scale[0]), int(np.sqrt(r2) * scale[1])
            k = min(int(4 * s2 / (u2 * r2) * TABLE[2]), TABLE[2] - 1)
            a = table[i, j, k, 0]
            b, c = a / u2, (table[i, j, k, 1] - a) / s2
            oxx, oyy, ozz = (
                a - b * ux * ux + c * sx * sx,
                a - b * uy * uy + c * sy * sy,
                a - b * uz * uz + c * sz * sz,
            )
            oxy, oxz, oyz = (
                c * sx * sy - b * ux * uy,
                c * sx * sz - b * ux * uz,
                c * sy * sz - b * uy * uz,
            )
            w, gx, gy, gz = (
                sources[0, there],
                sources[1, there],
                sources[2, there],
                sources[3, there],
            )
            xx, yy, zz = xx + w * oxx, yy + w * oyy, zz + w * ozz
            xy, xz, yz = xy + w * oxy, xz + w * oxz, yz + w * oyz
            fx += oxx * gx + oxy * gy + oxz * gz
            fy += oxy * gx + oyy * gy + oyz * gz
            fz += oxz * gx + oyz * gy + ozz * gz
        out[row] = xx, yy, zz, xy, xz, yz, fx, fy, fz


class TabulatedSum:
    """The sum over pairs, compiled, with the kernel read from the nearest entry of a table."""

    def __init__(self, kernel: Kernel, lattice: Lattice) -> None:
        self.lattice, longest = lattice, 1.1 * np.sqrt(3) * lattice.width
        self.scale = np.array(TABLE[:2]) / longest
        u, r, sine = np.meshgrid(*((np.arange(n) + 0.5) / n for n in TABLE), indexing="ij")
        u, r = longest * u, longest * r
        self.table = np.stack(kernel(u, r, u * r * np.sqrt(sine)), axis=-1).astype(np.float32)

    def rows(self, rows: Array, sources: Array, mean: Array) -> Array:
        v = np.array(np.meshgrid(*(self.lattice.axis - mean[:, None]), indexing="ij")).reshape(
            3, -1
        )
        out = np.empty((len(rows), 9))
        _sum_rows(rows, v, sources.reshape(4, -1), self.table, self.scale, out)
        return out.T * self.lattice.spacing**3

    def __call__(self, sources: Array, moments: Moments, exact: bool = False) -> Array:
        fields = self.rows(np.arange(sources[0].size), sources, moments.mean)
        return np.ascontiguousarray(fields).reshape(9, *sources[0].shape)
