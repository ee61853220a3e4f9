"""Transport along a line of cells, by fifth-order upwind fluxes of point values."""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined

LEVEL = 1e-8  # squared relative differences below this count as smooth
TILE = 512  # columns taken together, so that a stencil's five rows stay in the first cache


@inlined
def _weno(a: float, b: float, c: float, d: float, e: float) -> float:
    """The value on the face between c and d, by the WENO-Z weights of Borges and others (2008)."""
    small = LEVEL * (b * b + c * c + d * d) + 1e-280
    behind = 13 / 12 * (a - 2 * b + c) ** 2 + (a - 4 * b + 3 * c) ** 2 / 4 + small
    middle = 13 / 12 * (b - 2 * c + d) ** 2 + (b - d) ** 2 / 4 + small
    ahead = 13 / 12 * (c - 2 * d + e) ** 2 + (3 * c - 4 * d + e) ** 2 / 4 + small
    gap = abs(behind - ahead)
    p = 0.1 * (1 + min(gap / behind, 1e50) ** 2)
    q = 0.6 * (1 + min(gap / middle, 1e50) ** 2)
    r = 0.3 * (1 + min(gap / ahead, 1e50) ** 2)
    total = p * (2 * a - 7 * b + 11 * c) + q * (5 * c + 2 * d - b) + r * (2 * c + 5 * d - e)
    return total / (6 * (p + q + r))


@inlined
def _row(before: Array, cells: Array, after: Array, index: int, start: int, stop: int) -> Array:
    if index < 0:
        return before[len(before) + index, start:stop]
    if index >= len(cells):
        return after[index - len(cells), start:stop]
    return cells[index, start:stop]


@compiled
def stream(
    start: int,
    stop: int,
    speeds: Array,
    areas: Array,
    volumes: Array,
    outflows: Array,
    before: Array,
    cells: Array,
    after: Array,
    rate: Array,
    ends: Array,
) -> None:
    """Add −div(v f) to some columns of the rate, whose `speeds` all have one sign.

    A flux may be at most `outflows[face]` times the f that it leaves, which keeps f ≥ 0. Infinity
    means no such limiter, and zero that nothing passes. `ends` gets f on the two outer faces.
    """
    count = len(cells)
    way = 1 if speeds[start] > 0 else -1
    fluxes = np.empty((2, TILE))
    for first in range(start, stop, TILE):
        last = min(first + TILE, stop)
        v = speeds[first:last]
        for face in range(count + 1):
            source = face - 1 if way > 0 else face
            a = _row(before, cells, after, source - 2 * way, first, last)
            b = _row(before, cells, after, source - way, first, last)
            c = _row(before, cells, after, source, first, last)
            d = _row(before, cells, after, source + way, first, last)
            e = _row(before, cells, after, source + 2 * way, first, last)
            flux = fluxes[face % 2]
            for k in range(len(v)):
                flux[k] = _weno(a[k], b[k], c[k], d[k], e[k]) * abs(v[k])
            if outflows[face] < np.inf:
                for k in range(len(v)):
                    flux[k] = max(min(flux[k], outflows[face] * c[k]), 0.0)
            if face == 0 or face == count:
                for k in range(len(v)):
                    ends[min(face, 1), first + k] = flux[k] / abs(v[k])
            if face > 0:
                out = rate[face - 1, first:last]
                behind = fluxes[1 - face % 2]
                left = way * areas[face - 1] / volumes[face - 1]
                right = way * areas[face] / volumes[face - 1]
                for k in range(len(v)):
                    out[k] += left * behind[k] - right * flux[k]


@compiled
def push(f: Array, speeds: Array, steepest: float, rate: Array) -> None:
    """Add −a ∂f/∂v_x to the rate. Both are [cell, v_x, plane], and `speeds` is a over the spacing.

    f on a face is from 0 to `steepest` times the f that it leaves. Nothing crosses the grid's edge.
    """
    _, count, width = f.shape
    flux = np.empty(width)
    for cell in range(len(f)):
        way = 1 if speeds[cell] > 0 else -1
        for face in range(1, count):
            source = face - 1 if way > 0 else face
            a = f[cell, min(max(source - 2 * way, 0), count - 1)]
            b = f[cell, min(max(source - way, 0), count - 1)]
            c = f[cell, source]
            d = f[cell, source + way]
            e = f[cell, min(max(source + 2 * way, 0), count - 1)]
            for k in range(width):
                value = (2 * a[k] - 13 * b[k] + 47 * c[k] + 27 * d[k] - 3 * e[k]) / 60
                flux[k] = speeds[cell] * max(min(value, steepest * c[k]), 0.0)
            for k in range(width):
                rate[cell, face - 1, k] -= flux[k]
            for k in range(width):
                rate[cell, face, k] += flux[k]
