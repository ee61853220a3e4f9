"""A problem, and the simulation that takes it from one saved time to the next."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectralkin.collisions.base import Operator
from spectralkin.kernels.implied import implied_plasma
from spectralkin.mesh.mesh import Mesh, Point
from spectralkin.mesh.sphere import Sphere
from spectralkin.mesh.team import Team
from spectralkin.output.advice import Advice
from spectralkin.output.forecast import check_forecast
from spectralkin.output.fusion import FusionMonitor
from spectralkin.output.monitors import Diagnostic, Snapshot, measure
from spectralkin.output.run import Run, collect
from spectralkin.plasma.schedule import hair
from spectralkin.plasma.units import Plasma
from spectralkin.stepping.controller import USUAL_TOLERANCE
from spectralkin.stepping.loop import Loop
from spectralkin.system.arrays import Array
from spectralkin.terms.model import Model
from spectralkin.terms.state import PhaseSpace, State
from spectralkin.terms.streaming import Streaming
from spectralkin.terms.term import Physics, Term
from spectralkin.terms.turning import Turning
from spectralkin.velocity.species import by_species

OnStep = Callable[[float], object] | None


@dataclass(frozen=True)
class Problem:
    """All that a run is given, but for its first state. Python and case files both make one."""

    operator: Operator
    times: Array
    kept: Array
    """The times at which f itself is kept."""
    mesh: Mesh | None = None
    physics: Sequence[Physics] = ()
    tolerance: float = USUAL_TOLERANCE
    age: float = math.inf
    plasma: Plasma | None = None
    local: bool | None = None
    """Whether kernels follow the cell. By default they do in space, in a mixture, or for a term."""
    inflow: Sequence[Array] | None = None
    """Each species' f beyond the two ends, if it is not that of the first state."""
    fusion: bool = False

    def model(self, first: Sequence[Array], team: Team) -> Model:
        """`first` has each species' f in this process's cells."""
        operator = self.operator
        space = PhaseSpace(
            operator.species,
            self.mesh or Point(),
            team,
            operator.workers,
            operator.keeps_positive,
            self.plasma or (implied_plasma(operator.kernel) if operator.kernel else None),
            operator.kernel,
        )
        state = State.of(space, dict(enumerate(first)))
        terms: list[Term] = [] if space.is_uniform else [Streaming(state, self.inflow)]
        if isinstance(space.mesh, Sphere):
            terms.append(Turning(state))
        terms += filter(None, (each.term(state) for each in self.physics))
        local = self.local
        if local is None:
            is_needed = any(term.needs_local_kernel for term in terms)
            local = is_needed or operator.is_mixture or not space.is_uniform
        return Model(state, operator, terms, float(self.times[0]), self.age, local)


class Simulation:
    """The loop of a problem with its observers. `earlier` is a saved time to go on from."""

    def __init__(
        self, problem: Problem, first: Sequence[Array], team: Team, earlier: Snapshot | None = None
    ) -> None:
        self.problem = problem
        model = problem.model(first, team)
        self.loop = Loop(model, problem.tolerance)
        self._history = [(self.loop.time, self.loop.entropy)]  # since the last snapshot
        if earlier is not None:
            self._resume(earlier)
        self._diagnostics: list[Diagnostic] = []
        if problem.fusion:
            self._diagnostics.append(FusionMonitor(self.loop, earlier.values if earlier else {}))
        self._advice = Advice(self.loop, problem.times[-1])
        self._advice.before(self.loop)
        check_forecast(model, problem.times[-1])

    def _resume(self, earlier: Snapshot) -> None:
        assert earlier.state is not None
        first = self.loop.model.first
        state = first.with_distributions(by_species(first.space.species, earlier.state))
        for name in state.fluid_blocks:
            state[name] = np.reshape(earlier.values[name], (-1, 1))[first.space.own]
        self.loop.resume(state, earlier.time, earlier.values)
        self._history = []

    def advance(self, time: float, on_step: OnStep = None) -> Snapshot:
        """Go to a saved time. Only the first process gets f."""

        def note_step(loop: Loop) -> None:
            self._history.append((loop.time, loop.entropy))
            if on_step is not None:
                on_step(loop.time)

        loop = self.loop
        observers: list[Advice | Diagnostic] = [self._advice, *self._diagnostics]
        loop.advance(float(time), [*(each.after_step for each in observers), note_step])
        self._advice.at_saved_time(loop, self._diagnostics)
        space = loop.model.space
        state = space.team.gathered(np.hstack(loop.state.distributions), space.mesh.cells)
        history = np.reshape(self._history, (-1, 2))
        self._history = []
        return Snapshot(loop.time, state, measure(loop, self._diagnostics), history)

    def likely_steps(self) -> int:
        """A generous guess at the whole run's, for the room in its file, which can also grow."""
        loop = self.loop
        times = self.problem.times
        remaining = times[-1] - loop.time
        stable = loop.model.stable_step(loop.state, loop.time + hair(loop.time, remaining))
        return loop.steps + 2 * len(times) + 500 + int(min(2 * remaining / stable, 1e6))

    def collect(self, saved: Sequence[Snapshot], attributes: dict[str, Any] | None = None) -> Run:
        """The run of some of its snapshots, with f at those whose times are kept."""
        problem = self.problem
        model = self.loop.model
        constants = {key: value for term in model.terms for key, value in term.constants().items()}
        inflow = constants.pop("inflow", None)
        constants |= {
            "kernel": problem.operator.kernel.name if model.collides else "none",
            "scheme": problem.operator.scheme,
            "collision_method": problem.operator.describe(model.follows_cell),
            "keeps_momentum": int(all(term.keeps_momentum for term in model.terms)),
        }
        if isinstance(problem.mesh, Sphere):
            constants["geometry"] = "sphere"
        if problem.age < math.inf:
            constants["age"] = problem.age
        return collect(
            model.space.species,
            [self.as_kept(each) for each in saved],
            model.space.x,
            inflow=inflow,
            plasma=problem.plasma,
            attributes=constants | (attributes or {}),
        )

    def as_kept(self, snapshot: Snapshot) -> Snapshot:
        """Without its f, unless that is kept at its time."""
        return snapshot if snapshot.time in self.problem.kept else snapshot._replace(state=None)
