"""The finite-volume scheme where f is rough: Chang–Cooper (Scharfetter–Gummel) fluxes.

Across a face, particles diffuse by D_aa and drift with all else: the Maxwellian's slope, F, and
D_x⊥ times the slope along the face. Each point sends particles in proportion to what it holds, so
an empty point can only gain, whatever the drift.

Arrays are flat, and face k lies between the points k and k + stride.
"""

from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.lattice import Lattice

STEEPEST = 64.0  # a jump in log f beyond which nothing flows against the drift, to round-off
MOST_ITERATIONS = 50  # Newton's method needs two, unless the state is a single point


class Faces(NamedTuple):
    """The tables are [axis, face]. The grid's walls are faces of no area."""

    strides: Array
    areas: Array
    distances: Array
    velocities: Array


def faces(lattice: Lattice) -> Faces:
    vx, v_perp = lattice.axes
    nodes = lattice.velocities
    steps = [np.append(np.diff(each), 1.0) for each in lattice.axes]
    distances = np.reshape(np.meshgrid(*steps, indexing="ij"), (2, -1))
    velocities = nodes + distances / 2
    # Between rings, the area is that for which the divergence of v⊥ is exactly 2.
    enclosed = np.tile(np.cumsum(lattice.areas), len(vx)) * lattice.spacing
    areas = np.array([lattice.weights / lattice.spacing, 2 * enclosed / velocities[1]])
    areas *= nodes < [[vx[-1]], [v_perp[-1]]]
    return Faces(np.array([len(v_perp), 1]), areas, distances, velocities)


@inlined
def _growth(z: float) -> float:
    """(eᶻ − 1)/z for z ≥ 0: a series, doubled seven times. Unlike expm1, it can be vectorised."""
    y = min(z, STEEPEST) / 128
    value = 1.0
    for n in range(9, 1, -1):
        value = 1 + value * y * (1 / n)
    for _ in range(7):
        value += value * value * y / 2
        y *= 2
    return value


@compiled
def rough_slopes(f: Array, offset: Array, curvature: Array, faces: Faces, out: Array) -> None:
    """Fill out [cell, 4, point] with g, and then with X = g/f in a form that stays bounded.

    g is the flux with D = I and F = 0, and the mobility is its derivative by the drift.
    """
    size = f.shape[1]
    first = faces.strides[0]
    flux = np.zeros(first + size)  # the faces below the first points come before the others
    mobility = np.zeros(first + size)
    total = np.empty(size)
    for cell in range(len(f)):
        total[:] = 1e-300
        for axis in range(2):
            stride = faces.strides[axis]
            low, high = f[cell], f[cell, stride:]
            upper_flux, upper_mobility = flux[first:], mobility[first:]
            upper_flux[len(high) :] = 0.0
            upper_mobility[len(high) :] = 0.0
            distance, velocity = faces.distances[axis], faces.velocities[axis]
            area, level, bend = faces.areas[axis], offset[cell, axis], curvature[cell]
            for k in range(len(high)):
                jump = distance[k] * (level + bend * velocity[k])
                z = abs(jump)
                against = 1 / _growth(z)
                lean = against * (against + z - 1) / z if z > 1e-4 else 0.5 - z / 6
                rise = high[k] - low[k]
                upwind = low[k] if jump > 0 else high[k]
                is_open = 1.0 if area[k] > 0 else 0.0
                upper_flux[k] = is_open * (against * rise - jump * upwind) / distance[k]
                upper_mobility[k] = is_open * (upwind + (lean if jump > 0 else -lean) * rise)
            lower_flux, lower_mobility = flux[first - stride :], mobility[first - stride :]
            for k in range(size):
                out[cell, axis, k] = (lower_flux[k] + upper_flux[k]) / 2
            for k in range(size):
                total[k] += (lower_mobility[k] + upper_mobility[k]) / 4
        for axis in range(2):
            for k in range(size):
                out[cell, 2 + axis, k] = out[cell, axis, k] / total[k]


@compiled
def one_way_flows(
    slopes: Array, offset: Array, curvature: Array, fields: Array, faces: Faces, out: Array
) -> None:
    """Fill out [cell, axis, 2, face]: the flows up and down the axis, for each unit of f."""
    drift = np.empty(fields.shape[2])
    for cell in range(len(fields)):
        for axis in range(2):
            sideways, mixed, drag = slopes[cell, 3 - axis], fields[cell, 2], fields[cell, 3 + axis]
            for k in range(len(drift)):
                drift[k] = drag[k] - mixed[k] * sideways[k]
            stride = faces.strides[axis]
            low, high, drift_high = fields[cell, axis], fields[cell, axis, stride:], drift[stride:]
            distance, velocity = faces.distances[axis], faces.velocities[axis]
            area, level, bend = faces.areas[axis], offset[cell, axis], curvature[cell]
            up, down = out[cell, axis, 0], out[cell, axis, 1]
            for k in range(len(high)):
                diffusivity = max((low[k] + high[k]) / 2, 0.0)
                speed = diffusivity * (level + bend * velocity[k]) + (drift[k] + drift_high[k]) / 2
                peclet = abs(speed) * distance[k] / (diffusivity + 1e-300)
                against = diffusivity / (distance[k] * _growth(peclet))
                up[k] = area[k] * (against + max(speed, 0.0))
                down[k] = area[k] * (against + max(-speed, 0.0))
            up[len(high) :] = 0.0
            down[len(high) :] = 0.0


