"""How one species relaxes in an implicit step, if Dougherty's operator stands for the collisions.

    L f = σ² div(∇f − f ∇log M)

is isotropic, and keeps the Maxwellian M of variance σ². Its eigenvalues are −λ = 0, −1, −2, ...
It is a sum over the axes, so a step of it takes one tridiagonal solve along each. A few such steps,
each longer than the last, smooth f ever more. A weighted sum of their results then damps each mode
by any slowly varying function of λ.
"""

import functools
import math

import numpy as np

from spectralkin.system.arrays import TINY, Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.axisymmetric.faces import expm1
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.maxwellian import Maxwellians

BROADEST = 2.0  # the least λ of a mode that carries no invariant
HALVING = 0.75  # a step of this over λ roughly halves that mode
GROWTH = 5.0  # from one step to the next
SAMPLES = 8  # of λ, to which the weights are fitted
PLACES = np.linspace(0, 1, SAMPLES)  # from the broadest mode to the finest, in log λ
# These two save a fifth of the evaluations in waves and shocks.
IMPORTANCES = 20.0**-PLACES  # in that fit: broad modes carry most of a residual
RISES = PLACES**1.25  # stiffness lags a power of λ, as `fast` is set by the tail's greater D
SWEEPS = 16  # of Gauss and Seidel's method in that fit, which need only be rough
STEEPEST = 6.0  # the greatest jump of log M across a face: a steeper tail is as good as empty
# Thermal speeds, beyond which the friction fades, as a plasma's does. Dougherty's own grows without
# bound, and would leave ten times the error among the fast ions ahead of a strong shock.
FRICTION_PEAK = 3.5
MOST_STEPS = 5  # enough for a thermal speed of 30 spacings


@functools.lru_cache(maxsize=64)
def _finite_volumes(lattice: Lattice) -> tuple[Array, Array]:
    """The lattice's shape, and [axis, 3, node] the nodes, 1/volume, and the conductances.

    A conductance is the area of the face above a node, over the distance to the next node.
    """
    table = np.zeros((len(lattice.axes), 3, max(lattice.shape)))
    for axis, nodes in enumerate(lattice.axes):
        if axis == 1 and len(lattice.axes) == 2:
            volumes = lattice.areas
            faces = 2 * np.sqrt(np.pi * np.cumsum(volumes[:-1]))
        else:
            volumes = nodes[1] - nodes[0]
            faces = 1.0
        table[axis, 0, : len(nodes)] = nodes
        table[axis, 1, : len(nodes)] = 1 / volumes
        table[axis, 2, : len(nodes) - 1] = faces / np.diff(nodes)
    return np.array(lattice.shape), table


@inlined
def _flows(axis: Array, offset: float, curvature: float, flows: Array) -> None:
    """Scharfetter and Gummel's, up and down across the face above each node, for σ² = 1."""
    nodes, conductances = axis[0], axis[2]
    for i in range(len(nodes) - 1):
        slope = offset + curvature * (nodes[i + 1] + nodes[i]) / 2
        fading = 1 + slope**2 / (FRICTION_PEAK**2 * abs(curvature) + TINY)
        jump = (nodes[i + 1] - nodes[i]) * slope / fading
        size = min(abs(jump), STEEPEST) + 1e-100
        against = size / expm1(size)
        flows[0, i] = conductances[i] * (against + (size if jump > 0 else 0.0))
        flows[1, i] = conductances[i] * (against + (0.0 if jump > 0 else size))


@inlined
def _factorise(inverse_volumes: Array, flows: Array, spread: float, factors: Array) -> None:
    """LU factors of a backward Euler step. `spread` is σ² t.

    The rows are the shares of the node below and of the node above, and one over the pivot.
    """
    pivot = 1.0
    for i in range(len(inverse_volumes) - 1):
        upwards, downwards = spread * flows[0, i], spread * flows[1, i]
        inverse = factors[2, i] = 1 / (pivot + upwards * inverse_volumes[i])
        factors[0, i + 1] = upwards * inverse_volumes[i + 1] * inverse
        factors[1, i] = downwards * inverse_volumes[i] * inverse
        pivot = 1 + inverse_volumes[i + 1] * (downwards - upwards * factors[1, i])
    factors[2, len(inverse_volumes) - 1] = 1 / pivot


@inlined
def _solve(f: Array, factors: Array) -> None:
    """Solve along the first axis of f [node, line], in place."""
    count, lines = f.shape
    for i in range(1, count):
        for k in range(lines):
            f[i, k] += factors[0, i] * f[i - 1, k]
    for k in range(lines):
        f[count - 1, k] *= factors[2, count - 1]
    for i in range(count - 2, -1, -1):
        for k in range(lines):
            f[i, k] = factors[2, i] * f[i, k] + factors[1, i] * f[i + 1, k]


