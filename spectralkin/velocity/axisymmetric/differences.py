"""The finite-volume scheme where f is smooth: the weak form, with differences of log f.

    ∫ φ df/dt = −Σ θ f [∇φ · (D X − F) + PENALTY Σ D_aa δ⁴φ δ⁴log f / h²],    X = ∇log(f/M)

Five-point differences are of fourth order, and exact for the collision invariants and for log M.
The second term damps the checkerboard that they cannot see. The smoothness θ falls to zero where
f changes by a large factor within a stencil, since the logarithm would make the flux stiff there.

A stencil can take particles from a point that has far fewer than its centre, as at the foot of a
front. So θ is lowered again wherever that would drain a point much faster than diffusion does.
"""

from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.axisymmetric.stencils import Stencils, apply

# θ falls from 1 to 0 as the gain goes between these. It is 3.3 on a level state, and passes the
# first at about 5σ on a Maxwellian with σ = 2.5 spacings. Larger ones would shorten the steps.
SMOOTH = 10.0
ROUGH = 30.0
# In crossings of a spacing. With 5, the Formulary's rate at T⊥ = 4 T∥ is twice as far off on 32
# points. With no limit, a thin shell takes three times the steps.
MOST_DRAIN = 12.0
SHARED_DRAIN = 3.0  # several stencils drain one point; this bounds the Jacobians of sharp fronts
TINY = 1e-150  # stands for zero: the logarithm needs that, and products near underflow are slow


class Smooth(NamedTuple):
    """Work arrays, [cell, point] unless said."""

    theta: Array
    gain: Array
    """θ × how much stiffer the weak form is for the ratios within f."""
    inverse: Array
    """1 over each point's particles."""
    parts: Array
    """[cell, 5, point]: θf × (1, X, checkerboard of log f)"""
    share: Array
    """θ, once it has been limited."""
    stiffness: Array


@compiled
def smoothness(f: Array, stencils: Stencils, smooth: Smooth) -> None:
    """Fill θ, the gain and the inverse, for an f that is at least TINY."""
    size = f.shape[1]
    sums = np.empty((2, 2, size))
    for cell in range(len(f)):
        own, inverse = f[cell], smooth.inverse[cell]
        theta, gain = smooth.theta[cell], smooth.gain[cell]
        for k in range(size):  # the large factor puts θ at zero beside an empty point
            inverse[k] = (1.0 if own[k] > TINY else 1e6) / own[k]
        for axis in range(2):
            table, stride = stencils.sensitivity[axis], stencils.strides[axis]
            apply(table, own, stride, 2 * stencils.strides[0], sums[0, axis])
            apply(table, inverse, stride, 2 * stencils.strides[0], sums[1, axis])
        for k in range(size):
            above = inverse[k] * (sums[0, 0, k] + sums[0, 1, k])
            below = own[k] * (sums[1, 0, k] + sums[1, 1, k])
            gain[k] = (above + below) / 2
        for k in range(size):
            t = min(max((ROUGH - gain[k]) / (ROUGH - SMOOTH), 0.0), 1.0)
            theta[k] = stencils.is_whole[k] * t * t * (3 - 2 * t)
            gain[k] *= theta[k]
        for k in range(size):
            inverse[k] *= stencils.inverse_volumes[k]


@compiled
def smooth_slopes(
    f: Array,
    log: Array,
    offset: Array,
    curvature: Array,
    stencils: Stencils,
    smooth: Smooth,
    values: Array,
) -> None:
    """Fill the `parts`, and the sources' `values` with (f, θfX)."""
    first = 2 * stencils.strides[0]
    for cell in range(len(f)):
        parts = smooth.parts[cell]
        w = parts[0]
        for k in range(len(w)):
            held = f[cell, k] if f[cell, k] > TINY else 0.0
            values[cell, 0, k] = held
            w[k] = smooth.theta[cell, k] * held
        for axis in range(2):
            g, checkerboard = parts[1 + axis], parts[3 + axis]
            stride = stencils.strides[axis]
            apply(stencils.gradient[axis], log[cell], stride, first, g)
            apply(stencils.checkerboard[axis], log[cell], stride, first, checkerboard)
            level, bend = offset[cell, axis], curvature[cell]
            for k in range(len(w)):
                g[k] = w[k] * (g[k] - level - bend * stencils.velocities[axis, k])
                values[cell, 1 + axis, k] = g[k]
            for k in range(len(w)):
                checkerboard[k] *= w[k]


