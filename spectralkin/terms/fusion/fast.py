"""Fast ions of one nucleus, in groups of speed v and of direction μ, which stream and slow.

    ∂N/∂t + v μ ∂N/∂x + (turning, in a sphere) = λ N of the group above − λ N

λ is the stopping power over the gap in energy to the group below. A step is backward Euler's, with
weighted diamond differences, and so of any length: groups are solved from the fastest, each by one
sweep of the cells for each direction.

Speeds are relative to the mesh. Arrays cover the whole mesh.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from spectralkin.mesh.geometry import Geometry
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.invariants import EMPTY

SPEEDS = 16
COSINES, _WEIGHTS = leggauss(8)
ISOTROPIC = _WEIGHTS / 2
THERMAL = 3.0  # an ion with less than so many times the ions' temperature has become ash
# Carlson's: with these shares of each direction turning to the next, a uniform sphere stays so.
_TURNING = np.append(-np.cumsum(ISOTROPIC * COSINES)[:-1], 0) / ISOTROPIC


class Deposit(NamedTuple):
    """What the fast ions have lost in a step. All are amounts in each cell, and not densities."""

    heat: Array
    """[cell, partner]"""
    momentum: Array
    ash: Array
    ash_energy: Array
    escaped: float
    escaped_energy: float


@compiled
def _sweep(
    numbers: Array, kept: Array, volumes: Array, areas: Array, path: float, runs: int
) -> tuple[Array, Array]:
    """One group's numbers [cell, μ, run] after it has gone that `path`, and what leaves [μ, run].

    The first run has the given numbers. Run 1 + m has none, but one ion enters in direction m.
    """
    cells, directions = numbers.shape
    found = np.zeros((cells, directions, runs))
    crossing = np.zeros((directions, runs))
    for m in range(directions):
        is_outward = COSINES[m] > 0
        if runs > 1:
            crossing[m, 1 + m] = 1.0
        for step in range(cells):
            i = step if is_outward else cells - 1 - step
            entering = path * abs(COSINES[m]) * areas[i + 1 - is_outward] / volumes[i]
            leaving = path * abs(COSINES[m]) * areas[i + is_outward] / volumes[i]
            turning = path * (areas[i + 1] - areas[i]) / volumes[i]
            removal = 1 / kept[i] + turning * _TURNING[m]
            # The cell's value lies between those on its faces: midway if it is thin, and else so
            # near to the second that this stays positive.
            upwind = 1 / (2 * entering + removal)
            downwind = 1 - entering * upwind
            share = 1 / (removal * downwind + leaving)
            for run in range(runs):
                entered = crossing[m, run]
                gained = turning * _TURNING[m - 1] * found[i, m - 1, run]  # the last share is zero
                gained += numbers[i, m] if run == 0 else 0.0
                on_face = share * (gained + entered * (1 - removal * upwind))
                found[i, m, run] = downwind * on_face + upwind * entered
                crossing[m, run] = leaving * on_face
    return found, crossing


def _returns(ends: Sequence[object]) -> Array:
    """[μ that enters, μ that leaves]. Every end but a mirror or a periodic one takes them."""
    same = np.eye(len(COSINES))
    if ends[0] == "periodic":
        return same
    return same[::-1] * np.where(COSINES < 0, ends[0] == "mirror", ends[1] == "mirror")


class FastIons:
    """`numbers` has those in each cell, [cell, speed, direction]."""

    def __init__(self, mass: float, greatest_energy: float, cells: int) -> None:
        self.mass = mass
        self.speeds = np.sqrt(2 * greatest_energy / mass) * np.arange(1, SPEEDS + 1) / SPEEDS
        self.energies = mass * self.speeds**2 / 2
        self.numbers = np.zeros((cells, SPEEDS, len(COSINES)))

    @property
    def energy(self) -> float:
        return float(self.numbers.sum(axis=(0, 2)) @ self.energies)

    def add(self, numbers: Array, energy: Array) -> Array:
        """Isotropic ions with that energy in all. Gives as much of it as the groups can hold."""
        places = np.interp(energy / np.maximum(numbers, EMPTY), self.energies, np.arange(SPEEDS))
        shares = np.maximum(1 - abs(places[:, None] - np.arange(SPEEDS)), 0)
        self.numbers += (numbers[:, None] * shares)[..., None] * ISOTROPIC
        return numbers * (shares @ self.energies)

    def advance(
        self, time: float, geometry: Geometry, powers: Array, temperatures: Array
    ) -> Deposit:
        """`powers` are the stopping powers [cell, speed, partner], and `temperatures` the ions'."""
        gaps = np.diff(self.energies, prepend=0)
        total = powers.sum(axis=2)
        slowing = time * total / gaps
        areas = geometry.areas * bool(geometry.mesh.dimensions)  # a uniform plasma has no faces
        returns = _returns(geometry.mesh.ends)
        is_closed = (returns @ np.where(COSINES < 0, areas[0], areas[-1])).any()
        runs = 1 + len(COSINES) * bool(is_closed)

        slowed = np.zeros((len(total), SPEEDS + 1, len(COSINES)))  # out of each group
        escaped = np.zeros(SPEEDS)
        for group in range(SPEEDS - 1, -1, -1):
            given = self.numbers[:, group] + slowed[:, group + 1]
            kept = 1 / (1 + slowing[:, group])
            path = time * self.speeds[group]
            found, leaving = _sweep(given, kept, geometry.volumes, areas, path, runs)
            mix = np.ones(runs)
            if is_closed:
                loop = np.eye(len(COSINES)) - returns @ leaving[:, 1:]
                mix[1:] = np.linalg.solve(loop, returns @ leaving[:, 0])
            self.numbers[:, group] = found @ mix
            slowed[:, group] = slowing[:, group, None] * self.numbers[:, group]
            escaped[group] = (1 - returns.sum(axis=0)) @ leaving @ mix

        slowed = slowed[:, :-1]
        # Each gap's energy is shared as the stopping is, in the mean of its two ends.
        shares = powers / np.maximum(total, 1e-300)[..., None]
        shares[:, 1:] += shares[:, :-1].copy()
        shares /= np.maximum(shares.sum(axis=2, keepdims=True), 1e-300)
        heat = np.einsum("cg,cgb->cb", slowed.sum(axis=2) * gaps, shares)

        ash = self.numbers * (self.energies < THERMAL * temperatures[:, None])[..., None]
        self.numbers -= ash
        return Deposit(
            heat,
            self.mass * (self.speeds[0] * slowed.sum(axis=1) + self.speeds @ ash) @ COSINES,
            slowed[:, 0].sum(axis=1) + ash.sum(axis=(1, 2)),
            ash.sum(axis=2) @ self.energies,
            float(escaped.sum()),
            float(escaped @ self.energies),
        )
