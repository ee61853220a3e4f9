"""The state of a model: one buffer, in which each named block is an array [cell, column]."""

import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.mesh.mesh import Mesh, Point
from spectralkin.mesh.team import Team
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.workers import Workers
from spectralkin.velocity.invariants import invariants, square_norms
from spectralkin.velocity.species import Species

SHARED_FROM = 100_000  # numbers; waking a thread costs more than a pass over fewer
LEAST_F = 1e-290  # stands for zero under a logarithm, and keeps f log f a normal number


@dataclass(frozen=True, eq=False)
class PhaseSpace:
    """Species on their velocity grids, over a mesh. This process has its `own` cells of it."""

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

    @functools.cached_property
    def own(self) -> slice:
        return self.team.share(self.mesh.cells)

    @property
    def cells(self) -> int:
        """Of this process."""
        return self.own.stop - self.own.start

    @property
    def is_uniform(self) -> bool:
        return isinstance(self.mesh, Point)

    @functools.cached_property
    def x(self) -> Array | None:
        """Of the whole mesh, for a formula. A uniform plasma has neither this nor a `length`."""
        return None if self.is_uniform else self.mesh.x

    @property
    def length(self) -> float | None:
        return None if self.is_uniform else self.mesh.length

    @functools.cached_property
    def masses(self) -> Array:
        return np.array([each.mass for each in self.species])

    @functools.cached_property
    def charges(self) -> Array:
        return np.array([each.charge for each in self.species])

    @functools.cached_property
    def volumes(self) -> Array:
        """Of the whole mesh."""
        return self.mesh.volumes

    def integral(self, own: Array) -> Array:
        """Over the whole mesh, of values [own cell, ...]. Every process must ask for it."""
        return np.einsum("c,c...->...", self.volumes, self.team.all_cells(own))


class Account(NamedTuple):
    """What enters the plasma by one route, such as its ends or its sources.

    Its block is the mass, momentum and energy that have entered in this step, [cell, 5].
    Stepping that block along with f gives the ledger exactly what f received.
    """

    mass: str | None
    momentum: str | None
    energy: str
    """The names of its totals in the run file."""
    species: int | None = None
    """The place of the species that it belongs to, if it belongs to one."""

    @classmethod
    def of_species(cls, name: str, species: int) -> "Account":
        return cls(f"{name}_mass", f"{name}_momentum", f"{name}_energy", species)


@compiled
def _combine(start: int, stop: int, out: Array, base: Array, weight: float, term: Array) -> None:
    total, first, second = out[start:stop], base[start:stop], term[start:stop]
    if out is base:  # so that the compiler need not fear an overlap
        for k in range(len(total)):
            total[k] += weight * second[k]
    else:
        for k in range(len(total)):
            total[k] = first[k] + weight * second[k]


class State:
    """Blocks for this process's cells, of a state or of its rate. Each is contiguous.

    A species' f is named by its place among the species, a term's own block by a string, and the
    block of an account by that account.
    """

    def __init__(
        self, space: PhaseSpace, widths: Mapping[Hashable, int], values: Array | None = None
    ) -> None:
        self.space = space
        self.widths = widths
        self.values = np.zeros(space.cells * sum(widths.values())) if values is None else values
        self.accelerations: list[Array] = []
        """Of a rate that is being gathered: each force's, [own cell, species]. They act as one."""
        self._blocks = {}
        start = 0
        for name, width in widths.items():
            stop = start + space.cells * width
            self._blocks[name] = self.values[start:stop].reshape(space.cells, width)
            start = stop

    @classmethod
    def of(cls, space: PhaseSpace, blocks: Mapping[Hashable, Array]) -> "State":
        widths = {name: block.size // space.cells for name, block in blocks.items()}
        return cls(space, widths, np.concatenate([*map(np.ravel, blocks.values())], dtype=float))

    def __getitem__(self, name: Hashable) -> Array:
        return self._blocks[name]

    def __setitem__(self, name: Hashable, values: Array | float) -> None:
        if values is not self._blocks[name]:
            self._blocks[name][:] = values

    @property
    def distributions(self) -> list[Array]:
        """Each species' f, [cell, point]."""
        return [self._blocks[index] for index in range(len(self.space.species))]

    @property
    def accounts(self) -> list[Account]:
        return [name for name in self.widths if isinstance(name, Account)]

    @property
    def fluid_blocks(self) -> list[str]:
        """The names of the terms' own blocks. Each has one number a cell, such as an energy."""
        return [name for name in self.widths if isinstance(name, str)]

    def zeros(self) -> "State":
        return State(self.space, self.widths)

    def copy(self) -> "State":
        return State(self.space, self.widths, self.values.copy())

    def with_distributions(self, distributions: Sequence[Array]) -> "State":
        """A state with these f, and this one's other blocks."""
        others = self.values[sum(f.size for f in distributions) :]
        values = np.concatenate([*map(np.ravel, distributions), others])
        return State(self.space, self.widths, values)

    def as_rate(self, rates: Sequence[Array]) -> "State":
        """A rate with these blocks for f, and zero in this state's others."""
        others = np.zeros(self.values.size - sum(rate.size for rate in rates))
        return State(self.space, self.widths, np.concatenate([*map(np.ravel, rates), others]))

    def plus(self, terms: Iterable[tuple[float, "State | None"]]) -> "State":
        """This state plus each weight times its term. None stands for zero."""
        added = [(weight, term.values) for weight, term in terms if weight and term is not None]
        if not added:
            return self.copy()
        out = np.empty_like(self.values)

        def combine(start: int, stop: int) -> None:
            for index, (weight, values) in enumerate(added):
                _combine(start, stop, out, out if index else self.values, float(weight), values)

        if out.size < SHARED_FROM:
            combine(0, out.size)
        else:
            self.space.workers.split(combine, out.size)
        return State(self.space, self.widths, out)

    def invariants(self) -> Array:
        """∫ f (1, v, v²/2) dv, as [cell, species, 5]."""
        out = np.empty((self.space.cells, len(self.space.species), 5))
        for index, each in enumerate(self.space.species):
            out[:, index] = invariants(self[index], each.lattice)
        return out

    def all_invariants(self) -> Array:
        """Those of every cell of the mesh. Every process must ask for them."""
        return self.space.team.all_cells(self.invariants())

    def square_norms(self) -> Array:
        """∫ f² dv of each species and then the square of each fluid block, as [cell, block]."""
        lattices = [each.lattice for each in self.space.species]
        of_species = [square_norms(self[i], each.weights) for i, each in enumerate(lattices)]
        return np.column_stack([*of_species, *(self[name] ** 2 for name in self.fluid_blocks)])

    def entropies(self) -> Array:
        """−∫ f log f dv, as [cell, species]. Points that are empty or negative add nothing."""
        out = np.empty((self.space.cells, len(self.space.species)))

        def fill(cells: slice) -> None:
            for index, each in enumerate(self.space.species):
                f = np.maximum(self[index][cells], LEAST_F)
                out[cells, index] = -np.vecdot(f * np.log(f), each.lattice.weights)

        self.space.workers.chunks(fill, self.space.cells, sum(self.widths.values()))
        return out
