"""The size of each species' bulk and wide-angle terms, which act among all the ions together."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.velocity.interface import Pair


class Collective(NamedTuple):
    """The height and the variance of one species' two Gaussians, in each cell."""

    diffusivity: Array
    bulk_variance: Array
    frequency: Array
    wide_angle_variance: Array


def collective_terms(
    pairs: Mapping[tuple[int, int], Pair], masses: Sequence[float], densities: Array
) -> dict[int, Collective]:
    """Each partner adds what its pair's kernel has, to the species that have such terms.

    At small age that is the exact sum rule for the mean square force on an ion: its charge times
    the density of charge. All have the mean width, so that ν M is a Maxwellian of one temperature.
    """
    heights: dict[int, Any] = defaultdict(float)  # each is [bulk or wide-angle, cell]
    total_weight: Any = 0.0
    total_width: Any = 0.0
    for (a, b), pair in pairs.items():
        if (terms := pair.terms) is None:
            continue
        height, width = terms[:, 1:].T
        height = height * pair.amplitude
        heights[a] += height * densities[b]
        if a != b:
            heights[b] += height * densities[a]
        weight = height * (densities[a] * densities[b] * len({a, b}))
        total_weight += weight
        total_width += weight * width
    if not heights:
        return {}

    reference = next(pair.reference for pair in pairs.values() if pair.terms is not None)
    width = np.ones_like(total_width)
    np.divide(total_width, total_weight, out=width, where=total_weight > 0)
    bulk_temperature, wide_angle_temperature = reference * width**2
    return {
        a: Collective(
            diffusivity=bulk / masses[a] ** 2,
            bulk_variance=bulk_temperature / masses[a],
            frequency=wide_angle / (masses[a] * reference),
            wide_angle_variance=wide_angle_temperature / masses[a],
        )
        for a, (bulk, wide_angle) in heights.items()
    }
