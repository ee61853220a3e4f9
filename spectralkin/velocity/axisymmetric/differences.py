"""The finite-volume scheme where f is smooth: the weak form, with differences of log f.

    ∫ φ df/dt = −Σ θ f [∇φ · (D X − F) + PENALTY Σ D_aa δ⁴φ δ⁴log f / h²],    X = ∇log(f/M)

Five-point differences are of fourth order, and exact for the collision invariants and for log M.
The second term damps the checkerboard that they cannot see. The smoothness θ falls to zero where
f changes by a large factor within a stencil, since the logarithm would make the flux stiff there.

Arrays are flat, so the neighbours along an axis lie a `stride` apart.
"""

import math
from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.lattice import Lattice

PENALTY = 1 / 96  # the checkerboard then decays about as fast as the quickest wave does
# θ falls from 1 to 0 as the gain goes between these. It is 3.3 on a level state, and passes the
# first at about 5σ on a Maxwellian with σ = 2.5 spacings. Larger ones would shorten the steps.
SMOOTH = 10.0
ROUGH = 30.0
TINY = 1e-150  # stands for zero under the logarithm


class Stencils(NamedTuple):
    """The tables are [axis, neighbour, point], for the neighbours from −2 to 2."""

    strides: Array
    spacings: Array
    velocities: Array
    gradient: Array
    checkerboard: Array
    """√PENALTY δ⁴/h"""
    sensitivity: Array
    """The sum of their squares, times h²."""
    is_whole: Array
    """[point]: 1 where no stencil passes the grid's edge."""


def _derivatives(nodes: Array, is_mirrored: bool) -> Array:
    """The first and fourth at each node, [2, neighbour, node]. A function is even in v⊥."""
    count = len(nodes)
    weights = np.zeros((2, 5, count))
    for node in range(0 if is_mirrored else 2, count - 2):
        places = node + np.arange(-2, 3)
        images = np.where(places < 0, -1 - places, places)
        offsets = np.where(places < 0, -1, 1) * nodes[images] - nodes[node]
        taylor = np.linalg.inv(np.vander(offsets, increasing=True))
        np.add.at(weights[0, :, node], images - node + 2, taylor[1])
        np.add.at(weights[1, :, node], images - node + 2, 24 * taylor[4])
    return weights


def _summing_by_parts(gradient: Array, radii: Array, areas: Array) -> Array:
    """The nearest stencils whose adjoint also gives the divergence of v⊥ exactly, as 2.

    The first rings are uneven, and the rate beside the axis would otherwise not converge. The
    stencils stay exact for 1, v⊥² and v⊥⁴.
    """
    count = len(radii)
    neighbours, nodes = np.nonzero(gradient)
    others = nodes + neighbours - 2
    entries = gradient[neighbours, nodes]
    by_node = nodes == np.arange(count)[:, None]
    spread = (radii[others] ** 2 - radii[nodes] ** 2) / (radii[nodes] * radii[0])
    exactness = [by_node * spread**power for power in range(3)]
    inner = np.arange(count - 4)[:, None]  # the rings that all their stencils reach
    adjoint = (others == inner) * areas[nodes] * radii[nodes] / areas[others]
    wanted = np.append(np.zeros(3 * count), -2 - adjoint @ entries)
    change = np.linalg.lstsq(np.vstack([*exactness, adjoint]), wanted)[0]
    corrected = gradient.copy()
    corrected[neighbours, nodes] += change
    return corrected


def stencils(lattice: Lattice) -> Stencils:
    vx, v_perp = lattice.axes
    spacings = np.array([lattice.spacing, v_perp[-1] - v_perp[-2]])
    along = np.repeat(_derivatives(vx, is_mirrored=False), len(v_perp), axis=2)
    across = _derivatives(v_perp, is_mirrored=True)
    across[0] = _summing_by_parts(across[0], v_perp, lattice.areas)
    across = np.tile(across, len(vx))
    gradient, fourth = np.stack([along, across], axis=1)
    h = spacings[:, None, None]
    checkerboard = math.sqrt(PENALTY) * h**3 * fourth
    sensitivity = h**2 * (gradient**2 + checkerboard**2)
    is_whole = gradient.any(axis=1).all(axis=0).astype(float)
    strides = np.array([len(v_perp), 1])
    return Stencils(
        strides, spacings, lattice.velocities, gradient, checkerboard, sensitivity, is_whole
    )


