"""The finite-volume scheme where f is rough: Chang–Cooper (Scharfetter–Gummel) fluxes.

Across a face, particles diffuse by D_aa and drift with all else: the Maxwellian's slope, F, and
D_x⊥ times the slope along the face. Each point sends particles in proportion to what it holds, so
an empty point can only gain, whatever the drift.

Arrays are flat, and face k lies between the points k and k + stride. A *line* of faces is all those
at one v_x, or at one v⊥. Tables of lines have those along v_x first.
"""

from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.axisymmetric.differences import TINY
from spectralkin.velocity.lattice import Lattice

STEEPEST = 64.0  # a jump in log f beyond which nothing flows against the drift, to round-off


class Faces(NamedTuple):
    """The grid's upper walls count as faces of no area."""

    strides: Array
    areas: Array
    distances: Array
    velocities: Array
    """These three are [axis, face]."""
    walls: Array
    """[point]: how many of its four sides are the grid's edge or the axis."""
    line_distances: Array
    line_velocities: Array
    line_is_open: Array


def faces(lattice: Lattice) -> Faces:
    vx, v_perp = lattice.axes
    steps = [np.diff(nodes, append=2 * nodes[-1] - nodes[-2]) for nodes in lattice.axes]
    distances = np.reshape(np.meshgrid(*steps, indexing="ij"), (2, -1))
    velocities = lattice.velocities + distances / 2
    # Between rings, the area is that for which the divergence of v⊥ is exactly 2.
    enclosed = np.tile(np.cumsum(lattice.areas), len(vx)) * lattice.spacing
    areas = np.array([lattice.weights / lattice.spacing, 2 * enclosed / velocities[1]])
    areas *= lattice.velocities < [[vx[-1]], [v_perp[-1]]]
    walls = sum(np.isin(v, (v[0], v[-1])) for v in lattice.velocities)
    line_distances = np.concatenate(steps)
    return Faces(
        strides=np.array([len(v_perp), 1]),
        areas=areas,
        distances=distances,
        velocities=velocities,
        walls=np.array(walls, float),
        line_distances=line_distances,
        line_velocities=np.concatenate(lattice.axes) + line_distances / 2,
        line_is_open=np.concatenate([nodes < nodes[-1] for nodes in lattice.axes]).astype(float),
    )


@inlined
def expm1(z: float) -> float:
    """eᶻ − 1 for z ≥ 0: a series, doubled six times. Unlike the library's, it can be vectorised."""
    y = min(z, STEEPEST) / 64
    square = y * y
    low = 1 / 2 + y / 6 + square * (1 / 24 + y / 120)
    high = 1 / 720 + y / 5040 + square * (1 / 40320 + y / 362880)
    value = y + square * (low + square * square * high)
    for _ in range(6):
        value *= value + 2
    return value


@inlined
def spread(lines: Array, out: Array) -> None:
    """Give each face its line's value, in out [axis, v_x, v⊥]."""
    _, length, width = out.shape
    for i in range(length):
        for j in range(width):
            out[0, i, j] = lines[i]
        for j in range(width):
            out[1, i, j] = lines[np.uintp(length + j)]


@inlined
def move_up(flow: Array, stride: int, gains: Array) -> None:
    """Move particles across the faces of one axis."""
    above = gains[stride:]
    for k in range(len(above)):
        gains[k] -= flow[k]
    for k in range(len(above)):
        above[k] += flow[k]


@inlined
def _unit_fluxes(offset: float, curvature: float, faces: Faces, lines: Array) -> None:
    """For D = I and F = 0, the flux is lines[0] f_high − lines[1] f_low.

    Its mobility, or minus its derivative by the drift, is lines[2] f_high + lines[3] f_low.
    """
    length = lines.shape[1] - faces.strides[0]
    for k in range(lines.shape[1]):
        slope = (offset if k < length else 0.0) + curvature * faces.line_velocities[k]
        z = abs(slope) * faces.line_distances[k] + 1e-100
        odds = 1 / expm1(z)
        against = z * odds / faces.line_distances[k]
        downwind = odds * (z * odds + z - 1) if z > 1e-4 else 0.5 - z / 6
        lines[0, k] = faces.line_is_open[k] * (against + max(-slope, 0.0))
        lines[1, k] = faces.line_is_open[k] * (against + max(slope, 0.0))
        lines[2, k] = faces.line_is_open[k] * (downwind if slope > 0 else 1 - downwind)
        lines[3, k] = faces.line_is_open[k] * (1 - downwind if slope > 0 else downwind)


