"""The wide-angle term, of BGK's form: a jump to a Maxwellian, C_a = ν_a(v) (M_a − f_a).

The M_a have one velocity and temperature, which conserve the total momentum and energy. As ν is a
bell, ν M is a Maxwellian too: the one with the invariants of ν f.
"""

from collections.abc import Sequence

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.velocity.invariants import EMPTY, invariants
from spectralkin.velocity.maxwellian import common_maxwellians, common_motion, least_temperature
from spectralkin.velocity.species import Species


def _taking_part(species: Sequence[Species], lost: Array) -> Array:
    """[species, cell]. One is left out if its grid cannot hold the common ν M."""
    mean, temperature = common_motion([each.mass for each in species], lost)
    is_near = lost[..., 0] > EMPTY
    can_hold = is_near.copy()
    for own, each in zip(can_hold, species, strict=True):
        own &= least_temperature(each.lattice, each.mass) <= temperature
        own &= (each.lattice.axis[0] < mean[:, 0]) & (mean[:, 0] < each.lattice.axis[-1])
    return np.where(can_hold.any(axis=0), can_hold, is_near)


def wide_angle_rates(
    species: Sequence[Species], states: Sequence[Array], frequencies: Sequence[Array]
) -> list[Array]:
    """Each species' rate. The frequencies ν [cell, point] are overwritten."""
    lattices = [each.lattice for each in species]
    losses = [np.multiply(nu, f, out=nu) for nu, f in zip(frequencies, states, strict=True)]
    lost = np.array([invariants(*each) for each in zip(losses, lattices, strict=True)])
    if len(species) > 1:
        is_left_out = ~_taking_part(species, lost)
        lost[is_left_out] = 0.0
        for loss, cells in zip(losses, is_left_out, strict=True):
            loss[cells] = 0.0
    gains = common_maxwellians(lattices, [each.mass for each in species], lost)
    return [
        np.subtract(gain.values(), loss, out=loss) for gain, loss in zip(gains, losses, strict=True)
    ]