@inlined
def _solve_along(f: Array, shape: Array, axis: int, factors: Array) -> None:
    """The lines of a block are solved side by side, since each alone is a chain of waits."""
    if axis == 0:
        _solve(f.reshape(shape[0], -1), factors)
        return
    planes = f.reshape(-1, shape[-2], shape[-1])
    for k in range(len(planes)):
        if axis == len(shape) - 1:
            _solve(planes[k].T, factors)
        else:
            _solve(planes[k], factors)


@inlined
def _step_lengths(finest: float, slow: float, fast: float) -> Array:
    """From the one that halves the finest mode, to the one that halves the broadest stiff mode."""
    stiff_span = finest / BROADEST
    if not fast > 1:
        stiff_span = fast
    elif slow < 1:
        stiff_span **= math.log(fast) / math.log(fast / slow)
    count = 1
    while count < MOST_STEPS and stiff_span > GROWTH ** (count - 0.5):
        count += 1
    lengths = np.empty(count)
    for k in range(count):
        lengths[k] = HALVING * stiff_span / finest / GROWTH ** (count - 1 - k)
    return lengths


@inlined
def _weights(lengths: Array, finest: float, slow: float, fast: float, dimensions: int) -> Array:
    """Of f before the first step and after each, by least squares in the relative error.

    None is negative, so that no mode is reversed.
    """
    size = len(lengths) + 1
    sums = np.zeros(size)
    gram = np.zeros((size, size))
    left = np.empty(size)
    span = math.log(finest / BROADEST)
    stiffening = math.log((fast + TINY) / (slow + TINY))
    for sample in range(SAMPLES):
        eigenvalue = BROADEST * math.exp(span * PLACES[sample])
        axes = 1 + (dimensions - 1) * PLACES[sample]  # the finest mode varies along all of them
        left[0] = 1 + (slow + TINY) * math.exp(stiffening * RISES[sample])
        importance = IMPORTANCES[sample]
        for k in range(len(lengths)):
            left[k + 1] = left[k] * math.exp(-axes * math.log(1 + lengths[k] * eigenvalue / axes))
        for p in range(size):
            sums[p] += importance * left[p]
            for q in range(size):
                gram[p, q] += importance * left[p] * left[q]
    weights = np.zeros(size)
    for _ in range(SWEEPS):
        for p in range(size - 1, -1, -1):  # a short step alone is nearly right, so it comes first
            missing = sums[p]
            for q in range(size):
                missing -= gram[p, q] * weights[q]
            weights[p] = max(weights[p] + missing / gram[p, p], 0.0)
    return weights


@compiled
def _relax(
    values: Array,
    shape: Array,
    table: Array,
    offset: Array,
    curvature: Array,
    variance: Array,
    slow: Array,
    fast: Array,
) -> Array:
    relaxed = np.empty_like(values)
    factors = np.empty((3, table.shape[2]))
    flows = np.empty((len(shape), 2, table.shape[2]))
    shortest_waves = 0.0
    for axis in range(len(shape)):
        shortest_waves += 4 / (table[axis, 0, 1] - table[axis, 0, 0]) ** 2
    for cell in range(len(values)):
        finest = max(variance[cell] * shortest_waves, 4 * BROADEST)
        lengths = _step_lengths(finest, slow[cell], fast[cell])
        weights = _weights(lengths, finest, slow[cell], fast[cell], len(shape))
        for axis in range(len(shape)):
            _flows(table[axis, :, : shape[axis]], offset[cell, axis], curvature[cell], flows[axis])
        f = values[cell]
        for point in range(len(f)):
            relaxed[cell, point] = weights[0] * f[point]
        for k in range(len(lengths)):
            for axis in range(len(shape)):
                spread = lengths[k] * variance[cell]
                _factorise(table[axis, 1, : shape[axis]], flows[axis], spread, factors)
                _solve_along(f, shape, axis, factors)
            for point in range(len(f)):
                relaxed[cell, point] += weights[k + 1] * f[point]
    return relaxed


def relax(values: Array, lattice: Lattice, fit: Maxwellians, slow: Array, fast: Array) -> Array:
    """Divide each mode by 1 + its stiffness, which rises as a power of λ from `slow` to `fast`.

    The values are spoilt.
    """
    shape, table = _finite_volumes(lattice)
    return _relax(values, shape, table, fit.offset, fit.curvature, fit.variance, slow, fast)
