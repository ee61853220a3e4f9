"""Where a state lives: species on their velocity grids, over a mesh."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.mesh.mesh import Mesh, Point
from spectralkin.mesh.team import Team
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Workers
from spectralkin.velocity.species import Species

if TYPE_CHECKING:
    from spectralkin.terms.electrons.fluid import Fluid
    from spectralkin.terms.state import State


@dataclass(frozen=True, eq=False)
class PhaseSpace:
    """This process has its `own` cells of the mesh. A run gets a new one when a lattice changes."""

    species: tuple[Species, ...]
    mesh: Mesh
    team: Team
    workers: Workers
    keeps_positive: bool
    """Whether the scheme promises f ≥ 0."""
    plasma: Plasma | None = None
    """What the reduced units are those of, if that is known."""
    kernel: Kernel | CrossSection | None = None
    """That of the species' collisions, if they collide."""
    follows: bool = False
    """Whether the frames follow the plasma."""
    has_own_field: bool = False
    """Whether the ions' mean field resists their compression."""
    screening: "Callable[[State], Array] | None" = None
    """1/λ_e in each own cell, if electrons that are no species screen the ions."""
    electrons: "Callable[[State], Fluid] | None" = None
    """Their density and temperature, if so."""

    @functools.cached_property
    def own(self) -> slice:
        return self.team.share(self.mesh.cells)

    @functools.cached_property
    def cells(self) -> int:
        """Of this process."""
        return self.own.stop - self.own.start

    @property
    def is_uniform(self) -> bool:
        return isinstance(self.mesh, Point)

    @property
    def length(self) -> float | None:
        """The L of a formula, which a uniform plasma lacks."""
        return None if self.is_uniform else self.mesh.length

    @functools.cached_property
    def masses(self) -> Array:
        return np.array([each.mass for each in self.species])

    @functools.cached_property
    def charges(self) -> Array:
        return np.array([each.charge for each in self.species])
