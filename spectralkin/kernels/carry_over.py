"""The fitted part of carrying a kernel of one species over to a pair in a mixture.

A pair first gets the one-species plasma that is most like it. Then the FACTORS multiply that
plasma's kernel. Their logarithms are linear in some features of the pair, which are all zero where
the ions are of one kind, and which fade as Γ → 0, where Landau's law needs no help.
"""

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined

FACTORS = (
    "amplitude",
    "coupling",
    "age",
    "tilt",
    "bulk",
    "wide-angle",
    "bulk width",
    "wide-angle width",
)
# A feature is one of UNLIKENESS measures of the pair, times one of CIRCUMSTANCES.
UNLIKENESS = 8
CIRCUMSTANCES = 4
SHAPE = (len(FACTORS), UNLIKENESS * CIRCUMSTANCES)
FADING = 0.3  # the Γ at which they are halved; the MD has no weaker pair
DISTINCT = 0.05  # the squared contrast at which two kinds count as half unlike: a ratio of 1.6
YOUNG = 2.0  # the age, in 1/ω_p, by which the first collisions are over


@inlined
def _contrast(logarithm: float) -> float:
    """(x − y)/(x + y) for ln(x/y), which is bounded however far from the MD a ratio is."""
    return np.tanh(logarithm / 2)


@compiled
def _features(
    kinds: Array, densities: Array, a: int, b: int, conditions: Array, out: Array
) -> None:
    masses, charges, weights = kinds[0], kinds[1], kinds[2]
    by_mass = _contrast(masses[a] - masses[b])
    by_charge = _contrast(charges[a] - charges[b])
    for cell in range(len(out)):
        total = mean_mass = mean_charge = 0.0
        for c in range(len(masses)):
            weight = weights[c] * max(densities[c, cell], 0.0)
            total += weight
            mean_mass += weight * masses[c]
            mean_charge += weight * charges[c]
        if total == 0:
            continue
        mass_a = _contrast(masses[a] - mean_mass / total)
        mass_b = _contrast(masses[b] - mean_mass / total)
        charge_a = _contrast(charges[a] - mean_charge / total)
        charge_b = _contrast(charges[b] - mean_charge / total)
        apart = by_mass**2 + by_charge**2
        from_mean = mass_a**2 + mass_b**2 + charge_a**2 + charge_b**2
        unlikeness = (
            apart / (apart + DISTINCT),
            from_mean / (from_mean + DISTINCT),
            by_mass**2,
            by_mass**4,
            by_charge**2,
            by_mass * by_charge,
            (mass_a + mass_b) / 2,
            (charge_a + charge_b) / 2,
        )
        coupling, screening, age = conditions[cell, 0], conditions[cell, 1], conditions[cell, 2]
        circumstances = (
            1.0,
            1 / (1 + (age / YOUNG) ** 2),
            _contrast(np.log(coupling / 2)),
            screening / 3,
        )
        trust = coupling / (coupling + FADING)
        for i in range(UNLIKENESS):
            for j in range(CIRCUMSTANCES):
                out[cell, i * CIRCUMSTANCES + j] = trust * unlikeness[i] * circumstances[j]


def kinds_of(masses: ArrayLike, charges: ArrayLike, is_electron: ArrayLike) -> Array:
    """Each species' ln m and ln |Z|, and its weight in the ions' means of those, [3, species]."""
    sizes = np.abs(charges)
    return np.array([np.log(masses), np.log(sizes), np.where(is_electron, 0.0, sizes)])


def features(kinds: Array, densities: Array, a: int, b: int, conditions: Array) -> Array:
    """[cell, feature], of the species a and b, whose plasma has the `conditions` (Γ, κ, age)."""
    out = np.zeros((len(conditions), SHAPE[1]))
    _features(kinds, np.ascontiguousarray(densities), a, b, conditions, out)
    return out


class CarryOver:
    """The `coefficients` have the SHAPE [factor, feature]."""

    def __init__(self, coefficients: ArrayLike) -> None:
        self.coefficients = np.array(coefficients, float)

    def factors(self, pair: tuple[int, int], of_pair: Array) -> Array:
        """[factor, cell], from the features of a pair of species."""
        return np.exp(np.einsum("kf,cf->kc", self.coefficients, of_pair))
