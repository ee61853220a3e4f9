"""Defect correction: the weak form's residual, replaced by the solver's true error.

The residual follows the MD's own states, so it only approximates the error of a run that is left to
itself. One run for each state measures the difference, and the fit is repeated without it.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spectralkin.collisions.collision import CollisionOperator
from spectralkin.kernels.analytic import Kernel
from spectralkin.learning import table
from spectralkin.learning.observations import Observations
from spectralkin.solver.solve import solve
from spectralkin.system.errors import AccuracyWarning
from spectralkin.velocity.cube.grid import HISTOGRAM_GRID as GRID

FEWEST_IONS = 100_000  # below which a histogram is too noisy to improve on the residual


def corrected(observations: Sequence[Observations], kernel: Kernel) -> Iterator[Observations]:
    """The observations, shifted so that this kernel's residual is its error in the solver."""
    cells = np.stack(np.broadcast_arrays(*GRID.mesh), axis=-1).reshape(-1, 3).astype(np.float32)
    operator, entries = None, table.entries(kernel)
    for each in observations:
        if each.ions < FEWEST_IONS:
            yield each
            continue
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            operator = operator or CollisionOperator(GRID, kernel, tolerance=0.03)
            run = solve(operator, each.histograms[0], each.times, tolerance=0.01, local=False)
        misses = (run.f - each.histograms)[1:].reshape(-1, len(cells)) * GRID.cell_volume
        errors = each.weights * (misses @ each.tests(cells))
        yield replace(each, changes=each.matrix @ entries - errors.ravel())
