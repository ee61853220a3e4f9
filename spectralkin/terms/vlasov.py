"""The Vlasov terms, −vx ∂f/∂x − (Z/m) E ∂f/∂vx, on one process's cells."""

import math
from typing import NamedTuple

import numpy as np

from spectralkin.collisions.base import Operator
from spectralkin.collisions.equilibrium import moment_sums
from spectralkin.mesh.boundaries import End
from spectralkin.mesh.slab import Slab
from spectralkin.mesh.team import GHOSTS, Team
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Workers
from spectralkin.terms import upwind
from spectralkin.terms.field import Field, own_field
from spectralkin.velocity.cube.schemes.spectral import fourier_derivative
from spectralkin.velocity.species import by_species, first_columns

# The third-order step is stable up to 1.43 cells, and 1.73 radians of a Fourier derivative.
COURANT, POSITIVE_COURANT, RADIANS = 1.25, 0.95, 1.5
PLASMA_RADIANS = 0.25  # in a step; a plasma oscillation then loses 0.4% of its amplitude a period


class Electric(NamedTuple):
    """The field in every cell of the slab."""

    total: Array
    applied: Array
    potential: Array
    energy: float
    """Of the plasma's own field."""


class Supply(NamedTuple):
    """What enters from outside, per unit of time."""

    crossing: Array
    """[species, 5]: mass, momentum and energy, through the two ends."""
    power: float
    """Of the applied field."""


