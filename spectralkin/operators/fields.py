"""The fast field solver: it picks the separation and the lattice that meet a tolerance."""

import functools
import warnings
from collections.abc import Callable

import numpy as np

from spectralkin.errors import AccuracyWarning
from spectralkin.grid import Array, Moments
from spectralkin.kernels.analytic import Kernel
from spectralkin.operators.cache import cached, fingerprint
from spectralkin.operators.coarse import CoarseConvolution
from spectralkin.operators.convolution import Convolution
from spectralkin.operators.lattice import Lattice
from spectralkin.operators.separation import SeparatedKernel, separate
from spectralkin.operators.workers import Workers

Convolver = Callable[[Array, Array, Array], None]
COARSE_SIZES = (12, 16, 20, 24, 28, 32, 40, 48, 64, 80)
# Shares of the tolerance. The two errors are independent, and the first partly averages out.
SEPARATION_SHARE, LATTICE_SHARE = 0.7, 0.5
# The probe's three lobes (weight, centre, width), as narrow as those of the paper's states.
PROBE = (
    (0.45, (0.9, 0.3, -0.2), 0.45),
    (0.25, (-0.6, 1.0, 0.5), 0.4),
    (0.3, (-0.85, -1.3, 0), 0.8),
)
PROBE_WIDTH = 2.3  # the cube root of (∫f)²/∫f², which is 3.5 for the Maxwellian


def _probe_sources(lattice: Lattice, scale: float, temperature: float) -> Array:
    """f and ∇f + f v/T for a skewed state."""
    axis = lattice.axis
    mesh = (axis[:, None, None], axis[:, None], axis)
    sources = lattice.zeros(4)
    for weight, centre, width in PROBE:
        offsets = [(v / scale - c) / width for v, c in zip(mesh, centre, strict=True)]
        x, y, z = (np.exp(-(offset**2) / 2) for offset in offsets)
        lobe = weight / width**3 * x * y * z
        sources[0] += lobe
        for push, v, offset in zip(sources[1:], mesh, offsets, strict=True):
            push += lobe * (v / temperature - offset / (width * scale))
    return sources


def _rough_rate(sources: Array, fields: Array) -> Array:
    """div(D g − w F) by central differences, which is enough to compare two sets of fields."""
    rate = np.zeros_like(sources[0])
    for axis, row in enumerate(((0, 3, 4), (3, 1, 5), (4, 5, 2))):
        flux = sum(fields[part] * push for part, push in zip(row, sources[1:], strict=True))
        rate += np.gradient(flux - sources[0] * fields[6 + axis], axis=axis)
    return rate


class FastFields:
    """A field solver that costs O(N log N).

    Its set-up is made for a temperature, rounded to a power of two. Collisions conserve the
    temperature, so a run keeps to one set-up.
    """

    def __init__(
        self, kernel: Kernel, lattice: Lattice, tolerance: float, workers: Workers
    ) -> None:
        self._lattice, self._tolerance, self._workers = lattice, tolerance, workers
        self._fields = lattice.zeros(9)
        self._convolvers: dict[tuple[float, bool], Convolver] = {}
        self.separated = functools.cache(functools.partial(_separate, kernel, lattice, tolerance))
        self.coarse_points = functools.cache(self._search_points)
        self.separated(1.0)  # a bad kernel fails here, not in the first step

    def __call__(self, sources: Array, moments: Moments, exact: bool = False) -> Array:
        temperature, points = 1.0, self._lattice.points
        if not self.separated(1.0).is_convolution:
            temperature = float(2 ** np.round(np.log2(moments.temperature)))
            if not exact:
                points = self.coarse_points(temperature, self._probe_scale(sources[0], temperature))
        if (temperature, points) not in self._convolvers:
            convolver = self._convolver(self.separated(temperature), points)
            self._convolvers[temperature, points] = convolver
        axes = self._lattice.axis - moments.mean[:, None]
        self._convolvers[temperature, points](sources, axes, self._fields)
        return self._fields

    def _probe_scale(self, f: Array, temperature: float) -> float:
        """The thermal speed, made smaller in steps until the probe is as concentrated as f."""
        width = self._lattice.spacing * (f.sum() ** 2 / np.vdot(f, f)) ** (1 / 3)
        steps = np.ceil(3 * np.log2(PROBE_WIDTH * np.sqrt(temperature) / width))
        return float(np.sqrt(temperature) * 2 ** (-np.clip(steps, 0, 12) / 3))

    def _convolver(self, kernel: SeparatedKernel, points: int) -> Convolver:
        if points == self._lattice.points:
            return Convolution(kernel, self._workers)
        return CoarseConvolution(kernel, self._workers, points)

    def _search_points(self, temperature: float, scale: float) -> int:
        """The first size at which the probe's rate agrees with that at the next."""
        kernel, lattice = self.separated(temperature), self._lattice
        fewest = lattice.width / (0.85 * scale)
        sizes = [size for size in COARSE_SIZES if fewest <= size <= 0.85 * lattice.points]

        def search() -> list[Array]:
            sources = _probe_sources(lattice, scale, temperature)
            last_size, last_rate = 0, None
            for size in (*sizes, lattice.points):
                self._convolver(kernel, size)(sources, np.array([lattice.axis] * 3), self._fields)
                rate = _rough_rate(sources, self._fields)
                allowed = LATTICE_SHARE * self._tolerance * np.linalg.norm(rate)
                if last_rate is not None and np.linalg.norm(rate - last_rate) <= allowed:
                    return [np.array(last_size)]
                last_size, last_rate = size, rate
            return [np.array(last_size)]

        if not sizes or kernel.is_convolution:
            return lattice.points
        return int(cached(fingerprint(kernel.key, scale), search)[0])


def _separate(
    kernel: Kernel, lattice: Lattice, tolerance: float, temperature: float
) -> SeparatedKernel:
    separated = separate(kernel, lattice, temperature, SEPARATION_SHARE * tolerance)
    if separated.error > 3 * tolerance:
        warnings.warn(
            f"The kernel {kernel.name} could be separated only to {separated.error:.1e}, not to "
            f"the tolerance {tolerance:g}. It is not smooth enough; a common cause is g_r² ≠ g_s² "
            "at s = 0. Conservation and the H-theorem are not affected.",
            AccuracyWarning,
            stacklevel=2,
        )
    return separated
