"""The collision fields of a separated kernel, by zero-padded FFTs.

The transforms go plane by plane, in three sweeps: along z and y for each x; along x, times the
kernel and back for each ky; back along y and z for each x. No sweep transforms a line of padding,
and a plane stays in the processor's cache. On planes, FFTW's estimated plans are as fast as
measured ones, so there is no wisdom to keep, and results repeat to the last bit.
"""

import importlib
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from spectralkin.grid import Array
from spectralkin.operators.products import multiply_complex
from spectralkin.operators.radial import Radial, collect, spread, unit_of
from spectralkin.operators.separation import SeparatedKernel
from spectralkin.operators.spectra import kernel_spectra, term_table
from spectralkin.operators.workers import Workers

_SIGNS = np.array([[0, 1, -1, 1, -1], [0, 1, -1, -1, 1]], float)  # for ky ≥ 0 and ky < 0


def _fftw() -> Any:
    """pyFFTW. Left alone it would import all of Dask, which takes as long as a short run."""
    hidden = "dask.array.fft"
    if "dask" in sys.modules:
        return importlib.import_module("pyfftw")
    sys.modules[hidden] = None  # type: ignore[assignment]
    try:
        return importlib.import_module("pyfftw")
    finally:
        del sys.modules[hidden]


pyfftw = _fftw()


def _plan(source: Array, target: Array, axis: int, direction: str) -> Any:
    return pyfftw.FFTW(source, target, (axis,), f"FFTW_{direction}", ("FFTW_ESTIMATE",))


class _Planes:
    """One thread's work arrays, each [x or y, field, z], and its plans."""

    def __init__(self, points: int, size: int, functions: int, real: type) -> None:
        def spectral(count: int) -> Array:
            shape = (size, count * functions, size // 2 + 1)
            return pyfftw.zeros_aligned(shape, np.promote_types(real, np.complex64))

        self.sources = pyfftw.zeros_aligned((points, 4 * functions, size), real)
        self.fields = pyfftw.zeros_aligned((points, 9 * functions, size), real)
        self.padded, self.waves = spectral(4), spectral(4)
        self.products, self.returned = spectral(9), spectral(9)
        self.forward = _plan(self.padded, self.waves, 0, "FORWARD")
        self.backward = _plan(self.products, self.returned, 0, "BACKWARD")
        self.forward_z = _plan(self.sources, self.padded[:points], 2, "FORWARD")
        self.backward_z = _plan(self.returned[:points], self.fields, 2, "BACKWARD")


class Convolution:
    def __init__(
        self,
        kernel: SeparatedKernel,
        workers: Workers,
        real: type = np.float64,
        restriction: Array | None = None,
    ) -> None:
        """On the kernel's lattice, or on a coarser one: see `kernel_spectra`."""
        self._points = points = (
            kernel.lattice.points if restriction is None else len(restriction) // 2 + 1
        )
        self._size = size = 2 * next_fast_len(points, real=True)  # so that nothing wraps
        self._workers, self._basis = workers, (kernel.scale, kernel.a.shape[1])
        self._table = term_table(kernel.a.shape[1], kernel.c.shape[1])
        angles = 2 * np.pi / size * np.arange(size // 2 + 1)
        self._spectra = kernel_spectra(kernel, angles, 1 / size, real, restriction)
        self._signs: Array = _SIGNS.astype(real)
        self._planes = [
            _Planes(points, size, len(self._table), real) for _ in range(workers.threads)
        ]
        plane = self._planes[0].products
        self._store = np.empty((points, *plane.shape), plane.dtype)

    def __call__(self, sources: Array, axes: Sequence[Array] | Array, fields: Array) -> None:
        """Fill `fields`. The three `axes` hold the lattice's velocities relative to the mean."""
        radial = (np.array(axes), *self._basis, unit_of(sources))
        self._workers.each(lambda thread: self._forward(thread, sources, radial))
        self._workers.each(self._convolve)
        self._workers.each(lambda thread: self._backward(thread, radial, fields))

    def _forward(self, thread: int, sources: Array, radial: Radial) -> None:
        planes = self._planes[thread]
        for x in self._workers.share(thread, self._points):
            spread(sources, x, *radial, planes.sources)
            planes.forward_z.execute()
            planes.forward.execute()
            self._store[x, :, : planes.waves.shape[1]] = planes.waves

    def _convolve(self, thread: int) -> None:
        planes, points, size = self._planes[thread], self._points, self._size
        waves, products = (each.view(self._signs.dtype) for each in (planes.waves, planes.products))
        for ky in self._workers.share(thread, size):
            planes.padded[:points] = self._store[:, ky, : waves.shape[1]]
            planes.forward.execute()
            spectra, signs = self._spectra[min(ky, size - ky)], self._signs[int(2 * ky > size)]
            multiply_complex(waves, spectra, signs, self._table, products)
            planes.backward.execute()
            self._store[:, ky] = planes.returned[:points]

    def _backward(self, thread: int, radial: Radial, fields: Array) -> None:
        planes = self._planes[thread]
        for x in self._workers.share(thread, self._points):
            planes.products[:] = self._store[x]
            planes.backward.execute()
            planes.backward_z.execute()
            collect(planes.fields, x, *radial, fields)
