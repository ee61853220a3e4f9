"""The effective Boltzmann rates of Stanton and Murillo, Phys. Rev. E 93, 043203 (2016).

Ions scatter in a screened potential whose range λ is never much less than their spacing. The
collision integral K₁₁(g), with g = Z Z' q²/(λ kT), then stands for a quarter of Landau's logarithm.
So Maxwellians exchange momentum and heat at exactly their rates.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.kernels.analytic import Landau
from spectralkin.plasma.units import (
    Plasma,
    check_coupling,
    check_screening,
    landau_prefactor,
    plasma_parameter,
)
from spectralkin.system.arrays import Array

# Their fits of K₁₁, from the highest power down: below g = 1, and above it.
WEAK = (0.061162, -0.55833, 1.4313, -1.7836, 1.4660, 0.0)
STRONG_NUMERATOR = (0.051760, -0.091336, 0.081033)
STRONG_DENOMINATOR = (0.17044, -0.50026, 1.0)


def effective_logarithm(g: ArrayLike) -> Array:
    """4 K₁₁(g)"""
    weak = np.minimum(g, 1.0)
    strong = np.maximum(g, 1.0)
    fit = np.polyval(STRONG_NUMERATOR, np.log(strong)) / np.polyval(STRONG_DENOMINATOR, strong)
    return np.where(np.less(g, 1), -np.log(np.polyval(WEAK, weak)), 4 * fit)


def ion_screening(inverse_debye_squared: ArrayLike, coupling: ArrayLike) -> Array:
    """One species' part of 1/λ², which for a single species is 1/(λ_D² + a²)."""
    return np.divide(inverse_debye_squared, 1 + np.multiply(3, coupling))


class StantonMurillo(Landau):
    """Landau's kernel with their effective logarithm, at the coupling Γ and the screening κ."""

    coupling: float
    is_family = True

    def __init__(self, coupling: float, screening: float = 0.0) -> None:
        self.coupling = check_coupling(coupling)
        self.screening = check_screening(screening)
        of_electrons = self.screening**2 / (3 * self.coupling)  # (λ_D/λ_e)²
        inverse_range = math.sqrt(of_electrons + ion_screening(1.0, self.coupling))
        logarithm = effective_logarithm(inverse_range / plasma_parameter(self.coupling))
        super().__init__(landau_prefactor(self.coupling) * float(logarithm))
        screened = f", κ = {self.screening:.3g}" if self.screening else ""
        self.name = f"Stanton–Murillo (Γ = {self.coupling:.4g}{screened})"

    @classmethod
    def from_plasma(cls, plasma: Plasma | float) -> "StantonMurillo":
        if not isinstance(plasma, Plasma):
            return cls(plasma)
        kernel = cls(plasma.coupling, plasma.screening)
        kernel.plasma = plasma
        return kernel

    def at(
        self, coupling: float | None = None, screening: float | None = None, age: float = math.inf
    ) -> "StantonMurillo":
        screening = self.screening if screening is None else screening
        return StantonMurillo(coupling or self.coupling, screening)
