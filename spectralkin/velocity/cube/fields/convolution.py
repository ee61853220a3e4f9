"""The fields of a kernel a(u) P: Landau, CM1, and `cm2-plasma` apart from its tilt."""

import functools
import math

import numpy as np

from spectralkin.kernels.analytic import Kernel
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Workers
from spectralkin.velocity.cube.fields.modes import Modes
from spectralkin.velocity.interface import Pair
from spectralkin.velocity.lattice import Lattice

NODES = 28  # speeds between which a kernel is interpolated; they keep its rate to about 1e-4
TINY = 1e-300


def _cubic_shares(places: Array, count: int) -> Array:
    """[place, node]: the weights of the cubic through the four nearest of the nodes 0, 1, ..."""
    first = np.clip(np.floor(places).astype(int) - 1, 0, count - 4)
    shares = np.zeros((len(places), count))
    for n in range(4):
        factors = [(places - first - m) / (n - m) for m in range(4) if m != n]
        shares[np.arange(len(places)), first + n] = np.prod(factors, axis=0)
    return shares


class ConvolutionFields:
    """It takes the spectrum of each kernel that it meets, and keeps the last few."""

    reach = math.inf

    def __init__(
        self, target: Lattice, source: Lattice, tolerance: float, workers: Workers
    ) -> None:
        self._modes = Modes(target, source, tolerance, workers)
        self._spacing = max(target.spacing, source.spacing)
        self._spectrum = functools.lru_cache(maxsize=4)(self._new_spectrum)
        self.name = f"convolution in {self._modes.count}³ modes"

    def _new_spectrum(self, kernel: Kernel, stretch: float) -> tuple[Array, float]:
        values = kernel.radial(stretch * self._modes.speeds)
        size = max(float(values.max()), TINY)
        return self._modes.spectra(self._modes.two_components(values / size)), size

    def _spectra(self, pair: Pair) -> tuple[Array, Array, Array]:
        """Some spectra of unit size, which of them each cell has, and the factor on it there."""
        members = list(
            zip(map(tuple, pair.conditions.tolist()), pair.stretch.tolist(), strict=True)
        )
        places = {member: place for place, member in enumerate(dict.fromkeys(members))}
        found = [self._spectrum(pair.kernel.at(*held), stretch) for held, stretch in places]
        spectra, sizes = zip(*found, strict=True)
        which = np.array([places[member] for member in members])
        joined = spectra[0] if len(spectra) == 1 else np.concatenate(spectra)
        return joined, which, pair.amplitude * np.take(sizes, which)

    def __call__(self, sources: Array, pair: Pair, fields: Array) -> None:
        spectra, which, factors = self._spectra(pair)
        peaks = abs(sources[:, 0]).max(axis=1)  # scaled out, for single precision's small range
        waves = self._modes.forward(sources, 1 / np.maximum(peaks, TINY))
        self._modes.backward(spectra, which[:, None], waves[:, None], factors * peaks, fields)


class InterpolatedConvolutionFields(ConvolutionFields):
    """For a kernel that is another in every cell. Its spectrum is a sum of a few fixed ones."""

    @functools.cached_property
    def _by_node(self) -> tuple[Array, Array]:
        """A few speeds, and the two components of each one's part in a cubic for u a(u)."""
        speeds = self._modes.speeds
        shift = 4 * self._spacing  # the nodes are even up to here, and geometric beyond
        x = np.log(speeds + shift)
        nodes = np.exp(np.linspace(x[0], x[-1], NODES)) - shift
        shares = (
            _cubic_shares((x - x[0]) / np.ptp(x) * (NODES - 1), NODES) * nodes / speeds[:, None]
        )
        parts = [self._modes.two_components(each).ravel() for each in shares.T]
        return nodes, np.array(parts, self._modes.real)

    def _spectra(self, pair: Pair) -> tuple[Array, Array, Array]:
        nodes, parts = self._by_node
        values = pair.radial(nodes)
        sizes = np.maximum(values.max(axis=1), TINY)
        rows = (values / sizes[:, None]).astype(parts.dtype)[:, None]  # a product for each cell
        return self._modes.spectra(rows @ parts), np.arange(len(values)), sizes