@compiled
def rough_slopes(
    values: Array, offset: Array, curvature: Array, faces: Faces, theta: Array, slopes: Array
) -> None:
    """Add the rough share of g to the sources' `values`, and fill `slopes` with X = g/w.

    X divides by the mean mobility of a point's four faces. So it stays bounded beside an empty
    point, and the terms in D_x⊥ cannot outweigh those in D_xx and D⊥⊥.
    """
    size = values.shape[2]
    width = faces.strides[0]
    lines = np.empty((4, len(faces.line_distances)))
    tables = np.empty((4, 2, size // width, width))
    factors = tables.reshape(4, 2, size)
    flux = np.zeros((2, width + size))  # those of the lower walls come first
    mobility = np.zeros((2, width + size))
    total = np.empty(size)
    for cell in range(len(values)):
        _unit_fluxes(offset[cell, 0], curvature[cell], faces, lines)
        for part in range(4):
            spread(lines[part], tables[part])
        low = values[cell, 0]
        for axis in range(2):
            high = low[faces.strides[axis] :]
            own_flux, own_mobility = flux[axis, width:], mobility[axis, width:]
            for k in range(len(high)):
                own_flux[k] = factors[0, axis, k] * high[k] - factors[1, axis, k] * low[k]
                own_mobility[k] = factors[2, axis, k] * high[k] + factors[3, axis, k] * low[k]

        below_x, above_x = mobility[0], mobility[0, width:]
        below_perp, above_perp = mobility[1, width - 1 :], mobility[1, width:]
        for k in range(size):
            inner = below_x[k] + above_x[k] + below_perp[k] + above_perp[k]
            total[k] = max(inner + faces.walls[k] * low[k], 1e-300)
        for axis in range(2):
            below, above = flux[axis, width - faces.strides[axis] :], flux[axis, width:]
            for k in range(size):
                values[cell, 1 + axis, k] += (1 - theta[cell, k]) * (below[k] + above[k]) / 2
            own = slopes[cell, axis]
            for k in range(size):
                own[k] = 2 * (below[k] + above[k]) / total[k]


@compiled
def one_way_flows(
    slopes: Array, offset: Array, curvature: Array, fields: Array, faces: Faces, out: Array
) -> None:
    """Fill out [cell, axis, 2, face]: the flows up and down the axis, for each unit of f."""
    drift = np.empty(fields.shape[2])
    for cell in range(len(fields)):
        for axis in range(2):
            sideways, mixed, drag = slopes[cell, 1 - axis], fields[cell, 2], fields[cell, 3 + axis]
            for k in range(len(drift)):
                drift[k] = drag[k] - mixed[k] * sideways[k]
            stride = faces.strides[axis]
            low, high, drift_high = fields[cell, axis], fields[cell, axis, stride:], drift[stride:]
            distance, velocity = faces.distances[axis], faces.velocities[axis]
            area, level, bend = faces.areas[axis], offset[cell, axis], curvature[cell]
            up, down = out[cell, axis, 0], out[cell, axis, 1]
            for k in range(len(high)):
                diffusivity = max((low[k] + high[k]) / 2, 1e-280)
                speed = diffusivity * (level + bend * velocity[k]) + (drift[k] + drift_high[k]) / 2
                size = abs(speed) + 1e-20 * diffusivity  # so that no drift is no 0/0
                against = size / expm1(size * distance[k] / diffusivity)
                up[k] = area[k] * (against + max(speed, 0.0))
                down[k] = area[k] * (against + max(-speed, 0.0))


@compiled
def add_rough_part(
    f: Array, theta: Array, flows: Array, strides: Array, gains: Array, losses: Array
) -> None:
    """Add to each point's gain of particles, and fill what it loses for each unit of its own f."""
    share = np.empty(f.shape[1])
    net = np.empty(f.shape[1])
    low = np.empty(f.shape[1])
    for cell in range(len(f)):
        for k in range(len(low)):
            low[k] = f[cell, k] if abs(f[cell, k]) > TINY else 0.0
        losses[cell] = 0.0
        for axis in range(2):
            stride = strides[axis]
            up, down = flows[cell, axis, 0], flows[cell, axis, 1]
            high, theta_high = low[stride:], theta[cell, stride:]
            losses_high = losses[cell, stride:]
            for k in range(len(high)):
                share[k] = 1 - (theta[cell, k] + theta_high[k]) / 2
                net[k] = share[k] * (up[k] * low[k] - down[k] * high[k])
            move_up(net, stride, gains[cell])
            for k in range(len(high)):
                losses[cell, k] += share[k] * up[k]
            for k in range(len(high)):
                losses_high[k] += share[k] * down[k]
