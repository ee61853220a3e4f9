"""The finite-volume scheme's loops over cell vertices.

Vertex k along an axis lies between cells k and k + 1, and its stencil is the cells k − 1 to k + 2.
In a padded array it has the index k + 2, so that cell k is reached from the indices k to k + 3.
A stencil is taken one axis at a time: x into planes, y into lines, and then z. The first index of
every argument, c, counts the states of a batch.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.interface import ROWS_OF_D

# θ falls from 1 to 0 as the arithmetic over the harmonic mean of a stencil goes between these.
# That ratio bounds how much stiffer the fourth-order flux is than it would be on a level state.
SMOOTH = 4.0
ROUGH = 12.0
# Of w tr D. An hourglass mode then decays about as fast as the shortest wave.
HOURGLASS_VISCOSITY = 1 / 96
# The spectral radii of the two fluxes on a level state, over tr D/spacing², with a margin.
SMOOTH_RADIUS = 3.5
ROUGH_RADIUS = 4.0
# What a plane or a line holds.
LOG, SLOPE_X, MEAN, MEAN_INVERSE, SLOPE_Y = range(5)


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
def _along_x(values: Array, x: int, y: int, z: int) -> tuple[float, float, float, float]:
    return values[x, y, z], values[x + 1, y, z], values[x + 2, y, z], values[x + 3, y, z]


@inlined
def _along_y(planes: Array, k: int, y: int, z: int) -> tuple[float, float, float, float]:
    return planes[k, y, z], planes[k, y + 1, z], planes[k, y + 2, z], planes[k, y + 3, z]


@inlined
def _along_z(lines: Array, k: int, z: int) -> tuple[float, float, float, float]:
    return lines[k, z], lines[k, z + 1], lines[k, z + 2], lines[k, z + 3]


@compiled
def gather(
    states: Array, logs: Array, slopes: Array, spacing: float, values: Array, all_shares: Array
) -> None:
    """Fill the sources (W, θw (∇log f − slope)), and the shares (θ, θw, θw × mean of 1/f).

    w is f interpolated in its logarithm. W adds the rough share of f to θw, so W ≥ θw, which
    keeps the weak form semi-definite. Vertices without a whole stencil keep θ = 0.
    """
    n = states.shape[1]
    planes = np.empty((4, n, n))
    lines = np.empty((5, n))
    inverses = np.empty(n)
    for c in range(len(states)):
        f = states[c]
        log = logs[c]
        slope = slopes[c]
        sources = values[c]
        shares = all_shares[c]
        for x in range(n - 1):
            for y in range(n - 1):
                for z in range(n - 1):
                    total = f[x, y, z] + f[x + 1, y, z] + f[x, y + 1, z] + f[x + 1, y + 1, z]
                    total += f[x, y, z + 1] + f[x + 1, y, z + 1]
                    total += f[x, y + 1, z + 1] + f[x + 1, y + 1, z + 1]
                    sources[0, x, y, z] = total / 8
            if not 1 <= x <= n - 3:
                continue
            for y in range(n):
                for z in range(n):
                    stencil = _along_x(log, x - 1, y, z)
                    planes[LOG, y, z] = _middle(*stencil)
                    planes[SLOPE_X, y, z] = _slope(*stencil)
                for z in range(n):
                    p, q, r, s = _along_x(f, x - 1, y, z)
                    planes[MEAN, y, z] = _mean(p, q, r, s)
                    planes[MEAN_INVERSE, y, z] = _mean(1 / p, 1 / q, 1 / r, 1 / s)
            for y in range(1, n - 2):
                for k in range(MEAN, MEAN_INVERSE + 1):
                    for z in range(n):
                        lines[k, z] = _mean(*_along_y(planes, k, y - 1, z))
                smoothness = 0.0
                for z in range(n - 3):
                    inverses[z] = _mean(*_along_z(lines, MEAN_INVERSE, z))
                    ratio = _mean(*_along_z(lines, MEAN, z)) * inverses[z]
                    t = min(max((ROUGH - ratio) / (ROUGH - SMOOTH), 0.0), 1.0)
                    shares[0, x, y, z + 1] = t * t * (3 - 2 * t)
                    smoothness += t
                if not smoothness:  # as on most lines, which pass only through the tails
                    for z in range(n - 1):
                        shares[1, x, y, z] = shares[2, x, y, z] = 0.0
                        sources[1, x, y, z] = sources[2, x, y, z] = sources[3, x, y, z] = 0.0
                    continue

                for k in range(LOG, SLOPE_X + 1):
                    for z in range(n):
                        lines[k, z] = _middle(*_along_y(planes, k, y - 1, z))
                for z in range(n):
                    lines[SLOPE_Y, z] = _slope(*_along_y(planes, LOG, y - 1, z))
                for z in range(n - 3):
                    w = shares[0, x, y, z + 1]
                    if w:
                        w *= np.exp(_middle(*_along_z(lines, LOG, z)))
                    shares[1, x, y, z + 1] = w
                    shares[2, x, y, z + 1] = w * inverses[z]
                for z in range(n - 3):
                    theta = shares[0, x, y, z + 1]
                    w = shares[1, x, y, z + 1]
                    along_x = _middle(*_along_z(lines, SLOPE_X, z)) / spacing
                    along_y = _middle(*_along_z(lines, SLOPE_Y, z)) / spacing
                    along_z = _slope(*_along_z(lines, LOG, z)) / spacing
                    sources[0, x, y, z + 1] = w + (1 - theta) * sources[0, x, y, z + 1]
                    sources[1, x, y, z + 1] = w * (along_x - slope[0, x])
                    sources[2, x, y, z + 1] = w * (along_y - slope[1, y])
                    sources[3, x, y, z + 1] = w * (along_z - slope[2, z + 1])


@compiled
def fluxes(
    values: Array,
    all_shares: Array,
    all_fields: Array,
    steepness: Array,
    flux: Array,
    rough: Array,
    viscosity: Array,
) -> Array:
    """Fill three padded arrays: the smooth flux, (1 − θ) D_aa, and the hourglass modes' weight.

    Gives spacing² × the stiffness, [c, z].
    """
    m = values.shape[2]
    stiffness = np.zeros((len(values), m))
    diagonal = np.empty((3, m))
    for c in range(len(values)):
        g = values[c]
        shares = all_shares[c]
        fields = all_fields[c]
        for x in range(m):
            for y in range(m):
                smoothness = 0.0
                for z in range(m):
                    smoothness += shares[0, x, y, z]
                for axis in range(3):
                    i, j, k = ROWS_OF_D[axis]
                    if smoothness:
                        for z in range(m):
                            total = -shares[1, x, y, z] * fields[6 + axis, x, y, z]
                            total += fields[i, x, y, z] * g[1, x, y, z]
                            total += fields[j, x, y, z] * g[2, x, y, z]
                            total += fields[k, x, y, z] * g[3, x, y, z]
                            flux[c, axis, x + 2, y + 2, z + 2] = total
                    else:
                        for z in range(m):
                            flux[c, axis, x + 2, y + 2, z + 2] = 0.0
                    for z in range(m):
                        diagonal[axis, z] = max(fields[axis, x, y, z], 0.0)
                        share = 1 - shares[0, x, y, z]
                        rough[c, axis, x + 2, y + 2, z + 2] = share * diagonal[axis, z]
                for z in range(m):
                    xx, yy, zz = diagonal[0, z], diagonal[1, z], diagonal[2, z]
                    trace = xx + yy + zz
                    viscosity[c, x + 2, y + 2, z + 2] = (
                        HOURGLASS_VISCOSITY * shares[1, x, y, z] * trace
                    )
                    steep = xx * steepness[c, 0, x] + yy * steepness[c, 1, y]
                    steep += zz * steepness[c, 2, z]
                    bound = SMOOTH_RADIUS * shares[2, x, y, z] * trace
                    bound += ROUGH_RADIUS * (1 - shares[0, x, y, z]) * steep
                    stiffness[c, z] = max(stiffness[c, z], bound)
    return stiffness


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
def hourglass(logs: Array, viscosity: Array, penalty: Array) -> None:
    """The hourglass content of log f times the least weight around each cell, padded by one."""
    n = logs.shape[1]
    content = np.empty(n - 2)
    least = np.empty(n - 1)
    for c in range(len(logs)):
        log = logs[c]
        weight = viscosity[c]
        for x in range(n - 2):
            for y in range(n - 2):
                _checker(log, x, y, content)
                for z in range(n - 1):
                    near = min(weight[x + 2, y + 2, z + 2], weight[x + 2, y + 3, z + 2])
                    least[z] = min(near, weight[x + 3, y + 2, z + 2], weight[x + 3, y + 3, z + 2])
                for z in range(n - 2):
                    penalty[c, x + 2, y + 2, z + 2] = min(least[z], least[z + 1]) * content[z]


@compiled
def divergence(flux: Array, penalties: Array, spacing: float, rate: Array) -> None:
    """Set the rate to the transposes of the gradient and of the hourglass stencil."""
    n = rate.shape[1]
    planes = np.empty((3, n + 3, n + 3))  # of each component of the flux
    lines = np.empty((2, n + 3))  # of the x and y components together, and of z
    damping = np.empty(n)
    for c in range(len(rate)):
        jx = flux[c, 0]
        jy = flux[c, 1]
        jz = flux[c, 2]
        penalty = penalties[c]
        for x in range(n):
            for y in range(n + 3):
                for z in range(n + 3):
                    planes[0, y, z] = _slope(*_along_x(jx, x, y, z))
                for z in range(n + 3):
                    planes[1, y, z] = _middle(*_along_x(jy, x, y, z))
                for z in range(n + 3):
                    planes[2, y, z] = _middle(*_along_x(jz, x, y, z))
            for y in range(n):
                for z in range(n + 3):
                    along_x = _middle(*_along_y(planes, 0, y, z))
                    lines[0, z] = along_x + _slope(*_along_y(planes, 1, y, z))
                for z in range(n + 3):
                    lines[1, z] = _middle(*_along_y(planes, 2, y, z))
                _checker(penalty, x, y, damping)
                for z in range(n):
                    total = _middle(*_along_z(lines, 0, z)) + _slope(*_along_z(lines, 1, z))
                    rate[c, x, y, z] = (total - damping[z] / spacing) / spacing
