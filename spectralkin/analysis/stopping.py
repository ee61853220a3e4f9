"""The energy that one fast ion of the plasma's own kind loses to a Maxwellian.

Its distribution follows div[D (∇f + v f)], so with D∥ the diffusivity along its own velocity,

    −d(v²/2)/dt = v² D∥ − (1/v²) d(v³ D∥)/dv
"""

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike

from spectralkin.kernels.analytic import Kernel
from spectralkin.plasma.units import plasma_parameter
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError

THERMAL = 7.0  # the speed beyond which the Maxwellian is empty


def _along(kernel: Kernel, v: float) -> float:
    """D∥, as an integral over u and the other ion's speed w."""
    (x, dx), total = leggauss(32), 0.0
    for low, high in ((max(v - THERMAL, 0), v), (v, v + THERMAL)):
        u = (low + (high - low) * (x + 1) / 2)[:, None]
        least, most = abs(v - u), np.minimum(v + u, THERMAL)
        w = least + (most - least) * (x + 1) / 2
        square_sine = np.maximum(1 - ((v**2 + u**2 - w**2) / (2 * u * v)) ** 2, 0)
        r = np.sqrt(np.maximum(2 * (v**2 + w**2) - u**2, 0))
        g_r = kernel(u, r, 2 * u * v * np.sqrt(square_sine))[0]
        values = g_r * square_sine * np.exp(-(w**2) / 2) * w * u / v * (most - least) / 2
        total += dx @ values @ dx * (high - low) / 2 / np.sqrt(2 * np.pi)
    return total + (float(kernel.terms.bulk(np.array(v))) if kernel.terms else 0.0)


def energy_loss(kernel: Kernel, speeds: ArrayLike) -> Array:
    """−d(v²/2)/dt in kT ω_p, at each speed in σ. It is negative for a slow ion."""
    v = np.asarray(speeds, float)
    if not isinstance(kernel, Kernel) or not (np.isfinite(v) & (v > 0)).all():
        raise InputError(f"Expected a kernel and positive speeds, not {kernel!r} and {speeds!r}.")
    near = v[..., None] * [0.995, 1, 1.005]
    along = np.vectorize(lambda speed: _along(kernel, speed))(near)
    flux = near**3 * along
    loss = v**2 * along[..., 1] - (flux[..., 2] - flux[..., 0]) / (0.01 * v**3)
    if kernel.terms:
        jump = kernel.terms.wide_angle
        loss += jump(v) * (v**2 - 3 * jump.width**2 / (1 + jump.width**2)) / 2
    return loss


def bohr_loss(coupling: float, speeds: Array) -> Array:
    """Bohr's law, for speeds well above σ and no screening."""
    g = 1 / plasma_parameter(coupling)
    return g / speeds * np.log(1.123 * speeds**3 / (2 * g))
