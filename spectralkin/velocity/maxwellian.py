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


@compiled
def _outer(along: Array, across: Array, out: Array) -> None:
    width = across.shape[1]
    for cell in range(len(out)):
        for i in range(along.shape[1]):
            factor = along[cell, i]
            for j in range(width):
                out[cell, np.uintp(i * width + j)] = factor * across[cell, j]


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
        values = np.empty((len(self.along), self.along.shape[1] * self.across.shape[1]))
        _outer(self.along, self.across, values)
        return values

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


@inlined
def _nearest_motion(
    masses: Array, limits: Array, invariants: Array, shares: Array, mean: Array
) -> float:
    """Fill one cell's shares of the particles, and its mean. Gives its temperature.

    Both are moved to the nearest that the lattices of the species that are there can hold.
    """
    count = mass = energy = 0.0
    mean[:] = 0.0
    for a in range(len(masses)):
        if invariants[a, 0] > EMPTY:
            count += invariants[a, 0]
            mass += masses[a] * invariants[a, 0]
            energy += masses[a] * invariants[a, 4]
            for i in range(3):
                mean[i] += masses[a] * invariants[a, 1 + i]
    temperature = 0.0
    if count > 0:
        for i in range(3):
            mean[i] /= mass
            energy -= mass * mean[i] ** 2 / 2
        temperature = energy / (1.5 * count)
    for a in range(len(masses)):
        is_there = invariants[a, 0] > EMPTY
        shares[a] = invariants[a, 0] / count if is_there else 0.0
        if count == 0 and a == 0:  # so that an empty cell too has a finite slope
            shares[a] = 1.0
        if shares[a] > 0:
            temperature = max(temperature, limits[a, 0, 3])
            for i in range(3):
                mean[i] = min(max(mean[i], limits[a, 0, i]), limits[a, 1, i])
    return temperature


@compiled
def _fit(
    masses: Array,
    counts: Array,
    factors: Array,
    limits: Array,
    invariants: Array,
    means: Array,
    offsets: Array,
    scalars: Array,
    bells: Array,
) -> None:
    """Newton's method for (b, c) about the mean. It fills the last four arrays.

    `factors` [species, 2, 5, point] has the weight, v and v² of each one's line and plane, which
    have `counts` points. `scalars` [species, 2, cell] are the variances and the curvatures.
    """
    shares = np.empty(len(masses))
    features = np.empty((5, factors.shape[3]))
    system = np.empty((4, 5))
    found = np.empty(4)
    change = np.empty(4)
    for cell in range(len(means)):
        temperature = _nearest_motion(masses, limits, invariants[:, cell], shares, means[cell])
        found[:] = 0.0
        found[3] = 1 / temperature
        for _ in range(MOST_ITERATIONS):
            system[:] = 0.0
            system[3, 4] = 1.5 * temperature
            for a in range(len(masses)):
                for side in range(2):
                    count = counts[a, side]
                    for k in range(count):
                        features[0, k] = factors[a, side, 0, k]
                        features[4, k] = -factors[a, side, 4, k] / 2
                    for i in range(3):
                        u = means[cell, i] if (i > 0) == side else 0.0
                        for k in range(count):
                            features[1 + i, k] = factors[a, side, 1 + i, k] - u
                            features[4, k] += u * (factors[a, side, 1 + i, k] - u / 2)
                    bell = bells[a, side, cell, :count]
                    _add_factor(features, masses[a], shares[a], found, bell, system)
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
                found[p] += damping * change[p]

        for a in range(len(masses)):
            scalars[a, 0, cell] = temperature / masses[a]
            scalars[a, 1, cell] = -masses[a] * found[3]
            for i in range(3):
                offsets[a, cell, i] = masses[a] * (found[i] + found[3] * means[cell, i])
            density = invariants[a, cell, 0] if invariants[a, cell, 0] > EMPTY else 0.0
            for k in range(counts[a, 0]):
                bells[a, 0, cell, k] *= density


@functools.lru_cache(maxsize=64)
def _tables(lattices: tuple[Lattice, ...], masses: tuple[float, ...]) -> tuple[Array, ...]:
    """The first four arguments of `_fit`.

    The limits [species, 2, 4] are the least and the greatest mean and temperature that each holds.
    """
    counts = np.array([(len(each.axis), len(each.areas)) for each in lattices])
    factors = np.zeros((len(lattices), 2, 5, counts.max()))
    limits = np.empty((len(lattices), 2, 4))
    for a, lattice in enumerate(lattices):
        v = lattice.axis
        line, plane = factors[a]
        line[[0, 1, 4], : len(v)] = np.ones_like(v), v, v**2
        plane[[0, 2, 3, 4], : len(lattice.areas)] = lattice.plane
        reach = max(lattice.plane[1].max() - lattice.spacing / 2, 0.0)
        limits[a, 0] = (v[0] + v[1]) / 2, -reach, -reach, least_temperature(lattice, masses[a])
        limits[a, 1] = (v[-2] + v[-1]) / 2, reach, reach, np.inf
    return np.array(masses, float), counts, factors, limits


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
    tables = _tables(tuple(lattices), tuple(masses))
    invariants = np.ascontiguousarray(invariants, float)
    count, cells, _ = invariants.shape
    means = np.empty((cells, 3))
    offsets = np.empty((count, cells, 3))
    scalars = np.empty((count, 2, cells))
    bells = np.empty((count, 2, cells, tables[2].shape[3]))
    _fit(*tables, invariants, means, offsets, scalars, bells)
    return [
        Maxwellians(
            invariants[a],
            means,
            scalars[a, 0],
            offsets[a],
            scalars[a, 1],
            np.ascontiguousarray(bells[a, 0, :, : len(lattice.axis)]),
            np.ascontiguousarray(bells[a, 1, :, : len(lattice.areas)]),
        )
        for a, lattice in enumerate(lattices)
    ]


def maxwellians(lattice: Lattice, invariants: Array) -> Maxwellians:
    """Each cell's own, from its invariants [cell, 5]."""
    return common_maxwellians([lattice], [1.0], invariants[None])[0]
