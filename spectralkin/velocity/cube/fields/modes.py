"""Convolution of the sources with a tensor function of u, in cosines and sines.

Along each axis the kernel is a sum of cos(k u), or of sin(k u) where it is odd. The sources are
taken to the modes by three matrix products, multiplied by the kernel's spectrum, and brought back.
On lines this short that beats fast transforms.

With as many modes as points, the sum over all pairs is exact. Fewer will nearly do, if they are
dense only at long waves: the short waves of a kernel have a short range, and need no padding.
"""

import functools
import math

import numpy as np

from spectralkin.system.arrays import TINY, Array
from spectralkin.system.workers import Scratch, Workers
from spectralkin.velocity.cube.fields import mode_loops
from spectralkin.velocity.cube.lattices import shells, square_offsets, width_of
from spectralkin.velocity.interface import TIGHT
from spectralkin.velocity.lattice import Lattice

SMALL = 20  # points; a lattice of no more is summed exactly
FEWEST_MODES = 18  # with fewer, the rate is off by over 1%
# Modes for each point: the least that keep the rates of sharp states within the tolerance.
LOOSE_SHARE = 9 / 16  # down to TIGHT
TIGHT_SHARE = 0.8  # down to a tenth of it
LONG_WAVE_SPACING = 0.8  # of that which an exact sum needs; the margin is for the fit
# Between unlike lattices, the kernel is sampled finely, and filtered to the coarser one's waves.
FINE = 2  # samples in a spacing
MARGIN = 8  # the filter's reach, in spacings
CUT_OFF = 0.8  # of the shortest wave number, at which the filter is down to 1/e
# The least singular value that a fit keeps. Over the short span of a narrow lattice, long waves can
# hardly be told apart, and their cancelling terms put errors of 10% into a steep kernel's rate.
WEAKEST, WEAKEST_UNLIKE = 1e-9, 1e-4
NO_TILT = np.empty((0, 0))
LATTICE_CONSTANT = 2.8373  # what a sum of 1/|u| over a unit cubic lattice lacks of the integral


def mode_count(points: int, tolerance: float) -> int:
    if points <= SMALL or tolerance < TIGHT / 10:
        return points
    share = TIGHT_SHARE if tolerance < TIGHT else LOOSE_SHARE
    return max(math.ceil(share * points), FEWEST_MODES)


def _wave_numbers(points: int, count: int) -> Array:
    """In radians a spacing. They are evenly spaced if there is one for each point."""
    x = (np.arange(count) + 0.5) / count
    if count == points:
        return np.pi * x
    slope = LONG_WAVE_SPACING * count / points
    return np.pi * (slope * x + (1 - slope) * x**2)


def _fit(modes: Array, weights: Array, weakest: float) -> Array:
    """[mode, offset]: weighted least squares, for the modes' values [offset, mode]."""
    return np.linalg.pinv(modes * weights[:, None], weakest) * weights


