"""A model: species on their velocity grids, a mesh, their collisions, and a list of other terms.

    ∂y/∂t = Σ explicit parts + collisions + Σ other stiff parts

A method of stepping needs nothing but this interface.
"""

import copy
import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from spectralkin.collisions.base import Operator
from spectralkin.collisions.implicit import Accuracy, filtered_norm, solve_implicit
from spectralkin.collisions.response import Conditions, Evaluation, Response
from spectralkin.system.arrays import Array
from spectralkin.terms.acceleration import accelerate, acceleration_frequency
from spectralkin.terms.state import State
from spectralkin.terms.term import Term
from spectralkin.velocity.invariants import EMPTY, make_positive

VACUUM = 1e-10  # of a species' largest first density: cells below it do not collide


class Stage(NamedTuple):
    """A state at a time, with the rates of its stiff terms."""

    state: State
    time: float
    collisions: State | None
    """Their rate; None if there is no kernel."""
    response: Response
    other_rates: Sequence[State] = ()

    @property
    def stiff_rates(self) -> list[State]:
        return [rate for rate in (self.collisions, *self.other_rates) if rate is not None]

    def collision_frequencies(self) -> Array:
        """The rate at which each species' broadest features relax, [own cell, species]."""
        if len(self.state.space.species) == 1:
            return self.response.slow
        masses = self.state.invariants()[..., 0] * self.state.space.masses
        return self.response.slow + self.response.friction.sum(axis=2) / np.maximum(masses, EMPTY)

    @property
    def evaluation(self) -> Evaluation:
        assert self.collisions is not None
        return Evaluation(self.state.distributions, self.collisions.distributions, self.response)


class Tally:
    """What the stages of one step have cost and left behind, in each of this process's cells."""

    def __init__(self, cells: int) -> None:
        self.evaluations = np.zeros(cells)
        self.clipped_mass = np.zeros(cells)
        self.unconverged = np.zeros(cells)


