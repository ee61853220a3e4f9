"""The collision fields of a separated kernel, by zero-padded FFTs.

The transforms go plane by plane, in three sweeps: along z and y for each x; along x, times the
kernel and back for each ky; back along y and z for each x. No sweep transforms a line of padding,
and a plane stays in the processor's cache. On planes, FFTW's estimated plans are as fast as
measured ones, so there is no wisdom to keep, and results repeat to the last bit.

Each radial function has four sources and nine fields. For the term a P they are (w, g) and (D, F).
For the term c (û × v)(û × v')ᵀ, as û × v = û × v', they are (w, v × g), and two cross products with
v turn the convolutions into D and F.
"""

import functools
from collections.abc import Sequence

import numpy as np
import pyfftw

from spectralkin.grid import Array
from spectralkin.operators.products import multiply
from spectralkin.operators.separation import SeparatedKernel
from spectralkin.operators.spectra import kernel_spectra, padded_size, term_table
from spectralkin.operators.workers import Workers, compiled

LONGEST_MATRIX = 32  # up to this many points, a real transform is fastest as a matrix product
_SIGNS = np.array([[0, 1, -1, 1, -1], [0, 1, -1, -1, 1]], float)  # for ky ≥ 0 and ky < 0


@compiled
def _radial(square: float, vz: Array, scale: float, count_a: int, out: Array) -> None:
    """All radial functions along the line of cells that has vx² + vy² = square."""
    for k in range(len(out)):
        degree = k if k < count_a else k - count_a
        for z in range(len(vz)):
            if k == 0:
                out[k, z] = 1.0
                continue
            rest = scale / (square + vz[z] ** 2 + scale)  # 1 − x
            if degree == 0:
                out[k, z] = np.sqrt(rest)
            elif degree == 1:
                out[k, z] = (1 - 2 * rest) * out[k - 1, z]
            else:
                out[k, z] = 2 * (1 - 2 * rest) * out[k - 1, z] - out[k - 2, z]