@inlined
def _move(flow: Array, stride: int, gains: Array) -> None:
    """Move particles up an axis."""
    above = gains[stride:]
    for k in range(len(above)):
        gains[k] -= flow[k]
    for k in range(len(above)):
        above[k] += flow[k]


@compiled
def add_rough_part(
    f: Array, theta: Array, flows: Array, strides: Array, gains: Array, losses: Array
) -> None:
    """Add to each point's gain of particles, and to what it loses for each unit of its own f."""
    share = np.empty(f.shape[1])
    net = np.empty(f.shape[1])
    for cell in range(len(f)):
        for axis in range(2):
            stride = strides[axis]
            up, down = flows[cell, axis, 0], flows[cell, axis, 1]
            high, theta_high = f[cell, stride:], theta[cell, stride:]
            losses_high = losses[cell, stride:]
            for k in range(len(high)):
                share[k] = 1 - (theta[cell, k] + theta_high[k]) / 2
                net[k] = share[k] * (up[k] * f[cell, k] - down[k] * high[k])
            _move(net, stride, gains[cell])
            for k in range(len(high)):
                losses[cell, k] += share[k] * up[k]
            for k in range(len(high)):
                losses_high[k] += share[k] * down[k]


@inlined
def _fit_bias(totals: Array, moved: Array, wanted: Array, bias: Array) -> tuple[float, float]:
    """Newton's method for bias = tanh(α p + β e), such that Σ totals · bias · (p, e) is `wanted`.

    `moved` is (p, e): the momentum and energy that a particle gains in crossing each line of faces.
    Gives what is left of `wanted`.
    """
    alpha = beta = 0.0
    momentum = energy = 0.0
    for _ in range(MOST_ITERATIONS):
        momentum, energy = wanted[0], wanted[1]
        pp = pe = ee = total = 0.0
        for k in range(len(totals)):
            p, e = moved[0, k], moved[1, k]
            x = alpha * p + beta * e
            scaled = _growth(2 * abs(x)) * min(abs(x), STEEPEST / 2)
            bias[k] = (scaled if x > 0 else -scaled) / (scaled + 1)
            momentum -= totals[k] * bias[k] * p
            energy -= totals[k] * bias[k] * e
            slope = totals[k] * (1 - bias[k] ** 2 + 1e-15)
            pp += slope * p * p
            pe += slope * p * e
            ee += slope * e * e
            total += totals[k] * (abs(p) + abs(e))
        if abs(momentum) + abs(energy) <= 2e-15 * total:
            return 0.0, 0.0
        if not pp * ee > pe * pe:
            break
        alpha_step = (ee * momentum - pe * energy) / (pp * ee - pe * pe)
        beta_step = (pp * energy - pe * momentum) / (pp * ee - pe * pe)
        # A long step would overshoot where tanh is level.
        damping = 1 / max(abs(alpha_step) + abs(beta_step), 1.0)
        alpha += damping * alpha_step
        beta += damping * beta_step
    return momentum, energy


@compiled
def bias_flows(
    f: Array, flows: Array, wanted: Array, mean: Array, faces: Faces, volumes: Array, rate: Array
) -> Array:
    """Add the `wanted` momentum and energy about the mean, [cell, 2]. Gives what it could not.

    The flows up each face grow by a share, and those down it shrink by the same share, which is
    below 1. To first order this is a drift α + β v, in proportion to the face's own mobility.
    """
    width = faces.strides[0]
    length = f.shape[1] // width
    traffic = np.zeros((2, f.shape[1]))
    by_line = traffic.reshape(2, length, width)
    totals = np.empty(length + width)
    bias = np.empty(length + width)
    moved = np.zeros((2, length + width))
    gains = np.empty(f.shape[1])
    left = np.empty((len(f), 2))
    h = faces.distances[0, 0]  # the unit of velocity, so that α and β are pure numbers
    moved[0, :length] = 1.0
    for j in range(width):
        moved[1, length + j] = faces.distances[1, j] * faces.velocities[1, j] / h**2
    for cell in range(len(f)):
        for axis in range(2):
            high = f[cell, faces.strides[axis] :]
            up, down = flows[cell, axis, 0], flows[cell, axis, 1]
            for k in range(len(high)):
                traffic[axis, k] = up[k] * f[cell, k] + down[k] * high[k]
        totals[:] = 0.0
        rings, ring_bias = totals[length:], bias[length:]
        for i in range(length):
            moved[1, i] = (faces.velocities[0, i * width] - mean[cell]) / h
            line = 0.0
            for j in range(width):
                line += by_line[0, i, j]
                rings[j] += by_line[1, i, j]
            totals[i] = line
        left[cell, 0], left[cell, 1] = _fit_bias(totals, moved, wanted[cell], bias)
        for i in range(length):
            for j in range(width):
                by_line[0, i, j] *= bias[i]
                by_line[1, i, j] *= ring_bias[j]
        gains[:] = 0.0
        for axis in range(2):
            _move(traffic[axis], faces.strides[axis], gains)
        for k in range(len(gains)):
            rate[cell, k] += gains[k] / volumes[k]
    return left
