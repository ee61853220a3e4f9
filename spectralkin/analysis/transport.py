"""Chapman–Enskog transport coefficients of any kernel.

A perturbation f = M (1 + ψ) of the Maxwellian M relaxes under the bracket

    [ψ, χ] = ½ ∬ M M' (∇ψ − ∇'ψ')ᵀ ω (∇χ − ∇'χ').

Shear drives ψ = S(v²/2)(v v − v² I/3), and a temperature gradient drives ψ = S(v²/2) v. S is
expanded in Sonine polynomials. Summed over components, the brackets do not change under rotation,
so they are integrals over u, r and the angle between them.
"""

import numbers
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import eval_genlaguerre

from spectralkin.errors import AccuracyWarning, InputError
from spectralkin.grid import Array
from spectralkin.kernels.analytic import Kernel

MOST_TERMS = 12
FASTEST = 17.0  # u or r; the polynomials of the last term have no weight beyond it


@dataclass(frozen=True)
class TransportCoefficients:
    viscosity: float
    """In n kT/ω_p. `Plasma.viscosity_unit` converts it to Pa s."""
    thermal_conductivity: float
    """In n k² T/(m ω_p). `Plasma.conductivity_unit` converts it to W/(m K)."""
    terms: int


def _pairs() -> tuple[Array, Array, Array, Array]:
    """u, the parts of r across and along u, and weights for the average over thermal pairs."""
    (x, dx), (y, dy), (cosine, d_cosine) = leggauss(72), leggauss(40), leggauss(24)
    u, r = (
        FASTEST * ((x + 1) / 2) ** 2,
        FASTEST * (y + 1) / 2,
    )  # u crowds where kernels are singular
    weights = [dx * (x + 1) * u**2 * np.exp(-(u**2) / 4), dy * r**2 * np.exp(-(r**2) / 4)]
    weight = np.einsum("a,b,c->abc", *weights, d_cosine[12:]).ravel()
    u, r, cosine = (each.ravel() for each in np.meshgrid(u, r, cosine[12:], indexing="ij"))
    return u, r * np.sqrt(1 - cosine**2), r * cosine, weight / weight.sum()


def _gradients(v: Array, rank: int) -> Array:
    """Derivatives of each ψ along x and y, [term, axis, component, pair], for v [3, pair]."""
    energy, first = (v**2).sum(axis=0) / 2, 2 - rank  # S₀ v is momentum, which does not relax
    orders = np.arange(first, first + MOST_TERMS)[:, None]
    sonine = eval_genlaguerre(orders, rank + 0.5, energy)
    slope = -eval_genlaguerre(orders - 1, rank + 1.5, energy) * (orders > 0)
    unit = np.eye(3)[..., None]
    if rank == 1:
        shape, derivative = v, unit[:2] * np.ones_like(energy)
    else:
        shape = (v[:, None] * v - unit * 2 * energy / 3).reshape(9, -1)
        outer = np.array([e[:, None] * v + v[:, None] * e for e in unit[:2]])
        derivative = (outer - unit * 2 / 3 * v[:2, None, None]).reshape(2, 9, -1)
    return sonine[:, None, None] * derivative + slope[:, None, None] * (v[:2, None] * shape)


def _estimates(kernel: Kernel) -> Array:
    """(viscosity, conductivity) with one Sonine term, with two, and so on."""
    u, across, along, weight = _pairs()
    root = np.sqrt(np.array(kernel(u, np.hypot(across, along), u * across)) * weight / 2)
    brackets = np.zeros((2, MOST_TERMS, MOST_TERMS))
    for part in np.array_split(np.arange(len(u)), 16):
        # With u along z and r in the x–z plane, r̃ is along x and s̃ along y.
        v, other = (np.array([across, 0 * u, along + sign * u])[:, part] / 2 for sign in (1, -1))
        for bracket, rank in zip(brackets, (2, 1), strict=True):
            difference = (_gradients(v, rank) - _gradients(other, rank)) * root[:, None, part]
            flat = difference.reshape(MOST_TERMS, -1)
            bracket += flat @ flat.T
    if not brackets[:, 0, 0].min() > 0:
        raise InputError(f"The kernel {kernel.name} is zero, so its transport is unbounded.")
    # The drives overlap only the first term: ⟨ψ:ψ⟩ = 10 over 5 components, and 15/2 over 3.
    inverses = [np.linalg.inv(brackets[:, :n, :n])[:, 0, 0] for n in range(1, MOST_TERMS + 1)]
    return np.array(inverses) * [10**2 / 10, 7.5**2 / 3]


def transport_coefficients(kernel: Kernel, terms: int | None = None) -> TransportCoefficients:
    """Viscosity and thermal conductivity at unit temperature.

    Sonine terms are added until two in a row change neither by 1e-4, unless `terms` is given.

    >>> from spectralkin import CM1
    >>> round(transport_coefficients(CM1(lambda u: u**2 / 12)).viscosity, 6)
    1.0
    """
    if not isinstance(kernel, Kernel):
        raise InputError(f"Expected a Landau, CM1 or CM2 kernel, not {kernel!r}.")
    if terms is not None and not (isinstance(terms, numbers.Integral) and 1 <= terms <= MOST_TERMS):
        raise InputError(f"terms must be a whole number from 1 to {MOST_TERMS}, not {terms!r}.")
    estimates = _estimates(kernel)
    if terms is None:
        change = abs(estimates[2:] / estimates[:-2] - 1).max(axis=1)
        terms = int(np.argmax(change < 1e-4)) + 3 if change.min() < 1e-4 else MOST_TERMS
        if change[terms - 3] > 5e-3:
            warnings.warn(
                f"The transport coefficients of {kernel.name} still change by {change[-1]:.1%} at "
                f"{MOST_TERMS} Sonine terms, as its fast ions hardly collide.",
                AccuracyWarning,
                stacklevel=2,
            )
    viscosity, conductivity = estimates[terms - 1]
    return TransportCoefficients(float(viscosity), float(conductivity), terms)
