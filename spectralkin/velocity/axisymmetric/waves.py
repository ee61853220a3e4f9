"""A kernel a(u) P as a sum of waves: cosines and sines of u_x, times Bessel functions of u⊥.

    W_xx = Σ A cos(k u_x) J₀(q u⊥)        (W⊥⊥ + W_φφ)/2 = Σ C cos(k u_x) J₀(q u⊥)
    W_x⊥ = Σ B sin(k u_x) J₁(q u⊥)        (W⊥⊥ − W_φφ)/2 = Σ E cos(k u_x) J₂(q u⊥)

The kernel is first smoothed, to rid it of the waves that the coarser lattice cannot hold. The sums
are then fitted to it by least squares, over the relative velocities that the two lattices have, so
it needs no cut-off and may grow with u. The wave numbers are dense only at long waves: a kernel's
short waves have a short range, and need no padding against their periodic images.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.velocity.axisymmetric.bessel import bessel
from spectralkin.velocity.interface import TIGHT

Wave = Callable[[Array], Array]
GAUSS_POINTS = 16
PANEL_PHASE = 24.0  # radians over which that many points integrate a wave to 1e-8
GRADING = (1 / 64, 1 / 16, 1 / 4)  # cuts of the first panel, for a kernel that is singular at u = 0
FINE = TIGHT / 10  # a tolerance that needs every wave of the lattice
# Ratios of spacings. From the first, the finer lattice's f has waves that the coarser cannot hold,
# and from the second it is narrower than a spacing there.
UNLIKE = 1.5
SPIKE = 2.2


class Band(NamedTuple):
    """Which waves are kept. Wave numbers are in units of π/spacing, and lengths in spacings."""

    centre: float
    width: float
    """The smoothing multiplies a wave by erfc((k − centre)/width)/2."""
    top: float
    """The greatest wave number."""
    padding: float
    """How far the periodic images of the shortest waves lie beyond the span."""
    long_waves: float
    """The extra waves for each factor of e in the wave number."""


def band_for(tolerance: float, points: float, ratio: float) -> Band:
    """For offsets of up to so many `points`, between lattices whose spacings have this `ratio`.

    Far from a Maxwellian, D along v is smaller than D across it by the square of the distance. So
    a longer span needs a closer fit. These numbers keep its error near 1% out to the corners.
    """
    doublings = max(math.log2(points / 32), 0.0)
    is_fine = tolerance < FINE
    if ratio > SPIKE:
        # A sharper cut leaves ripples in D. About heavy ions they let the spectral scheme's
        # electrons grow, and put the conductivity at Z = 16 out by a tenth.
        padding, long_waves = (14, 4) if is_fine else (6, 2.6)
        return Band(1.3, 0.3, top=2.0, padding=padding, long_waves=long_waves + doublings)
    if is_fine:
        return Band(1.0, 0.2, top=1.7, padding=14, long_waves=4 + doublings)
    if tolerance < TIGHT or ratio > UNLIKE:
        return Band(0.9, 0.2, top=1.4, padding=6, long_waves=2.6 + doublings)
    return Band(0.75, 0.12, top=0.95, padding=2 + 3 * doublings, long_waves=2.1 + doublings)


def _gauss_panels(edges: Array) -> tuple[Array, Array]:
    nodes, weights = _gauss_rule()
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


@functools.cache
def _gauss_rule() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(GAUSS_POINTS)


def _panel_edges(length: float, frequency: float) -> Array:
    return np.linspace(0, length, math.ceil(length * frequency / PANEL_PHASE) + 1)


class Line:
    """The waves along one axis, for offsets up to `span`. All lengths are in spacings."""

    def __init__(self, span: float, band: Band, dimensions: int) -> None:
        self._span = span
        self._band = band
        self._dimensions = dimensions
        self.waves = self._wave_numbers()
        # The smoothing reaches as exp(−(π width u/2)²), which is 1e-9 at this distance.
        self._extent = span + 2.9 / band.width
        self._highest = np.pi * (band.centre + 4 * band.width)
        edges = _panel_edges(self._extent, np.pi * (band.centre + 2 * band.width))
        graded = np.insert(edges, 1, edges[1] * np.array(GRADING))
        self.samples, self._weights = _gauss_panels(graded)

    def _wave_numbers(self) -> Array:
        """Even steps in a count of the waves up to k, whose slope is their density."""
        band = self._band
        k = np.pi * band.top * np.linspace(0, 1, 400) ** 2
        count = k * (self._span + band.padding) / (2 * np.pi)
        # The longest waves are twice as dense as a Fourier series over all offsets would have.
        count += band.long_waves * np.arcsinh(k * self._span / (2 * band.long_waves))
        first = 0.25 + self._dimensions / 4  # as the zeros of the cosine, or of J₀
        return np.interp(np.arange(first, count[-1], 1.0), count, k)

    def fit(self, wave: Wave) -> Array:
        """[wave, sample]: from a function's samples to the amplitudes of its smoothed form."""
        band = self._band
        k, dk = _gauss_panels(_panel_edges(self._highest, self._span + self._extent))
        kept = np.vectorize(math.erfc)((k / np.pi - band.centre) / band.width) / 2
        if self._dimensions == 1:
            transform = wave(np.outer(k, self.samples)) * self._weights * (2 / np.pi)
        else:
            transform = wave(np.outer(k, self.samples)) * self._weights * self.samples * k[:, None]

        # Chebyshev's points crowd at the span's end, where a fit would otherwise stray.
        count = 3 * len(self.waves) + 8
        offsets = self._span * np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count)
        importance = (offsets[:, None] + 1) ** ((self._dimensions - 1) / 2)
        design = importance * wave(np.outer(offsets, self.waves))
        smoothed = importance * wave(np.outer(offsets, k)) * (kept * dk)
        return np.linalg.lstsq(design, smoothed, rcond=1e-9)[0] @ transform


class Waves:
    """The waves for some spans and spacings along (v_x, v⊥), and a kernel's amplitudes in them."""

    def __init__(self, spans: tuple[float, ...], spacings: tuple[float, ...], band: Band) -> None:
        along = Line(spans[0] / spacings[0], band, dimensions=1)
        across = Line(spans[1] / spacings[1], band, dimensions=2)
        self.along = along.waves / spacings[0]
        self.across = across.waves / spacings[1]
        self._cosine, self._sine = (along.fit(wave) for wave in (np.cos, np.sin))
        self._bessels = [across.fit(functools.partial(bessel, order)).T for order in range(3)]
        u_x = along.samples[:, None] * spacings[0]
        u_perp = across.samples * spacings[1]
        self.speeds = np.hypot(u_x, u_perp)
        """Where a(u) is to be sampled."""
        self._sideways = (u_perp / self.speeds) ** 2
        self._mixed = -u_x * u_perp / self.speeds**2

    def spectrum(self, values: Array) -> Array:
        """(A, B, C, E) as [4, k, q], from a(u) at the `speeds`."""
        whole = self._cosine @ values
        sideways = self._cosine @ (values * self._sideways)
        mixed = self._sine @ (values * self._mixed)
        zeroth, first, second = self._bessels
        return np.array(
            [
                sideways @ zeroth,
                mixed @ first,
                (whole - sideways / 2) @ zeroth,
                -sideways / 2 @ second,
            ]
        )