@inlined
def _apply(table: Array, values: Array, stride: int, first: int, out: Array) -> None:
    """Apply stencils [neighbour, point]. The `first` points, and as many last ones, get zero."""
    for k in range(first):
        out[k] = out[len(out) - 1 - k] = 0.0
    for k in range(first, len(values) - first):
        total = 0.0
        for neighbour in range(5):
            there = np.uintp(k + (neighbour - 2) * stride)
            total += table[neighbour, np.uintp(k)] * values[there]
        out[np.uintp(k)] = total


@compiled
def smoothness(f: Array, stencils: Stencils, theta: Array, gain: Array) -> None:
    """Fill θ, and θ × the gain: how much stiffer the weak form is for the ratios within f.

    f is at least TINY. θ is zero wherever a stencil holds an empty point.
    """
    size = f.shape[1]
    inverse = np.empty(size)
    sums = np.empty((2, 2, size))
    for cell in range(len(f)):
        own = f[cell]
        for k in range(size):
            inverse[k] = (1.0 if own[k] > TINY else 1e6) / own[k]
        for axis in range(2):
            table, stride = stencils.sensitivity[axis], stencils.strides[axis]
            _apply(table, own, stride, 2 * stencils.strides[0], sums[0, axis])
            _apply(table, inverse, stride, 2 * stencils.strides[0], sums[1, axis])
        for k in range(size):
            above = inverse[k] * (sums[0, 0, k] + sums[0, 1, k])
            below = own[k] * (sums[1, 0, k] + sums[1, 1, k])
            gain[cell, k] = (above + below) / 2
        for k in range(size):
            t = min(max((ROUGH - gain[cell, k]) / (ROUGH - SMOOTH), 0.0), 1.0)
            theta[cell, k] = stencils.is_whole[k] * t * t * (3 - 2 * t)
            gain[cell, k] *= theta[cell, k]


@compiled
def smooth_slopes(
    f: Array,
    log: Array,
    offset: Array,
    curvature: Array,
    stencils: Stencils,
    theta: Array,
    parts: Array,
    values: Array,
) -> None:
    """Fill `parts` with θf × (1, X, checkerboard of log f), and `values` with (f, θfX)."""
    first = 2 * stencils.strides[0]
    for cell in range(len(f)):
        w = parts[cell, 0]
        for k in range(len(w)):
            values[cell, 0, k] = max(f[cell, k], 0.0)
            w[k] = theta[cell, k] * f[cell, k]
        for axis in range(2):
            g, checkerboard = parts[cell, 1 + axis], parts[cell, 3 + axis]
            stride = stencils.strides[axis]
            _apply(stencils.gradient[axis], log[cell], stride, first, g)
            _apply(stencils.checkerboard[axis], log[cell], stride, first, checkerboard)
            level, bend = offset[cell, axis], curvature[cell]
            for k in range(len(w)):
                g[k] = w[k] * (g[k] - level - bend * stencils.velocities[axis, k])
                values[cell, 1 + axis, k] = g[k]
            for k in range(len(w)):
                checkerboard[k] *= w[k]


@compiled
def smooth_part(
    parts: Array, fields: Array, stencils: Stencils, volumes: Array, gains: Array
) -> None:
    """Fill each point's gain of particles."""
    first = 2 * stencils.strides[0]
    last = len(volumes) - first
    flux = np.empty(len(volumes))
    penalty = np.empty(len(volumes))
    for cell in range(len(parts)):
        gains[cell] = 0.0
        for axis in range(2):
            w, along, across = parts[cell, 0], parts[cell, 1 + axis], parts[cell, 2 - axis]
            diagonal, mixed, drag = fields[cell, axis], fields[cell, 2], fields[cell, 3 + axis]
            for k in range(len(flux)):
                diffusion = diagonal[k] * along[k] + mixed[k] * across[k]
                flux[k] = volumes[k] * (diffusion - w[k] * drag[k])
            for k in range(len(flux)):
                penalty[k] = volumes[k] * max(diagonal[k], 0.0) * parts[cell, 3 + axis, k]
            inner_flux, inner_penalty = flux[first:last], penalty[first:last]
            for neighbour in range(5):
                there = gains[cell, first + (neighbour - 2) * stencils.strides[axis] :]
                slope = stencils.gradient[axis, neighbour, first:]
                checker = stencils.checkerboard[axis, neighbour, first:]
                for k in range(len(inner_flux)):
                    there[k] -= slope[k] * inner_flux[k] + checker[k] * inner_penalty[k]
