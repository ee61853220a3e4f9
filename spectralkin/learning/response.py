"""The response tensor: how d⟨ψ⟩/dt depends on each entry of the kernel's table.

    d⟨ψ⟩/dt = ½ E[ω : (∇∇ψ + ∇'∇'ψ') + 2 (div ω)·(∇ψ − ∇'ψ')]
    div ω = −(g_r² + g_s²) û/u − (r̃/u) [∂g_r²/∂θ + cot θ (g_r² − g_s²)]

This is linear in the kernel, so the average over pairs of ions is taken once, before the fit.
"""

import numpy as np

from spectralkin.learning import table
from spectralkin.learning.gaussians import Gaussians
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined

GROUP, PARTNERS = 256, 4  # each ion meets this many others, of a random group of this size
U_SCALE, U_END, R_SCALE, R_END = table.U_SCALE, table.U_END, table.R_SCALE, table.R_END


@inlined
def _cell(position: float, count: int) -> tuple[int, float]:
    scaled = min(position, 1.0) * (count - 1)
    index = min(int(scaled), count - 2)
    return index, scaled - index


@inlined
def _spread(
    u: float, across: float, along: float, by_r: Array, by_s: Array, by_slope: Array, out: Array
) -> None:
    """Share one pair's factors of g_r², g_s² and ∂g_r²/∂θ among the nodes around it."""
    r = np.sqrt(across * across + along * along)
    a, part_a = _cell(u / (u + U_SCALE) / U_END, out.shape[0])
    b, part_b = _cell(r / (r + R_SCALE) / R_END, out.shape[1])
    c, part_c = _cell((across / r) ** 2, out.shape[2])
    slope = 2 * across * along / r**2 * (out.shape[2] - 1)  # d(part_c)/dθ
    for corner in range(8):
        da, db, dc = corner >> 2, corner >> 1 & 1, corner & 1
        share = (part_a if da else 1 - part_a) * (part_b if db else 1 - part_b) / u
        level = np.float32(share * (part_c if dc else 1 - part_c))
        rise = np.float32(share * (slope if dc else -slope))
        row_r, row_s = out[a + da, b + db, c + dc, 0], out[a + da, b + db, c + dc, 1]
        for k in range(len(by_r)):
            row_r[k] += level * by_r[k] + rise * by_slope[k]
        for k in range(len(by_r)):
            row_s[k] += level * by_s[k]


@compiled
def _add_group(v: Array, psi: Array, centres: Array, widths: Array, out: Array) -> None:
    count, single = len(widths), np.float32
    inverse = single(1) / widths**2
    # Rows unpacked from one array would not be vectorised, and take nearly three times as long.
    by_r, by_s, by_slope = np.empty_like(widths), np.empty_like(widths), np.empty_like(widths)
    for pair in range(len(v) * PARTNERS):
        i = pair // PARTNERS
        j = (i + 1 + pair % PARTNERS) % len(v)
        ux, uy, uz = v[i, 0] - v[j, 0], v[i, 1] - v[j, 1], v[i, 2] - v[j, 2]
        rx, ry, rz = v[i, 0] + v[j, 0], v[i, 1] + v[j, 1], v[i, 2] + v[j, 2]
        u = np.sqrt(ux * ux + uy * uy + uz * uz)
        if u < 1e-2:
            continue
        ux, uy, uz = ux / u, uy / u, uz / u
        along = rx * ux + ry * uy + rz * uz
        rx, ry, rz = rx - along * ux, ry - along * uy, rz - along * uz
        across = np.sqrt(rx * rx + ry * ry + rz * rz)
        if across < 1e-4:
            continue
        rx, ry, rz = rx / across, ry / across, rz / across
        sx, sy, sz = uy * rz - uz * ry, uz * rx - ux * rz, ux * ry - uy * rx
        half, cotangent = single(0.5), along / across
        ahead, behind = half * (along + u), half * (along - u)
        for k in range(count):
            cx, cy, cz = centres[0, k], centres[1, k], centres[2, k]
            on_u, on_s = cx * ux + cy * uy + cz * uz, cx * sx + cy * sy + cz * sz
            on_r = half * across - (cx * rx + cy * ry + cz * rz)
            here, there = psi[i, k] * inverse[k], psi[j, k] * inverse[k]
            radial = (here * (ahead - on_u) - there * (behind - on_u)) / u
            by_slope[k] = sideways = (here - there) * on_r / u
            mean = half * (here + there)
            by_r[k] = mean * (on_r * on_r * inverse[k] - single(1)) + radial + cotangent * sideways
            by_s[k] = mean * (on_s * on_s * inverse[k] - single(1)) + radial - cotangent * sideways
        _spread(u, across, along, by_r, by_s, by_slope, out)


@compiled
def spread_pairs(geometry: Array, factors: Array, out: Array) -> None:
    """Add pairs, by their (u, across, along) and their factors [3, pair, function], to a table."""
    for pair in range(geometry.shape[1]):
        u, across, along = geometry[:, pair]
        _spread(u, across, along, factors[0, pair], factors[1, pair], factors[2, pair], out)


def response(velocities: Array, tests: Gaussians, pairs: int, rng: np.random.Generator) -> Array:
    """[*table.SHAPE, 2, function], from about `pairs` pairs of centred float32 velocities."""
    total = np.zeros((*table.SHAPE, 2, len(tests.widths)), np.float32)
    size = min(GROUP, len(velocities))
    groups = max(pairs // (size * PARTNERS), 1)
    rounds = -(-groups * size // len(velocities))
    order = np.concatenate([rng.permutation(len(velocities)) for _ in range(rounds)])
    for group in velocities[order[: groups * size]].reshape(groups, size, 3):
        _add_group(group, tests(group), tests.centres, tests.widths, total)
    return total / np.float32(groups * size * PARTNERS)
