"""The least temperature that a species' grid can hold, below which other species cannot cool it.

Its partners would else go on taking heat that it cannot give, and draining its empty points would
shorten the steps without end.
"""

from collections.abc import Sequence

import numpy as np

from spectralkin.collisions.colliding import Colliding
from spectralkin.system.arrays import TINY, Array
from spectralkin.velocity.maxwellian import least_temperature

RAMP = 0.3  # of the least temperature. Above it, the spacing is under 1.6 thermal speeds.


def withhold_heat(species: Sequence[Colliding], friction: Array) -> None:
    """Change their gains, so that a species loses no heat once it has reached its floor."""
    masses = np.array([each.mass for each in species])
    for a, own in enumerate(species):
        fit = own.sources.maxwellians
        above = fit.variance / least_temperature(own.species.lattice, 1.0) - 1
        if above.min() >= RAMP:
            continue
        heating = own.gains[:, 4] - (fit.mean * own.gains[:, 1:4]).sum(axis=1)
        withheld = np.maximum(-heating, 0) * np.clip(1 - above / RAMP, 0, 1)
        conduction = friction[:, a] / (masses + own.mass)
        shares = conduction / (conduction.sum(axis=1, keepdims=True) + TINY)
        for partner, share in zip(species, shares.T, strict=True):
            partner.gains[:, 4] -= share * withheld
            own.gains[:, 4] += share * withheld
