"""Which species of a run are ions, and their moments."""

from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.terms.state import PhaseSpace
from spectralkin.velocity.species import electrons_among

VACUUM = 1e-10  # of the greatest density: cells and species below it have no correlations


class Moments(NamedTuple):
    """Of each species, [cell, species]. One that is absent has no density, and T = 1."""

    densities: Array
    means: Array
    """[cell, species, 3]"""
    temperatures: Array

    @classmethod
    def of(cls, invariants: Array, masses: Array, vacuum: float) -> "Moments":
        is_present = invariants[..., 0] > vacuum
        per_ion = invariants / np.where(is_present, invariants[..., 0], np.inf)[..., None]
        means = per_ion[..., 1:4]
        temperatures = (2 * per_ion[..., 4] - np.vecdot(means, means)) * (masses / 3)
        is_present &= temperatures > 0
        return cls(invariants[..., 0] * is_present, means, np.where(is_present, temperatures, 1.0))

    def betas(self) -> Array:
        """One over each cell's mean temperature."""
        pressures = np.vecdot(self.densities, self.temperatures)
        return (self.densities.sum(axis=1) + 1e-200) / (pressures + 1e-200)


def ion_places(space: PhaseSpace) -> list[int]:
    """Those of all species but the electrons."""
    places = [i for i, is_electron in enumerate(electrons_among(space.species)) if not is_electron]
    if np.ptp(np.sign(space.charges[places])):
        raise InputError(
            "`correlations` are those of ions that repel each other, but these species have "
            "charges of both signs, and none is light enough to be the electrons. Leave out "
            "`correlations`, or the species of one sign."
        )
    return places
