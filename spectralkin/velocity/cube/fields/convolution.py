"""The fields of a kernel a(u) P: Landau, CM1, and `cm2-plasma` apart from its tilt."""

import functools
import math

import numpy as np

from spectralkin.kernels.analytic import Kernel, Landau
from spectralkin.system.arrays import TINY, Array
from spectralkin.velocity.cube.fields.modes import NO_TILT, Modes
from spectralkin.velocity.interface import Pair, TiltingSolver
from spectralkin.velocity.lagrange import interpolation_matrix

NODES = 28  # speeds between which a kernel is interpolated; they keep cm2-plasma's rate to 3e-3
CACHED_BYTES = 2**20  # of waves: cells go there and back in groups that stay in a core's cache


class ConvolutionFields(TiltingSolver):
    """It takes the spectrum of each kernel that it meets, and keeps the last few."""

    reach = math.inf

    def __init__(self, modes: Modes) -> None:
        self._modes = modes
        self._spectrum = functools.lru_cache(maxsize=16)(self._new_spectrum)
        self.name = f"convolution in {modes.count}³ modes"

    def _new_spectrum(self, kernel: Kernel, stretch: float) -> tuple[Array, float]:
        values = kernel.radial(stretch * self._modes.speeds)
        size = max(float(values.max()), TINY)
        return self._modes.spectra(self._modes.two_components(values / size)), size

    def _spectra(self, pair: Pair) -> tuple[Array, Array, Array]:
        """Some spectra of unit size, which of them each cell has, and the factor on it there."""
        if isinstance(pair.kernel, Landau):  # it has no scale, so one spectrum serves every cell
            spectrum, size = self._spectrum(pair.kernel, 1.0)
            return (
                spectrum,
                np.zeros(len(pair.amplitude), int),
                size * pair.amplitude / pair.stretch,
            )
        places: dict[tuple[float, ...], int] = {}  # by Γ, κ, the age and the stretch
        members = np.column_stack([pair.conditions, pair.stretch]).tolist()
        which = np.array([places.setdefault(tuple(each), len(places)) for each in members])
        found = [self._spectrum(pair.kernel.at(*each[:3]), each[3]) for each in places]
        spectra, sizes = zip(*found, strict=True)
        joined = spectra[0] if len(spectra) == 1 else np.concatenate(spectra)
        return joined, which, pair.amplitude * np.take(sizes, which)

    def __call__(self, sources: Array, pair: Pair, fields: Array, tilt: Array = NO_TILT) -> None:
        spectra, which, factors = self._spectra(pair)
        group = max(CACHED_BYTES // self._modes.cell_bytes, 1)
        for start in range(0, len(sources), group):
            cells = slice(start, start + group)
            waves, peaks = self._modes.forward(sources[cells], tilt[cells])
            terms = (spectra, which[cells, None], waves[:, None])
            self._modes.backward(*terms, factors[cells] * peaks, fields[cells], tilt[cells])


class InterpolatedConvolutionFields(ConvolutionFields):
    """For a kernel that is another in every cell. Its spectrum is a sum of a few fixed ones."""

    @functools.cached_property
    def _by_node(self) -> tuple[Array, Array]:
        """A few speeds, and the two components of each one's part in a cubic for u a(u)."""
        speeds = self._modes.speeds
        shift = 4 * self._modes.spacing  # the nodes are even up to here, and geometric beyond
        x = np.log(speeds + shift)
        nodes = np.exp(np.linspace(x[0], x[-1], NODES)) - shift
        places = (x - x[0]) / np.ptp(x) * (NODES - 1)
        shares = interpolation_matrix(places, NODES, stencil=4) * nodes / speeds[:, None]
        parts = [self._modes.two_components(each).ravel() for each in shares.T]
        return nodes, np.array(parts, self._modes.real)

    def _spectra(self, pair: Pair) -> tuple[Array, Array, Array]:
        nodes, parts = self._by_node
        values = pair.radial(nodes)
        sizes = np.maximum(values.max(axis=1), TINY)
        rows = (values / sizes[:, None]).astype(parts.dtype)[:, None]  # a product for each cell
        return self._modes.spectra(rows @ parts), np.arange(len(values)), sizes
