"""Convolution of the sources with a tensor function of u, in cosines and sines.

Along each axis the kernel is a sum of cos(k u), or of sin(k u) where it is odd. The sources are
folded into their eight classes of parity, taken to the modes by three matrix products, multiplied
by the kernel's spectrum, and brought back. On lines this short that beats fast transforms.

With as many modes as points, the sum over all pairs is exact. Fewer will nearly do, if they are
dense only at long waves: the short waves of a kernel have a short range, and need no padding.
"""

import functools
import math

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.system.workers import Scratch, Workers
from spectralkin.velocity.cube.fields.lattice import TIGHT, Lattice
from spectralkin.velocity.cube.fields.products import transform

FEWEST_MODES, SMALL = 18, 20  # a lattice of SMALL points is summed exactly
# Between unlike lattices: samples of the kernel in a spacing, and the filter's reach.
FINE, MARGIN = 2, 8
LATTICE_CONSTANT = 2.8373  # what a sum of 1/|u| over a unit cubic lattice lacks of the integral


@compiled
def _fold(values: Array, folded: Array) -> None:
    """folded[part, 4 i + 2 j + k] is odd along x if i is 1, and so on."""
    half, last = folded.shape[2], values.shape[1] - 1
    first, ends = last + 1 - half, np.empty((8, half))
    for part in range(len(values)):
        for x in range(half):
            for y in range(half):
                for corner in range(4):
                    i = half - 1 - x if corner & 2 else first + x
                    line = values[part, i, half - 1 - y if corner & 1 else first + y]
                    for z in range(half):
                        high, low = line[np.uintp(first + z)], line[np.uintp(half - 1 - z)]
                        ends[2 * corner, z], ends[2 * corner + 1, z] = high + low, high - low
                for k in range(2):
                    for z in range(half):
                        a, b, c, d = ends[k, z], ends[2 + k, z], ends[4 + k, z], ends[6 + k, z]
                        folded[part, k, x, y, z] = (a + b) + (c + d)
                        folded[part, 2 + k, x, y, z] = (a - b) + (c - d)
                        folded[part, 4 + k, x, y, z] = (a + b) - (c + d)
                        folded[part, 6 + k, x, y, z] = (a - b) - (c - d)


@compiled
def _unfold(folded: Array, scale: float, fields: Array) -> None:
    half = folded.shape[2]
    first, ends = fields.shape[1] - half, np.empty((8, half))
    for field in range(len(fields)):
        own, values = folded[field], fields[field]
        for x in range(half):
            for y in range(half):
                for k in range(2):
                    for z in range(half):
                        a, b = scale * own[k, x, y, z], scale * own[2 + k, x, y, z]
                        c, d = scale * own[4 + k, x, y, z], scale * own[6 + k, x, y, z]
                        ends[k, z], ends[2 + k, z] = (a + b) + (c + d), (a - b) + (c - d)
                        ends[4 + k, z], ends[6 + k, z] = (a + b) - (c + d), (a - b) - (c - d)
                for corner in range(4):
                    i = half - 1 - x if corner & 2 else first + x
                    line = values[i, half - 1 - y if corner & 1 else first + y]
                    for z in range(half):
                        line[np.uintp(first + z)] = ends[2 * corner, z] + ends[2 * corner + 1, z]
                    for z in range(half):
                        line[np.uintp(half - 1 - z)] = ends[2 * corner, z] - ends[2 * corner + 1, z]


@inlined
def _sign(kind: int, odd: int) -> float:
    """sin k(v − v') is sin cos' − cos sin', so each odd axis swaps parity and gives a sign."""
    return 1.0 if kind & odd == 0 or kind & odd == odd else -1.0


