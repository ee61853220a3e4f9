"""The fields of any smooth kernel to a tight tolerance, as a sum of convolutions."""

import functools
import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from spectralkin.kernels.analytic import Kernel
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Workers
from spectralkin.velocity.cube.fields.lattice import TENSOR_COMPONENTS, Lattice, Pair
from spectralkin.velocity.cube.fields.modes import Modes
from spectralkin.velocity.cube.fields.separation import separate

_ROWS, _COLUMNS = np.transpose(TENSOR_COMPONENTS)
_FULL = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])


class SeparatedFields:
    """Each product of radial functions in `separation` costs one convolution."""

    def __init__(self, kernel: Kernel, lattice: Lattice, tolerance: float) -> None:
        self._lattice, self._modes = lattice, Modes(lattice, lattice, tolerance / 10)
        self._kernel = separate(kernel, lattice, tolerance)
        self.error, self.reach = self._kernel.error, math.inf

    @functools.cached_property
    def _spectra(self) -> list[tuple[Array, Array]]:
        """For a and for c: the spectra, and the place among them of each pair of functions."""
        found = []
        for matrices, along_u in ((self._kernel.a, False), (self._kernel.c, True)):
            rows, columns = np.triu_indices(matrices.shape[1])
            spectra = np.empty((len(rows), 6, self._modes.count**3))
            for spectrum, values in zip(spectra, matrices[:, rows, columns].T, strict=True):
                spectrum[:] = self._modes.spectrum(np.append(0, values), along_u)
            place = np.empty(matrices.shape[1:], int)
            place[rows, columns] = place[columns, rows] = np.arange(len(rows))
            found.append((spectra, place))
        return found

    def _sum(self, family: int, sources: Array, radial: Array, workers: Workers) -> Array:
        spectra, place = self._spectra[family]
        waves = np.empty((len(place), 4, 8, self._modes.count**3))
        for function, out in zip(radial, waves, strict=False):
            self._modes.forward(function * sources, out, workers)
        total, term = np.zeros((2, 9, *self._lattice.shape))
        for function, which in zip(radial, place, strict=False):
            self._modes.backward(spectra, which, waves, 1.0, term, workers)
            term *= function
            total += term
        return total

    def __call__(self, sources: Array, pair: Pair, fields: Array, workers: Workers) -> None:
        v = np.array(np.meshgrid(*(self._lattice.axis - pair.centre[:, None]), indexing="ij"))
        x = (v**2).sum(axis=0) / ((v**2).sum(axis=0) + self._kernel.scale)
        most = max(self._kernel.a.shape[1], self._kernel.c.shape[1])
        radial = np.moveaxis(chebvander(2 * x - 1, most - 1), -1, 0)
        fields[:] = self._sum(0, sources, radial, workers)
        if self._kernel.c.size:
            # As û × v = û × v', the term c (û × v)(û × v')ᵀ is c û ûᵀ between two cross products.
            turned = np.concatenate([sources[:1], np.cross(v, sources[1:], axis=0)])
            along = self._sum(1, turned, radial * np.sqrt(1 - x), workers)
            half = np.cross(along[_FULL], v[:, None], axis=0)
            fields[:6] += np.cross(half, v[None], axis=1)[_ROWS, _COLUMNS]
            fields[6:] += np.cross(along[6:], v, axis=0)
        fields *= pair.amplitude
