"""How a fast ion loses energy to Maxwellian ions and electrons, by Landau's operator.

    dE/dt = −Σ 2 c q² q_b² n_b/(m_b v) · [erf x − (1 + m_b/m) x erf' x],        x² = m_b v²/2T_b

Its speed is far above that of any flow, so the partners are taken to be at rest.
"""

import math
from typing import NamedTuple

import numpy as np

from spectralkin.kernels.analytic import Landau
from spectralkin.plasma.coulomb import REDUCED_PLANCK
from spectralkin.plasma.units import BOLTZMANN, Plasma, landau_prefactor, plasma_parameter
from spectralkin.system.arrays import Array
from spectralkin.velocity.invariants import EMPTY


class Bath(NamedTuple):
    """The partners: each species, and then the electrons if they are a fluid."""

    masses: Array
    charges: Array
    densities: Array
    temperatures: Array
    """These two are [cell, partner]."""


def _logarithms(bath: Bath, mass: float, charge: float, speeds: Array, plasma: Plasma) -> Array:
    """The electrons' formula, at the pair's own speed. Partners screen only if they can keep up."""
    energies = bath.temperatures[:, None] + bath.masses * speeds[:, None] ** 2
    screening = (bath.densities[:, None] * bath.charges**2 / energies).sum(axis=2, keepdims=True)
    electrons = bath.densities @ np.maximum(bath.charges, 0) * plasma.density
    spheres = np.cbrt(3 * charge / (4 * np.pi * electrons + EMPTY)) / plasma.length_unit
    farthest = 1 / (screening + EMPTY) + spheres[:, None, None] ** 2

    reduced_masses = mass * bath.masses / (mass + bath.masses)
    momenta = reduced_masses * np.sqrt(energies / bath.masses)
    planck = REDUCED_PLANCK / (BOLTZMANN * plasma.temperature * plasma.time_unit)
    closest = (
        charge * bath.charges * reduced_masses / (plasma_parameter(plasma.coupling) * momenta**2)
    )
    return np.log1p(farthest / ((planck / (2 * momenta)) ** 2 + closest**2)) / 2


def stopping_powers(
    bath: Bath, mass: float, charge: float, speeds: Array, kernel: object, plasma: Plasma
) -> Array:
    """−dE/dt, as [cell, speed, partner]. It is zero for a partner that would heat the ion."""
    from scipy.special import erf

    strengths: Array | float = 0.0
    if isinstance(kernel, Landau) and not kernel.is_family:
        strengths = kernel.strength
    elif kernel is not None:
        logarithms = _logarithms(bath, mass, charge, speeds, plasma)
        strengths = landau_prefactor(plasma.coupling) * logarithms
    x = speeds[:, None] * np.sqrt(bath.masses / (2 * bath.temperatures))[:, None]
    slower = erf(x) - (1 + bath.masses / mass) * x * np.exp(-(x**2)) * 2 / math.sqrt(math.pi)
    partners = bath.densities * (charge * bath.charges) ** 2 / bath.masses
    return 2 * strengths * partners[:, None] * np.maximum(slower, 0) / speeds[:, None]
