"""The fast field solver: a separated kernel, convolved on the coarsest lattice that will do."""

import warnings

import numpy as np

from spectralkin.cache import cached, fingerprint
from spectralkin.errors import AccuracyWarning
from spectralkin.grid import Array, Moments
from spectralkin.kernels.analytic import Kernel
from spectralkin.operators import tuning
from spectralkin.operators.lattice import Lattice
from spectralkin.operators.separation import KernelFit, SeparatedKernel
from spectralkin.operators.workers import Workers

ROUGH = 0.15  # the separation's error, beyond which it is that of the rate too


class SetUp:
    """A kernel, separated for states near one temperature, and its convolvers."""

    def __init__(
        self,
        kernel: Kernel,
        lattice: Lattice,
        temperature: float,
        tolerance: float,
        workers: Workers,
    ) -> None:
        self._temperature, self._tolerance, self._workers = temperature, tolerance, workers
        self._points_by_scale: dict[float, int] = {}
        self.convolvers: dict[tuple[int, bool], tuning.Convolver] = {}
        fit = KernelFit(kernel, lattice, temperature, tolerance)
        self._key = fingerprint(lattice, temperature, tolerance, fit.size, fit.g_r, fit.g_s)

        def separate() -> list[Array]:
            counts, best_error = tuning.choose_counts(
                kernel, lattice, temperature, tolerance, workers
            )
            separated = fit.separated(counts)
            return [separated.a, separated.c, np.array([separated.error, best_error])]

        single = fit.as_convolution()
        self.is_convolution = single is not None
        if single is not None:
            self.separated = single
            return
        a, c, (error, best_error) = cached(self._key, separate)
        self.separated = SeparatedKernel(lattice, fit.scale, a, c, error)
        if best_error > ROUGH:  # a fine lattice would cost much, and mend nothing
            self._tolerance = max(tolerance, best_error / 4)
        if best_error > 5 * tolerance:
            warnings.warn(
                f"The kernel {kernel.name} could be separated only to {best_error:.1e}, so the "
                f"rate may miss the tolerance {tolerance:g}. It is not smooth: a common cause is "
                "g_r² ≠ g_s² at s = 0. Conservation and the H-theorem are not affected.",
                AccuracyWarning,
                stacklevel=2,
            )

    def _points_for(self, f: Array) -> int:
        scale = tuning.probe_scale(f, self.separated.lattice, self._temperature)
        if scale not in self._points_by_scale:
            arguments = (self.separated, self._temperature, scale, self._tolerance, self._workers)
            key = fingerprint(self._key, scale)
            (points,) = cached(key, lambda: [np.array(tuning.choose_points(*arguments))])
            self._points_by_scale[scale] = int(points)
        return self._points_by_scale[scale]

    def convolver_for(self, f: Array, exact: bool) -> tuning.Convolver:
        points = (
            self.separated.lattice.points if exact or self.is_convolution else self._points_for(f)
        )
        if (points, exact) not in self.convolvers:
            self.convolvers[points, exact] = tuning.make_convolver(
                self.separated, self._workers, points, 0.0 if exact else self._tolerance
            )
        return self.convolvers[points, exact]


class FastFields:
    """A field solver that costs O(N log N).

    Its set-up is made for a temperature, rounded to a power of two. Collisions conserve the
    temperature, so a run keeps to one set-up.
    """

    def __init__(
        self, kernel: Kernel, lattice: Lattice, tolerance: float, workers: Workers
    ) -> None:
        self._kernel, self._lattice = kernel, lattice
        self._tolerance, self._workers = tolerance, workers
        self._fields = lattice.zeros(9)
        self._set_ups: dict[float, SetUp] = {}
        self.set_up(1.0)  # a bad kernel fails here, not in the first step

    def set_up(self, temperature: float) -> SetUp:
        if temperature not in self._set_ups:
            arguments = (self._kernel, self._lattice, temperature, self._tolerance, self._workers)
            self._set_ups[temperature] = SetUp(*arguments)
        return self._set_ups[temperature]

    def __call__(self, sources: Array, moments: Moments, exact: bool = False) -> Array:
        set_up = self.set_up(1.0)
        if not set_up.is_convolution:
            set_up = self.set_up(float(2 ** np.round(np.log2(moments.temperature))))
        axes = self._lattice.axis - moments.mean[:, None]
        set_up.convolver_for(sources[0], exact)(sources, axes, self._fields)
        return self._fields
