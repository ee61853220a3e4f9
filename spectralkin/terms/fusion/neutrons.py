"""The spectrum of a reaction's neutrons, over all directions.

A pair sends its neutron out isotropically from its centre of mass, with an energy that is set by
the pair's relative one. Seen from the laboratory, that energy is spread evenly over an interval.
The spectrum is the sum of these intervals over pairs of points, which are chosen by a Kronecker
sequence, each point in proportion to its own rate of reaction.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.mesh.team import Team
from spectralkin.plasma.fusion import KEV, LIGHT, REACTIONS, light_energy, rate_at
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.invariants import EMPTY

BINS = 1500
MEV = 1e3 * KEV
# As a yield grows e-fold, so many pairs are sampled, from at most so many cells. A spectrum's
# temperature is then right to about 0.3%.
PAIRS, CELLS = 50_000, 500
STRIDES = (0.7548776662466927, 0.5698402909980532)  # 1/ρ and 1/ρ², for the plastic number ρ


class Cloud(NamedTuple):
    """The points of one partner, in one cell."""

    velocities: Array
    """[3, point], in m/s."""
    densities: Array
    rates: Array
    """Roughly each point's share of the reactions."""


@inlined
def _add_step(slopes: Array, place: float, height: float) -> None:
    below = int(place)
    slopes[below] += height * (below + 1 - place)
    slopes[below + 1] += height * (place - below)


@compiled
def _sampled(
    fits: Array,
    rest: Array,
    axis: Array,
    one: Cloud,
    other: Cloud,
    turn: float,
    count: int,
    seed: float,
) -> Array:
    """`rest` has Q and mc² of both partners, the other product and the neutron, all in MeV."""
    release, first, second, recoil, neutron = rest
    share = first / (first + second)
    ranks = np.cumsum(np.abs(one.rates))
    other_ranks = np.cumsum(np.abs(other.rates))
    slopes = np.zeros(BINS + 2)
    i = 0
    for n in range(count):
        while i < len(ranks) - 1 and ranks[i] <= (n + seed) / count * ranks[-1]:
            i += 1
        place = (n * STRIDES[0] + 97 * seed) % 1 * other_ranks[-1]
        j = np.searchsorted(other_ranks[:-1], place, side="right")
        angle = turn * ((n * STRIDES[1] + 8191 * seed) % 1)
        cosine, sine = np.cos(angle), np.sin(angle)
        x, y, z = other.velocities[0, j], other.velocities[1, j], other.velocities[2, j]
        relative = centre = 0.0  # the squares of the two velocities
        for k, v in enumerate((x, cosine * y - sine * z, sine * y + cosine * z)):
            relative += (one.velocities[k, i] - v) ** 2
            centre += (share * one.velocities[k, i] + (1 - share) * v) ** 2
        weight = rate_at(fits, relative) * one.densities[i] * other.densities[j]
        weight *= ranks[-1] / abs(one.rates[i]) * other_ranks[-1] / abs(other.rates[j]) / count

        free = release + share * second * relative / (2 * LIGHT**2)
        kinetic = light_energy(free, recoil, neutron)
        gamma = 1 / np.sqrt(1 - min(centre / LIGHT**2, 0.5))
        middle = (gamma * (kinetic + neutron) - neutron - axis[0]) / axis[1]
        half = np.sqrt((gamma**2 - 1) * kinetic * (kinetic + 2 * neutron)) / axis[1]
        low = min(max(middle - half, 0.0), BINS - 1.0)
        high = min(max(middle + half, low + 0.01), BINS)
        _add_step(slopes, low, weight / (high - low))
        _add_step(slopes, high, -weight / (high - low))
    return np.cumsum(slopes)[:BINS]


class Spectrometer(NamedTuple):
    """Evenly spaced bins, in MeV. Neutrons beyond them are counted in the last."""

    reaction: str
    lowest: float
    width: float
    broadening: tuple[float, ...]
    """ω₀ and a₁ to a₄ of Ballabio, Källne and Gorini (Nuclear Fusion 38, 1723, 1998)."""

    @property
    def energies(self) -> Array:
        return self.lowest + self.width * (np.arange(BINS) + 0.5)

    def sample(self, clouds: Sequence[Cloud], has_rings: bool, count: int, seed: float) -> Array:
        """The share of the neutrons in each bin, from so many pairs. The seed is from 0 to 1."""
        reaction = REACTIONS[self.reaction]
        masses = [each.mass * LIGHT**2 for each in (*reaction.nuclei, *reaction.products)]
        rest = np.array([reaction.release, *masses]) / MEV
        axis = np.array([self.lowest, self.width])
        one, other = clouds
        if not one.rates.any() or not other.rates.any():
            return np.zeros(BINS)
        found = _sampled(reaction.table, rest, axis, one, other, 2 * np.pi * has_rings, count, seed)
        found *= found > 1e-12 * found.max()  # the rest is round-off, or a ripple of f
        return found / (found.sum() + EMPTY)

    def of_step(
        self,
        shares: Array,
        clouds: Callable[[int], Sequence[Cloud]],
        has_rings: bool,
        seed: float,
        team: Team,
    ) -> Array:
        """What a step adds to a spectrum, given each cell's reactions over all there have been.

        A cell with few is sampled only in some steps, and then counts for more.
        """
        chances = np.minimum(CELLS * shares, 1)
        is_chosen = np.diff(np.floor(seed + np.cumsum(chances)), prepend=0) > 0
        own = team.share(len(shares))
        rows = []
        for cell in own.start + np.flatnonzero(is_chosen[own]):
            weight = max(shares[cell], 1 / CELLS)
            own_seed = (seed + cell * STRIDES[0]) % 1
            rows.append(
                weight * self.sample(clouds(cell), has_rings, int(PAIRS * weight), own_seed)
            )
        return team.all_cells(np.reshape(rows, (-1, BINS))).sum(axis=0)

    def temperature(self, spectrum: Array) -> float:
        """In keV: that of the Maxwellians at rest whose spectrum has this variance."""
        if not spectrum.any():
            return 0.0
        mean = np.average(self.energies, weights=spectrum)
        variance = np.average((self.energies - mean) ** 2, weights=spectrum) - self.width**2 / 12
        omega, a1, a2, a3, a4 = self.broadening
        plain = found = 8 * np.log(2) * max(float(variance), 0.0) * (1e3 / omega) ** 2
        for _ in range(12):
            found = plain / (1 + a1 * found ** (2 / 3) / (1 + a2 * found**a3) + a4 * found) ** 2
        return float(found)


SPECTROMETERS = {
    "DT": Spectrometer("DT", 7.0, 0.01, (177.259, 5.1068e-4, 7.6223e-3, 1.78, 8.7691e-5)),
    "DDn": Spectrometer("DDn", 0.0, 0.005, (82.542, 1.7013e-3, 0.16888, 0.49, 7.9460e-4)),
}