@compiled
def _spread(sources: Array, x: int, axes: Array, scale: float, count_a: int, out: Array) -> None:
    """Multiply one plane of the sources by every radial function."""
    points, vx, vz = axes.shape[1], axes[0, x], axes[2]
    radial, turned = np.empty((len(out) // 4, points)), np.empty((4, points))
    for y in range(points):
        vy = axes[1, y]
        _radial(vx**2 + vy**2, vz, scale, count_a, radial)
        for k in range(len(radial)):
            if k == count_a:
                for z in range(points):
                    gx, gy, gz = sources[1, x, y, z], sources[2, x, y, z], sources[3, x, y, z]
                    turned[0, z], turned[1, z] = sources[0, x, y, z], vy * gz - vz[z] * gy
                    turned[2, z], turned[3, z] = vz[z] * gx - vx * gz, vx * gy - vy * gx
            for part in range(4):
                line = sources[part, x, y] if k < count_a else turned[part]
                for z in range(points):
                    out[4 * k + part, y, z] = radial[k, z] * line[z]


@compiled
def _collect(planes: Array, x: int, axes: Array, scale: float, count_a: int, out: Array) -> None:
    """Sum one plane of the convolutions over the radial functions, into D and F."""
    points, vx, vz = axes.shape[1], axes[0, x], axes[2]
    radial, t = np.empty((len(planes) // 9, points)), np.empty((9, points))
    for y in range(points):
        vy = axes[1, y]
        _radial(vx**2 + vy**2, vz, scale, count_a, radial)
        t[:] = 0.0
        for part in range(9):
            for z in range(points):
                out[part, x, y, z] = planes[part, y, z]
            for k in range(1, len(radial)):
                line = out[part, x, y] if k < count_a else t[part]
                for z in range(points):
                    line[z] += radial[k, z] * planes[9 * k + part, y, z]
        if len(radial) == count_a:
            continue
        for z in range(points):
            a, b, c = vx, vy, vz[z]
            xx, yy, zz, xy, xz, yz = t[0, z], t[1, z], t[2, z], t[3, z], t[4, z], t[5, z]
            out[0, x, y, z] += c * c * yy + b * b * zz - 2 * b * c * yz
            out[1, x, y, z] += c * c * xx + a * a * zz - 2 * a * c * xz
            out[2, x, y, z] += b * b * xx + a * a * yy - 2 * a * b * xy
            out[3, x, y, z] += a * c * yz + b * c * xz - c * c * xy - a * b * zz
            out[4, x, y, z] += a * b * yz + b * c * xy - b * b * xz - a * c * yy
            out[5, x, y, z] += a * b * xz + a * c * xy - a * a * yz - b * c * xx
            out[6, x, y, z] += c * t[7, z] - b * t[8, z]
            out[7, x, y, z] += a * t[8, z] - c * t[6, z]
            out[8, x, y, z] += b * t[6, z] - a * t[7, z]


def _plan(source: Array, target: Array, axis: int, direction: str) -> pyfftw.FFTW:
    return pyfftw.FFTW(source, target, (axis,), f"FFTW_{direction}", ("FFTW_ESTIMATE",))


class _Planes:
    """One thread's work arrays and plans."""

    def __init__(self, points: int, functions: int, real: type) -> None:
        size = padded_size(points)

        def spectral(count: int) -> Array:
            return pyfftw.zeros_aligned(
                (count * functions, size, size // 2 + 1), np.promote_types(real, np.complex64)
            )

        length = points if points <= LONGEST_MATRIX else size
        self.sources = pyfftw.zeros_aligned((4 * functions, points, length), real)
        self.fields = pyfftw.zeros_aligned((9 * functions, points, length), real)
        self.padded, self.waves = spectral(4), spectral(4)
        self.products, self.returned = spectral(9), spectral(9)
        self.forward = _plan(self.padded, self.waves, 1, "FORWARD")
        self.backward = _plan(self.products, self.returned, 1, "BACKWARD")
        # These two are pointed at each plane of the store in turn, which saves a copy.
        self.to_store = _plan(self.padded, self.waves, 1, "FORWARD")
        self.from_store = _plan(self.products, self.returned, 1, "BACKWARD")
        going, coming = self.padded[:, :points], self.returned[:, :points]
        if points > LONGEST_MATRIX:
            self.forward_z = _plan(self.sources, going, 2, "FORWARD").execute
            self.backward_z = _plan(coming, self.fields, 2, "BACKWARD").execute
        else:
            there: Array = np.fft.rfft(np.eye(points), size).view(float).astype(real)
            back = np.fft.irfft(np.eye(size + 2).view(complex), norm="forward")[:, :points]
            self.forward_z = functools.partial(np.matmul, self.sources, there, going.view(real))
            self.backward_z = functools.partial(
                np.matmul, coming.view(real), back.astype(real), self.fields
            )


class Convolution:
    def __init__(
        self,
        kernel: SeparatedKernel,
        workers: Workers,
        points: int | None = None,
        restriction: Array | None = None,
        real: type = np.float64,
    ) -> None:
        """On the kernel's lattice, or on a coarser one: see `kernel_spectra`."""
        self._points = points = points or kernel.lattice.points
        self._size = padded_size(points)
        self._workers, self._basis = workers, (kernel.scale, kernel.a.shape[1])
        self._table = term_table(kernel.a.shape[1], kernel.c.shape[1])
        self._spectra: Array = kernel_spectra(kernel, points, restriction).astype(real, copy=False)
        self._signs: Array = _SIGNS.astype(real)
        functions = len(self._table)
        self._planes = [_Planes(points, functions, real) for _ in range(workers.threads)]
        # Each plane of the store starts on a multiple of 64 bytes, as the plans were made for.
        plane = self._planes[0].products
        store = pyfftw.empty_aligned((points, -(-plane.size // 8) * 8), plane.dtype, n=64)
        self._store = store[:, : plane.size].reshape(points, *plane.shape)

    def __call__(self, sources: Array, axes: Sequence[Array] | Array, fields: Array) -> None:
        """Fill `fields`. The three `axes` hold the lattice's velocities relative to the mean."""
        axes = np.array(axes)
        self._workers.each(lambda thread: self._forward(thread, sources, axes))
        self._workers.each(self._convolve)
        self._workers.each(lambda thread: self._backward(thread, axes, fields))

    def _forward(self, thread: int, sources: Array, axes: Array) -> None:
        planes = self._planes[thread]
        for x in self._workers.share(thread, self._points):
            _spread(sources, x, axes, *self._basis, planes.sources)
            planes.forward_z()
            planes.to_store.update_arrays(planes.padded, self._store[x, : len(planes.padded)])
            planes.to_store.execute()

    def _convolve(self, thread: int) -> None:
        planes, points, size = self._planes[thread], self._points, self._size
        waves, products = (each.view(self._signs.dtype) for each in (planes.waves, planes.products))
        for ky in self._workers.share(thread, size):
            column = self._store[:, :, ky].transpose(1, 0, 2)
            planes.padded[:, :points] = column[: len(waves)]
            planes.forward.execute()
            signs = self._signs[int(2 * ky > size)]
            multiply(waves, self._spectra[min(ky, size - ky)], signs, self._table, products)
            planes.backward.execute()
            column[:] = planes.returned[:, :points]

    def _backward(self, thread: int, axes: Array, fields: Array) -> None:
        planes = self._planes[thread]
        for x in self._workers.share(thread, self._points):
            planes.from_store.update_arrays(self._store[x], planes.returned)
            planes.from_store.execute()
            planes.backward_z()
            _collect(planes.fields, x, axes, *self._basis, fields)
