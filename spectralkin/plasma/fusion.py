"""Fusion cross-sections, by the fits of Bosch and Hale (Nuclear Fusion 32, 611, 1992).

    σ = S(E) / (E exp(B_G/√E)),        S a ratio of polynomials in E

E is the energy in the centre of mass, in keV, and the fit gives σ in millibarn. All else is in SI.
"""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike

from spectralkin.plasma.nuclei import ALPHA, DEUTERON, HELION, NEUTRON, PROTON, TRITON, Nucleus
from spectralkin.plasma.units import ELEMENTARY_CHARGE
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined

KEV, MILLIBARN = 1e3 * ELEMENTARY_CHARGE, 1e-31
LIGHT = 299_792_458.0
REACH = 12.0  # thermal speeds of a pair: the Gamow peak lies within them from 10 eV up
QUADRATURE = leggauss(48)


class Fit(NamedTuple):
    """The astrophysical factor S, up to the energy `highest`, beyond which it is held level."""

    highest: float
    numerator: tuple[float, ...]
    denominator: tuple[float, ...] = (1.0,)


@inlined
def rate_at(fits: Array, square_speed: float) -> float:
    """σ u, from a reaction's `table` and u²."""
    energy = max(fits[0, 0] * square_speed, 1e-12)
    row = 0 if energy <= fits[0, 2] else len(fits) - 1
    held = min(energy, fits[row, 2])
    above = below = 0.0
    for power in range(4, -1, -1):
        above = above * held + fits[row, 3 + power]
        below = below * held + fits[row, 8 + power]
    root = np.sqrt(energy)
    return MILLIBARN * above * np.exp(-fits[0, 1] / root) / (below * root * np.sqrt(fits[0, 0]))


@inlined
def light_energy(free: Any, heavy: float, light: float) -> Any:
    """From the two products' mc², by relativistic kinematics."""
    return free * (free + 2 * heavy) / (2 * (free + heavy + light))


@compiled
def _reactivity(fits: Array, drifts: Array, spreads: Array, nodes: Array, weights: Array) -> Array:
    found = np.zeros(len(drifts))
    for k in range(len(drifts)):
        spread = max(spreads[k], 1e-3)
        mean = max(drifts[k] / spread, 1e-6)
        low = max(mean - REACH / 2, 0.0)
        half = (mean + REACH - low) / 2
        for n in range(len(nodes)):
            u = low + half * (1 + nodes[n])
            density = u / mean * np.exp(-((u - mean) ** 2) / 2) * -np.expm1(-2 * u * mean)
            found[k] += weights[n] * half * density * rate_at(fits, (u * spread) ** 2)
    return found / np.sqrt(2 * np.pi)


@compiled
def _rate_coefficient(fits: Array, speeds: Array) -> Array:
    found = np.empty(len(speeds))
    for k in range(len(speeds)):
        found[k] = rate_at(fits, speeds[k] ** 2)
    return found


@dataclass(frozen=True, eq=False)
class Reaction:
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

    def light_energy(self, free: Array) -> Array:
        """The lighter product's share of the energy that is `free` in the centre of mass."""
        heavy, light = (each.mass * LIGHT**2 for each in self.products)
        return light_energy(free, heavy, light)

    @functools.cached_property
    def table(self) -> Array:
        """A row for each fit: E/u², B_G, its highest E, and five terms of each polynomial."""
        one, other = (nucleus.mass for nucleus in self.nuclei)
        rows = np.zeros((len(self.fits), 13))
        for row, (highest, above, below) in zip(rows, self.fits, strict=True):
            row[:3] = one * other / (one + other) / (2 * KEV), self.gamow, highest
            row[3 : 3 + len(above)] = above
            row[8 : 8 + len(below)] = below
        return rows

    def rate_coefficient(self, speed: ArrayLike) -> Array:
        """σ u, at the relative speed u."""
        speeds = np.array(speed, float)
        return _rate_coefficient(self.table, speeds.ravel()).reshape(speeds.shape)

    def reactivity(self, drift: ArrayLike, spread: ArrayLike) -> Array:
        """⟨σu⟩ for a Gaussian relative velocity, with that mean speed and width along each axis."""
        both = np.array(np.broadcast_arrays(drift, spread), float)
        drifts, spreads = both.reshape(2, -1)
        return _reactivity(self.table, drifts, spreads, *QUADRATURE).reshape(both.shape[1:])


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