@compiled
def _multiply(spectra: Array, which: Array, waves: Array, first: int, out: Array) -> None:
    """The fields from `first` on, summed over the terms. `which` picks each term's spectrum."""
    odd_axes = (0, 0, 0, 6, 5, 3)
    rows = ((0, 3, 4), (3, 1, 5), (4, 5, 2))
    for place in range(8 * len(out)):
        field, kind, total = first + place // 8, place % 8, out[place // 8, place % 8]
        for term in range(len(waves)):
            spectrum, own = spectra[which[term]], waves[term]
            kept = 1.0 if term else 0.0
            if field < 6:
                odd = odd_axes[field]
                sign, w, a = _sign(kind, odd), spectrum[field], own[0, kind ^ odd]
                for k in range(len(total)):
                    total[k] = (total[k] if kept else 0.0) + sign * w[k] * a[k]
                continue
            i, j, m = rows[field - 6]
            wx, wy, wz = spectrum[i], spectrum[j], spectrum[m]
            sx, sy, sz = (
                _sign(kind, odd_axes[i]),
                _sign(kind, odd_axes[j]),
                _sign(kind, odd_axes[m]),
            )
            a, b, c = (
                own[1, kind ^ odd_axes[i]],
                own[2, kind ^ odd_axes[j]],
                own[3, kind ^ odd_axes[m]],
            )
            for k in range(len(total)):
                product = sx * wx[k] * a[k] + sy * wy[k] * b[k] + sz * wz[k] * c[k]
                total[k] = (total[k] if kept else 0.0) + product


def mode_count(points: int, tolerance: float) -> int:
    share = 0.5625 if tolerance >= TIGHT else 0.8 if tolerance >= 3e-4 else 1.0
    return points if points <= SMALL else max(math.ceil(share * points), FEWEST_MODES)


def _wave_numbers(points: int, count: int) -> Array:
    """In radians a spacing. They are evenly spaced if there is one for each point."""
    x = (np.arange(count) + 0.5) / count
    if count == points:
        return np.pi * x
    slope = 0.8 * count / points  # at long waves, a little denser than an exact sum needs
    return np.pi * (slope * x + (1 - slope) * x**2)


