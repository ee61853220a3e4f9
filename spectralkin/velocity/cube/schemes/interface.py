"""What a scheme does for one species in one cell.

Every scheme writes df/dt = div(D g − w F). The weight w stands for f, and g for f ∇log(f/M), the
part of the gradient that the state's own Maxwellian M does not have. In an exact sum it changes
nothing to leave M's part out, since ωu = 0. In an approximate one it keeps the Maxwellian still.
"""

from typing import NamedTuple, Protocol

from spectralkin.collisions.equilibrium import Equilibrium
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Workers
from spectralkin.velocity.cube.fields.lattice import Lattice


class Sources(NamedTuple):
    f: Array
    equilibrium: Equilibrium
    values: Array
    """(w, g) on the scheme's lattice, [4, ...]. They last until this thread's next state."""
    offset: Array
    curvature: float
    """g leaves out the slope of log f that is offset + curvature · v."""


class Scheme(Protocol):
    keeps_positive: bool
    lattice: Lattice

    def sources(self, f: Array, equilibrium: Equilibrium, workers: Workers) -> Sources: ...

    def secure(self, sources: Sources, fields: Array) -> None:
        """Mend a species' own fields, in place, where their error would break a promise."""

    def diverge(self, sources: Sources, fields: Array, rate: Array, workers: Workers) -> float:
        """Fill `rate`, and give an estimate from above of its Jacobian's spectral radius."""

    def conserve(self, sources: Sources, rate: Array, exchange: Array, workers: Workers) -> None:
        """Give the rate exactly the moments ∫ (1, v, v²/2) that other species give this one."""
