"""The collision operator of a Landau, CM1 or CM2 kernel."""

import numbers
from typing import Any

import numpy as np

from spectralkin.errors import InputError, choose
from spectralkin.footprint import check_memory, memory_needed
from spectralkin.grid import Array, VelocityGrid
from spectralkin.kernels.analytic import Kernel
from spectralkin.operators.base import Evaluation, Operator
from spectralkin.operators.direct import DirectFields
from spectralkin.operators.fields import FastFields
from spectralkin.operators.finite_volume import FiniteVolumeScheme
from spectralkin.operators.lattice import FieldSolver
from spectralkin.operators.spectral import SpectralScheme
from spectralkin.operators.workers import serial_blas

SCHEMES: dict[str, type[SpectralScheme] | type[FiniteVolumeScheme]] = {
    "spectral": SpectralScheme,
    "finite-volume": FiniteVolumeScheme,
}
DEFAULT_TOLERANCE = 1e-2


class CollisionOperator(Operator):
    """df/dt = div ∫ ω(v, v') [f' ∇f − f ∇'f'] dv'.

    `tolerance` is the relative error allowed in the rate, against the sum over all pairs of cells.
    Landau and CM1 are summed exactly, but beyond 48 points in single precision unless it is 5e-4 or
    less. `method="direct"` takes that sum itself, at O(N²) cost, as a check.

    >>> from spectralkin import Landau, initial_state
    >>> grid = VelocityGrid(points=24)
    >>> rate = CollisionOperator(grid, Landau(strength=1.0))(initial_state("trimodal").on(grid))
    >>> abs(grid.moments(rate).energy) < 1e-14
    True
    """

    kernel: Kernel
    tolerance: float
    method: str
    _scheme: SpectralScheme | FiniteVolumeScheme

    def __init__(
        self,
        grid: VelocityGrid,
        kernel: Kernel,
        scheme: str = "spectral",
        threads: int = 1,
        tolerance: float = DEFAULT_TOLERANCE,
        method: str = "fft",
    ) -> None:
        super().__init__(grid, threads)
        if not isinstance(kernel, Kernel):
            raise InputError(
                f"The kernel must be Landau, CM1, CM2 or come from load_kernel, not {kernel!r}. "
                "A cross-section goes to BoltzmannOperator."
            )
        if not isinstance(tolerance, numbers.Real) or not 1e-7 <= tolerance < 1:
            raise InputError(f"The tolerance must lie between 1e-7 and 1, not {tolerance!r}.")
        self.kernel, self.tolerance = kernel, float(tolerance)
        self.scheme = choose(scheme, SCHEMES, "scheme")
        self.method = choose(method, ("fft", "direct"), "method")
        check_memory(grid, memory_needed(grid, self.scheme, self.tolerance))
        scheme_class = SCHEMES[self.scheme]
        lattice = scheme_class.lattice(grid)
        with serial_blas():
            self._fields: FieldSolver = (
                FastFields(kernel, lattice, self.tolerance, self._workers)
                if self.method == "fft"
                else DirectFields(kernel, lattice)
            )
        self._scheme = scheme_class(grid, self._fields, self._workers)
        self.keeps_positive = scheme_class.keeps_positive

    def _evaluate(self, f: Array, rate: Array) -> float:
        return self._scheme(f, rate)

    def evaluate(self, f: Array, fields: Array | None = None) -> Evaluation:
        if not isinstance(self._scheme, SpectralScheme):
            return super().evaluate(f)
        rate = np.empty_like(f)
        with self._lock, serial_blas():
            stiffness = self._scheme(f, rate, fields)
            own = self._scheme.last_fields.copy() if fields is None else None
        return Evaluation(rate, stiffness, own)

    def __reduce__(self) -> tuple[Any, ...]:
        options = (self.scheme, self._workers.threads, self.tolerance, self.method)
        return type(self), (self.grid, self.kernel, *options)