class Vlasov:
    """A uniform run has no slab, and counts as one cell of unit length."""

    def __init__(
        self, operator: Operator, slab: Slab | None, field: Field | None, team: Team, first: Array
    ) -> None:
        self.species, self.slab, self.field, self.team = operator.species, slab, field, team
        self._workers, self._positive = operator.workers, operator.keeps_positive
        self.spacing, self.own = (
            slab.spacing if slab else 1.0,
            team.share(slab.cells if slab else 1),
        )
        self.masses, self._charges = np.array([(a.mass, a.charge) for a in self.species]).T
        self._background = float((self.sums(first)[..., 0] @ self._charges).mean())
        self._derivatives = [
            fourier_derivative(a.grid.points, a.grid.spacing) for a in self.species
        ]
        self._ends: dict[int, list[End]] = {}
        for side, rank in enumerate((0, team.size - 1)):
            if slab and slab.ends[side] != "periodic" and team.rank == rank:
                states = zip(self.species, by_species(self.species, first[-side]), strict=True)
                self._ends[side] = [End(slab.ends[side], 1 - 2 * side, *each) for each in states]

    def sums(self, state: Array) -> Array:
        """∫ f (1, v, v²/2) dv in every cell of the slab, [cell, species, 5]."""
        own = [
            [
                moment_sums(f, a.axis)
                for a, f in zip(self.species, by_species(self.species, cell), strict=True)
            ]
            for cell in state
        ]
        return self.team.all_cells(np.array(own))

    def electric(self, sums: Array, time: float) -> Electric:
        own = potential = np.zeros(len(sums))
        if self.field is None:
            return Electric(own, own, own, 0.0)
        shielding, applied = self.field.shielding, self.field.external(self.slab, time)
        if self.field.poisson and self.slab:
            own, potential = own_field(
                sums[..., 0] @ self._charges - self._background, self.slab, shielding
            )
        energy = float(own @ own + shielding**2 * potential @ potential) * self.spacing / 2
        return Electric(own + applied, applied, potential, energy)

    def _crossing_rates(self, strongest: float) -> tuple[Array, Array]:
        """For each species, the most cells that are crossed per unit of time, in x and in vx."""
        along_x = np.array([a.axis[-1] / self.spacing * bool(self.slab) for a in self.species])
        spacings = np.array([a.grid.spacing for a in self.species])
        return along_x, strongest * abs(self._charges) / self.masses / spacings

    def longest_step(self, sums: Array, strongest: float) -> float:
        """For a field of at most that strength."""
        along_x, along_v = self._crossing_rates(strongest)
        if self._positive:
            rate = (along_x + along_v).max() / POSITIVE_COURANT
        else:
            rate = (along_x / COURANT + along_v * np.pi / RADIANS).max()
        if self.field and self.field.poisson and self.slab:
            square = max((sums[..., 0] @ (self._charges**2 / self.masses)).max(), 0.0)
            square /= 1 + (self.field.shielding * self.spacing / np.pi) ** 2
            rate = max(rate, 0.9 * math.sqrt(square) / PLASMA_RADIANS)
        return 1 / rate if rate else math.inf

    def _stream(self, state: Array, rate: Array, budgets: Array) -> Array:
        """Set the rate. Gives [end, species, 5], the flow of 1, v and v²/2 in through each end."""
        ghosts, flows = list(self.team.neighbours(state)), np.zeros((2, len(self.species), 5))
        closed, faces = np.zeros(2, bool), np.empty((2, state.shape[1]))
        for side, ends in self._ends.items():
            inside = by_species(self.species, state[::-1][:GHOSTS] if side else state[:GHOSTS])
            beyond = by_species(self.species, ghosts[side] if side else ghosts[side][::-1])
            for end, cells, out in zip(ends, inside, beyond, strict=True):
                out[:] = end.ghosts(cells)
            closed[side] = ends[0].is_open
        for a, first, most in zip(self.species, first_columns(self.species), budgets, strict=False):
            arguments = (first, a.axis / self.spacing, most, closed, ghosts[0], state, ghosts[1])
            self._workers.split(upwind.stream, a.grid.points, *arguments, rate, faces)
        for side, ends in self._ends.items():
            on_face, last = (
                by_species(self.species, faces[side]),
                by_species(self.species, rate[-side]),
            )
            for index, (a, end) in enumerate(zip(self.species, ends, strict=True)):
                inward = (1 - 2 * side) * a.axis[:, None, None]
                entering = end.entering(on_face[index]) * inward
                last[index] += entering / self.spacing
                flows[side, index] = moment_sums(entering + on_face[index] * inward, a.axis)
        return flows

    def _accelerate(self, state: Array, rate: Array, field: Array, budgets: Array) -> None:
        def push(cell: int, _: Workers) -> None:
            own = zip(
                by_species(self.species, state[cell]),
                by_species(self.species, rate[cell]),
                strict=True,
            )
            for index, (f, out) in enumerate(own):
                a, f, out = self.species[index], f.reshape(len(f), -1), out.reshape(len(f), -1)
                if not (acceleration := a.charge / a.mass * field[cell]):
                    continue
                if self._positive:
                    upwind.push(f, acceleration / a.grid.spacing, budgets[index], out)
                else:
                    out -= acceleration * self._derivatives[index] @ f

        self._workers.map(push, len(state))

    def __call__(self, state: Array, time: float, step: float, rate: Array) -> Supply:
        """Fill the rate. In finite volume, an Euler step of that length keeps f ≥ 0."""
        sums = self.sums(state) if self.field else np.zeros((1, len(self.species), 5))
        electric = self.electric(sums, time)
        along_x, along_v = self._crossing_rates(abs(electric.total).max())
        for_v = np.clip(along_v / np.maximum(along_x + along_v, 1e-300), 1e-3, 1) * bool(self.field)
        budget = self._positive * (1 - 1e-12) / step
        flows = np.zeros((2, len(self.species), 5))
        if self.slab:
            flows = self._stream(state, rate, budget * np.maximum(1 - for_v, 1e-12))
            if self.slab.ends[0] != "periodic":
                flows = np.sum(self.team.allgather(flows), axis=0)
        else:
            rate[:] = 0.0
        crossing = flows.sum(axis=0) * self.masses[:, None]
        if not self.field:
            return Supply(crossing, 0.0)
        self._accelerate(state, rate, electric.total[self.own], budget * for_v)
        for side, end in enumerate(self.slab.ends if self.slab else ()):
            if end == "inflow":  # the one kind of end at which a particle has potential energy
                crossing[:, 4] += electric.potential[-side] * self._charges * flows[side, :, 0]
        return Supply(
            crossing, float(electric.applied @ sums[..., 1] @ self._charges) * self.spacing
        )
