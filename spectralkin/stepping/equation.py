"""The one equation that every run solves, with any of its terms left out:

    ∂f_a/∂t + vx ∂f_a/∂x + (Z_a/m_a) E ∂f_a/∂vx = Σ_b C_ab[f_a, f_b]

A state is an array [cell, column], in which each species' grid is a stretch of the columns.
"""

import math
from collections.abc import Sequence

import numpy as np

from spectralkin.collisions.base import Operator, Response
from spectralkin.mesh.slab import Slab
from spectralkin.mesh.team import ALONE, Team
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Workers
from spectralkin.terms.field import Field
from spectralkin.terms.vlasov import Vlasov
from spectralkin.velocity.cube.fields.trend import Fill, computed
from spectralkin.velocity.species import by_species

VACUUM = 1e-10  # of a species' largest first density: cells below it do not collide


class Equation:
    """`states` are this process's cells of each species at `time`, which is at that `age`."""

    def __init__(
        self,
        operator: Operator,
        states: Sequence[Array],
        time: float,
        age: float = math.inf,
        slab: Slab | None = None,
        field: Field | None = None,
        team: Team = ALONE,
    ) -> None:
        self.operator, self.species, self.slab, self.team = operator, operator.species, slab, team
        self.first = np.hstack(
            [f.reshape(-1, a.grid.points**3) for a, f in zip(self.species, states, strict=True)]
        )
        self.start, self._birth = time, time - age
        self.field = (
            field if field and (field.applied is not None or (field.poisson and slab)) else None
        )
        self.vlasov = Vlasov(operator, slab, self.field, team, self.first)
        self.has_vlasov = bool(slab or self.field)
        self.is_local = self.has_vlasov or operator.is_mixture
        self.vacuum = VACUUM * self.vlasov.sums(self.first)[..., 0].max(axis=0)
        self._columns = [each.grid.points**3 for each in self.species]

    @property
    def cells(self) -> int:
        return self.slab.cells if self.slab else 1

    @property
    def is_isolated(self) -> bool:
        """Whether nothing acts on it from outside, so that its entropy cannot fall."""
        is_driven = self.field is not None and self.field.applied is not None
        return not is_driven and (self.slab is None or self.slab.is_closed)

    def age(self, time: float) -> float:
        return max(time - self._birth, 0.0)

    def collide(
        self, cell: Array, time: float, rate: Array, workers: Workers, fill: Fill = computed
    ) -> Response:
        states, rates = by_species(self.species, cell), by_species(self.species, rate)
        if self.slab:
            held = zip(states, self.species, self.vacuum, strict=True)
            states = [
                f if a.grid.integrate(f) > least else np.zeros_like(f) for f, a, least in held
            ]
        return self.operator.evaluate(states, rates, self.age(time), self.is_local, workers, fill)

    def collisions(
        self, state: Array, time: float, fill: Fill = computed
    ) -> tuple[Array, list[Response]]:
        rate = np.empty_like(state)
        return rate, self.operator.workers.map(
            lambda cell, workers: self.collide(state[cell], time, rate[cell], workers, fill),
            len(state),
        )

    def weights(self, cell: Array) -> Array:
        """One over the norm of each species' state, so that a rare one counts in full."""
        norms = np.array([math.sqrt(np.vdot(f, f)) for f in by_species(self.species, cell)])
        return np.where(norms > 0, 1 / np.maximum(norms, 1e-150), 0.0)

    def by_column(self, weights: Array) -> Array | float:
        return weights[0] if len(weights) == 1 else np.repeat(weights, self._columns)