def _low_pass(samples: int, kept: int, sign: int) -> Array:
    """[kept, samples]: removes from an even or odd function what the coarser lattice lacks."""
    size = 16 * FINE * MARGIN
    taps = np.fft.irfft(np.exp(-((np.fft.rfftfreq(size) * 2 * FINE / 0.8) ** 8)), size)
    row, column = np.arange(kept)[:, None], np.arange(samples)
    near, mirrored = (
        np.where(abs(d) < size // 2, taps[d % size], 0) for d in (row - column, row + column)
    )
    return near + sign * mirrored * (column > 0)


class Modes:
    """The modes of a pair of lattices, and the way from a kernel's values to its spectrum."""

    def __init__(self, target: Lattice, source: Lattice, tolerance: float) -> None:
        spacing, is_same = max(target.spacing, source.spacing), target == source
        span = (
            target.points if is_same else math.ceil((target.width + source.width) / 2 / spacing) + 1
        )
        points = max(span, target.points if target.spacing >= source.spacing else source.points)
        points = points if is_same else max(span, points, FEWEST_MODES) + 8
        self.count = mode_count(points, tolerance)
        waves = _wave_numbers(span if is_same else points - 4, self.count) / spacing
        offsets = Lattice(span, spacing) if is_same else Lattice(FINE * span, spacing / FINE)
        self.samples = offsets if is_same else Lattice(FINE * (span + MARGIN), offsets.spacing)
        self._fits = []
        for function, sign in ((np.cos, 1), (np.sin, -1)):
            u = np.arange(offsets.points)
            root = (1 - u / (offsets.points + 1)) ** (self.count < points)  # far pairs are rare
            design = function(np.outer(u * offsets.spacing, waves)) * root[:, None]
            fit = np.linalg.pinv(design, 1e-9) * root
            self._fits.append(
                fit if is_same else fit @ _low_pass(self.samples.points, len(u), sign)
            )

        def along(lattice: Lattice) -> Array:
            angles = np.outer(lattice.axis[lattice.points // 2 :], waves)
            return np.array([[np.cos(angles), np.sin(angles)]] * 3)  # [axis, parity, point, mode]

        self._back, self._forth = along(target).mT.copy(), along(source) * source.spacing
        self._forth[:, :, 0] /= 1 + source.points % 2  # folding counts a middle point twice
        self._is_same, self._scratch = is_same, Scratch()
        self._side = max(*self._forth.shape[2:], *self._back.shape[2:])
        # Small arrays share a call, as each one may make a thread wait for the interpreter.
        self._group = 3 if self._side <= SMALL else 1

    @functools.cached_property
    def speeds(self) -> Array:
        """Where a kernel is to be evaluated. The first stands for u = 0."""
        shells = np.sqrt(np.append(1 / LATTICE_CONSTANT**2, self.samples.shells()))
        return shells * self.samples.spacing

    @functools.cached_property
    def _geometry(self) -> tuple[Array, Array, Array]:
        """For each offset: its place among the speeds, û_x², and û_x û_y."""
        square, u = self.samples.square_offsets(), np.arange(self.samples.points)
        shell = np.searchsorted(np.append(0, self.samples.shells()), square)
        inverse = 1 / np.maximum(square, 1)
        along = u[:, None, None] ** 2 * inverse
        along[0, 0, 0] = 1 / 3
        return shell, along, u[:, None, None] * u[:, None] * inverse

    def spectrum(self, values: Array, along_u: bool = False) -> Array:
        """[6, mode], for values · P or values · û ûᵀ, from the values at `speeds`."""
        return self.turned(self.two_parts(values, along_u))

    def two_parts(self, values: Array, along_u: bool = False) -> Array:
        """The spectrum's components xx and xy, of which the others are turns."""
        shell, along, mixed = self._geometry
        sampled, (even, odd) = values.take(shell), self._fits
        sampled[0, 0, 0] *= not self._is_same  # a point does not collide with itself
        parts = []
        for tensor, fits in ((along, (even, even, even)), (mixed, (odd, odd, even))):
            part = sampled * tensor
            if not along_u:
                np.subtract(sampled if tensor is along else 0.0, part, out=part)
            for fit in fits:
                part = part.reshape(fit.shape[1], -1).T @ fit.T
            parts.append(part.reshape((self.count,) * 3))
        return np.array(parts)

    def turned(self, parts: Array) -> Array:
        xx, xy = parts.reshape(2, *[self.count] * 3)
        turned = [
            xx,
            xx.swapaxes(0, 1),
            xx.swapaxes(0, 2),
            xy,
            xy.swapaxes(1, 2),
            xy.swapaxes(0, 2),
        ]
        return np.array(turned).reshape(6, -1)

    def _classes(self, name: str, size: int, side: int) -> Array:
        """A work array [part, parity, x, y, z]."""
        return self._scratch(name, self._group, 8, side, side, side)[:size]

    def _transform(self, classes: Array, matrices: Array, out: Array) -> None:
        count, rooms = 8 * len(classes), self._scratch("rooms", 2, self._side**3)
        transform(classes.reshape(count, -1), matrices, rooms, out.reshape(count, -1))

    def forward(self, sources: Array, waves: Array, workers: Workers) -> None:
        """Sources [part, x, y, z] to waves [part, parity, mode]."""

        def to_waves(start: int, stop: int) -> None:
            for first in range(start, stop, self._group):
                size = min(self._group, stop - first)
                folded = self._classes("sources", size, self._forth.shape[2])
                _fold(sources[first : first + size], folded)
                self._transform(folded, self._forth, waves[first : first + size])

        workers.split(to_waves, len(sources))

    def backward(
        self,
        spectra: Array,
        which: Array,
        waves: Array,
        scale: float,
        fields: Array,
        workers: Workers,
    ) -> None:
        """Fill the nine fields, from waves [term, 4, parity, mode] and each term's spectrum."""

        def to_fields(start: int, stop: int) -> None:
            for first in range(start, stop, self._group):
                size = min(self._group, stop - first)
                product = self._classes("product", size, self.count)
                folded = self._classes("fields", size, self._back.shape[3])
                _multiply(spectra, which, waves, first, product.reshape(size, 8, -1))
                self._transform(product, self._back, folded)
                _unfold(folded, scale, fields[first : first + size])

        workers.split(to_fields, 9)
