"""Heating that keeps the shape of f: ∂f/∂t = −r div[(v − V) f], by which T grows at the rate 2r.

Along each axis the derivative is a central difference, whose matrix is a band. So an implicit stage
is a banded solve along each in turn, by Douglas's splitting.
"""

import functools

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.invariants import add_moments, invariants
from spectralkin.velocity.lattice import Lattice

# Points on each side. A wide stencil suits a smooth f, but reaches from a sharp one into its tails.
REACH, POSITIVE_REACH = 5, 2


def _derivative(nodes: Array, reach: int, is_radius: bool) -> Array:
    """Lagrange's, as [node, offset]. f is zero beyond the edge, and even about an axis."""
    beyond = (nodes[-1] - nodes[-2]) * np.arange(1, reach + 1)
    after = np.append(nodes, nodes[-1] + beyond)
    before = -after[:reach] if is_radius else nodes[0] - beyond
    points = np.lib.stride_tricks.sliding_window_view(np.append(before[::-1], after), 2 * reach + 1)
    gaps = points[:, :, None] - points[:, None, :] + np.eye(2 * reach + 1)
    products = gaps.prod(axis=2)
    band = products[:, reach, None] / (products * gaps[:, reach])
    band[:, reach] -= band.sum(axis=1)
    for node, offset in np.ndindex(band.shape):
        source = node + offset - reach
        if source < 0 and is_radius and -source - 1 < len(nodes):
            band[node, reach - source - 1 - node] += band[node, offset]
        if not 0 <= source < len(nodes):
            band[node, offset] = 0.0
    return band


@functools.lru_cache(maxsize=32)
def _tables(lattice: Lattice, reach: int) -> tuple[Array, Array, Array]:
    """Each axis's count of nodes, its nodes and its derivative, padded to the longest."""
    counts = np.array(lattice.shape)
    nodes = np.zeros((len(counts), counts.max()))
    bands = np.zeros((*nodes.shape, 2 * reach + 1))
    for axis, own in enumerate(lattice.axes):
        nodes[axis, : len(own)] = own
        bands[axis, : len(own)] = _derivative(own, reach, len(counts) == 2 and axis == 1)
    return counts, nodes, bands


@inlined
def _turn(values: Array, count: int, spare: Array) -> None:
    """Move the first axis, of `count` nodes, to the last place."""
    width = len(values) // count
    for i in range(count):
        for k in range(width):
            spare[k * count + i] = values[i * width + k]
    for k in range(len(values)):
        values[k] = spare[k]


@inlined
def _add_row(target: Array, i: int, factor: float, source: Array, j: int, width: int) -> None:
    to, row = target[i * width : (i + 1) * width], source[j * width : (j + 1) * width]
    for k in range(width):
        to[k] += factor * row[k]


@inlined
def _solve(matrix: Array, values: Array) -> None:
    """In place, along the first axis. The band is 1 plus a nearly skew part, so needs no pivots."""
    count, reach = len(matrix), matrix.shape[1] // 2
    width = len(values) // count
    for i in range(count):
        inverse = 1 / matrix[i, reach]
        for k in range(reach + 1, 2 * reach + 1):
            matrix[i, k] *= inverse
        row = values[i * width : (i + 1) * width]
        for k in range(width):
            row[k] *= inverse
        for down in range(1, min(reach, count - 1 - i) + 1):
            factor = matrix[i + down, reach - down]
            for k in range(1, reach + 1):
                matrix[i + down, reach - down + k] -= factor * matrix[i, reach + k]
            _add_row(values, i + down, -factor, values, i, width)
    for i in range(count - 2, -1, -1):
        for up in range(1, min(reach, count - 1 - i) + 1):
            _add_row(values, i, -matrix[i, reach + up], values, i + up, width)


@compiled
def _dilate(
    f: Array,
    means: Array,
    rates: Array,
    weight: float,
    counts: Array,
    nodes: Array,
    bands: Array,
    out: Array,
) -> None:
    reach = bands.shape[2] // 2
    matrix = np.empty(bands.shape[1:])
    turned = np.empty(f.shape[1])
    spare = np.empty(f.shape[1])
    for cell in range(len(f)):
        rate, change = rates[cell], out[cell]
        if not rate:
            continue
        for k in range(len(turned)):
            turned[k] = f[cell, k]
            change[k] = -3 * rate * f[cell, k]
        for axis, count in enumerate(counts):
            for i in range(count):
                speed = -rate * (nodes[axis, i] - means[cell, axis])
                for j in range(max(i - reach, 0), min(i + reach + 1, count)):
                    factor = speed * bands[axis, i, reach + j - i]
                    _add_row(change, i, factor, turned, j, len(turned) // count)
            _turn(turned, count, spare)
            _turn(change, count, spare)
        if not weight:
            continue
        for axis, count in enumerate(counts):
            for i in range(count):
                speed = weight * rate * (nodes[axis, i] - means[cell, axis])
                for k in range(2 * reach + 1):
                    matrix[i, k] = speed * bands[axis, i, k]
                matrix[i, reach] += 1 + weight * rate * 3 / len(counts)
            _solve(matrix[:count], change)
            _turn(change, count, spare)


def dilation_rate(
    f: Array,
    means: Array,
    heats: Array,
    heating: Array,
    weight: float,
    lattice: Lattice,
    keeps_positive: bool,
) -> Array:
    """The rate of f [cell, point] at the end of a backward Euler step of the length `weight`.

    `heats` is ∫ f |v − V|²/2 dv in each cell, and it grows at exactly the rate `heating`.
    """
    rates = heating / (2 * np.maximum(heats + weight * heating, 1e-300))
    out = np.zeros_like(f)
    tables = _tables(lattice, POSITIVE_REACH if keeps_positive else REACH)
    _dilate(f, np.ascontiguousarray(means), rates, float(weight), *tables, out)
    missing = -invariants(out, lattice)
    missing[:, 4] += heating
    add_moments(out, f, missing, lattice)
    return out
