"""Chapman–Enskog transport coefficients of any kernel.

A perturbation f = M (1 + ψ) of the Maxwellian M relaxes under the bracket

    [ψ, χ] = ½ ∬ M M' (∇ψ − ∇'ψ')ᵀ ω (∇χ − ∇'χ').

Shear drives ψ = S(v²/2)(v v − v² I/3), and a temperature gradient drives ψ = S(v²/2) v. S is
expanded in Sonine polynomials. Summed over components, the brackets do not change under rotation,
so they are integrals over u, r and the angle between them. A tagged ion diffuses with ψ = S v too,
under a bracket with no ψ', since the ions that it meets are not tagged.
"""

import functools
import numbers
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import eval_genlaguerre

from spectralkin.kernels.analytic import Kernel
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError

MOST_TERMS = 12
TERMS_OF_AN_ERROR = 4  # what more terms add is nearly the same for every member
FASTEST = 17.0  # u or r; the polynomials of the last term have no weight beyond it


@dataclass(frozen=True)
class TransportCoefficients:
    viscosity: float
    """In n kT/ω_p. `Plasma.viscosity_unit` converts it to Pa s."""
    thermal_conductivity: float
    """In n k² T/(m ω_p). `Plasma.conductivity_unit` converts it to W/(m K)."""
    terms: int
    self_diffusion: float
    """In σ²/ω_p. `Plasma.diffusion_unit` converts it to m²/s."""


@functools.cache
def _pairs() -> tuple[Array, Array, Array, Array]:
    """u, the parts of r across and along u, and weights for the average over thermal pairs."""
    (x, dx), (y, dy), (cosine, d_cosine) = leggauss(72), leggauss(40), leggauss(24)
    # u crowds where kernels are singular.
    u, r = FASTEST * ((x + 1) / 2) ** 2, FASTEST * (y + 1) / 2
    weights = [dx * (x + 1) * u**2 * np.exp(-(u**2) / 4), dy * r**2 * np.exp(-(r**2) / 4)]
    weight = np.einsum("a,b,c->abc", *weights, d_cosine[12:]).ravel()
    u, r, cosine = (each.ravel() for each in np.meshgrid(u, r, cosine[12:], indexing="ij"))
    return u, r * np.sqrt(1 - cosine**2), r * cosine, weight / weight.sum()


def _sonine(energy: Array, rank: int, first: int, count: int) -> tuple[Array, Array]:
    """S and its derivative, [term, ...]."""
    orders = np.arange(first, first + count)[:, None]
    slope = -eval_genlaguerre(orders - 1, rank + 1.5, energy) * (orders > 0)
    return eval_genlaguerre(orders, rank + 0.5, energy), slope


def _gradients(v: Array, rank: int, first: int, count: int) -> Array:
    """Derivatives of each ψ along x and y, [term, axis, component, pair], for v [3, pair]."""
    energy = (v**2).sum(axis=0) / 2
    sonine, slope = _sonine(energy, rank, first, count)
    unit = np.eye(3)[..., None]
    if rank == 1:
        shape, derivative = v, unit[:2] * np.ones_like(energy)
    else:
        shape = (v[:, None] * v - unit * 2 * energy / 3).reshape(9, -1)
        outer = np.array([e[:, None] * v + v[:, None] * e for e in unit[:2]])
        derivative = (outer - unit * 2 / 3 * v[:2, None, None]).reshape(2, 9, -1)
    return sonine[:, None, None] * derivative + slope[:, None, None] * (v[:2, None] * shape)


def _roots(kernel: Kernel) -> Array:
    u, across, along, weight = _pairs()
    return np.sqrt(np.array(kernel(u, np.hypot(across, along), u * across)) * weight / 2)


def _velocities() -> list[Array]:
    """With u along z and r in the x–z plane, r̃ is along x and s̃ along y."""
    u, across, along, _ = _pairs()
    return [np.array([across, 0 * u, along + sign * u]) / 2 for sign in (1, -1)]


