"""The finite-volume scheme's loops over cell faces.

Face k along an axis lies below cell k. Faces 0 and n are the walls, and have no weight.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined


@inlined
def _weight(low: float, high: float, excess: float, up: float, down: float) -> float:
    """The mean of f for which mean × excess is the Scharfetter–Gummel flux, up·high − down·low.

    `excess` is the jump in log f beyond the Maxwellian's.
    """
    if abs(excess) < 1e-3:
        return down * low * (1 + excess / 2 * (1 + excess / 3 * (1 + excess / 4)))
    return (up * high - down * low) / excess


@compiled
def weigh(
    start: int,
    stop: int,
    f: Array,
    log: Array,
    jump: Array,
    up: Array,
    down: Array,
    weights: Array,
    sums: Array,
) -> None:
    """Fill the weights. `sums` [plane, 2, axis, face] gets Σ weight and Σ weight × excess."""
    n = len(f)
    for x in range(start, stop):
        sums[x] = 0.0
        for y in range(n):
            for axis, face, px, py in ((0, x, x - 1, y), (1, y, x, y - 1)):
                if face == 0:
                    continue
                total = moved = 0.0
                step, above, below = jump[axis, face], up[axis, face], down[axis, face]
                for z in range(n):
                    excess = log[x, y, z] - log[px, py, z] - step
                    weight = _weight(f[px, py, z], f[x, y, z], excess, above, below)
                    weights[axis, x, y, z] = weight
                    total += weight
                    moved += weight * excess
                sums[x, 0, axis, face] += total
                sums[x, 1, axis, face] += moved
            for z in range(n - 1):
                excess = log[x, y, z + 1] - log[x, y, z] - jump[2, z + 1]
                weight = _weight(f[x, y, z], f[x, y, z + 1], excess, up[2, z + 1], down[2, z + 1])
                weights[2, x, y, z + 1] = weight
                sums[x, 0, 2, z + 1] += weight
                sums[x, 1, 2, z + 1] += weight * excess


@compiled
def diffuse(
    start: int,
    stop: int,
    f: Array,
    weights: Array,
    rough: Array,
    up: Array,
    down: Array,
    tilt: Array,
    spacing: float,
    rate: Array,
) -> None:
    """Add the fluxes of the rough part. `rough` is (1 − θ) D_aa on the padded vertices."""
    n, scale = len(f), 0.25 / spacing**2
    flux = np.zeros(n + 1)
    for x in range(start, stop):
        for y in range(n):
            for side in range(2):
                sign, i, j = scale * (2 * side - 1), x + side, y + side
                if 0 < i < n:
                    near, far = rough[0, i + 1, y + 1], rough[0, i + 1, y + 2]
                    above, below, slope = up[0, i], down[0, i], tilt[0, i]
                    for z in range(n):
                        drive = above * f[i, y, z] - below * f[i - 1, y, z]
                        drive -= slope * weights[0, i, y, z]
                        share = near[z + 1] + near[z + 2] + far[z + 1] + far[z + 2]
                        rate[x, y, z] += sign * share * drive
                if 0 < j < n:
                    near, far = rough[1, x + 1, j + 1], rough[1, x + 2, j + 1]
                    above, below, slope = up[1, j], down[1, j], tilt[1, j]
                    for z in range(n):
                        drive = above * f[x, j, z] - below * f[x, j - 1, z]
                        drive -= slope * weights[1, x, j, z]
                        share = near[z + 1] + near[z + 2] + far[z + 1] + far[z + 2]
                        rate[x, y, z] += sign * share * drive
            for z in range(n - 1):
                drive = up[2, z + 1] * f[x, y, z + 1] - down[2, z + 1] * f[x, y, z]
                drive -= tilt[2, z + 1] * weights[2, x, y, z + 1]
                share = rough[2, x + 1, y + 1, z + 2] + rough[2, x + 1, y + 2, z + 2]
                share += rough[2, x + 2, y + 1, z + 2] + rough[2, x + 2, y + 2, z + 2]
                flux[z + 1] = scale * share * drive
            for z in range(n):
                rate[x, y, z] += flux[z + 1] - flux[z]


@compiled
def drift(start: int, stop: int, weights: Array, tilt: Array, rate: Array) -> None:
    """Add the divergence of weight × tilt, in units of the spacing."""
    n = len(rate)
    for x in range(start, stop):
        for y in range(n):
            for z in range(n):
                rate[x, y, z] += (
                    (weights[0, x + 1, y, z] * tilt[0, x + 1] - weights[0, x, y, z] * tilt[0, x])
                    + (weights[1, x, y + 1, z] * tilt[1, y + 1] - weights[1, x, y, z] * tilt[1, y])
                    + (weights[2, x, y, z + 1] * tilt[2, z + 1] - weights[2, x, y, z] * tilt[2, z])
                )
