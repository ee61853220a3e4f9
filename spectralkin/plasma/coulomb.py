"""The Coulomb logarithm of electrons, whose closest approach is often set by their wavelength."""

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.plasma.units import BOLTZMANN, ELECTRON_MASS, ELEMENTARY_CHARGE, PERMITTIVITY
from spectralkin.system.arrays import Array

REDUCED_PLANCK = 1.054571817e-34  # J s


def electron_logarithm(
    density: ArrayLike, temperature: ArrayLike, charge: ArrayLike = 1.0, mass: float = ELECTRON_MASS
) -> Array:
    """½ ln(1 + (λ² + a²)/(ƛ² + b²)), no. 6 of Gericke, Murillo and Schlanges (2002).

    The electrons' density is in m⁻³ and their temperature in K. Their partners have the `charge` Z,
    in e. λ is the electrons' Debye length, and a the radius of a sphere that holds Z of them. For
    v² = kT/m, ƛ = ħ/2mv, and b = Z e²/(4πε₀ m v²) is the classical distance of closest approach.

    >>> round(float(electron_logarithm(1e26, 1000 * ELEMENTARY_CHARGE / BOLTZMANN)), 3)
    8.542
    """
    density = np.asarray(density, float)
    charge = np.abs(charge)
    energy = BOLTZMANN * np.asarray(temperature, float)
    coulomb = ELEMENTARY_CHARGE**2 / (4 * np.pi * PERMITTIVITY)
    debye_squared = energy / (4 * np.pi * coulomb * density)
    sphere = np.cbrt(3 * charge / (4 * np.pi * density))
    wavelength_squared = REDUCED_PLANCK**2 / (4 * mass * energy)
    closest = charge * coulomb / energy
    return np.log1p((debye_squared + sphere**2) / (wavelength_squared + closest**2)) / 2


def fermi_temperature(density: ArrayLike) -> Array:
    """E_F/k in K, of electrons whose density is in m⁻³."""
    momentum = REDUCED_PLANCK * np.cbrt(3 * np.pi**2 * np.asarray(density, float))
    return momentum**2 / (2 * ELECTRON_MASS * BOLTZMANN)


def screening_temperature(density: ArrayLike, temperature: ArrayLike) -> Array:
    """That at which classical electrons would screen as these do (Stanton and Murillo, 2016).

    >>> round(float(screening_temperature(1e30, 0.0)) * BOLTZMANN / ELEMENTARY_CHARGE, 2)
    24.31
    """
    return np.hypot(temperature, 2 / 3 * fermi_temperature(density))
