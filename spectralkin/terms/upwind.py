"""Transport along a line of cells, by fifth-order upwind fluxes of point values."""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined

LEVEL = 1e-8  # squared relative differences below this count as smooth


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
def _faces(
    a: Array, b: Array, c: Array, d: Array, e: Array, limited: bool, most: float, out: Array
) -> None:
    """`most`, if positive, is the largest multiple of c that may leave c, which keeps it ≥ 0."""
    if limited:
        for k in range(len(out)):
            out[k] = _weno(a[k], b[k], c[k], d[k], e[k])
    else:
        for k in range(len(out)):
            out[k] = (2 * a[k] - 13 * b[k] + 47 * c[k] + 27 * d[k] - 3 * e[k]) / 60
    if most > 0:
        for k in range(len(out)):
            out[k] = max(min(out[k], most * c[k]), 0.0)


@inlined
def _row(before: Array, cells: Array, after: Array, index: int, first: int, width: int) -> Array:
    if index < 0:
        return before[len(before) + index, first : first + width]
    if index >= len(cells):
        return after[index - len(cells), first : first + width]
    return cells[index, first : first + width]


@compiled
def stream(
    start: int,
    stop: int,
    first: int,
    speeds: Array,
    most: float,
    closed: Array,
    before: Array,
    cells: Array,
    after: Array,
    rate: Array,
    ends: Array,
) -> None:
    """Set the rate to −v ∂f/∂x for some values of vx. `speeds` are in cells per unit of time.

    One species' columns begin at `first`. `ends` [2, column] gets f on the two outer faces, where
    nothing enters through an end that is `closed`. A cell may lose `most` of itself per unit of
    time.
    """
    width, count = len(speeds) ** 2, len(cells)
    faces = np.empty((2, width))
    for i in range(start, stop):
        at, speed = first + i * width, speeds[i]
        way, cap = (1 if speed > 0 else -1), most / max(abs(speed), 1e-100)
        for face in range(count + 1):
            source, here = (face - 1 if speed > 0 else face), faces[face % 2]
            if (source < 0 and closed[0]) or (source == count and closed[1]):
                here[:] = 0.0
            else:
                _faces(
                    _row(before, cells, after, source - 2 * way, at, width),
                    _row(before, cells, after, source - way, at, width),
                    _row(before, cells, after, source, at, width),
                    _row(before, cells, after, source + way, at, width),
                    _row(before, cells, after, source + 2 * way, at, width),
                    True,
                    cap,
                    here,
                )
            if face == 0 or face == count:
                ends[min(face, 1), at : at + width] = here
            if face:
                last, out = faces[1 - face % 2], rate[face - 1, at : at + width]
                for k in range(width):
                    out[k] = speed * (last[k] - here[k])


@compiled
def push(f: Array, speed: float, most: float, rate: Array) -> None:
    """Add −a ∂f/∂vx to the rate. Both are [vx, vy × vz], and nothing crosses the grid's edge."""
    n, way, flux = len(f), (1 if speed > 0 else -1), np.empty(f.shape[1])
    for face in range(1, n):
        c = face - 1 if speed > 0 else face
        a, b = min(max(c - 2 * way, 0), n - 1), min(max(c - way, 0), n - 1)
        d, e = c + way, min(max(c + 2 * way, 0), n - 1)
        _faces(f[a], f[b], f[c], f[d], f[e], False, most / abs(speed), flux)
        for k in range(len(flux)):
            rate[face - 1, k] -= speed * flux[k]
        for k in range(len(flux)):
            rate[face, k] += speed * flux[k]
