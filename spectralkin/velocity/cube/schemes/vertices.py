"""The finite-volume scheme's loops over cell vertices.

Vertex k along an axis lies between cells k and k + 1, and its stencil is the cells k − 1 to k + 2.
In a padded array it has the index k + 2, so that cell k is reached from the indices k to k + 3.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined

# θ falls from 1 to 0 as the arithmetic over the harmonic mean of a stencil goes between these.
# That ratio bounds how much stiffer the fourth-order flux is than it would be on a level state.
SMOOTH, ROUGH = 4.0, 12.0


@inlined
def _middle(a: float, b: float, c: float, d: float) -> float:
    return (9 * (b + c) - (a + d)) / 16


@inlined
def _slope(a: float, b: float, c: float, d: float) -> float:
    return (27 * (c - b) - (d - a)) / 24


@inlined
def _mean(a: float, b: float, c: float, d: float) -> float:
    """Each cell counts as the square of its part in `_middle`."""
    return (81 * (b + c) + (a + d)) / 164


@inlined
def _nearest_mean(f: Array, x: int, y: int, out: Array) -> None:
    for z in range(len(out)):
        below = f[x, y, z] + f[x + 1, y, z] + f[x, y + 1, z] + f[x + 1, y + 1, z]
        above = f[x, y, z + 1] + f[x + 1, y, z + 1] + f[x, y + 1, z + 1] + f[x + 1, y + 1, z + 1]
        out[z] = (below + above) / 8


@compiled
def gather(
    start: int,
    stop: int,
    f: Array,
    log: Array,
    slope: Array,
    spacing: float,
    sources: Array,
    shares: Array,
) -> None:
    """Fill the sources (W, θw (∇log f − slope)), and the shares (θ, θw, θw × mean of 1/f).

    w is f interpolated in its logarithm. W adds the rough share of f to θw, so W ≥ θw, which
    keeps the weak form semi-definite. Vertices without a whole stencil keep θ = 0.
    """
    n = len(f)
    p, q, inverses = np.empty((4, n, n)), np.empty((5, n)), np.empty(n)
    for x in range(start, stop):
        inside = 1 <= x <= n - 3
        for y in range(n if inside else 0):
            for z in range(n):
                a, b, c, d = log[x - 1, y, z], log[x, y, z], log[x + 1, y, z], log[x + 2, y, z]
                p[0, y, z], p[1, y, z] = _middle(a, b, c, d), _slope(a, b, c, d)
            for z in range(n):
                a, b, c, d = f[x - 1, y, z], f[x, y, z], f[x + 1, y, z], f[x + 2, y, z]
                p[2, y, z], p[3, y, z] = _mean(a, b, c, d), _mean(1 / a, 1 / b, 1 / c, 1 / d)
        for y in range(n - 1):
            _nearest_mean(f, x, y, sources[0, x, y])
            if not (inside and 1 <= y <= n - 3):
                continue
            for k in range(2, 4):
                for z in range(n):
                    q[k, z] = _mean(p[k, y - 1, z], p[k, y, z], p[k, y + 1, z], p[k, y + 2, z])
            smooth = 0.0
            for z in range(n - 3):
                inverses[z] = _mean(q[3, z], q[3, z + 1], q[3, z + 2], q[3, z + 3])
                ratio = _mean(q[2, z], q[2, z + 1], q[2, z + 2], q[2, z + 3]) * inverses[z]
                t = min(max((ROUGH - ratio) / (ROUGH - SMOOTH), 0.0), 1.0)
                shares[0, x, y, z + 1] = t * t * (3 - 2 * t)
                smooth += t
            if not smooth:  # as on most lines, which pass only through the tails
                shares[1:, x, y], sources[1:, x, y] = 0.0, 0.0
                continue
            for k in range(2):
                for z in range(n):
                    q[k, z] = _middle(p[k, y - 1, z], p[k, y, z], p[k, y + 1, z], p[k, y + 2, z])
            for z in range(n):
                q[4, z] = _slope(p[0, y - 1, z], p[0, y, z], p[0, y + 1, z], p[0, y + 2, z])
            for z in range(n - 3):
                w = shares[0, x, y, z + 1]
                if w:
                    w *= np.exp(_middle(q[0, z], q[0, z + 1], q[0, z + 2], q[0, z + 3]))
                shares[1, x, y, z + 1], shares[2, x, y, z + 1] = w, w * inverses[z]
            for z in range(n - 3):
                theta, w = shares[0, x, y, z + 1], shares[1, x, y, z + 1]
                sources[0, x, y, z + 1] = w + (1 - theta) * sources[0, x, y, z + 1]
                along_x = _middle(q[1, z], q[1, z + 1], q[1, z + 2], q[1, z + 3])
                along_y = _middle(q[4, z], q[4, z + 1], q[4, z + 2], q[4, z + 3])
                along_z = _slope(q[0, z], q[0, z + 1], q[0, z + 2], q[0, z + 3])
                sources[1, x, y, z + 1] = w * (along_x / spacing - slope[0, x])
                sources[2, x, y, z + 1] = w * (along_y / spacing - slope[1, y])
                sources[3, x, y, z + 1] = w * (along_z / spacing - slope[2, z + 1])


@compiled
def production(sources: Array, weight: Array, fields: Array) -> tuple[float, float]:
    """The entropy that the smooth flux makes through D, and that it takes through F."""
    g, d, w = sources.reshape(4, -1), fields.reshape(9, -1), weight.reshape(-1)
    made = taken = 0.0
    for k in range(len(w)):
        inverse = 1 / max(w[k], 1e-300)
        x, y, z = g[1, k] * inverse, g[2, k] * inverse, g[3, k] * inverse
        square = d[0, k] * x * x + d[1, k] * y * y + d[2, k] * z * z
        made += w[k] * (square + 2 * (d[3, k] * x * y + d[4, k] * x * z + d[5, k] * y * z))
        taken += g[1, k] * d[6, k] + g[2, k] * d[7, k] + g[3, k] * d[8, k]
    return made, taken


@compiled
def fluxes(
    start: int,
    stop: int,
    sources: Array,
    shares: Array,
    fields: Array,
    steepness: Array,
    padded: Array,
    stiffness: Array,
) -> None:
    """Fill `padded` with the smooth flux, the rough diffusivities and the hourglass weight.

    For each plane, also give spacing² × the stiffness.
    """
    m = sources.shape[1]
    bound, line = np.empty(m), np.empty((3, m))
    for x in range(start, stop):
        bound[:] = 0.0
        for y in range(m):
            w, smooth = shares[1, x, y], 0.0
            for z in range(m):
                smooth += w[z]
            for axis, (a, b, c) in enumerate(((0, 3, 4), (3, 1, 5), (4, 5, 2))):
                if not smooth:
                    padded[axis, x + 2, y + 2] = 0.0
                for z in range(m if smooth else 0):
                    flux = (
                        fields[a, x, y, z] * sources[1, x, y, z] - w[z] * fields[6 + axis, x, y, z]
                    )
                    flux += fields[b, x, y, z] * sources[2, x, y, z]
                    flux += fields[c, x, y, z] * sources[3, x, y, z]
                    padded[axis, x + 2, y + 2, z + 2] = flux
                for z in range(m):
                    line[axis, z] = max(fields[axis, x, y, z], 0.0)
                    padded[3 + axis, x + 2, y + 2, z + 2] = (1 - shares[0, x, y, z]) * line[axis, z]
            for z in range(m):
                xx, yy, zz = line[0, z], line[1, z], line[2, z]
                padded[6, x + 2, y + 2, z + 2] = w[z] * (xx + yy + zz) / 96
                rough = xx * steepness[0, x] + yy * steepness[1, y] + zz * steepness[2, z]
                fine = 3.5 * shares[2, x, y, z] * (xx + yy + zz)
                bound[z] = max(bound[z], fine + 4 * (1 - shares[0, x, y, z]) * rough)
        stiffness[x] = bound.max()


@inlined
def _checker(a: Array, x: int, y: int, out: Array) -> None:
    """A fourth difference that gives 16 on every hourglass mode, and 0 on quadratics.

    out[z] is its value at a[x + 1, y + 1, z + 1].
    """
    for z in range(len(out)):
        sides = a[x, y + 1, z + 1] + a[x + 2, y + 1, z + 1] + a[x + 1, y, z + 1]
        sides += a[x + 1, y + 2, z + 1] + a[x + 1, y + 1, z] + a[x + 1, y + 1, z + 2]
        corners = a[x, y, z] + a[x + 2, y, z] + a[x, y + 2, z] + a[x + 2, y + 2, z]
        corners += a[x, y, z + 2] + a[x + 2, y, z + 2] + a[x, y + 2, z + 2] + a[x + 2, y + 2, z + 2]
        out[z] = 8 * a[x + 1, y + 1, z + 1] - 2 * sides + corners / 2


@compiled
def hourglass(start: int, stop: int, log: Array, weight: Array, out: Array) -> None:
    """The hourglass content of log f times the least weight around each cell, padded by one."""
    n = len(log)
    content, least = np.empty(n - 2), np.empty(n - 1)
    for x in range(max(start, 1), min(stop, n - 1)):
        for y in range(1, n - 1):
            _checker(log, x - 1, y - 1, content)
            for z in range(n - 1):
                near = min(weight[x + 1, y + 1, z + 2], weight[x + 1, y + 2, z + 2])
                least[z] = min(near, weight[x + 2, y + 1, z + 2], weight[x + 2, y + 2, z + 2])
            for z in range(n - 2):
                out[x + 1, y + 1, z + 2] = min(least[z], least[z + 1]) * content[z]


@compiled
def diverge(start: int, stop: int, j: Array, penalty: Array, spacing: float, rate: Array) -> None:
    """Set the rate to the transposes of the gradient and the hourglass stencil."""
    n = len(rate)
    p, q, damping = np.empty((3, n + 3, n + 3)), np.empty((2, n + 3)), np.empty(n)
    for x in range(start, stop):
        for y in range(n + 3):
            for z in range(n + 3):
                a, b, c, d = j[0, x, y, z], j[0, x + 1, y, z], j[0, x + 2, y, z], j[0, x + 3, y, z]
                p[0, y, z] = _slope(a, b, c, d)
            for k in range(1, 3):
                for z in range(n + 3):
                    a, b = j[k, x, y, z], j[k, x + 1, y, z]
                    p[k, y, z] = _middle(a, b, j[k, x + 2, y, z], j[k, x + 3, y, z])
        for y in range(n):
            for z in range(n + 3):
                q[0, z] = _middle(p[0, y, z], p[0, y + 1, z], p[0, y + 2, z], p[0, y + 3, z])
                q[0, z] += _slope(p[1, y, z], p[1, y + 1, z], p[1, y + 2, z], p[1, y + 3, z])
            for z in range(n + 3):
                q[1, z] = _middle(p[2, y, z], p[2, y + 1, z], p[2, y + 2, z], p[2, y + 3, z])
            _checker(penalty, x, y, damping)
            for z in range(n):
                divergence = _middle(q[0, z], q[0, z + 1], q[0, z + 2], q[0, z + 3])
                divergence += _slope(q[1, z], q[1, z + 1], q[1, z + 2], q[1, z + 3])
                rate[x, y, z] = (divergence - damping[z] / spacing) / spacing
