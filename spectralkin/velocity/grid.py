"""What every velocity grid is: a lattice, the moments on it, and its ways to collide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.system.arrays import Array
from spectralkin.velocity.lattice import Lattice

if TYPE_CHECKING:
    from spectralkin.system.workers import Workers
    from spectralkin.velocity.interface import FieldProblem, FieldSolver, Scheme

FEWEST_POINTS = 8
SCHEMES = ("spectral", "finite-volume")


@dataclass(frozen=True)
class Moments:
    """The collision invariants of a state: ∫ f (1, v, v²/2) dv."""

    mass: float
    momentum: Array
    energy: float

    @property
    def mean(self) -> Array:
        return self.momentum / self.mass

    @property
    def temperature(self) -> float:
        return float(2 * self.energy / self.mass - self.mean @ self.mean) / 3

    def as_array(self) -> Array:
        return np.array([self.mass, *self.momentum, self.energy])


class Grid(ABC):
    """The velocities at which one species' f is held, in units of √(kT/m).

    Its methods take one state, of the grid's `shape`. The solver takes batches on its `lattice`.
    """

    axis_names: ClassVar[tuple[str, ...]]
    """As the run file has them."""
    if TYPE_CHECKING:

        @property
        def points(self) -> Any:
            """As its kind counts them."""

        @property
        def half_width(self) -> float:
            """The greatest speed along any axis."""

    @property
    @abstractmethod
    def lattice(self) -> Lattice: ...

    @property
    @abstractmethod
    def description(self) -> str:
        """Its points and its extent, for a message."""

    @abstractmethod
    def attributes(self) -> dict[str, Any]:
        """What a run file keeps of it, besides its axes."""

    @abstractmethod
    def histogram(self, velocities: ArrayLike) -> Array:
        """The density of particles [count, 3], point by point. Those outside the grid are lost."""

    @abstractmethod
    def scheme(self, name: str, workers: "Workers") -> "Scheme":
        """One of SCHEMES. The `workers` may share the work of a single cell."""

    @abstractmethod
    def field_solver(self, problem: "FieldProblem") -> "FieldSolver":
        """The fastest that will do."""

    @property
    def axis(self) -> Array:
        """The values of v_x."""
        return self.lattice.axis.copy()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lattice.shape

    @property
    def mesh(self) -> tuple[Array, ...]:
        """The velocities along each axis, shaped to broadcast against a state."""
        return tuple(np.meshgrid(*self.lattice.axes, indexing="ij", sparse=True))

    @property
    def weights(self) -> Array:
        """The volume of each point."""
        return self.lattice.weights.reshape(self.shape).copy()

    def integrate(self, values: Array) -> float:
        return float((values * self.lattice.weights.reshape(self.shape)).sum())

    def moments(self, f: Array) -> Moments:
        volume, vy, vz, square = self.lattice.plane
        vx = self.lattice.axis
        (lines,) = self.lattice.lines(np.asarray(f))
        along = lines @ volume
        across = lines.sum(axis=0, dtype=float) * volume
        momentum = np.array([along @ vx, across @ vy, across @ vz])
        return Moments(float(along.sum()), momentum, float(along @ vx**2 + across @ square) / 2)

    def entropy(self, f: Array) -> float:
        """−∫ f log f dv. Points that are empty or negative add nothing."""
        return -self.integrate(f * np.log(f, out=np.zeros_like(f), where=f > 0))

    def impose_invariants(self, states: Array, wanted: Array) -> None:
        """Reweight states [cell, point] in place to these invariants [cell, 5], keeping f ≥ 0."""
        from spectralkin.velocity.invariants import make_positive
        from spectralkin.velocity.remap import impose

        impose(states, wanted, self.lattice)
        make_positive(states, self.lattice)

    def maxwellian(self, moments: Moments) -> Array:
        """The Maxwellian whose moments, summed on this grid, are the given ones."""
        from spectralkin.velocity.maxwellian import maxwellians

        return maxwellians(self.lattice, moments.as_array()[None]).values().reshape(self.shape)
