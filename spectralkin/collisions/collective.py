"""The two terms of a learned operator that are not collisions of pairs.

The bulk term is diffusion against the whole plasma, div[μ(v) f (∇log f − m α − m β v)]. The
wide-angle term is a jump to a Maxwellian, ν(v) (M − f). In both, α, β and M are those that conserve
the total momentum and energy, so both keep the Maxwellian and raise the entropy. μ and ν are bells
in the speed, which fade for fast ions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.collisions.equilibrium import (
    EMPTY,
    common_motion,
    equilibria,
    least_temperature,
    moment_sums,
)
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.cube.schemes.interface import Sources
from spectralkin.velocity.species import Species


class Share(NamedTuple):
    """One species' part in a term: its height, and its bell along each axis."""

    species: Species
    sources: Sources
    axis: Array
    height: float
    bells: Array


@compiled
def _bulk_sums(values: Array, bells: Array, axis: Array) -> Array:
    """Under the bell, ∫ w (1, v, v²), ∫ g and ∫ v·g."""
    n, sums = len(axis), np.zeros(9)
    for x in range(n):
        for y in range(n):
            w = wz = wzz = gx = gy = gz = work = 0.0
            for z in range(n):
                bell, moved = bells[2, z], bells[2, z] * axis[z]
                w += bell * values[0, x, y, z]
                wz += moved * values[0, x, y, z]
                wzz += moved * axis[z] * values[0, x, y, z]
                gx += bell * values[1, x, y, z]
                gy += bell * values[2, x, y, z]
                gz += bell * values[3, x, y, z]
                work += moved * values[3, x, y, z]
            a, b = axis[x], axis[y]
            plain = bells[0, x] * bells[1, y] * (axis[1] - axis[0]) ** 3
            line = (
                w,
                a * w,
                b * w,
                wz,
                (a * a + b * b) * w + wzz,
                gx,
                gy,
                gz,
                a * gx + b * gy + work,
            )
            for k in range(9):
                sums[k] += plain * line[k]
    return sums


@compiled
def _add_bulk(height: float, bells: Array, slope: Array, fields: Array) -> None:
    """D gains μ I, and F gains μ · slope."""
    for i in range(3):
        for x in range(fields.shape[1]):
            for y in range(fields.shape[2]):
                plain = height * bells[0, x] * bells[1, y]
                level, along = (slope[i, y if i else x], 0.0) if i < 2 else (0.0, 1.0)
                for z in range(fields.shape[3]):
                    fields[i, x, y, z] += plain * bells[2, z]
                for z in range(fields.shape[3]):
                    fields[6 + i, x, y, z] += plain * bells[2, z] * (level + along * slope[2, z])


def add_bulk(shares: Sequence[Share], fields: Sequence[Array]) -> list[Array]:
    """Add the term to each species' fields. Gives the moments that each gains from the others."""
    gram, drive, parts = np.zeros((4, 4)), np.zeros(4), []
    for share in shares:
        sums = share.height * _bulk_sums(share.sources.values, share.bells, share.axis)
        own = np.diag([sums[0], sums[0], sums[0], sums[4]])
        own[3, :3] = own[:3, 3] = sums[1:4]
        pull = sums[5:] + own @ np.append(share.sources.offset, share.sources.curvature)
        gram += share.species.mass**2 * own
        drive += share.species.mass * pull
        parts.append((own, pull))
    if not gram[0, 0] > 0:
        return [np.zeros(5) for _ in shares]
    common, gains = np.linalg.solve(gram, drive), []
    for share, total, (own, pull) in zip(shares, fields, parts, strict=True):
        line = share.species.mass * common
        slope = (line[:3] - share.sources.offset)[:, None] + (
            line[3] - share.sources.curvature
        ) * share.axis
        _add_bulk(share.height, share.bells, slope, total)
        gains.append(np.append(0.0, own @ line - pull))
    return gains


@compiled
def _under_bell(f: Array, height: float, bells: Array, out: Array) -> None:
    for x in range(f.shape[0]):
        for y in range(f.shape[1]):
            plain = height * bells[0, x] * bells[1, y]
            for z in range(f.shape[2]):
                out[x, y, z] = plain * bells[2, z] * f[x, y, z]


def _taking_part(species: Sequence[Species], lost: Sequence[Array]) -> list[int]:
    """Not a species that is far from the others, nor one whose grid is too coarse for their ν M."""
    near = [a for a, sums in enumerate(lost) if sums[0] > EMPTY**2]
    if len(near) < 2:
        return near
    _, temperature = common_motion([species[a] for a in near], [lost[a] for a in near])
    return [a for a in near if least_temperature(species[a]) <= temperature] or near


def wide_angle(shares: Sequence[Share], jumps: Sequence[Array]) -> list[Array]:
    """Fill each species' rate. Gives their moments.

    As ν is a bell, ν M is a Maxwellian too: the one with the invariants of ν f.
    """
    lost = []
    for share, out in zip(shares, jumps, strict=True):
        _under_bell(share.sources.f, share.height, share.bells, out)
        lost.append(moment_sums(out, share.axis))
    species = [share.species for share in shares]
    taking = _taking_part(species, lost)
    for a in set(range(len(shares))) - set(taking):
        jumps[a][:] = 0.0
    if taking:
        gained = equilibria([species[a] for a in taking], [lost[a] for a in taking])
        for a, own in zip(taking, gained, strict=True):
            own.add_to(jumps[a], jumps[a], scale=-1.0)
    if len(shares) == 1:
        return [np.zeros(5)]
    return [
        moment_sums(out, s.axis) * [0, 1, 1, 1, 1] for s, out in zip(shares, jumps, strict=True)
    ]
