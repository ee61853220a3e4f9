"""The fields of a kernel a(u) P, as products of Fourier–Hankel transforms: see `waves`."""

import functools
import math

import numpy as np

from spectralkin.kernels.analytic import Kernel, Landau
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.axisymmetric.waves import Band, Waves, band_for, bessel
from spectralkin.velocity.interface import Pair
from spectralkin.velocity.lattice import Lattice

CACHED_NUMBERS = 2**15  # of the waves of the cells that are taken together, to stay in the cache


@functools.lru_cache(maxsize=32)
def _waves(spans: tuple[float, ...], spacings: tuple[float, ...], band: Band) -> Waves:
    return Waves(spans, spacings, band)


def waves_between(target: Lattice, source: Lattice, tolerance: float) -> Waves:
    (one, one_perp), (other, other_perp) = target.axes, source.axes
    spans = (max(one[-1] - other[0], other[-1] - one[0]), one_perp[-1] + other_perp[-1])
    # Across a gap between the lattices the kernel is smooth, and needs no short waves.
    gap = max(one[0] - other[-1], other[0] - one[-1])
    steps = np.array([[np.diff(nodes).max() for nodes in each.axes] for each in (target, source)])
    spacings = np.maximum(steps.max(axis=0), gap / 16)
    band = band_for(tolerance, (spans / spacings).max(), (spacings / steps.min(axis=0)).max())
    return _waves(spans, tuple(spacings), band)


@functools.lru_cache(maxsize=32)
def _interpolation(waves: Waves, count: int) -> tuple[Array, Array]:
    """Some speeds, and each one's part [speed, 4 × wave] in the spectrum of a smooth kernel.

    u a(u) is taken as a Chebyshev series in log(u + shift), which has its detail at low speeds.
    """
    top = waves.speeds.max()
    shift = 2 * np.pi / max(waves.along[-1], waves.across[-1])
    length = math.log1p(top / shift)
    angles = np.pi * (np.arange(count) + 0.5) / count
    nodes = shift * np.expm1(length * (1 + np.cos(angles)) / 2)

    place = 2 * np.log1p(waves.speeds / shift) / length - 1
    term, previous = 1 / waves.speeds, place / waves.speeds
    spectra = []
    for _ in range(count):
        spectra.append(waves.spectrum(term).ravel())
        term, previous = 2 * place * term - previous, term
    to_series = 2 / count * np.cos(np.outer(angles, np.arange(count)))
    to_series[:, 0] /= 2
    return nodes, (nodes[:, None] * to_series) @ np.array(spectra)


@compiled
def _multiply(spectra: Array, scales: Array, waves: Array, out: Array) -> None:
    """From the waves of (w, g_x, g⊥) to those of D_xx, D_x⊥, F_x, F⊥ and D⊥⊥'s two parts.

    Both are [cell, component, cosine or sine, wave]. As sin k(v − v') = sin cos' − cos sin', the
    odd part B of the kernel swaps cosines and sines. One spectrum may serve all cells.
    """
    for cell in range(len(waves)):
        spectrum = spectra[min(cell, len(spectra) - 1)]
        a, b, c, e = spectrum[0], spectrum[1], spectrum[2], spectrum[3]
        scale = scales[cell]
        for same in range(2):
            odd = scale if same else -scale
            w, g_x, g_perp = waves[cell, 0, same], waves[cell, 1, same], waves[cell, 2, same]
            swapped = waves[cell, :, 1 - same]
            for k in range(len(w)):
                out[cell, 0, same, k] = scale * a[k] * w[k]
            for k in range(len(w)):
                out[cell, 1, same, k] = scale * c[k] * w[k]
            for k in range(len(w)):
                out[cell, 2, same, k] = odd * b[k] * swapped[0, k]
            for k in range(len(w)):
                out[cell, 3, same, k] = scale * a[k] * g_x[k] - odd * b[k] * swapped[2, k]
            for k in range(len(w)):
                along = scale * (c[k] - e[k]) * g_perp[k]
                out[cell, 4, same, k] = along + odd * b[k] * swapped[1, k]
            for k in range(len(w)):
                out[cell, 5, same, k] = scale * e[k] * w[k]


class ConvolutionFields:
    name = "Fourier–Hankel convolution"
    reach = math.inf

    def __init__(self, kernel: Kernel, target: Lattice, source: Lattice, tolerance: float) -> None:
        self._target = target
        self._source = source
        self._waves = waves = waves_between(target, source, tolerance)
        self._is_coulomb = isinstance(kernel, Landau)
        self._varies = kernel.is_family or kernel.thermal or kernel.ages
        self._node_count = 20 if tolerance >= 3e-3 else 48
        self._spectra: dict[float, Array] = {}

        def sinusoids(lattice: Lattice) -> Array:
            phases = np.outer(waves.along, lattice.axis - source.axis.mean())
            return np.concatenate([np.cos(phases), np.sin(phases)])

        def bessels(lattice: Lattice, orders: tuple[int, ...]) -> Array:
            phases = np.outer(lattice.axes[1], waves.across)
            return np.array([bessel(order)(phases) for order in orders])

        self._to_fourier = sinusoids(source) * source.spacing
        self._to_hankel = bessels(source, (0, 0, 1)) * source.areas[:, None]
        self._from_hankel = bessels(target, (0, 0, 1, 0, 1, 2)).mT.copy()
        self._from_fourier = sinusoids(target).T.copy()

    def _spectra_of(self, pair: Pair) -> tuple[Array, Array]:
        """Spectra [cell, 4 × wave], or one for all cells, and each cell's factor."""
        waves = self._waves
        if self._is_coulomb:
            if not self._spectra:
                self._spectra[1.0] = waves.spectrum(1 / waves.speeds)[None]
            return self._spectra[1.0], pair.radial(np.ones(1))[:, 0]
        if self._varies:
            nodes, parts = _interpolation(waves, self._node_count)
            return pair.radial(nodes)[:, None] @ parts, np.ones(len(pair.amplitude))
        stretch = float(pair.stretch[0])
        if stretch not in self._spectra:
            self._spectra[stretch] = waves.spectrum(pair.kernel.radial(stretch * waves.speeds))[
                None
            ]
        return self._spectra[stretch], pair.amplitude

    def __call__(self, sources: Array, pair: Pair, fields: Array) -> None:
        spectra, scales = self._spectra_of(pair)
        spectra = spectra.reshape(len(spectra), 4, -1)
        sources = sources.reshape(-1, 3, *self._source.shape)
        fields = fields.reshape(-1, 5, *self._target.shape)
        size = spectra.shape[2]
        step = max(CACHED_NUMBERS // (12 * size), 1)
        for start in range(0, len(sources), step):
            cells = slice(start, start + step)
            waves = self._to_fourier @ sources[cells] @ self._to_hankel
            count = len(waves)
            products = np.empty((count, 6, *waves.shape[2:]))
            _multiply(
                spectra[cells] if len(spectra) > 1 else spectra,
                scales[cells],
                waves.reshape(count, 3, 2, size),
                products.reshape(count, 6, 2, size),
            )
            lines = products @ self._from_hankel
            lines[:, 1] += lines[:, 5]
            np.matmul(self._from_fourier, lines[:, :5], out=fields[cells])
