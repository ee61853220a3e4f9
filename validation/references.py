"""Exact solutions and published fits, in reduced units."""

import numpy as np

from spectralkin.grid import Array, VelocityGrid


def bkw(grid: VelocityGrid, time: float) -> tuple[Array, Array]:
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
