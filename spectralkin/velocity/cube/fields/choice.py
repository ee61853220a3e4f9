"""Which field solver serves a kernel, a pair of lattices and a tolerance."""

import warnings

import numpy as np

from spectralkin.kernels.analytic import Kernel
from spectralkin.system.errors import AccuracyWarning
from spectralkin.system.workers import Workers
from spectralkin.velocity.cube.fields.convolution import (
    ConvolutionFields,
    InterpolatedConvolutionFields,
)
from spectralkin.velocity.cube.fields.modes import SMALL
from spectralkin.velocity.cube.lattices import width_of
from spectralkin.velocity.interface import TIGHT, FieldSolver
from spectralkin.velocity.lattice import Lattice

COARSEST = 0.55  # spacing, in thermal speeds, beyond which a lattice's sum is far from the integral
WIDE = 9.0  # half width, in thermal speeds, beyond which a grid is meant for fast ions
ROUGHEST = 0.02  # the error of a separated kernel at which the basis does as well


def may_separate(kernel: Kernel, tolerance: float) -> bool:
    return tolerance < TIGHT and not kernel.is_convolution


def _needs_far_pairs(kernel: Kernel, target: Lattice, source: Lattice, mass: float) -> bool:
    """Few modes serve only near pairs: not a kernel that grows, nor the drag on a fast ion."""
    edge = width_of(target) / 2 * mass**0.5
    nearer, further = kernel.radial(np.array([8 * edge, 16 * edge]))
    return further > nearer or (target == source and edge > WIDE)


def _separated(
    kernel: Kernel, lattice: Lattice, tolerance: float, workers: Workers
) -> FieldSolver | None:
    from spectralkin.velocity.cube.fields.separated import SeparatedFields

    separated = SeparatedFields(kernel, lattice, tolerance, workers)
    if separated.error <= 5 * tolerance:  # the rate's error is a fifth of the kernel's, or less
        return separated
    if separated.error <= ROUGHEST:
        _warn_of(kernel, tolerance, f"could be separated only to {separated.error:.1e}")
        return separated
    _warn_of(kernel, tolerance, "cannot be separated, and is summed to about 1% on a fine grid")
    return None


def field_solver(
    kernel: Kernel,
    target: Lattice,
    source: Lattice,
    tolerance: float,
    method: str,
    is_fixed: bool,
    workers: Workers,
    mass: float,
) -> FieldSolver:
    """See `Grid.field_solver`. Each solver is imported only when it is chosen."""
    if method == "direct":
        from spectralkin.velocity.cube.fields.direct import DirectFields

        return DirectFields(target, source)
    if kernel.is_convolution:
        varies = kernel.ages or (kernel.thermal and not is_fixed)
        solver = (
            InterpolatedConvolutionFields if varies and tolerance >= TIGHT else ConvolutionFields
        )
        if _needs_far_pairs(kernel, target, source, mass):
            tolerance = 0.0
        return solver(target, source, tolerance, workers)
    is_coarse = target.spacing > COARSEST and len(target.axis) <= SMALL
    if is_fixed and (tolerance < TIGHT or is_coarse):
        separated = _separated(kernel, target, tolerance, workers)
        if separated is not None:
            return separated
    from spectralkin.velocity.cube.fields.basis import BasisFields

    return BasisFields(kernel, target, source, tolerance, workers)


def _warn_of(kernel: Kernel, tolerance: float, what: str) -> None:
    warnings.warn(
        f"The kernel {kernel.name} {what}, so the rate may miss the tolerance {tolerance:g}. It is "
        "not smooth: a common cause is g_r² ≠ g_s² at s = 0. Conservation and the H-theorem are "
        "not affected.",
        AccuracyWarning,
        stacklevel=4,
    )
