"""The wide-angle term, of BGK's form: a jump to a Maxwellian, C_a = ν_a(v) (M_a − f_a).

The M_a have one velocity and temperature, which conserve the total momentum and energy. As ν is a
Gaussian, ν M is a Maxwellian too: the one with the invariants of ν f.
"""

from collections.abc import Sequence

import numpy as np

from spectralkin.collisions.collective import Collective
from spectralkin.collisions.colliding import Colliding
from spectralkin.collisions.gaussians import gaussian
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.invariants import EMPTY, invariants
from spectralkin.velocity.maxwellian import common_maxwellians, least_temperature, motion_of_cell


@compiled
def _left_out(masses: Array, limits: Array, lost: Array) -> Array:
    """[species, cell]. One is left out if its grid cannot hold the common ν M, and another can.

    The `limits` of each are its least temperature, and the two ends of its v_x.
    """
    is_out = np.empty(lost.shape[:2], np.bool_)
    has_ions = np.empty(len(masses), np.bool_)
    mean = np.empty(3)
    for cell in range(lost.shape[1]):
        for a in range(len(masses)):
            has_ions[a] = lost[a, cell, 0] > EMPTY
        temperature = motion_of_cell(masses, lost[:, cell], has_ions, mean)
        is_held = False
        for a in range(len(masses)):
            can_hold = limits[a, 0] <= temperature and limits[a, 1] < mean[0] < limits[a, 2]
            is_out[a, cell] = not (has_ions[a] and can_hold)
            is_held |= has_ions[a] and can_hold
        for a in range(len(masses)):
            if not is_held:
                is_out[a, cell] = not has_ions[a]
    return is_out


def add_wide_angle(ions: Sequence[Colliding], terms: Sequence[Collective], centre: Array) -> None:
    """Add the term to each one's rate, and to its gains."""
    lattices = [each.species.lattice for each in ions]
    masses = [each.mass for each in ions]
    losses = []  # ν f
    for own, lattice, term in zip(ions, lattices, terms, strict=True):
        frequency = gaussian(lattice, centre, term.wide_angle_variance, term.frequency)
        losses.append(np.multiply(frequency, own.sources.f, out=frequency))
    lost = np.array([invariants(*each) for each in zip(losses, lattices, strict=True)])
    if len(ions) > 1:
        both = zip(lattices, masses, strict=True)
        limits = [(least_temperature(own, m), own.axis[0], own.axis[-1]) for own, m in both]
        is_out = _left_out(np.array(masses), np.array(limits), lost)
        lost[is_out] = 0.0
        for loss, cells in zip(losses, is_out, strict=True):
            loss[cells] = 0.0

    returns = common_maxwellians(lattices, masses, lost)  # ν M
    for own, lattice, loss, maxwellian in zip(ions, lattices, losses, returns, strict=True):
        change = np.subtract(maxwellian.values(), loss, out=loss)
        own.rate[:] += change
        if len(ions) > 1:
            own.gains[:, 1:] += own.mass * invariants(change, lattice)[:, 1:]
