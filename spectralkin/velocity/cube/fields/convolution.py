"""The fields of a kernel of one term, h(v) h(v') a(u) P: Landau, CM1 and `cm2-plasma`."""

import functools
import math

import numpy as np

from spectralkin.kernels.analytic import Bell, Kernel
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.workers import Scratch, Workers
from spectralkin.velocity.cube.fields.lattice import TIGHT, Lattice, Pair
from spectralkin.velocity.cube.fields.modes import Modes

ONLY, NODES = np.zeros(1, int), 28


def cubic_shares(places: Array, count: int) -> Array:
    """[place, node]: the weights of the cubic through the four nearest of the nodes 0, 1, ..."""
    first = np.clip(np.floor(places).astype(int) - 1, 0, count - 4)
    shares, rows = np.zeros((len(places), count)), np.arange(len(places))
    for n in range(4):
        factors = [(places - first - m) / (n - m) for m in range(4) if m != n]
        shares[rows, first + n] = np.prod(factors, axis=0)
    return shares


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
        self._target, self._source, self._is_tight = target, source, tolerance < TIGHT
        self._modes, self._scratch = Modes(target, source, tolerance), Scratch()
        self._spectrum = functools.lru_cache(maxsize=4)(self._new_spectrum)
        self.reach = math.inf

    @functools.cached_property
    def _by_node(self) -> tuple[Array, Array]:
        """A few speeds, and the halved spectrum of each one's part in a cubic for u · a(u)."""
        speeds, shift = self._modes.speeds, 4 * max(self._target.spacing, self._source.spacing)
        x = np.log(speeds + shift)
        nodes = np.exp(np.linspace(x[0], x[-1], NODES)) - shift
        shares = cubic_shares((x - x[0]) / np.ptp(x) * (NODES - 1), NODES) * nodes / speeds[:, None]
        return nodes, np.array([self._modes.two_parts(each).ravel() for each in shares.T])

    def _new_spectrum(self, kernel: Kernel, stretch: float) -> Array:
        if self._is_tight or not kernel.ages:
            return self._modes.spectrum(kernel.radial(stretch * self._modes.speeds))[None]
        nodes, parts = self._by_node  # as such a kernel is another in every cell and at every time
        return self._modes.turned(kernel.radial(stretch * nodes) @ parts)[None]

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
