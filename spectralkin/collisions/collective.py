"""The size of each species' bulk and wide-angle terms, which act among all the ions together."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.interface import Pair


class Collective(NamedTuple):
    """The height and the variance of one species' two Gaussians, in each cell."""

    diffusivity: Array
    bulk_variance: Array
    frequency: Array
    wide_angle_variance: Array


@compiled
def _collect(
    keys: Array, terms: Array, amplitudes: Array, reference: Array, masses: Array, densities: Array
) -> Array:
    """[species, field of `Collective`, cell]. The first three have a row for each pair."""
    found = np.zeros((len(masses), 4, len(reference)))
    for cell in range(len(reference)):
        for term in range(2):  # bulk, and then wide-angle
            total_weight = total_width = 0.0
            for pair in range(len(keys)):
                a, b = keys[pair, 0], keys[pair, 1]
                height = amplitudes[pair, cell] * terms[pair, cell, 1 + term, 0]
                found[a, 2 * term, cell] += height * densities[b, cell]
                weight = height * densities[a, cell] * densities[b, cell]
                if a != b:
                    found[b, 2 * term, cell] += height * densities[a, cell]
                    weight *= 2
                total_weight += weight
                total_width += weight * terms[pair, cell, 1 + term, 1]
            width = total_width / total_weight if total_weight > 0 else 1.0
            for a in range(len(masses)):
                found[a, 2 * term, cell] /= masses[a] * (reference[cell] if term else masses[a])
                found[a, 2 * term + 1, cell] = reference[cell] * width**2 / masses[a]
    return found


def collective_terms(
    pairs: Mapping[tuple[int, int], Pair], masses: Sequence[float], densities: Array
) -> dict[int, Collective]:
    """Each partner adds what its pair's kernel has, to the species that have such terms.

    At small age that is the exact sum rule for the mean square force on an ion: its charge times
    the density of charge. All have the mean width, so that ν M is a Maxwellian of one temperature.
    """
    acting = {key: terms for key, pair in pairs.items() if (terms := pair.terms) is not None}
    if not acting:
        return {}
    found = _collect(
        np.array(list(acting)),
        np.array(list(acting.values())),
        np.array([pairs[key].amplitude for key in acting]),
        pairs[next(iter(acting))].reference,
        np.array(masses, float),
        np.array(densities, float, order="C"),
    )
    return {a: Collective(*found[a]) for a in sorted({a for key in acting for a in key})}
