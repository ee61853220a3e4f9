"""A CM2 kernel as a short sum of convolutions.

With v and v' measured from the mean velocity, and p = |û × v| = s/2u,

    ω = a P + c (û × v)(û × v')ᵀ,        g_r² = a,        g_s² = a + c p².

At each |u|, a = Σ A_kl T_k T_l' and c = √((1 − x)(1 − x')) Σ C_kl T_k T_l', where the T_k are
Chebyshev polynomials in x = v²/(v² + 6T). Every term is symmetric in the pair and has ωu = 0, so
truncation never costs conservation. T is the temperature that the lattice suits.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.interpolate import CubicSpline

from spectralkin.kernels.analytic import Kernel
from spectralkin.system.arrays import TINY, Array
from spectralkin.velocity.cube.lattices import shells, width_of
from spectralkin.velocity.lattice import Lattice

RADIAL_SCALE = 6.0  # x = v² / (v² + RADIAL_SCALE · T)
MOST_FUNCTIONS = 12
LOOSEST = 5e-3  # tolerance of a fit; a looser one saves little
FAST_WEIGHT = 0.001  # in the fit, of a fast ion among thermal ones
TAIL_WEIGHT = 1e-4  # of pairs that are spread evenly


@dataclass(frozen=True)
class SeparatedKernel:
    """A_kl and C_kl on each shell of a lattice, [shells, K, K]."""

    scale: float
    a: Array
    c: Array
    error: float
    """The root-mean-square error of (g_r², g_s²) over thermal pairs, relative to their size."""


@dataclass(frozen=True)
class _Pairs:
    """Pairs of velocities at a few values of u; arrays are [u, pair]."""

    x: Array
    x_other: Array
    lever: Array  # p² √((1 − x)(1 − x'))

    @classmethod
    def at(cls, u: Array, centre: Array, cosine: Array, scale: float) -> "_Pairs":
        """`centre` is r/2, and `cosine` that of the angle between u and r."""
        mean = centre**2 + u[:, None] ** 2 / 4
        shift = centre * cosine * u[:, None]
        x, x_other = (square / (square + scale) for square in (mean + shift, mean - shift))
        return cls(x, x_other, centre**2 * (1 - cosine**2) * np.sqrt((1 - x) * (1 - x_other)))

    def basis(self, count: int, levered: bool) -> Array:
        """T_k T_l' + T_l T_k' for k ≤ l, [u, pair, term]."""
        here, there = (chebyshev.chebvander(2 * x - 1, count) for x in (self.x, self.x_other))
        k, m = np.triu_indices(count)
        terms = here[..., k] * there[..., m] + here[..., m] * there[..., k]
        return terms * self.lever[..., None] if levered else terms


def _symmetric(coefficients: Array, count: int) -> Array:
    """The matrices [..., K, K] that the coefficients of `_Pairs.basis` stand for."""
    upper = np.zeros((len(coefficients), count, count))
    upper[:, *np.triu_indices(count)] = coefficients
    return upper + upper.transpose(0, 2, 1)


def _product_rule(centres: Array, cosines: Array) -> tuple[Array, Array]:
    return np.repeat(centres, len(cosines)), np.tile(cosines, len(centres))


def _node_shells(squares: Array) -> Array:
    """Indices of the shells at which to fit: the first few, then 6% apart in u."""
    wanted = np.geomspace(1, squares[-1], int(np.log(squares[-1]) / 0.12) + 2)
    return np.unique(np.searchsorted(squares, wanted - 1e-6))


class _KernelFit:
    """Samples of one kernel, and fits to them. Values are relative to the kernel's size at u."""

    def __init__(
        self, kernel: Kernel, lattice: Lattice, temperature: float, tolerance: float
    ) -> None:
        self.tolerance = tolerance
        self.scale = RADIAL_SCALE * temperature
        squares = shells(len(lattice.axis))
        self.u = np.sqrt(squares) * lattice.spacing
        self.nodes = _node_shells(squares)
        thermal = np.sqrt(temperature)
        reach = np.sqrt(3) * width_of(lattice) / 2

        # Dividing by the size leaves a smooth function of u, even for a singular kernel.
        # It is the mean over a few typical pairs, for which s is about 0.8 u r.
        centre = np.minimum(thermal * np.array([0.5, 1.0, 1.5, 2.5]), reach)
        u = self.u[:, None]
        self.size = np.mean(kernel(u, 2 * centre, 1.6 * u * centre), axis=(0, 2))

        # Gauss's rules, with a few times as many nodes as there are functions to fit.
        (angles, d_angle) = legendre.leggauss(44)
        (cosines, d_cosine) = legendre.leggauss(24)
        angles = (angles + 1) * np.pi / 4
        centre, cosine = _product_rule(np.sqrt(self.scale) * np.tan(angles), cosines[12:])
        even = np.outer(d_angle, d_cosine[12:]).ravel() / 2
        energy = centre**2 / temperature
        # The pairs of a state that is half as hot again, to allow for its tails.
        self.thermal = even * (centre**2 + self.scale) * energy * np.exp(-energy / 1.5)
        self.thermal /= self.thermal.sum()

        u = self.u[self.nodes, None]
        r = 2 * np.minimum(centre, reach)
        values = np.array(kernel(u, r, u * r * np.sqrt(1 - cosine**2)))
        size = self.size[self.nodes, None]
        self.g_r, self.g_s = np.divide(values, size, out=np.ones_like(values), where=size > TINY)
        self.pairs = _Pairs.at(u[:, 0], centre, cosine, self.scale)
        spread = np.exp(-(u**2 - u[0] ** 2) / (6 * temperature))
        self.importance = (u**2 * np.gradient(u, axis=0) * spread * size**2)[:, 0]

        # The fit also counts a fast ion among thermal ones, which sets the fields in the tails, and
        # its even part keeps it tame where there are cells but no particles.
        slower = self.scale * self.pairs.x_other / (1 - self.pairs.x_other) / temperature
        ratio = np.exp(np.minimum((u**2 / 6 + centre**2 / 1.5) / temperature - slower / 2.5, 300))
        self.weight = self.thermal * (1 + FAST_WEIGHT * ratio)
        self.weight = self.weight / self.weight.sum(axis=1, keepdims=True) + TAIL_WEIGHT * even

    def relative(self, residual: Array) -> float:
        """The share of the kernel's error that a residual in g_r² or g_s² makes."""
        whole = self.importance @ (self.g_r**2 + self.g_s**2) @ self.thermal
        return float(np.sqrt(self.importance @ residual**2 @ self.thermal / max(whole, TINY)))

    def _solve(self, count: int, levered: bool, target: Array) -> Array:
        """Weighted least squares at each node."""
        root = np.sqrt(self.weight)
        design = self.pairs.basis(count, levered) * root[..., None]
        terms = design.shape[-1]
        # At small u the pairs have |v| ≈ |v'|, which leaves some terms undetermined.
        ridge = 0.1 * self.tolerance * np.eye(terms, terms + 1)
        system = np.concatenate([design, (target * root)[..., None]], axis=2)
        ridges = np.broadcast_to(ridge, (len(system), *ridge.shape))
        triangle: Any = np.linalg.qr(np.concatenate([system, ridges], axis=1), mode="r")
        return np.linalg.solve(triangle[:, :terms, :terms], triangle[:, :terms, terms:])[..., 0]

    def fewest(self, least: int, levered: bool, target: Array) -> tuple[Array, Array]:
        """The matrices of the fewest functions that meet the tolerance, and what they miss."""
        for count in range(least, MOST_FUNCTIONS + 1):
            coefficients = self._solve(count, levered, target)
            miss = target - (self.pairs.basis(count, levered) @ coefficients[..., None])[..., 0]
            if self.relative(miss) <= self.tolerance / np.sqrt(2):
                break
        return self._on_shells(coefficients, count) * self.size[:, None, None], miss

    def _on_shells(self, coefficients: Array, count: int) -> Array:
        if count == 0:
            return np.zeros((len(self.u), 0, 0))
        spline = CubicSpline(np.log(self.u[self.nodes]), coefficients)
        return _symmetric(spline(np.log(self.u)), count)


def separate(kernel: Kernel, lattice: Lattice, tolerance: float) -> SeparatedKernel:
    thermal_speed = (width_of(lattice) + lattice.spacing) / 12  # of a state that the grid suits
    fit = _KernelFit(kernel, lattice, thermal_speed**2, min(tolerance, LOOSEST))
    a, missed_r = fit.fewest(1, False, fit.g_r)
    c, missed_s = fit.fewest(0, True, fit.g_s - (fit.g_r - missed_r))
    return SeparatedKernel(
        fit.scale, a, c, math.hypot(fit.relative(missed_r), fit.relative(missed_s))
    )
