"""Mass, momentum and energy inside an operator: a state's own, and a rate's round-off."""

import numpy as np

from spectralkin.grid import Array, Moments, VelocityGrid
from spectralkin.operators.workers import Workers, compiled


@compiled
def _plane_moments(start: int, stop: int, f: Array, axis: Array, out: Array) -> None:
    for x in range(start, stop):
        out[x] = 0.0
        for y in range(len(axis)):
            mass = momentum = square = 0.0
            for z in range(len(axis)):
                mass += f[x, y, z]
                momentum += f[x, y, z] * axis[z]
                square += f[x, y, z] * axis[z] ** 2
            out[x, 0] += mass
            out[x, 1] += mass * axis[x]
            out[x, 2] += mass * axis[y]
            out[x, 3] += momentum
            out[x, 4] += (square + mass * (axis[x] ** 2 + axis[y] ** 2)) / 2


def moment_sums(f: Array, grid: VelocityGrid, workers: Workers) -> Array:
    """∫ f (1, v, v²/2) dv, summed plane by plane so that it does not depend on the threads."""
    planes = np.empty((grid.points, 5))
    workers.split(_plane_moments, grid.points, f, grid.axis, planes)
    return planes.sum(axis=0) * grid.cell_volume


def resolved_moments(f: Array, grid: VelocityGrid, workers: Workers) -> Moments:
    """The moments of f, with its temperature raised to one that the grid can hold."""
    sums = moment_sums(f, grid, workers)
    moments = Moments(sums[0], sums[1:4], sums[4])
    missing = max(grid.spacing**2 / 4 - moments.temperature, 0.0)
    return Moments(moments.mass, moments.momentum, moments.energy + 1.5 * moments.mass * missing)


@compiled
def _subtract(start: int, stop: int, rate: Array, bell: Array, shaped: Array) -> None:
    for x in range(start, stop):
        for y in range(rate.shape[1]):
            plain = bell[0, x] * bell[1, y]
            tilted = shaped[0, x] * bell[1, y] + bell[0, x] * shaped[1, y]
            for z in range(rate.shape[2]):
                rate[x, y, z] -= tilted * bell[2, z] + plain * shaped[2, z]


def make_conservative(rate: Array, moments: Moments, grid: VelocityGrid, workers: Workers) -> None:
    """Subtract the Maxwellian times a + b·v + c v² that leaves the rate with no moments."""
    v = grid.axis - moments.mean[:, None]
    bell = np.exp(-(v**2) / (2 * moments.temperature))
    bell /= bell.sum(axis=1, keepdims=True)
    # Along each axis: 1, and the parts of v and v² that are orthogonal to it under the bell.
    linear, square = (p - (bell * p).sum(axis=1, keepdims=True) for p in (v, v**2 / 2))
    gram = np.diag([*(bell * linear**2).sum(axis=1), (bell * square**2).sum()])
    gram[3, :3] = gram[:3, 3] = (bell * linear * square).sum(axis=1)
    mass, *rest = moment_sums(rate, grid, workers) / grid.cell_volume
    momentum = rest[:3] - mass * (bell @ grid.axis)
    energy = rest[3] - mass * (bell @ grid.axis**2).sum() / 2 - moments.mean @ momentum
    *b, c = np.linalg.solve(gram, [*momentum, energy])
    shaped = bell * (mass / 3 + np.array(b)[:, None] * linear + c * square)
    workers.split(_subtract, grid.points, rate, bell, shaped)
