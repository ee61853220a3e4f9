"""The fields of a kernel of one term, h(v) h(v') a(u) P: Landau, CM1 and `cm2-plasma`."""

import functools
import math

import numpy as np

from spectralkin.compiled import compiled
from spectralkin.grid import Array
from spectralkin.kernels.analytic import Bell, Kernel
from spectralkin.operators.fields.lattice import Lattice, Pair
from spectralkin.operators.fields.modes import Modes
from spectralkin.workers import Scratch, Workers

ONLY = np.zeros(1, int)


@compiled
def _tilt(values: Array, height: float, bells: Array, out: Array) -> None:
    """out = (1 + height · bells) · values"""
    for part in range(len(values)):
        for x in range(values.shape[1]):
            for y in range(values.shape[2]):
                line, plain = out[part, x, y], height * bells[0, x] * bells[1, y]
                if out is values:  # so that the compiler need not fear an overlap
                    for z in range(len(line)):
                        line[z] *= 1 + plain * bells[2, z]
                else:
                    for z in range(len(line)):
                        line[z] = values[part, x, y, z] * (1 + plain * bells[2, z])


def _tilted(
    values: Array, tilt: Bell, lattice: Lattice, pair: Pair, side: int, out: Array
) -> Array:
    bells = tilt.along(lattice.axis, pair.centre, pair.reference / pair.masses[side])
    _tilt(values, tilt.height, bells, out)
    return out


class ConvolutionFields:
    def __init__(self, target: Lattice, source: Lattice, tolerance: float) -> None:
        self._target, self._source = target, source
        self._modes, self._scratch = Modes(target, source, tolerance), Scratch()
        self._spectrum = functools.lru_cache(maxsize=4)(self._new_spectrum)
        self.reach = math.inf

    def _new_spectrum(self, kernel: Kernel, stretch: float) -> Array:
        return self._modes.spectrum(kernel.radial(stretch * self._modes.speeds))[None]

    def __call__(self, sources: Array, pair: Pair, fields: Array, workers: Workers) -> None:
        spectrum, terms = self._spectrum(pair.kernel, pair.stretch), pair.kernel.terms
        if terms and terms.tilt.height:
            out = self._scratch("tilted", *sources.shape)
            sources = _tilted(sources, terms.tilt, self._source, pair, 1, out)
        waves = self._scratch("waves", 1, 4, 8, self._modes.count**3)
        self._modes.forward(sources, waves[0], workers)
        self._modes.backward(spectrum, ONLY, waves, pair.amplitude, fields, workers)
        if terms and terms.tilt.height:
            _tilted(fields, terms.tilt, self._target, pair, 0, fields)
