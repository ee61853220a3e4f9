"""Which field solver serves a kernel, a pair of lattices and a tolerance."""

import warnings

from spectralkin.kernels.analytic import Kernel
from spectralkin.system.errors import AccuracyWarning
from spectralkin.velocity.cube.fields.basis import BasisFields
from spectralkin.velocity.cube.fields.convolution import ConvolutionFields
from spectralkin.velocity.cube.fields.direct import DirectFields
from spectralkin.velocity.cube.fields.lattice import TIGHT, FieldSolver, Lattice

METHODS = ("fft", "direct")
COARSEST = 0.55  # spacing, in thermal speeds, beyond which a lattice's sum is far from the integral


def may_separate(kernel: Kernel, tolerance: float) -> bool:
    return tolerance < TIGHT and not kernel.is_convolution


def field_solver(
    kernel: Kernel, target: Lattice, source: Lattice, tolerance: float, method: str, is_fixed: bool
) -> FieldSolver:
    """`is_fixed` says that the kernel is the same in every cell, and that the species is alone."""
    if method == "direct":
        return DirectFields(target, source)
    if kernel.is_convolution:
        return ConvolutionFields(target, source, tolerance)
    if is_fixed and (tolerance < TIGHT or (target.spacing > COARSEST and target.points <= 20)):
        from spectralkin.velocity.cube.fields.separated import SeparatedFields

        separated = SeparatedFields(kernel, target, tolerance)
        if separated.error <= max(5 * tolerance, 0.02):
            if separated.error > 5 * tolerance:
                _warn_of(kernel, tolerance, f"could be separated only to {separated.error:.1e}")
            return separated
        _warn_of(kernel, tolerance, "cannot be separated, and is summed to about 1% on a fine grid")
    return BasisFields(kernel, target, source, tolerance)


def _warn_of(kernel: Kernel, tolerance: float, what: str) -> None:
    warnings.warn(
        f"The kernel {kernel.name} {what}, so the rate may miss the tolerance {tolerance:g}. It is "
        "not smooth: a common cause is g_r² ≠ g_s² at s = 0. Conservation and the H-theorem are "
        "not affected.",
        AccuracyWarning,
        stacklevel=4,
    )