class Model:
    """`distributions` has each species' f at `time`, which is when the plasma has that `age`.

    With `follows_cell`, each cell has the kernel of its own density and temperature.
    """

    def __init__(
        self,
        distributions: State,
        operator: Operator,
        terms: Sequence[Term],
        time: float,
        age: float = math.inf,
        follows_cell: bool = False,
    ) -> None:
        self.space = distributions.space
        self.operator = operator
        self.collides = operator.kernel is not None
        self.terms = list(terms)
        self.stiff_terms = [term for term in terms if term.is_stiff]
        self.start = time
        self.follows_cell = follows_cell
        self._birth = time - age
        self.first_densities = distributions.all_invariants()[..., 0].max(axis=0)
        self.vacuum = VACUUM * self.first_densities

        blocks: dict[Hashable, Array] = dict(enumerate(distributions.distributions))
        for term in terms:
            blocks.update(term.blocks().items())
        for term in terms:
            blocks.update((account, np.zeros((self.space.cells, 5))) for account in term.accounts)
        self.first = State.of(self.space, blocks)
        for term in terms:
            term.join(self.terms, self.first)

    def without_stiff_terms(self) -> "Model":
        model = copy.copy(self)
        model.collides = False
        model.stiff_terms = []
        return model

    @property
    def is_isolated(self) -> bool:
        """Whether nothing acts on it from outside, so that its entropy cannot fall."""
        return all(term.is_isolating for term in self.terms)

    def age(self, time: float) -> float:
        return max(time - self._birth, 0.0)

    def explicit_rate(self, state: State, time: float) -> State:
        rate = state.zeros()
        for term in self.terms:
            term.add_rate(state, time, rate)
        if rate.accelerations:
            accelerate(state, sum(rate.accelerations[1:], rate.accelerations[0]), rate)
        for term in self.terms:
            term.count_supplies(state, time, rate)
        return rate

    def frequencies(self, state: State, time: float, terms: Sequence[Term]) -> dict[str, float]:
        """One over the step that each term allows, by its name.

        Forces limit the step by their sum, which is put under the name of the strongest.
        """
        found: dict[str, float] = {}
        forces: dict[str, Any] = {}
        for term in terms:
            found[term.name] = found.get(term.name, 0.0) + term.frequency(state, time)
            if (own := term.accelerations(state, time)) is not None:
                forces[term.name] = forces.get(term.name, 0.0) + own
        if forces:
            strongest = max(forces, key=lambda name: abs(forces[name]).max())
            found[strongest] += acceleration_frequency(self.space, np.sum([*forces.values()], 0))
        return found

    def stable_step(self, state: State, time: float) -> float:
        """The longest that the explicit parts allow together."""
        frequency = sum(self.frequencies(state, time, self.terms).values())
        return 1 / frequency if frequency else math.inf

    def resolved_step(self, state: State, time: float, step: float, tolerance: float) -> float:
        for term in self.terms:
            step = term.resolved_step(state, time, step, tolerance)
        return step

    def _conditions(self, state: State, time: float) -> Conditions:
        screenings = (term.screening(state) for term in self.terms)
        screening = next((each for each in screenings if each is not None), None)
        return Conditions(self.age(time), self.follows_cell, screening, self.vacuum)

    def evaluate(self, state: State, time: float, tally: Tally) -> Stage:
        """The stiff rates of a state."""
        others = [term.stiff_rate(state, time) for term in self.stiff_terms]
        if not self.collides:
            at_rest = Response.at_rest(self.space.cells, len(self.space.species))
            return Stage(state, time, None, at_rest, others)
        found = self.operator.evaluate(state.distributions, self._conditions(state, time))
        tally.evaluations += 1
        return Stage(state, time, state.as_rate(found.rates), found.response, others)

    def solve(
        self, b: State, time: float, weight: float, known: Stage, accuracy: Accuracy, tally: Tally
    ) -> Stage:
        """The x for which x = b + weight · (the stiff rates of x). `known` is a stage near it.

        The stiff terms are solved in turn, each with the latest rates of the others. That is
        Douglas's splitting, which is of second order.
        """
        x = b.plus((weight, rate) for rate in known.other_rates) if known.other_rates else b
        collisions = None
        response = known.response
        if self.collides:
            conditions = self._conditions(known.state, time)
            solution = solve_implicit(
                self.operator, x.distributions, weight, conditions, known.evaluation, accuracy
            )
            x = x.with_distributions(solution.evaluation.states)
            collisions = x.as_rate(solution.evaluation.rates)
            response = solution.evaluation.response
            tally.evaluations += solution.evaluations
            tally.clipped_mass += solution.clipped * self.space.masses.max()  # at the most
            unconverged = np.where(solution.miss <= 1, 0.0, solution.error)
            tally.unconverged = np.maximum(tally.unconverged, unconverged)
        others = []
        for term, earlier in zip(self.stiff_terms, known.other_rates, strict=True):
            given = x.plus([(-weight, earlier)])
            x = term.solve_stiff(given, time, weight)
            others.append(x.zeros().plus([(1 / weight, x.plus([(-1, given)]))]))
        if others or not self.collides:
            self.clip(x, tally)
        return Stage(x, time, collisions, response, others)

    def clip(self, state: State, tally: Tally) -> None:
        """Make f ≥ 0 in place, if the scheme promises it."""
        if self.space.keeps_positive:
            for species, f in zip(self.space.species, state.distributions, strict=True):
                tally.clipped_mass += species.mass * make_positive(f, species.lattice)

    def damped_norms(self, defect: State, stage: Stage, weight: float, scales: Array) -> Array:
        """Each cell's norm of the defect in f, once the stiff terms have acted on it for a time.

        The defect is a step's estimate of its error, and is overwritten. Each species' part of it
        is multiplied by its scale.
        """
        for term in self.stiff_terms:
            term.damp(defect, stage.state, stage.time, weight)
        if self.collides and weight:
            distributions = defect.distributions
            return filtered_norm(self.operator, distributions, stage.evaluation, weight, scales)
        return np.sqrt(defect.square_norms()[:, : len(scales)] @ scales**2)

    def entropy(self, state: State) -> float:
        """Of the species and the terms, over the whole mesh."""
        of_species = float(self.space.integral(state.entropies().sum(axis=1)))
        return of_species + sum(term.entropy(state) for term in self.terms)

    def energies(self, state: State, time: float) -> Array:
        """The species' kinetic energy and then each term's, over the whole mesh."""
        kinetic = self.space.integral(state.invariants()[..., 4] @ self.space.masses)
        return np.array([kinetic, *(term.energy(state, time) for term in self.terms)])
