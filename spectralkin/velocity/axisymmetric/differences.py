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
from spectralkin.system.compiled import compiled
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
    return Stencils(strides, spacings, gradient, checkerboard, sensitivity, is_whole)


@compiled
def smoothness(f: Array, stencils: Stencils, theta: Array, gain: Array) -> None:
    """Fill θ, and θ × the gain: how much stiffer the weak form is for the ratios within f.

    f is at least TINY. θ is zero wherever a stencil holds an empty point.
    """
    first = 2 * stencils.strides[0]
    last = f.shape[1] - first
    inverse = np.empty(f.shape[1])
    for cell in range(len(f)):
        own = f[cell]
        for k in range(len(own)):
            inverse[k] = 1 / own[k] if own[k] > TINY else 1e6 / TINY
        gain[cell] = 0.0
        total, here, inverse_here = gain[cell, first:last], own[first:], inverse[first:]
        for axis in range(2):
            for neighbour in range(5):
                start = first + (neighbour - 2) * stencils.strides[axis]
                there, inverse_there = own[start:], inverse[start:]
                weight = stencils.sensitivity[axis, neighbour, first:]
                for k in range(len(total)):
                    ratios = here[k] * inverse_there[k] + there[k] * inverse_here[k]
                    total[k] += weight[k] * ratios / 2
        for k in range(len(own)):
            t = min(max((ROUGH - gain[cell, k]) / (ROUGH - SMOOTH), 0.0), 1.0)
            theta[cell, k] = stencils.is_whole[k] * t * t * (3 - 2 * t)
            gain[cell, k] *= theta[cell, k]


@compiled
def differentiate(log: Array, stencils: Stencils, parts: Array) -> None:
    """Fill parts [cell, 5, point] with (0, ∇log f, checkerboard of log f)."""
    first = 2 * stencils.strides[0]
    last = log.shape[1] - first
    for cell in range(len(log)):
        parts[cell] = 0.0
        for axis in range(2):
            gradient = parts[cell, 1 + axis, first:last]
            checkerboard = parts[cell, 3 + axis, first:last]
            for neighbour in range(5):
                there = log[cell, first + (neighbour - 2) * stencils.strides[axis] :]
                slope = stencils.gradient[axis, neighbour, first:]
                checker = stencils.checkerboard[axis, neighbour, first:]
                for k in range(len(gradient)):
                    gradient[k] += slope[k] * there[k]
                    checkerboard[k] += checker[k] * there[k]


@compiled
def add_smooth_part(
    parts: Array, fields: Array, stencils: Stencils, volumes: Array, gains: Array
) -> None:
    """Add to each point's gain of particles. `parts` is θf × (1, X, checkerboard of log f)."""
    first = 2 * stencils.strides[0]
    last = len(volumes) - first
    flux = np.empty(len(volumes))
    penalty = np.empty(len(volumes))
    for cell in range(len(parts)):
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
