"""The finite-volume scheme's projection, which cannot drain an empty point.

The flow up each face grows by the share tanh(α p + β e), and the flow down it shrinks by the same
share. p and e are the momentum and the energy that a particle gains in crossing. To first order
this is a drift that is linear in v, and (α, β) are chosen so that the rate conserves.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.axisymmetric.faces import Faces, expm1, move_up, spread
from spectralkin.velocity.invariants import EMPTY

MOST_ITERATIONS = 50  # Newton's method needs two, unless the state is a single point
ROUND_OFF = 2e-15  # of what the bias moves, and of the net flows
NET_SHARE = 0.01  # the net flows' part of the one-way flows, near equilibrium


@inlined
def _fit(
    totals: Array, moved: Array, wanted_momentum: float, wanted_energy: float, bias: Array
) -> tuple[float, float]:
    """Newton's method, for each line's total flow and its (p, e). Gives what is still wanted."""
    alpha = beta = momentum = energy = 0.0
    for _ in range(MOST_ITERATIONS):
        momentum = wanted_momentum
        energy = wanted_energy
        pp = pe = ee = carried = 0.0
        for k in range(len(totals)):
            p, e = moved[0, k], moved[1, k]
            x = alpha * p + beta * e
            rise = expm1(2 * abs(x))
            bias[k] = (rise if x > 0 else -rise) / (rise + 2)
            momentum -= totals[k] * bias[k] * p
            energy -= totals[k] * bias[k] * e
            slope = totals[k] * (1 - bias[k] ** 2 + ROUND_OFF)
            pp += slope * p * p
            pe += slope * p * e
            ee += slope * e * e
            carried += totals[k] * (abs(bias[k]) + NET_SHARE) * (abs(p) + abs(e))
        if abs(momentum) + abs(energy) <= ROUND_OFF * carried:
            return 0.0, 0.0
        centre = pe / pp
        variance = ee - centre * pe
        if not variance > 0:
            break
        beta_step = (energy - centre * momentum) / variance
        alpha_step = momentum / pp - centre * beta_step
        # A long step would overshoot where tanh is level.
        damping = 1 / max(abs(alpha_step) + abs(beta_step), 1.0)
        alpha += damping * alpha_step
        beta += damping * beta_step
    return momentum, energy


@inlined
def _sum_lines(traffic: Array, totals: Array) -> None:
    _, length, width = traffic.shape
    rings = totals[length:]
    rings[:] = 0.0
    for i in range(length):
        line = 0.0
        for j in range(width):
            line += traffic[0, i, j]
            rings[j] += traffic[1, i, j]
        totals[i] = line


@compiled
def bias_flows(
    values: Array,
    held: Array,
    flows: Array,
    faces: Faces,
    volumes: Array,
    missing: Array,
    rate: Array,
) -> None:
    """Add the `missing` invariants to the rate, and leave in their place what could not be added.

    `values` are the sources, and `held` the states' invariants.
    """
    size = len(volumes)
    width = faces.strides[0]
    length = size // width
    traffic = np.zeros((2, size))  # the flows up and down together
    by_line = traffic.reshape(2, length, width)
    shares = np.empty((2, length, width))
    flat_shares = shares.reshape(2, size)
    totals = np.empty(length + width)
    bias = np.empty(length + width)
    gains = np.empty(size)
    h = faces.line_distances[0]  # the unit of velocity, so that α and β are pure numbers
    moved = np.zeros((2, length + width))
    for k in range(length, length + width):
        moved[1, k] = faces.line_distances[k] * faces.line_velocities[k] / h**2
    for cell in range(len(rate)):
        if not held[cell, 0] > EMPTY:
            continue
        f = values[cell, 0]
        mean = held[cell, 1] / held[cell, 0]
        growth = missing[cell, 0] / held[cell, 0]  # only round-off loses mass
        momentum = missing[cell, 1] - growth * held[cell, 1]
        heat = missing[cell, 4] - growth * held[cell, 4] - mean * momentum

        for axis in range(2):
            high = f[faces.strides[axis] :]
            for k in range(len(high)):
                traffic[axis, k] = (
                    flows[cell, axis, 0, k] * f[k] + flows[cell, axis, 1, k] * high[k]
                )
        _sum_lines(by_line, totals)
        for k in range(length):
            moved[0, k] = 1.0
            moved[1, k] = (faces.line_velocities[k] - mean) / h
        momentum, heat = _fit(totals, moved, momentum / h, heat / h**2, bias)
        missing[cell] = 0.0
        missing[cell, 1] = momentum * h
        missing[cell, 4] = heat * h**2 + mean * momentum * h

        spread(bias, shares)
        gains[:] = 0.0
        for axis in range(2):
            for k in range(size):
                flat_shares[axis, k] *= traffic[axis, k]
            move_up(flat_shares[axis], faces.strides[axis], gains)
        for k in range(size):
            rate[cell, k] += gains[k] / volumes[k] + growth * f[k]
