"""A species in a batch of cells, while the terms of its collisions are added up."""

from typing import NamedTuple

from spectralkin.system.arrays import Array
from spectralkin.velocity.interface import Sources
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.species import Species


class Colliding(NamedTuple):
    """Each term adds to the last three arrays."""

    species: Species
    lattice: Lattice
    """Where its scheme has the sources and the fields."""
    sources: Sources
    fields: Array
    """D and F, [cell, component, point]."""
    rate: Array
    """df/dt, [cell, point]."""
    gains: Array
    """[cell, 5]: the rates of ∫ m f (1, v, v²/2) dv that the other species give it."""

    @property
    def mass(self) -> float:
        return self.species.mass
