"""The viscosity and the conductivity that the forces between the ions carry.

Both are Green–Kubo integrals of MD in equilibrium. The potential flux remembers itself for about
a plasma period, which gives the *direct* part. It also follows the kinetic flux, for a collision
time, which gives the *cross* part. In a steady gradient the forces carry the sum of the two.

Each part of η and of mλ is a multiple of |e|/ω, where ω is the rate at which an ion crosses its
screening cloud. That carries it over to a mixture, and to correlations out of equilibrium. The
multiples are polynomials in ln Γ and κ/(κ + 2), which `make models` fits to the MD.
"""

import functools
import math
from pathlib import Path

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import inlined
from spectralkin.terms.correlations.mixture import DENSITY, crossing_rate, typical

FIT_FILE = Path(__file__).with_name("transfer.csv")
WEAKEST, STRONGEST, MOST_SCREENING = 0.5, 25.0, 3.0  # the MD's range; beyond it a multiple is held
FEATURES = 8
# Of |e|/ω. Below Γ = 6, MD's plasma waves are damped by this much more than a kernel damps them,
# though the direct part is less.
LEAST_DAMPING = 0.24


@functools.cache
def fitted() -> Array:
    """The weights, [part, feature], of η's direct and cross parts, and then of mλ's."""
    return np.loadtxt(FIT_FILE, delimiter=",")


@inlined
def multiple(weights: Array, coupling: float, screening: float) -> float:
    x = math.log(min(max(coupling, WEAKEST), STRONGEST) / 4)
    y = min(screening, MOST_SCREENING) / (min(screening, MOST_SCREENING) + 2)
    unscreened = weights[0] + x * (weights[1] + x * (weights[2] + x * weights[3]))
    return unscreened + y * (weights[4] + x * (weights[5] + x * weights[6]) + y * weights[7])


@inlined
def potential_parts(
    fit: Array, ions: Array, masses: Array, energy: float, bath: float
) -> tuple[float, float, float, float]:
    """One cell's direct and cross parts of η, and then of λ. Its ions move at T = 1/`bath`."""
    count = inertia = 0.0
    for s in range(len(masses)):
        count += ions[DENSITY, s]
        inertia += masses[s] * ions[DENSITY, s]
    coupling, screening = typical(ions)
    coupling *= bath
    scale = -energy / crossing_rate(ions, coupling, screening)
    return (
        scale * multiple(fit[0], coupling, screening),
        scale * multiple(fit[1], coupling, screening),
        scale * multiple(fit[2], coupling, screening) * count / inertia,
        scale * multiple(fit[3], coupling, screening) * count / inertia,
    )


@inlined
def in_a_run(
    fit: Array, ions: Array, masses: Array, energy: float, bath: float
) -> tuple[float, float]:
    """The ζ of a stress −ζ ∂V/∂x, and λ. Neither is negative, so both raise the entropy.

    Sound and plasma waves turn before the stress's cross part has arrived, so ζ is without it.
    """
    direct, _, of_heat, cross = potential_parts(fit, ions, masses, energy, bath)
    coupling, screening = typical(ions)
    least = -LEAST_DAMPING * energy / crossing_rate(ions, coupling * bath, screening)
    return max(4 / 3 * direct, least), max(of_heat + cross, 0.0)
