"""The table of the equation of state, from the hypernetted chain with a bridge function.

    1 + h = exp(−φ + h − c + B),        ĥ = ĉ/(1 − n ĉ),        φ = Γ exp(−κr)/r

Lengths are in a. The plain chain has B = 0, and its energy is about 1% too small from Γ = 5 up.
B is a Gaussian here, whose height is fitted to the energy of the unscreened plasma alone. Screening
lowers it by exp(−κ²/4), which is the rule of Daughton, Murillo and Thode (2000).
"""

import math
import warnings

import numpy as np
from scipy.fft import dst
from scipy.integrate import trapezoid
from scipy.interpolate import CubicSpline, make_interp_spline
from scipy.optimize import anderson

from spectralkin.plasma import equation_of_state as eos
from spectralkin.system.arrays import Array

DENSITY = 3 / (4 * np.pi)
POINTS = 2047
DILUTE = 1e4  # stands for an infinite κ
REACH = 25.0  # decay lengths of h
BRIDGE_HEIGHT = 0.377  # over Γ, at strong coupling
BRIDGE_ONSET = 17.8  # the Γ below which it fades


def _bridge(r: Array, coupling: float, screening: float) -> Array:
    height = BRIDGE_HEIGHT * coupling**2 / (coupling + BRIDGE_ONSET)
    return -height * np.exp(-(r**2) - screening**2 / 4)


class Chain:
    """At one screening. Each solution starts from the last, so raise Γ in small steps."""

    def __init__(self, screening: float) -> None:
        self._screening = screening
        self._last = (np.zeros(1), np.zeros(1))

    def energy(self, coupling: float) -> float:
        """e/nT = (3Γ/2) ∫ r h exp(−κr) dr."""
        kappa = self._screening
        debye = math.sqrt(kappa**2 + 3 * coupling)
        reach = REACH / min(debye, 1 + kappa / 2)
        count = np.arange(1, POINTS + 1)
        r = count * reach / (POINTS + 1)
        k = count * np.pi / reach

        # As Ng (1974) does, take the potential's long part out of c and of h − c.
        inner = min(debye, kappa + 2)
        short = coupling * np.exp(-inner * r) / r
        long = 4 * np.pi * coupling * (1 / (k**2 + kappa**2) - 1 / (k**2 + inner**2))
        exponent = _bridge(r, coupling, kappa) - short

        def residual(indirect: Array) -> Array:
            direct = np.expm1(exponent + indirect) - indirect
            transform = 2 * np.pi * r[0] * dst(r * direct, 1) / k
            total = (transform - long) / (1 - DENSITY * (transform - long))
            return k[0] * dst(k * (total - transform), 1) / (4 * np.pi**2 * r) - indirect

        guess = coupling * np.interp(r, *self._last, right=0)
        with warnings.catch_warnings(action="ignore"):  # its own matrix is singular once converged
            indirect = anderson(residual, guess, alpha=0.3, M=8, f_tol=1e-10, line_search=None)
        self._last = (r, indirect / coupling)

        # At weak coupling the core is finer than r, so its part is integrated apart.
        rest = np.expm1(exponent + indirect) - np.expm1(-short)
        fine = np.geomspace(1e-9, 1, 400) * reach
        core = np.expm1(-coupling * np.exp(-inner * fine) / fine)
        integral = r[0] * np.sum(r * rest * np.exp(-kappa * r))
        integral += trapezoid(fine**2 * core * np.exp(-kappa * fine), np.log(fine))
        return 1.5 * coupling * float(integral)


def _log_ratios(x: Array, screening: float) -> Array:
    """ln(f/f_DH) along one line of the table, where the free energy is f = ∫ (e/nT) d ln Γ."""
    couplings = np.exp(x) / (1 + screening)
    chain = Chain(screening)
    log_energy = CubicSpline(x, np.log([-chain.energy(each) for each in couplings]))
    fine = np.linspace(x[0], x[-1], 8 * len(x))
    gained = CubicSpline(fine, np.exp(log_energy(fine))).antiderivative()(x)
    weak = np.array([-eos.debye_hueckel(each, screening)[0] for each in couplings])
    return np.log((weak[0] + gained) / weak)


def _spline_coefficients(values: Array) -> Array:
    """Of the cubic B-splines on evenly spaced knots that pass through values [node, ...]."""
    nodes = np.arange(len(values))
    curvatures = make_interp_spline(nodes, values, k=5)(nodes[[0, -1]], 2)
    ends = ([(2, curvatures[0])], [(2, curvatures[1])])
    return make_interp_spline(nodes, values, t=np.arange(-3, len(values) + 3), bc_type=ends).c


def equation_of_state_table(rows: int = 69, columns: int = 25) -> Array:
    """What `plasma.equation_of_state` reads."""
    x = np.linspace(eos.WEAKEST, eos.STRONGEST, rows)
    y = np.linspace(0, 1, columns)[:-1]
    screenings = [*(eos.MIDDLE_SCREENING * y / (1 - y)), DILUTE]
    ratios = np.array([_log_ratios(x, each) for each in screenings])
    return _spline_coefficients(_spline_coefficients(ratios).T)
