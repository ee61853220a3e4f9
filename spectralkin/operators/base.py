"""What every collision operator does: check a state, and take a batch member by member."""

import threading
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.errors import InputError
from spectralkin.grid import Array, VelocityGrid
from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.operators.workers import Workers, serial_blas

# A spectral result dips below zero, and a caller's own time loop must be able to feed it back.
ALLOWED_UNDERSHOOT = 0.05


class Evaluation(NamedTuple):
    rate: Array
    stiffness: float
    """An estimate, from above, of the spectral radius of the operator's Jacobian."""
    fields: Array | None = None
    """The diffusion and drag fields, from an operator that can be given them back."""


def check_states(f: ArrayLike, grid: VelocityGrid, undershoot: float = ALLOWED_UNDERSHOOT) -> Array:
    """f as contiguous float64, if it is a state or a batch of states on the grid."""
    values = np.asarray(f)
    if values.dtype.kind not in "fiub":
        raise InputError(f"f must be an array of real numbers, not of {values.dtype}.")
    if values.shape[-3:] != grid.shape:
        raise InputError(
            f"f has the shape {values.shape}, but its last three axes must be {grid.shape}."
        )
    values = np.ascontiguousarray(values, float)
    for index in np.ndindex(values.shape[:-3]):
        name = f"f{list(index) if index else ''}"
        low, high = values[index].min(), values[index].max()
        if not np.isfinite(low) or not np.isfinite(high):
            raise InputError(f"{name} is not finite: it holds NaN or infinity.")
        if low == high == 0:
            raise InputError(f"{name} is empty: it is zero everywhere, so it has no mass.")
        if low < -undershoot * high or (low < 0 and values[index].sum() <= 0):
            raise InputError(
                f"{name} is negative: it runs from {low:.3g} to {high:.3g}. If it came from the "
                "spectral scheme, use more points or scheme='finite-volume'."
            )
    return values


class Operator(ABC):
    """f → df/dt on a velocity grid. Leading axes of f are a batch."""

    kernel: Kernel | CrossSection
    scheme: str
    keeps_positive: bool = False

    def __init__(self, grid: VelocityGrid, threads: int) -> None:
        if not isinstance(grid, VelocityGrid):
            raise InputError(f"The grid must be a VelocityGrid, not {grid!r}.")
        self.grid = grid
        self._workers = Workers(threads)
        self._lock = threading.Lock()  # evaluations share work arrays

    @abstractmethod
    def _evaluate(self, f: Array, rate: Array) -> float:
        """Fill `rate` for one state, and return the stiffness."""

    def evaluate(self, f: Array, fields: Array | None = None) -> Evaluation:
        """For one contiguous float64 state, which is not checked.

        `fields`, if given, stand for the state's own, which are most of the cost.
        """
        rate = np.empty_like(f)
        with self._lock, serial_blas():
            return Evaluation(rate, self._evaluate(f, rate))

    def __call__(self, f: ArrayLike) -> Array:
        states = check_states(f, self.grid)
        rates = np.empty_like(states)
        with self._lock, serial_blas():
            for index in np.ndindex(states.shape[:-3]):
                self._evaluate(states[index], rates[index])
        return rates
