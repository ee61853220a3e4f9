"""Fusion cross-sections, by the fits of Bosch and Hale (Nuclear Fusion 32, 611, 1992).

    σ = S(E) / (E exp(B_G/√E)),        S a ratio of polynomials in E

E is the energy in the centre of mass, in keV, and the fit gives σ in millibarn. All else is in SI.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.polynomial.polynomial import polyval

from spectralkin.plasma.nuclei import ALPHA, DEUTERON, HELION, NEUTRON, PROTON, TRITON, Nucleus
from spectralkin.plasma.units import ELEMENTARY_CHARGE
from spectralkin.system.arrays import Array

KEV, MILLIBARN = 1e3 * ELEMENTARY_CHARGE, 1e-31
LIGHT = 299_792_458.0
REACH = 14.0  # thermal speeds of a pair: the Gamow peak lies within them from 0.1 keV up
QUADRATURE = leggauss(96)


class Fit(NamedTuple):
    """The astrophysical factor S, up to the energy `highest`, beyond which it is held level."""

    highest: float
    numerator: tuple[float, ...]
    denominator: tuple[float, ...] = (1.0,)

    def __call__(self, energy: Array) -> Array:
        energy = np.minimum(energy, self.highest)
        return polyval(energy, self.numerator) / polyval(energy, self.denominator)


class Reaction(NamedTuple):
    nuclei: tuple[Nucleus, Nucleus]
    products: tuple[Nucleus, Nucleus]
    """The lighter is the second."""
    gamow: float
    fits: tuple[Fit, ...]

    @property
    def release(self) -> float:
        """Q, in J."""
        before, after = (sum(each.mass for each in side) for side in (self.nuclei, self.products))
        return (before - after) * LIGHT**2

    def rate_coefficient(self, speed: Array) -> Array:
        """σ u, at the relative speed u."""
        one, other = (nucleus.mass for nucleus in self.nuclei)
        energy = np.maximum(one * other / (one + other) * speed**2 / (2 * KEV), 1e-12)
        factor = self.fits[-1](energy)
        for fit in self.fits[-2::-1]:
            factor = np.where(energy <= fit.highest, fit(energy), factor)
        return MILLIBARN * factor / energy * np.exp(-self.gamow / np.sqrt(energy)) * speed

    def reactivity(self, drift: Array, spread: Array) -> Array:
        """⟨σu⟩ for a Gaussian relative velocity, with that mean speed and width along each axis."""
        nodes, weights = QUADRATURE
        spread = np.maximum(spread, 1e-3)[..., None]
        mean = np.maximum(drift[..., None] / spread, 1e-6)
        low = np.maximum(mean - REACH / 2, 0)
        half = (mean + REACH - low) / 2
        u = low + half * (1 + nodes)
        density = u / mean * np.exp(-((u - mean) ** 2) / 2) * -np.expm1(-2 * u * mean)
        values = self.rate_coefficient(u * spread) * density * half
        return values @ weights / np.sqrt(2 * np.pi)


REACTIONS = {
    "DT": Reaction(
        (DEUTERON, TRITON),
        (ALPHA, NEUTRON),
        34.3827,
        (
            Fit(
                530,
                (6.927e4, 7.454e8, 2.050e6, 5.2002e4),
                (1, 6.38e1, -9.95e-1, 6.981e-5, 1.728e-4),
            ),
            Fit(4700, (-1.4714e6,), (1, -8.4127e-3, 4.7983e-6, -1.0748e-9, 8.5184e-14)),
        ),
    ),
    "DDn": Reaction(
        (DEUTERON, DEUTERON),
        (HELION, NEUTRON),
        31.3970,
        (Fit(4900, (5.3701e4, 3.3027e2, -1.2706e-1, 2.9327e-5, -2.5151e-9)),),
    ),
    "DDp": Reaction(
        (DEUTERON, DEUTERON),
        (TRITON, PROTON),
        31.3970,
        (Fit(5000, (5.5576e4, 2.1054e2, -3.2638e-2, 1.4987e-6, 1.8181e-10)),),
    ),
    "DHe3": Reaction(
        (DEUTERON, HELION),
        (ALPHA, PROTON),
        68.7508,
        (
            Fit(900, (5.7501e6, 2.5226e3, 4.5566e1), (1, -3.1995e-3, -8.5530e-6, 5.9014e-8)),
            Fit(4800, (-8.3993e5,), (1, -2.6830e-3, 1.1633e-6, -2.1332e-10, 1.4250e-14)),
        ),
    ),
}
