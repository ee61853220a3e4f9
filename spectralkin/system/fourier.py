"""Fourier transforms of real cubes, by FFTW, for the Boltzmann operator.

FFTW is under the GPL, so it is loaded only when a transform is asked for.
"""

import threading
from typing import Any

from spectralkin.system.arrays import Array

# A plan that FFTW chose by timing would round differently from one run to the next.
OPTIONS = {"axes": (-3, -2, -1), "planner_effort": "FFTW_ESTIMATE", "threads": 1}


class RealTransforms(threading.local):
    """Each thread has a plan for each shape. A result lasts until that plan's next use."""

    def __init__(self) -> None:
        self._plans: dict[tuple[object, ...], Any] = {}

    def _run(self, kind: str, given: Array, shape: tuple[int, ...]) -> Array:
        import pyfftw

        key = (kind, given.shape, shape)
        if key not in self._plans:
            room = pyfftw.empty_aligned(given.shape, given.dtype)
            self._plans[key] = getattr(pyfftw.builders, kind)(room, shape, **OPTIONS)
        self._plans[key].input_array[:] = given
        return self._plans[key]()

    def forward(self, cubes: Array) -> Array:
        """As numpy.fft.rfftn over the last three axes."""
        return self._run("rfftn", cubes, cubes.shape[-3:])

    def backward(self, waves: Array, shape: tuple[int, ...]) -> Array:
        return self._run("irfftn", waves, shape)