def _low_pass(samples: int, kept: int, sign: int) -> Array:
    """[kept, samples]: removes from an even or odd function what the coarser lattice lacks."""
    size = 16 * FINE * MARGIN  # far longer than the filter, so that it does not wrap round
    of_shortest = np.fft.rfftfreq(size) * 2 * FINE  # each wave number, over the coarser lattice's
    taps = np.fft.irfft(np.exp(-((of_shortest / CUT_OFF) ** 8)), size)

    def at(distance: Array) -> Array:
        return np.where(abs(distance) < size // 2, taps[distance % size], 0)

    row = np.arange(kept)[:, None]
    column = np.arange(samples)
    return at(row - column) + sign * at(row + column) * (column > 0)


def _cosines_and_sines(lattice: Lattice, waves: Array) -> Array:
    """[parity, point of the upper half, mode]"""
    angles = np.outer(lattice.axis[len(lattice.axis) // 2 :], waves)
    return np.array([np.cos(angles), np.sin(angles)])


class Modes:
    """The modes of a pair of lattices, and the way from a kernel's values to its spectrum."""

    def __init__(
        self, target: Lattice, source: Lattice, tolerance: float, workers: Workers
    ) -> None:
        self._target = target
        self._source = source
        self._is_same = target == source
        self._workers = workers
        self._scratch = Scratch()
        self.spacing = spacing = max(target.spacing, source.spacing)
        # The kernel is fitted at so many offsets, by waves that suit a period of so many points.
        if self._is_same:
            points = period = offsets = self._samples = len(target.axis)
            self._sample_spacing = spacing
        else:
            span = math.ceil((width_of(target) + width_of(source)) / 2 / spacing) + 1
            coarser = target if target.spacing >= source.spacing else source
            points = max(span, len(coarser.axis), FEWEST_MODES)
            if tolerance >= TIGHT and points > SMALL:  # as few as within one species will do
                period = span + MARGIN // 2
            else:
                period = points + MARGIN // 2
                points += MARGIN
            offsets = FINE * span
            self._samples = FINE * (span + MARGIN)
            self._sample_spacing = spacing / FINE
        self.count = mode_count(points, tolerance)
        waves = _wave_numbers(period, self.count) / spacing

        is_truncated = self.count < points
        is_loose = is_truncated and tolerance >= TIGHT
        # The round-off of single precision is far below the error of leaving modes out.
        self.real = np.float32 if is_loose else float
        self.cell_bytes = 4 * 8 * self.count**3 * np.dtype(self.real).itemsize  # of its waves
        u = np.arange(offsets)
        weights = 1 - is_truncated * u / (offsets + 1)  # far pairs are rare
        angles = np.outer(u * self._sample_spacing, waves)
        weakest = WEAKEST_UNLIKE if is_loose and not self._is_same else WEAKEST
        self._even_fit = _fit(np.cos(angles), weights, weakest)
        self._odd_fit = _fit(np.sin(angles), weights, weakest)
        if not self._is_same:
            self._even_fit = self._even_fit @ _low_pass(self._samples, offsets, 1)
            self._odd_fit = self._odd_fit @ _low_pass(self._samples, offsets, -1)

        forth = _cosines_and_sines(source, waves)
        forth[:, 0] /= 1 + len(source.axis) % 2  # folding counts a middle point twice
        self._forth = forth.astype(self.real)
        self._back = np.ascontiguousarray(_cosines_and_sines(target, waves).mT, self.real)

    @functools.cached_property
    def speeds(self) -> Array:
        """Where a kernel is to be evaluated. The first stands for u = 0."""
        squares = np.append(1 / LATTICE_CONSTANT**2, shells(self._samples))
        return np.sqrt(squares) * self._sample_spacing

    @functools.cached_property
    def _geometry(self) -> tuple[Array, Array, Array]:
        """For each offset: its place among the speeds, û_x², and û_x û_y."""
        square = square_offsets(self._samples)
        shell = np.searchsorted(np.append(0, shells(self._samples)), square)
        inverse = 1 / np.maximum(square, 1)
        u = np.arange(self._samples)
        along = u[:, None, None] ** 2 * inverse
        along[0, 0, 0] = 1 / 3
        return shell, along, u[:, None, None] * u[:, None] * inverse

    def _fitted(self, samples: Array, fits: tuple[Array, ...]) -> Array:
        for fit in fits:
            samples = samples.reshape(fit.shape[1], -1).T @ fit.T
        return samples.ravel()

    def two_components(self, across: Array | float, along: Array | float = 0.0) -> Array:
        """[2, mode]: xx and xy of the spectrum of across · P + along · û ûᵀ, given at `speeds`."""
        shell, xx, xy = self._geometry
        is_felt = np.ones(len(self.speeds))
        is_felt[0] = not self._is_same  # a point does not collide with itself
        level = (is_felt * across).take(shell)
        excess = (is_felt * (along - across)).take(shell)
        even = self._even_fit
        odd = self._odd_fit
        diagonal = self._fitted(level + excess * xx, (even, even, even))
        return np.array([diagonal, self._fitted(excess * xy, (odd, odd, even))])

    def spectra(self, two_components: Array) -> Array:
        """[spectrum, 6, mode]. The other four components are turns of xx and xy."""
        xx, xy = two_components.reshape(-1, 2, *[self.count] * 3).swapaxes(0, 1)
        diagonal = [xx, xx.swapaxes(1, 2), xx.swapaxes(1, 3)]
        mixed = [xy, xy.swapaxes(2, 3), xy.swapaxes(1, 3)]
        spectra = np.empty((len(xx), 6, *xx.shape[1:]), self.real)
        return np.stack(diagonal + mixed, axis=1, out=spectra).reshape(len(xx), 6, -1)

    def forward(self, sources: Array, tilts: Array = NO_TILT) -> tuple[Array, Array]:
        """The waves [cell, 4, class, mode], which last until the next call, and their units.

        Each cell is in units of its largest w, for the small range of single precision.
        """
        peaks = np.maximum(mode_loops.peaks(sources), TINY)
        waves = self._scratch("waves", 4 * len(sources), 8, self.count**3, dtype=self.real)
        cubes = sources.reshape(-1, *self._source.shape)
        given = (cubes, 1 / peaks, tilts, self._forth)
        self._workers.split(mode_loops.to_waves, len(cubes), *given, waves)
        return waves.reshape(len(sources), 4, 8, -1), peaks

    def backward(
        self,
        spectra: Array,
        which: Array,
        waves: Array,
        scales: Array,
        fields: Array,
        tilts: Array = NO_TILT,
    ) -> None:
        """Fill each cell's fields, from waves [cell, term, ...] and the spectrum of each term."""
        cubes = fields.reshape(-1, *self._target.shape)
        given = (spectra, which, waves, scales * self._source.spacing**3, tilts, self._back)
        self._workers.split(mode_loops.to_fields, len(cubes), *given, cubes)
