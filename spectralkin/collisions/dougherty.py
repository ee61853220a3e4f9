"""How one species relaxes in an implicit step, if Dougherty's operator stands for the collisions.

    L f = σ² div(∇f − f ∇log M)

is isotropic, and keeps the Maxwellian M of variance σ². Its eigenvalues are −λ = 0, −1, −2, ...
It is a sum over the axes, so a step of it takes one tridiagonal solve along each. A few such steps,
each longer than the last, smooth f ever more. A weighted sum of their results then damps each mode
by any slowly varying function of λ.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.system.small_matrices import solve_semidefinite
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.maxwellian import Maxwellians

BROADEST = 2.0  # the least λ of a mode that carries no invariant
SMOOTHINGS = 3
LONGEST = 0.3  # the last step, which roughly halves the broadest mode
SAMPLES = 8  # of λ, to which the weights are fitted
STEEPEST = 6.0  # the greatest jump of log M across a face: a steeper tail is as good as empty


class _Axis(NamedTuple):
    """Finite volumes along one axis."""

    nodes: Array
    volumes: Array
    conductances: Array
    """Of each inner face: its area over the distance between its two nodes."""


@functools.lru_cache(maxsize=64)
def _axes(lattice: Lattice) -> list[_Axis]:
    axes = [_Axis(v, np.ones(len(v)), 1 / np.diff(v) ** 2) for v in lattice.axes]
    if len(axes) == 2:
        radii = lattice.axes[1]
        circumferences = 2 * np.sqrt(np.pi * np.cumsum(lattice.areas[:-1]))
        axes[1] = _Axis(radii, lattice.areas, circumferences / np.diff(radii))
    return axes


@inlined
def _factorise(axis: _Axis, offset: float, curvature: float, spread: float, factors: Array) -> None:
    """LU factors of a backward Euler step, with Scharfetter–Gummel fluxes. `spread` is σ² t.

    The rows are the shares of the node below and of the node above, and one over the pivot.
    """
    nodes, volumes, conductances = axis
    pivot = 1.0
    for i in range(len(nodes) - 1):
        jump = (nodes[i + 1] - nodes[i]) * (offset + curvature * (nodes[i + 1] + nodes[i]) / 2)
        jump = min(max(jump, -STEEPEST), STEEPEST)
        bernoulli = jump / np.expm1(jump) if jump else 1.0
        downwards = spread * conductances[i] * bernoulli
        upwards = spread * conductances[i] * (bernoulli + jump)
        pivot += upwards / volumes[i]
        factors[0, i + 1] = upwards / volumes[i + 1] / pivot
        factors[1, i] = downwards / volumes[i] / pivot
        factors[2, i] = 1 / pivot
        pivot = 1 + downwards / volumes[i + 1] - factors[0, i + 1] * downwards / volumes[i]
    factors[2, len(nodes) - 1] = 1 / pivot


@compiled
def _smooth(values: Array, axis: _Axis, offset: Array, curvature: Array, spread: Array) -> None:
    """A backward Euler step along the third axis of [cell, outer, node, inner], in place."""
    cells, outer, count, inner = values.shape
    factors = np.empty((3, count))
    for cell in range(cells):
        _factorise(axis, offset[cell], curvature[cell], spread[cell], factors)
        f = values[cell]
        if inner == 1:  # the innermost loop must be long, and its turns independent
            for i in range(1, count):
                for j in range(outer):
                    f[j, i, 0] += factors[0, i] * f[j, i - 1, 0]
            for j in range(outer):
                f[j, count - 1, 0] *= factors[2, count - 1]
            for i in range(count - 2, -1, -1):
                for j in range(outer):
                    f[j, i, 0] = factors[2, i] * f[j, i, 0] + factors[1, i] * f[j, i + 1, 0]
            continue
        for j in range(outer):
            for i in range(1, count):
                for k in range(inner):
                    f[j, i, k] += factors[0, i] * f[j, i - 1, k]
            for k in range(inner):
                f[j, count - 1, k] *= factors[2, count - 1]
            for i in range(count - 2, -1, -1):
                for k in range(inner):
                    f[j, i, k] = factors[2, i] * f[j, i, k] + factors[1, i] * f[j, i + 1, k]


@compiled
def _fit(finest: Array, slow: Array, fast: Array, dimensions: int) -> tuple[Array, Array]:
    """The length of each smoothing, and the weights of f before the first and after each."""
    times = np.empty((SMOOTHINGS, len(finest)))
    weights = np.zeros((len(finest), SMOOTHINGS + 1))
    gram = np.empty((SMOOTHINGS + 1, SMOOTHINGS + 1))
    left = np.empty(SMOOTHINGS + 1)
    for cell in range(len(finest)):
        span = finest[cell] / BROADEST
        for k in range(SMOOTHINGS):
            times[k, cell] = LONGEST * span ** ((k + 1 - SMOOTHINGS) / SMOOTHINGS)
        gram[:] = 0.0
        for sample in range(SAMPLES):
            along = sample / (SAMPLES - 1)
            eigenvalue = BROADEST * span**along
            axes = 1 + (dimensions - 1) * along  # the finest mode varies along all of them
            left[0] = 1 + slow[cell] ** (1 - along) * fast[cell] ** along
            for k in range(SMOOTHINGS):
                left[k + 1] = left[k] / (1 + times[k, cell] * eigenvalue / axes) ** axes
            for p in range(SMOOTHINGS + 1):
                weights[cell, p] += left[p]
                for q in range(p, SMOOTHINGS + 1):
                    gram[p, q] += left[p] * left[q]
        solve_semidefinite(gram, weights[cell])
    return times, weights


def relax(
    values: Array, lattice: Lattice, maxwellians: Maxwellians, slow: Array, fast: Array
) -> Array:
    """Divide each mode by 1 + its stiffness, which rises as a power of λ from `slow` to `fast`.

    The values are spoilt.
    """
    axes = _axes(lattice)
    shortest_waves = sum(4 / (axis.nodes[-1] - axis.nodes[-2]) ** 2 for axis in axes)
    finest = np.maximum(maxwellians.variance * shortest_waves, 4 * BROADEST)
    times, weights = _fit(finest, slow, np.maximum(fast, slow), len(axes))
    offsets = np.ascontiguousarray(maxwellians.offset.T)
    relaxed = weights[:, :1] * values
    for k, time in enumerate(times):
        spread = time * maxwellians.variance
        for i, axis in enumerate(axes):
            lines = values.reshape(len(values), math.prod(lattice.shape[:i]), len(axis.nodes), -1)
            _smooth(lines, axis, offsets[i], maxwellians.curvature, spread)
        relaxed += weights[:, k + 1, None] * values
    return relaxed
