"""What a kind of grid gives the collisions: its schemes, and its solvers for the fields.

Every scheme writes a Fokker–Planck operator as df/dt = div(D g − w F). The weight w stands for f.
g stands for f ∇log(f/M), the part of the gradient that the cell's own Maxwellian M lacks. Leaving
M's part out changes nothing in an exact sum, since ωu = 0, and makes an approximate one well
balanced: it keeps the Maxwellian still. The *fields* D = ∫ W w' and F = ∫ W g' are the Rosenbluth
coefficients of diffusion and friction.

Arrays are contiguous, and hold a batch of cells. On a lattice of d axes, the sources (w, g) are
[cell, 1 + d, point], and the fields are [cell, component, point]: D in the order of
TENSOR_COMPONENTS[d], and then F. No cell's result may depend on the other cells of its batch.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

import numpy as np

from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.members import ExactMembers, Members
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Workers
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.maxwellian import Maxwellians

METHODS = ("fft", "direct")  # the fastest field solver that will do, or the sum over all pairs
TIGHT = 3e-3  # a tolerance below what the fastest solvers reach
TENSOR_COMPONENTS = {
    2: ((0, 0), (1, 1), (0, 1)),
    3: ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)),
}
ROWS_OF_D = ((0, 3, 4), (3, 1, 5), (4, 5, 2))  # the place of D_ij among a cube's fields


class Sources(NamedTuple):
    """What one species makes fields from, as charges are the sources of a potential.

    It is of a batch of cells, in which an empty cell's values are zero.
    """

    f: Array
    maxwellians: Maxwellians
    values: Array
    """(w, g) on the scheme's lattice. They last until this thread's next batch."""
    offset: Array
    curvature: Array
    """g leaves out the slope offset + curvature · v of log f. These are [cell, 3] and [cell]."""
    kept: Any = None
    """Whatever else the scheme needs again."""


class Scheme(Protocol):
    """A discretisation of div(D g − w F) for one species."""

    keeps_positive: bool
    lattice: Lattice
    """Where the sources and the fields are."""

    def sources(self, f: Array, maxwellians: Maxwellians) -> Sources: ...

    def divergence(self, sources: Sources, fields: Array, rate: Array) -> Array:
        """Fill the rate. Gives each cell's stiffness, a bound on its Jacobian's spectral radius."""

    def conserve(self, sources: Sources, rate: Array, missing: Array) -> None:
        """Project the rate: add to it, in place, the invariants [cell, 5] that it is missing."""


class Pair(NamedTuple):
    """A kernel as it stands between two species, in each cell of a batch.

        W(v, v') = amplitude · ω(√(2μ/T₀) u, √(2M/T₀) (V − centre))

    μ, M and V are the pair's reduced mass, total mass and centre-of-mass velocity. ω is the member
    of the kernel's family at the cell's coupling, screening and age. Arrays have a row a cell.
    """

    kernel: Kernel
    amplitude: Array
    centre: Array
    temperature: Array
    """The cell's, which sets the size of the region where accuracy matters."""
    reference: Array
    """T₀, the temperature whose thermal speed is the kernel's unit."""
    conditions: Array
    """[cell, 3]: Γ, κ and the age."""
    masses: tuple[float, float] = (1.0, 1.0)
    """Of the species that feels the fields, and of the one that makes them."""
    members: Members | None = None
    """The kernel's at the `conditions`, from a table. With none, the kernel itself is asked."""

    @property
    def stretch(self) -> Array:
        """√(2μ/T₀)"""
        one, other = self.masses
        return np.sqrt(2 * one * other / (one + other) / self.reference)

    def radial(self, speeds: Array) -> Array:
        """For a kernel a(u) P: W's factor of P at some relative speeds, [cell, speed]."""
        members = self.members or ExactMembers(self.kernel, self.conditions)
        return self.amplitude[:, None] * members.radial(self.stretch[:, None] * speeds)

    @property
    def terms(self) -> Array | None:
        """[cell, term, 2]: the height and the width of each of the kernel's `Terms`, if any."""
        return (self.members or ExactMembers(self.kernel, self.conditions)).terms

    def in_frames(self, scales: Array) -> "Pair":
        """The same kernel for velocities in units of each cell's scale."""
        shrink = scales**-2
        return self._replace(
            amplitude=self.amplitude * shrink,
            temperature=self.temperature * shrink,
            reference=self.reference * shrink,
        )

    def reversed(self) -> "Pair":
        return self._replace(masses=self.masses[::-1])


class Settings(NamedTuple):
    """How an operator's fields are to be found."""

    tolerance: float
    method: str
    workers: Workers
    """They may share the work of a single cell."""


class FieldProblem(NamedTuple):
    """The fields that the sources on one lattice make on another. A grid chooses their solver."""

    kernel: Kernel
    target: Lattice
    source: Lattice
    mass: float
    """Of the species that feels the fields."""
    is_fixed: bool
    """Whether the species is alone, and has the same kernel and scale in every cell."""
    settings: Settings


class FieldSolver(Protocol):
    """The non-local part of the operator, from one lattice to another.

    For a kernel h(v) h(v') a(u) P it takes only a(u) P: its caller applies h.
    """

    name: str
    reach: float
    """The speed, in thermal speeds, beyond which its fields are rough."""

    def __call__(self, sources: Array, pair: Pair, fields: Array) -> None: ...


class TiltingSolver(ABC):
    """A solver within one species that can apply h [cell, point] itself, while in the cache."""

    @abstractmethod
    def __call__(self, sources: Array, pair: Pair, fields: Array, tilt: Array = ...) -> None: ...
