"""The same convolutions on a small, even lattice, where matrix products are faster than FFTs.

Along each axis the basis is cos and sin of (k + ½) π j / points, with j measured from the centre.
An even kernel keeps each of them, and an odd one exchanges them. Along x and y a line is first
folded into its even and odd halves, which halves the work. The sweeps are those of `Convolution`.
"""

from collections.abc import Sequence

import numpy as np

from spectralkin.grid import Array
from spectralkin.operators.products import multiply_real
from spectralkin.operators.radial import Radial, collect, spread, unit_of
from spectralkin.operators.separation import SeparatedKernel
from spectralkin.operators.spectra import kernel_spectra, term_table
from spectralkin.operators.workers import Workers, compiled


@compiled
def _fold(planes: Array) -> None:
    """Two mirrored planes [2, y, ...] become their even and odd parts in x and y, or come back."""
    for y in range(planes.shape[1] // 2):
        a, b = planes[0, y].ravel(), planes[0, -1 - y].ravel()
        c, d = planes[1, y].ravel(), planes[1, -1 - y].ravel()
        for i in range(len(a)):
            p, q, r, s = a[i] + b[i], a[i] - b[i], c[i] + d[i], c[i] - d[i]
            a[i], b[i], c[i], d[i] = p + r, q + s, p - r, q - s


class _Work:
    """One thread's arrays for the sources, or for the fields."""

    def __init__(self, points: int, count: int, real: type) -> None:
        self.width = count * 2 * points  # field, cos or sin of z, kz
        self.planes: Array = np.empty((2, points, count, points), real)
        self.lines: Array = np.empty((2, 2, points // 2, self.width), real)
        self.waves: Array = np.empty((2, 2, points, self.width), real)


class SmallConvolution:
    def __init__(
        self, kernel: SeparatedKernel, workers: Workers, real: type, restriction: Array
    ) -> None:
        self._points = n = len(restriction) // 2 + 1
        self._workers, self._basis = workers, (kernel.scale, kernel.a.shape[1])
        self._table = term_table(kernel.a.shape[1], kernel.c.shape[1])
        angles = np.pi / n * (np.arange(n) + 0.5)
        self._spectra = kernel_spectra(kernel, angles, 1 / n, real, restriction)
        phases = np.outer(angles, np.arange(n) - (n - 1) / 2)
        cos, sin = np.cos(phases), np.sin(phases)
        self._whole: Array = np.vstack([cos, sin]).astype(real)
        self._along_y: Array = np.array([cos[:, : n // 2], -sin[:, n // 2 :]], real)
        self._along_x: Array = np.array([cos[:, : n // 2], sin[:, : n // 2]], real)[:, None]
        self._signs: Array = np.array([0, 1, -1], real)
        self._work = [
            [_Work(n, count * len(self._table), real) for count in (4, 9)]
            for _ in range(workers.threads)
        ]
        # [cos or sin of x, cos or sin of y, x, ky, ...]
        self._store: Array = np.empty((2, 2, n // 2, n, self._work[0][1].width), real)

    def __call__(self, sources: Array, axes: Sequence[Array] | Array, fields: Array) -> None:
        radial = (np.array(axes), *self._basis, unit_of(sources))
        self._workers.each(lambda thread: self._forward(thread, sources, radial))
        self._workers.each(self._convolve)
        self._workers.each(lambda thread: self._backward(thread, radial, fields))

    def _forward(self, thread: int, sources: Array, radial: Radial) -> None:
        work, n = self._work[thread][0], self._points
        for x in self._workers.share(thread, n // 2):
            spread(sources, x, *radial, work.planes[0])
            spread(sources, n - 1 - x, *radial, work.planes[1])
            _fold(work.planes)
            np.matmul(work.planes.reshape(-1, n), self._whole.T, work.lines.reshape(-1, 2 * n))
            np.matmul(self._along_y, work.lines, self._store[:, :, x, :, : work.width])

    def _convolve(self, thread: int) -> None:
        sources, fields = self._work[thread]
        for ky in self._workers.share(thread, self._points):
            column = self._store[:, :, :, ky]
            np.matmul(self._along_x, column[..., : sources.width], sources.waves)
            multiply_real(sources.waves, self._spectra[ky], self._signs, self._table, fields.waves)
            np.matmul(self._along_x.mT, fields.waves, column)

    def _backward(self, thread: int, radial: Radial, fields: Array) -> None:
        work, n = self._work[thread][1], self._points
        for x in self._workers.share(thread, n // 2):
            np.matmul(self._along_y.mT, self._store[:, :, x], work.lines)
            np.matmul(work.lines.reshape(-1, 2 * n), self._whole, work.planes.reshape(-1, n))
            _fold(work.planes)
            collect(work.planes[0], x, *radial, fields)
            collect(work.planes[1], n - 1 - x, *radial, fields)
