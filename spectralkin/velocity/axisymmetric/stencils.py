"""Five-point differences along each axis of the axisymmetric lattice.

Arrays are flat, so the neighbours along an axis lie a `stride` apart.
"""

import math
from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import inlined
from spectralkin.velocity.lattice import Lattice

PENALTY = 1 / 96  # the checkerboard then decays about as fast as the quickest wave does


class Stencils(NamedTuple):
    """The tables are [axis, neighbour, point], for the neighbours from −2 to 2."""

    strides: Array
    spacings: Array
    velocities: Array
    volumes: Array
    inverse_volumes: Array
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
    return Stencils(
        strides=np.array([len(v_perp), 1]),
        spacings=spacings,
        velocities=lattice.velocities,
        volumes=lattice.weights,
        inverse_volumes=1 / lattice.weights,
        gradient=gradient,
        checkerboard=checkerboard,
        sensitivity=h**2 * (gradient**2 + checkerboard**2),
        is_whole=gradient.any(axis=1).all(axis=0).astype(float),
    )


@inlined
def apply(table: Array, values: Array, stride: int, first: int, out: Array) -> None:
    """Apply stencils [neighbour, point]. The `first` points, and as many last ones, get zero."""
    for k in range(first):
        out[k] = out[len(out) - 1 - k] = 0.0
    for k in range(first, len(values) - first):
        total = 0.0
        for neighbour in range(5):
            there = np.uintp(k + (neighbour - 2) * stride)
            total += table[neighbour, np.uintp(k)] * values[there]
        out[np.uintp(k)] = total
