"""The discrete Maxwellian: M ∝ exp(m (b·v − c v²/2)), with given invariants on its own lattice.

It is the state of greatest entropy on that lattice, even where the lattice's edge cuts it off.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.system.small_matrices import solve_semidefinite
from spectralkin.velocity.invariants import EMPTY
from spectralkin.velocity.lattice import Lattice

NARROWEST = 0.3  # variance, in squared spacings; a lattice holds no Maxwellian much narrower
LEAST_EXPONENT = -300.0  # so that the product of a line and a plane is a normal number
MOST_ITERATIONS = 60  # Newton's method needs two or three, unless the lattice cuts the state off


class Maxwellians(NamedTuple):
    """One for each cell of a batch. That of an empty cell is zero, with a finite variance."""

    invariants: Array
    """[cell, 5]: those of the state that it stands for."""
    mean: Array
    variance: Array
    """kT/m. This and the mean [cell, 3] are moved to the nearest that the lattice can hold."""
    offset: Array
    curvature: Array
    """∇ log M = offset + curvature · v. The offset is [cell, 3], and zero across a ring."""
    along: Array
    across: Array
    """M is the outer product of these, [cell, v_x] and [cell, point of the plane]."""

    @property
    def density(self) -> Array:
        return self.invariants[:, 0]

    def values(self) -> Array:
        """[cell, point]"""
        return (self.along[:, :, None] * self.across[:, None]).reshape(len(self.along), -1)

    def of_cells(self, cells: slice | Array) -> "Maxwellians":
        return Maxwellians(*(each[cells] for each in self))


@inlined
def _normalise(exponents: Array, weights: Array) -> None:
    """Replace them by their exponentials, scaled to a unit integral."""
    top = exponents[0]
    for k in range(len(exponents)):
        top = max(top, exponents[k])
    total = 0.0
    for k in range(len(exponents)):
        exponents[k] = np.exp(max(exponents[k] - top, LEAST_EXPONENT))
        total += weights[k] * exponents[k]
    for k in range(len(exponents)):
        exponents[k] /= total


@inlined
def _add_factor(
    features: Array, mass: float, share: float, found: Array, bell: Array, system: Array
) -> None:
    """Fill the bell of a line or a plane, and add its part to Newton's system [Hessian | means].

    The rows of `features` are the weight, v − mean, and −|v − mean|²/2.
    """
    for k in range(len(bell)):
        bell[k] = found[0] * features[1, k] + found[1] * features[2, k]
        bell[k] = mass * (bell[k] + found[2] * features[3, k] + found[3] * features[4, k])
    _normalise(bell, features[0])
    for p in range(4):
        mean = 0.0
        for k in range(len(bell)):
            mean += features[0, k] * bell[k] * features[1 + p, k]
        system[p, 4] += share * mass * mean
        for q in range(p, 4):
            covariance = 0.0
            for k in range(len(bell)):
                deviation = features[1 + p, k] - mean
                covariance += features[0, k] * bell[k] * deviation * features[1 + q, k]
            system[p, q] += share * mass * mass * covariance


@compiled
def _fit(
    masses: Array, counts: Array, factors: Array, shares: Array, motion: Array, bells: Array
) -> Array:
    """Newton's method for (b, c) about the mean, [cell, 4].

    `factors` [species, 2, 5, point] has the weight, v and v² of each one's line and plane, which
    have `counts` points. `motion` [cell, 4] is the mean and the temperature.
    """
    found = np.zeros((len(motion), 4))
    features = np.empty((5, factors.shape[3]))
    system = np.empty((4, 5))
    change = np.empty(4)
    for cell in range(len(motion)):
        temperature = motion[cell, 3]
        found[cell, 3] = 1 / temperature
        for _ in range(MOST_ITERATIONS):
            system[:] = 0.0
            system[3, 4] = 1.5 * temperature
            for a in range(len(masses)):
                for side in range(2):
                    count = counts[a, side]
                    given = factors[a, side]
                    for k in range(count):
                        features[0, k] = given[0, k]
                        features[4, k] = -given[4, k] / 2
                    for i in range(3):
                        u = motion[cell, i] if (i > 0) == side else 0.0
                        for k in range(count):
                            features[1 + i, k] = given[1 + i, k] - u
                            features[4, k] += u * (given[1 + i, k] - u / 2)
                    bell = bells[a, side, cell, :count]
                    _add_factor(features, masses[a], shares[a, cell], found[cell], bell, system)
            miss = abs(system[3, 4]) / temperature
            for i in range(3):
                miss += abs(system[i, 4]) / np.sqrt(system[i, i]) if system[i, i] > 0 else 0.0
            if not miss > 1e-14:
                break
            for p in range(4):
                change[p] = -system[p, 4]
            solve_semidefinite(system, change)
            damping = 1 / max(miss, abs(change[3]) * temperature, 1.0)
            for p in range(4):
                found[cell, p] += damping * change[p]
    return found


@functools.lru_cache(maxsize=64)
def _tables(lattices: tuple[Lattice, ...]) -> tuple[Array, Array, Array]:
    """The counts and the factors of `_fit`, and the least and greatest mean that all can hold."""
    counts = np.array([(len(each.axis), len(each.areas)) for each in lattices])
    factors = np.zeros((len(lattices), 2, 5, counts.max()))
    lows, highs = [], []
    for (line, plane), lattice in zip(factors, lattices, strict=True):
        v = lattice.axis
        line[[0, 1, 4], : len(v)] = np.ones_like(v), v, v**2
        plane[[0, 2, 3, 4], : len(lattice.areas)] = lattice.plane
        reach = max(lattice.plane[1].max() - lattice.spacing / 2, 0.0)
        lows.append([(v[0] + v[1]) / 2, -reach, -reach])
        highs.append([(v[-2] + v[-1]) / 2, reach, reach])
    return counts, factors, np.array([np.max(lows, axis=0), np.min(highs, axis=0)])


def common_motion(masses: Sequence[float] | Array, invariants: Array) -> tuple[Array, Array]:
    """The mean velocity of some species together, and their temperature about it.

    The invariants are [species, ..., 5]. Both results are zero where there are no particles.
    """
    count = invariants[..., 0].sum(axis=0)
    totals = sum(mass * own for mass, own in zip(masses, invariants, strict=True))
    inverse_mass = (count > EMPTY) / np.maximum(totals[..., 0], EMPTY**2)
    mean = totals[..., 1:4] * inverse_mass[..., None]
    heat = totals[..., 4] - (mean * totals[..., 1:4]).sum(axis=-1) / 2
    return mean, (count > EMPTY) * heat / (1.5 * np.maximum(count, EMPTY))


def least_temperature(lattice: Lattice, mass: float) -> float:
    """Of a Maxwellian that the lattice can hold."""
    return NARROWEST * mass * lattice.coarsest_spacing**2


def common_maxwellians(
    lattices: Sequence[Lattice], masses: Sequence[float], invariants: Array
) -> list[Maxwellians]:
    """Maxwellians of one velocity and temperature, from the invariants [species, cell, 5].

    Each has its species' density, and together they have the total momentum and energy.
    """
    counts, factors, limits = _tables(tuple(lattices))
    densities = np.where(invariants[..., 0] > EMPTY, invariants[..., 0], 0.0)
    total = densities.sum(axis=0)
    shares = np.where(total > 0, densities / np.maximum(total, EMPTY), 1 / len(masses))
    coldest = np.array([least_temperature(*each) for each in zip(lattices, masses, strict=True)])
    mean, temperature = common_motion(masses, invariants * (densities > 0)[..., None])
    mean = np.minimum(np.maximum(mean, limits[0]), limits[1])
    temperature = np.maximum(temperature, (coldest[:, None] * (shares > 0)).max(axis=0))

    bells = np.empty((len(masses), 2, len(total), factors.shape[3]))
    motion = np.column_stack([mean, temperature])
    found = _fit(np.array(masses, float), counts, factors, shares, motion, bells)
    offset = found[:, :3] + found[:, 3:] * mean
    return [
        Maxwellians(
            invariants[a],
            mean,
            temperature / mass,
            mass * offset,
            -mass * found[:, 3],
            bells[a, 0, :, : counts[a, 0]] * densities[a, :, None],
            np.ascontiguousarray(bells[a, 1, :, : counts[a, 1]]),
        )
        for a, mass in enumerate(masses)
    ]


def maxwellians(lattice: Lattice, invariants: Array) -> Maxwellians:
    """Each cell's own, from its invariants [cell, 5]."""
    return common_maxwellians([lattice], [1.0], invariants[None])[0]