@inlined
def _greatest_drain(fluxes: Array, inverse: Array, stencils: Stencils, drain: Array) -> None:
    """The most that each point's fluxes take from a neighbour, over what that one holds."""
    first = 2 * stencils.strides[0]
    most = drain[first : len(drain) - first]
    drain[:] = 0.0
    for axis in range(2):
        flux, penalty = fluxes[axis, 0, first:], fluxes[axis, 1, first:]
        for neighbour in (0, 1, 3, 4):
            there = inverse[first + (neighbour - 2) * stencils.strides[axis] :]
            slope = stencils.gradient[axis, neighbour, first:]
            checker = stencils.checkerboard[axis, neighbour, first:]
            for k in range(len(most)):
                taken = (slope[k] * flux[k] + checker[k] * penalty[k]) * there[k]
                most[k] = max(most[k], taken)


@inlined
def _take_divergence(fluxes: Array, stencils: Stencils, gains: Array) -> None:
    first = 2 * stencils.strides[0]
    last = len(gains) - first
    gains[:] = 0.0
    for axis in range(2):
        flux, penalty = fluxes[axis, 0, first:last], fluxes[axis, 1, first:last]
        for neighbour in range(5):
            there = gains[first + (neighbour - 2) * stencils.strides[axis] :]
            slope = stencils.gradient[axis, neighbour, first:]
            checker = stencils.checkerboard[axis, neighbour, first:]
            for k in range(len(flux)):
                there[k] -= slope[k] * flux[k] + checker[k] * penalty[k]


@compiled
def smooth_part(smooth: Smooth, fields: Array, stencils: Stencils, gains: Array) -> None:
    """Fill each point's gain of particles, its `share` and its `stiffness`."""
    volumes = stencils.volumes
    fluxes = np.empty((2, 2, len(volumes)))  # [axis, the flux or the penalty's, point]
    drain = np.empty(len(volumes))
    limit = np.empty(len(volumes))
    along, across = 1 / stencils.spacings[0], 1 / stencils.spacings[1]
    for cell in range(len(fields)):
        parts, own = smooth.parts[cell], fields[cell]
        for axis in range(2):
            w, straight, sideways = parts[0], parts[1 + axis], parts[2 - axis]
            diagonal, mixed, drag = own[axis], own[2], own[3 + axis]
            for k in range(len(volumes)):
                diffusion = diagonal[k] * straight[k] + mixed[k] * sideways[k]
                fluxes[axis, 0, k] = volumes[k] * (diffusion - w[k] * drag[k])
            for k in range(len(volumes)):
                fluxes[axis, 1, k] = volumes[k] * max(diagonal[k], 0.0) * parts[3 + axis, k]

        _greatest_drain(fluxes, smooth.inverse[cell], stencils, drain)
        stiffness = smooth.stiffness[cell]
        for k in range(len(volumes)):  # first, the rate at which particles cross a spacing
            diffusion = own[0, k] * along**2 + own[1, k] * across**2
            drift = abs(own[3, k]) * along + abs(own[4, k]) * across
            stiffness[k] = diffusion + drift / 2
        for k in range(len(volumes)):
            allowed = max(MOST_DRAIN * stiffness[k], TINY)
            room = allowed / max(drain[k], allowed / 2)
            limit[k] = room * (1 - room / 4)  # it leaves 1 smoothly, at half of what is allowed
        for k in range(len(volumes)):
            waves = smooth.gain[cell, k] * stiffness[k]
            stiffness[k] = limit[k] * (waves + SHARED_DRAIN * drain[k])
        for k in range(len(volumes)):
            smooth.share[cell, k] = limit[k] * smooth.theta[cell, k]
        for part in range(4):
            flux = fluxes[part // 2, part % 2]
            for k in range(len(flux)):
                flux[k] *= limit[k]
        _take_divergence(fluxes, stencils, gains[cell])
