"""The Maxwellian that a state relaxes to on its own grid, and the invariants that fix it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.species import Species

EMPTY = 1e-120  # the density below which a state's rate is zero, as its square is near underflow
NARROWEST = 0.3  # variance, in squared spacings; a grid holds no Maxwellian much narrower


@compiled
def moment_sums(f: Array, axis: Array) -> Array:
    """∫ f (1, v, v²/2) dv."""
    sums = np.zeros(5)
    level, along_y, square = np.empty(len(axis)), np.empty(len(axis)), np.empty(len(axis))
    for x in range(len(axis)):
        level[:], along_y[:], square[:] = 0.0, 0.0, 0.0
        for y in range(len(axis)):
            v = axis[y]
            for z in range(len(axis)):
                level[z] += f[x, y, z]
                along_y[z] += v * f[x, y, z]
                square[z] += v * v * f[x, y, z]
        for z in range(len(axis)):
            sums[0] += level[z]
            sums[1] += level[z] * axis[x]
            sums[2] += along_y[z]
            sums[3] += level[z] * axis[z]
            sums[4] += (square[z] + level[z] * (axis[x] ** 2 + axis[z] ** 2)) / 2
    for k in range(5):
        sums[k] *= (axis[1] - axis[0]) ** 3
    return sums


@inlined
def _bell(x: Array, slope: float, curvature: float, out: Array) -> tuple[float, ...]:
    """Fill `out` with exp(slope x − curvature x²/2), of unit sum. Gives the means of x to x⁴."""
    top = total = m1 = m2 = m3 = m4 = 0.0
    for i in range(len(x)):
        out[i] = x[i] * (slope - curvature * x[i] / 2)
        top = out[i] if i == 0 else max(top, out[i])
    for i in range(len(x)):
        out[i] = np.exp(max(out[i] - top, -200.0))  # products of three stay normal numbers
        total += out[i]
    for i in range(len(x)):
        out[i] /= total
        m1, m2 = m1 + out[i] * x[i], m2 + out[i] * x[i] ** 2
        m3, m4 = m3 + out[i] * x[i] ** 3, m4 + out[i] * x[i] ** 4
    return m1, m2, m3, m4


@compiled
def _motion(masses: Array, sums: Array) -> Array:
    """The mean velocity, then the temperature about it."""
    total, count = np.zeros(5), 0.0
    for a in range(len(masses)):
        count += sums[a, 0]
        for k in range(5):
            total[k] += masses[a] * sums[a, k]
    motion, heat = np.empty(4), 2 * total[4]
    for i in range(3):
        motion[i] = total[1 + i] / total[0]
        heat -= motion[i] * total[1 + i]
    motion[3] = heat / (3 * count)
    return motion


@compiled
def _fit(
    masses: Array, points: Array, spacings: Array, sums: Array, motion: Array, bells: Array
) -> Array:
    """Newton's method for b and c in exp(m (b·v − c v²/2)), with the invariants of `sums`.

    Their `motion` is first changed to the nearest that every grid can hold.
    """
    count = 0.0
    for a in range(len(masses)):
        count, reach = count + sums[a, 0], (points[a] / 2 - 1) * spacings[a]
        motion[3] = max(motion[3], NARROWEST * masses[a] * spacings[a] ** 2)
        for i in range(3):
            motion[i] = max(min(motion[i], reach), -reach)
    temperature, found = motion[3], np.array([0.0, 0.0, 0.0, 1 / motion[3]])
    drift, variance, skew, x = np.empty(3), np.empty(3), np.empty(3), np.empty(bells.shape[2])
    for _ in range(60):
        drift[:], variance[:], skew[:] = 0.0, 0.0, 0.0
        heat, spread = -1.5 * temperature, 0.0
        for a in range(len(masses)):
            m, n, share = masses[a], int(points[a]), sums[a, 0] / count * masses[a]
            for i in range(3):
                for k in range(n):
                    x[k] = (k - (n - 1) / 2) * spacings[a] - motion[i]
                m1, m2, m3, m4 = _bell(x[:n], m * found[i], m * found[3], bells[a, i, :n])
                drift[i] += share * m1
                heat += share * m2 / 2
                variance[i] += share * m * (m2 - m1 * m1)
                skew[i] += share * m * (m3 - m1 * m2) / 2
                spread += share * m * (m4 - m2 * m2) / 4
        miss = abs(heat) / temperature
        for i in range(3):
            miss += abs(drift[i]) / np.sqrt(variance[i])
            heat -= skew[i] * drift[i] / variance[i]
            spread -= skew[i] ** 2 / variance[i]
        if not (miss > 2e-15 and spread > 0):
            break
        change = heat / spread
        damping = 1 / max(miss, abs(change) * temperature, 1.0)
        for i in range(3):
            found[i] += damping * (skew[i] * change - drift[i]) / variance[i]
        found[3] += damping * change
        if miss < 1e-14:
            break
    for i in range(3):  # so far b has been the slope at the mean
        found[i] += found[3] * motion[i]
    return found


@compiled
def _add_shaped(f: Array, scale: float, bells: Array, shaped: Array, out: Array) -> None:
    for x in range(f.shape[0]):
        for y in range(f.shape[1]):
            plain = bells[0, x] * bells[1, y]
            tilted = shaped[0, x] * bells[1, y] + bells[0, x] * shaped[1, y]
            for z in range(f.shape[2]):
                out[x, y, z] = scale * f[x, y, z] + tilted * bells[2, z] + plain * shaped[2, z]


@compiled
def _shaped(bells: Array, axis: Array, sums: Array) -> Array:
    """Bells times a + b·v + c v², axis by axis, such that their sum has the given moments."""
    n, volume = len(axis), (axis[1] - axis[0]) ** 3
    shaped, linear, square = np.empty((3, n)), np.empty((3, n)), np.empty((3, n))
    energy, spread, slopes = sums[4], 0.0, np.empty(3)
    for i in range(3):
        # The parts of v and v²/2 that are orthogonal to 1 and to each other, under the bell.
        mean = variance = skew = 0.0
        for k in range(n):
            mean += bells[i, k] * axis[k]
        for k in range(n):
            linear[i, k] = axis[k] - mean
            variance += bells[i, k] * linear[i, k] ** 2
            skew += bells[i, k] * linear[i, k] ** 3 / 2
        for k in range(n):
            square[i, k] = (linear[i, k] ** 2 - variance) / 2 - skew / variance * linear[i, k]
            spread += bells[i, k] * square[i, k] ** 2
        slopes[i] = (sums[1 + i] - sums[0] * mean) / variance
        energy -= sums[0] * (mean**2 + variance) / 2 + slopes[i] * (skew + mean * variance)
    for i in range(3):
        for k in range(n):
            polynomial = sums[0] / 3 + slopes[i] * linear[i, k] + energy / spread * square[i, k]
            shaped[i, k] = bells[i, k] * polynomial / volume
    return shaped


class Equilibrium(NamedTuple):
    """M ∝ exp(∫ (offset + curvature · v)·dv), whose moments on the grid are `sums`."""

    axis: Array
    sums: Array
    mean: Array
    variance: float
    """kT/m, raised to one that the grid can hold."""
    bells: Array  # [axis, point], each of unit sum
    offset: Array
    curvature: float

    @property
    def density(self) -> float:
        return self.sums[0]

    def slope(self, axis: Array) -> Array:
        """∇ log M along each of the three axes."""
        return self.offset[:, None] + self.curvature * axis

    def add_to(self, f: Array, out: Array, scale: float = 1.0, times: float = 1.0) -> None:
        """out = scale · f + times · M."""
        level = times * self.sums[0] / (3 * (self.axis[1] - self.axis[0]) ** 3)
        _add_shaped(f, scale, self.bells, level * self.bells, out)

    def add_moments(self, f: Array, sums: Array) -> None:
        """Add M (a + b·v + c v²) with these moments, in place."""
        _add_shaped(f, 1.0, self.bells, _shaped(self.bells, self.axis, sums), f)

    def set_moments(self, f: Array, sums: Array | float = 0.0) -> None:
        self.add_moments(f, sums - moment_sums(f, self.axis))


def common_motion(species: Sequence[Species], sums: Sequence[Array]) -> tuple[Array, float]:
    """The mean velocity of all the species together, and their temperature about it."""
    motion = _motion(np.array([each.mass for each in species]), np.array(sums))
    return motion[:3], motion[3]


def least_temperature(species: Species) -> float:
    """Of a Maxwellian that its grid can hold."""
    return NARROWEST * species.mass * species.grid.spacing**2


def equilibria(species: Sequence[Species], sums: Sequence[Array]) -> list[Equilibrium]:
    """Maxwellians of one velocity and temperature, with each density and the total invariants."""
    table = np.array([(a.mass, a.grid.points, a.grid.spacing) for a in species], order="F")
    bells = np.empty((len(species), 3, max(a.grid.points for a in species)))
    masses, totals = table[:, 0], np.array(sums)
    motion = _motion(masses, totals)
    found = _fit(masses, table[:, 1], table[:, 2], totals, motion, bells)
    return [
        Equilibrium(
            a.axis,
            own,
            motion[:3],
            motion[3] / a.mass,
            np.ascontiguousarray(bell[:, : a.grid.points]),
            a.mass * found[:3],
            -a.mass * found[3],
        )
        for a, own, bell in zip(species, sums, bells, strict=True)
    ]


def equilibrium(species: Species, sums: Array) -> Equilibrium | None:
    """A species' own Maxwellian; None for a vacuum."""
    return equilibria([species], [sums])[0] if sums[0] > EMPTY else None
