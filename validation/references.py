"""Exact solutions and published fits, in reduced units."""

import math

import numpy as np

from spectralkin.kernels.analytic import CM1
from spectralkin.system.arrays import Array
from spectralkin.velocity.grid import Grid

# A kernel that grows for ever is given all the modes. This is the same on a grid of half width 6,
# but ends far beyond it, so that it is truncated as any other kernel is.
TRUNCATED_MAXWELL = CM1(lambda u: np.where(u < 40, u**2 / 24, 0.0))


def bkw(grid: Grid, time: float) -> tuple[Array, Array]:
    """The BKW solution and its rate, for ω = u² P / 24 or for Maxwell molecules with B = 1/4π."""
    square = sum(v**2 for v in grid.mesh)
    k = 1 - np.exp(-time / 6) + 1e-20j  # a complex step gives the derivative to round-off
    shape = (5 * k - 3) / (2 * k) + (1 - k) * square / (2 * k**2)
    f = (2 * np.pi * k) ** -1.5 * np.exp(-square / (2 * k)) * shape
    return f.real, f.imag / 1e-20 * (1 - k.real) / 6


def isotropisation_rate(strength: float, across: float, along: float) -> float:
    """dT∥/dt of a bi-Maxwellian under the Landau operator (NRL Plasma Formulary)."""
    a = complex(across / along - 1)
    bracket = (-3 + (a + 3) * np.arctan(np.sqrt(a)) / np.sqrt(a)) / a**2
    return float(2 * strength / np.sqrt(np.pi) * along**-1.5 * bracket.real * (across - along))


def excess_energy(coupling: float) -> float:
    """U/NkT of the one-component plasma: the published fit to Monte Carlo results."""
    a1, a2, g = -0.907347, 0.62849, coupling
    a3 = -np.sqrt(3) / 2 - a1 / np.sqrt(a2)
    leading = g**1.5 * (a1 / np.sqrt(a2 + g) + a3 / (1 + g))
    return float(leading + 0.0045 * g**2 / (170 + g) - 8.4e-5 * g**2 / (0.0037 + g**2))


def md_viscosity(coupling: float) -> float:
    """η/(m n a² ω_p), by the fit to MD of Daligault, Rasmussen and Baalrud (2014)."""
    weak = 0.794811 / (coupling**2.5 * np.log1p(0.862151 / coupling**1.5))
    above = np.polyval([7.03658e-5, 0.00205782, 0.0425698, 1], coupling)
    below = np.polyval([-1.15019e-8, 3.25441e-6, -0.000270798, 0.0429942, 1], coupling)
    return float(weak * above / below)


# The self-diffusion of the Yukawa plasma in MD, D/(a² ω_p), by κ and then Γ: Stanton and Murillo,
# Phys. Rev. E 93, 043203, table I, as the HyDFT project transcribed it.
YUKAWA_COUPLINGS = (0.1, 0.3, 0.5, 0.7, 1.0, 2.0, 5.0)
YUKAWA_DIFFUSION = {
    0.5: (143, 16.4, 6.4, 3.76, 2.14, 0.82, 0.28),
    2.0: (241, 28.4, 12.3, 7.32, 3.72, 1.52, 0.504),
}
# Ohwada's (1993) hard-sphere shock at Mach 1.59, scaled from 0 to 1, as the DGFS-BE-Solver project
# read it off a figure of arXiv 1809.10186. x is in upstream mean free paths.
SHOCK_X = (-5.127, -3.562, -2.605, -1.545, -0.799, -0.087, 0.622, 1.333, 2.079, 3.140, 4.097)
SHOCK_DENSITY = (0.022, 0.068, 0.130, 0.246, 0.358, 0.480, 0.601, 0.709, 0.800, 0.887, 0.932)
SHOCK_TEMPERATURE = (0.055, 0.160, 0.283, 0.465, 0.603, 0.717, 0.807, 0.872, 0.918, 0.955, 0.973)
SHOCK_STATES = ((1.0, 2.0527, 1.0), (1.8293, 1.1221, 1.5909))  # n, u and T, on each side
LANDAU_DAMPING, TWO_STREAM_GROWTH = 1.41566 - 0.15336j, 0.22584  # at k λ_D = 0.5 and 0.2
SOD = {"pressure": 0.29395, "velocity": 0.84119, "densities": (0.47969, 0.22981)}
SPITZER_HARM = {1: 0.5816, 2: 0.6833, 4: 0.7849}  # over the conductivity of a Lorentz gas, by Z


# 1.5 T_x of the ring exp(−2 [v_x² + (v⊥ − √2)²]) under Landau(6), by the number of steps of
# RING_STEP, as the tests of the code moment_kinetics have it.
RING_STEP = 0.0353553
RING = {0: 0.37500, 1: 0.51520, 2: 0.63208, 4: 0.81761, 6: 0.95734, 8: 1.06472, 10: 1.14835}


def drag(masses: Array, charges: Array, speed: float, variance: float) -> float:
    """The force between two Maxwellians of unit density, for c = 1 (Chandrasekhar).

    `speed` is between their means, and `variance` is the sum of their kT/m.
    """
    y = speed / math.sqrt(2 * variance)
    slower = math.erf(y) - 2 * y * math.exp(-(y**2)) / math.sqrt(math.pi)
    return float(2 * np.prod(charges) ** 2 * (1 / masses).sum() * slower / speed**2)


def heating_rate(masses: Array, charges: Array, other_density: float, heats: Array) -> float:
    """dT/dt of the first of two Maxwellians at rest, for c = 1 (NRL Plasma Formulary)."""
    factor = 4 / 3 * np.sqrt(2 / np.pi * np.prod(masses)) * other_density * np.prod(charges) ** 2
    return float(factor * (heats[1] - heats[0]) / (masses @ heats[::-1]) ** 1.5)


def unscreened_energy(coupling: float) -> float:
    """Of the correlations, in kT an ion: Potekhin and Chabrier's (2000) fit to Monte Carlo runs."""
    a1, a2 = -0.907347, 0.62849
    a3 = -math.sqrt(3) / 2 - a1 / math.sqrt(a2)
    leading = coupling**1.5 * (a1 / math.sqrt(a2 + coupling) + a3 / (1 + coupling))
    return leading + coupling**2 * (0.0045 / (170 + coupling) - 8.4e-5 / (0.0037 + coupling**2))


# Γ, κ and the energy of correlations, from the MD of Hamaguchi, Farouki and Dubin (J. Chem. Phys.
# 105, 7641; Phys. Rev. E 56, 4671). They give −u/Γ, where u includes −κΓ/2.
SCREENED_ENERGIES = [
    (coupling, screening, coupling * (screening / 2 - tabulated))
    for screening, row in {
        1.0: {0.4: 0.648070, 1: 0.734226},
        1.4: {0.4: 0.806296, 1: 0.869746, 2: 0.920097, 5: 0.978642},
        2.0: {0.4: 1.067750, 1: 1.110066, 5: 1.184378},
    }.items()
    for coupling, tabulated in row.items()
]