def terms_bracket(kernel: Kernel, rank: int, first: int, count: int) -> Array | float:
    """The bracket of the bulk and wide-angle terms. For heat, they give the momentum back."""
    if kernel.terms is None:
        return 0.0
    x, dx = leggauss(64)
    v = 6 * (x + 1)
    thermal = 6 * dx * np.sqrt(2 / np.pi) * v**2 * np.exp(-(v**2) / 2)
    mu, nu = thermal * kernel.terms.bulk(v), thermal * kernel.terms.wide_angle(v)
    (s, slope), size = _sonine(v**2 / 2, rank, first, count), v**2 if rank == 1 else 2 / 3 * v**4
    outward = rank * s / v + v * slope
    bracket = (outward * mu * size) @ outward.T + (
        s * size * (nu + rank * (rank + 1) * mu / v**2)
    ) @ s.T
    if first:
        for shape, weight in ((s + v**2 * slope / 3, 3 * mu), (s, nu * size)):
            bracket -= np.outer(shape @ weight, shape @ weight) / max(weight.sum(), 1e-300)
    return bracket


@functools.lru_cache(maxsize=1)
def _tagged_gradients(count: int) -> Array:
    return np.array([_gradients(v, 1, 0, count) for v in _velocities()]).swapaxes(0, 1)


def tagged_bracket(kernel: Kernel, count: int) -> Array:
    """The self-diffusion is 3 times the first entry of its inverse."""
    flat = (_tagged_gradients(count) * _roots(kernel)[:, None]).reshape(count, -1)
    return flat @ flat.T + terms_bracket(kernel, 1, 0, count)


def _estimates(kernel: Kernel, count: int) -> Array:
    """(viscosity, conductivity) with one Sonine term, with two, and so on."""
    root, (v, other) = _roots(kernel), _velocities()
    brackets = np.zeros((2, count, count))
    for bracket, rank in zip(brackets, (2, 1), strict=True):
        orders = (rank, 2 - rank, count)  # S₀ v is momentum, which does not relax
        bracket += terms_bracket(kernel, *orders)
        for part in np.array_split(np.arange(v.shape[1]), 16):
            difference = _gradients(v[:, part], *orders) - _gradients(other[:, part], *orders)
            flat = (difference * root[:, None, part]).reshape(count, -1)
            bracket += flat @ flat.T
    if not brackets[:, 0, 0].min() > 0:
        raise InputError(f"The kernel {kernel.name} is zero, so its transport is unbounded.")
    # The drives overlap only the first term: ⟨ψ:ψ⟩ = 10 over 5 components, and 15/2 over 3.
    inverses = [np.linalg.inv(brackets[:, :n, :n])[:, 0, 0] for n in range(1, count + 1)]
    return np.array(inverses) * [10**2 / 10, 7.5**2 / 3]


def transport_coefficients(kernel: Kernel, terms: int | None = None) -> TransportCoefficients:
    """Viscosity, thermal conductivity and self-diffusion at unit temperature.

    Sonine terms are added until two in a row change the first two by less than 1e-4, unless `terms`
    is given.

    >>> from spectralkin import CM1
    >>> round(transport_coefficients(CM1(lambda u: u**2 / 12)).viscosity, 6)
    1.0
    """
    if not isinstance(kernel, Kernel):
        raise InputError(f"Expected a Landau, CM1 or CM2 kernel, not {kernel!r}.")
    if terms is not None and not (isinstance(terms, numbers.Integral) and 1 <= terms <= MOST_TERMS):
        raise InputError(f"terms must be a whole number from 1 to {MOST_TERMS}, not {terms!r}.")
    estimates = _estimates(kernel, terms or MOST_TERMS)
    diffusion = 3 * np.linalg.inv(tagged_bracket(kernel, terms or MOST_TERMS))[0, 0]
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
    return TransportCoefficients(float(viscosity), float(conductivity), terms, float(diffusion))


def relative_errors(members: Sequence[Kernel]) -> dict[str, float]:
    """The standard deviation of each coefficient's logarithm, over a model's refits."""
    found = [transport_coefficients(each, TERMS_OF_AN_ERROR) for each in members]
    names = ("viscosity", "thermal_conductivity", "self_diffusion")
    return {n: float(np.log([getattr(each, n) for each in found]).std(ddof=1)) for n in names}
