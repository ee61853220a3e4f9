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

SLIGHT = 1e-4  # of T in a stage: so small a change is made by a factor near 1 on f
REACH = 4  # points on each side; with more, the error is that of the steps, and with 2 it doubles


def _derivative(nodes: Array, is_radius: bool) -> Array:
    """Lagrange's, as [node, offset]. f is zero beyond the edge, and even about an axis."""
    beyond = (nodes[-1] - nodes[-2]) * np.arange(1, REACH + 1)
    after = np.append(nodes, nodes[-1] + beyond)
    before = -after[:REACH] if is_radius else nodes[0] - beyond
    points = np.lib.stride_tricks.sliding_window_view(np.append(before[::-1], after), 2 * REACH + 1)
    gaps = points[:, :, None] - points[:, None, :] + np.eye(2 * REACH + 1)
    products = gaps.prod(axis=2)
    band = products[:, REACH, None] / (products * gaps[:, REACH])
    band[:, REACH] -= band.sum(axis=1)
    for node, offset in np.ndindex(band.shape):
        source = node + offset - REACH
        if source < 0 and is_radius and -source - 1 < len(nodes):
            band[node, REACH - source - 1 - node] += band[node, offset]
        if not 0 <= source < len(nodes):
            band[node, offset] = 0.0
    return band


@functools.lru_cache(maxsize=32)
def _tables(lattice: Lattice) -> tuple[Array, Array, Array]:
    """Each axis's count of nodes, its nodes and its derivative, padded to the longest."""
    counts = np.array(lattice.shape)
    nodes = np.zeros((len(counts), counts.max()))
    bands = np.zeros((*nodes.shape, 2 * REACH + 1))
    for axis, own in enumerate(lattice.axes):
        nodes[axis, : len(own)] = own
        bands[axis, : len(own)] = _derivative(own, len(counts) == 2 and axis == 1)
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
    count = len(matrix)
    width = len(values) // count
    for i in range(count):
        inverse = 1 / matrix[i, REACH]
        for k in range(REACH + 1, 2 * REACH + 1):
            matrix[i, k] *= inverse
        row = values[i * width : (i + 1) * width]
        for k in range(width):
            row[k] *= inverse
        for down in range(1, min(REACH, count - 1 - i) + 1):
            factor = matrix[i + down, REACH - down]
            for k in range(1, REACH + 1):
                matrix[i + down, REACH - down + k] -= factor * matrix[i, REACH + k]
            _add_row(values, i + down, -factor, values, i, width)
    for i in range(count - 2, -1, -1):
        for up in range(1, min(REACH, count - 1 - i) + 1):
            _add_row(values, i, -matrix[i, REACH + up], values, i + up, width)


@compiled
def _dilate(
    f: Array,
    own: Array,
    heating: Array,
    weight: float,
    counts: Array,
    nodes: Array,
    bands: Array,
    out: Array,
) -> None:
    matrix = np.empty(bands.shape[1:])
    turned = np.empty(f.shape[1])
    spare = np.empty(f.shape[1])
    for cell in range(len(f)):
        if not heating[cell]:
            continue
        density, x, y, z, energy = own[cell]
        heat = energy - (x * x + y * y + z * z) / (2 * density)
        rate = heating[cell] / (2 * (heat + weight * heating[cell]))
        if 0 < abs(weight * rate) < SLIGHT:
            continue
        change = out[cell]
        for k in range(len(turned)):
            turned[k] = f[cell, k]
            change[k] = -3 * rate * f[cell, k]
        for axis, count in enumerate(counts):
            for i in range(count):
                speed = -rate * (nodes[axis, i] - own[cell, 1 + axis] / density)
                for j in range(max(i - REACH, 0), min(i + REACH + 1, count)):
                    factor = speed * bands[axis, i, REACH + j - i]
                    _add_row(change, i, factor, turned, j, len(turned) // count)
            _turn(turned, count, spare)
            _turn(change, count, spare)
        if not weight:
            continue
        for axis, count in enumerate(counts):
            for i in range(count):
                speed = weight * rate * (nodes[axis, i] - own[cell, 1 + axis] / density)
                for k in range(2 * REACH + 1):
                    matrix[i, k] = speed * bands[axis, i, k]
                matrix[i, REACH] += 1 + weight * rate * 3 / len(counts)
            _solve(matrix[:count], change)
            _turn(change, count, spare)


def dilate(
    f: Array, own: Array, heating: Array, weight: float, lattice: Lattice, rate: Array
) -> None:
    """Fill the rate of f [cell, point], at the end of a backward Euler step of the length `weight`.

    f has the invariants `own`, and its ∫ f v²/2 dv grows at exactly the rate `heating`.
    """
    given = (np.ascontiguousarray(own), np.ascontiguousarray(heating), float(weight))
    _dilate(f, *given, *_tables(lattice), rate)
    missing = -invariants(rate, lattice)
    missing[:, 4] += heating
    add_moments(rate, f, missing, lattice)
