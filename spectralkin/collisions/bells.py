"""Bells in the speed, which shape a learned kernel's tilt and its bulk and wide-angle terms."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.interface import Pair
from spectralkin.velocity.lattice import Lattice

LEAST_EXPONENT = -90.0  # of each factor, so that a bell times a tail of f is a normal number


@compiled
def _bell(
    axis: Array,
    plane: Array,
    centre: Array,
    variance: Array,
    height: Array,
    level: float,
    out: Array,
) -> None:
    across = np.empty(plane.shape[1])
    for cell in range(len(out)):
        x, y, z = centre[cell, 0], centre[cell, 1], centre[cell, 2]
        sharpness = -0.5 / variance[cell]
        for j in range(len(across)):
            square = plane[3, j] + y * (y - 2 * plane[1, j]) + z * (z - 2 * plane[2, j])
            across[j] = np.exp(max(sharpness * square, LEAST_EXPONENT))
        for i in range(len(axis)):
            along = height[cell] * np.exp(max(sharpness * (axis[i] - x) ** 2, LEAST_EXPONENT))
            for j in range(len(across)):
                out[cell, i, j] = level + along * across[j]


def bell(
    lattice: Lattice, centre: Array, variance: Array, height: Array, level: float = 0.0
) -> Array:
    """level + height · exp(−|v − centre|²/(2 variance)), as [cell, point]."""
    out = np.empty((len(centre), lattice.size))
    height = np.ascontiguousarray(height)
    _bell(lattice.axis, lattice.plane, centre, variance, height, level, lattice.lines(out))
    return out


def tilt(pair: Pair, lattice: Lattice, mass: float) -> Array | None:
    """The kernel's factor h(v) for a species of this mass, [cell, 1, point], if it has one."""
    terms = pair.terms
    if terms is None:
        return None
    variance = pair.reference / mass * terms[:, 0, 1] ** 2
    return bell(lattice, pair.centre, variance, terms[:, 0, 0], level=1.0)[:, None]


class Collective(NamedTuple):
    """One species' bulk and wide-angle terms. Arrays have a row a cell."""

    diffusivity: Array
    frequency: Array
    """The heights of μ and of ν."""
    variances: Array
    """Of their two bells, [2, cell]."""


def collective_terms(
    pairs: Mapping[tuple[int, int], Pair], masses: Sequence[float], densities: Array
) -> dict[int, Collective]:
    """Each partner adds what its pair's kernel has, to the species that have such terms.

    At small age that is the exact sum rule for the mean square force on an ion: its charge times
    the density of charge. All have the mean width, so that ν M is a Maxwellian of one temperature.
    """
    heights: dict[int, Array] = {}
    widths = weights = 0.0
    reference: Array | float = 1.0
    for (a, b), pair in pairs.items():
        if (terms := pair.terms) is None:
            continue
        height, width = terms[:, 1:].T  # each is [2, cell]
        reference = pair.reference  # which all such pairs share
        for one, other in [(a, b)] if a == b else [(a, b), (b, a)]:
            part = height * (pair.amplitude * densities[other])
            heights[one] = heights.get(one, 0.0) + part
            weights = weights + part * densities[one]
            widths = widths + part * densities[one] * width
    if not heights:
        return {}
    width = np.divide(widths, weights, out=np.ones_like(weights), where=np.greater(weights, 0))
    temperatures = reference * width**2
    return {
        a: Collective(
            bulk / masses[a] ** 2, wide / (masses[a] * reference), temperatures / masses[a]
        )
        for a, (bulk, wide) in heights.items()
    }
