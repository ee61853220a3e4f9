"""The one loop that integrates any model."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spectralkin.collisions.floor import is_near_floor
from spectralkin.stepping.chebyshev import Chebyshev
from spectralkin.stepping.choice import MethodChoice
from spectralkin.stepping.controller import LEAST_FACTOR, Controller
from spectralkin.stepping.energy_repair import add_heat
from spectralkin.stepping.method import Method
from spectralkin.system.errors import SolverError
from spectralkin.system.workers import serial_blas
from spectralkin.terms.ledger import Ledger, Repairs, take_supplies
from spectralkin.terms.model import Model, Stage, Tally
from spectralkin.terms.state import State
from spectralkin.terms.term import Variable

MOST_REJECTIONS = 40  # in a row; the step has then shrunk by a factor of at least 10⁶
AFTER_REJECTION = 0.7  # the most that the next try may be, of a step that was rejected
ENTROPY_ROUND_OFF = 1e-14  # for unit mass
MOST_NEGATIVE = 0.5  # of the maximum of f: beyond this, ringing has swamped it


class _Rejection(NamedTuple):
    cause: str
    factor: float
    """The next try over this one."""


NOT_FINITE = _Rejection("f does not stay finite", LEAST_FACTOR)
ENTROPY_FALLS = _Rejection("the entropy falls", 0.4)
Observer = Callable[["Loop"], object]


class Loop:
    """It changes only when a step is accepted, so a failure loses nothing.

    Only the state and `variables` pass a saved time, so a resumed run is the same run.
    """

    def __init__(self, model: Model, tolerance: float) -> None:
        self.model = model
        self.ledger = Ledger(model.first)
        self.steps = 0
        self.evaluations = 0
        tally = Tally(model.space.cells)
        model.clip(model.first, tally)
        self.ledger.enter({}, Repairs(clipped_mass=float(model.space.integral(tally.clipped_mass))))
        self.controller = Controller(model, tolerance)
        self._choice = MethodChoice(model, tolerance)
        self._made_by: type[Method] | None = None  # None: the stage has its state's true rates
        self._start_from(model.first, model.start)

    @property
    def time(self) -> float:
        return self.stage.time

    @property
    def state(self) -> State:
        return self.stage.state

    def variables(self) -> dict[str, Variable]:
        """What it needs in order to go on from here, besides the state."""
        return self.ledger.variables() | {
            "steps": Variable(self.steps),
            "evaluations": Variable(self.evaluations),
            "next_step": Variable(self.controller.next_step),
            "largest_change": Variable(self.controller.largest_change),
        }

    def resume(self, state: State, time: float, values: Mapping[str, Any]) -> None:
        """Go on from a saved time of a run that began as this one did."""
        self._start_from(state, time)
        self.ledger.restore(values)
        self.steps = int(values["steps"])
        self.evaluations = int(values["evaluations"])
        self.controller.next_step = float(values["next_step"])
        self.controller.largest_change = float(np.nan_to_num(values.get("largest_change", 0)))

    def advance(self, end: float, observers: Sequence[Observer] = ()) -> None:
        """Step to a saved time. Each observer is called after every step."""
        while self.time < end:
            with serial_blas(), np.errstate(all="ignore"):
                self._step_towards(end)
            for observe in observers:
                observe(self)
        self._choice.forget()
        if self._made_by is not None:
            self._evaluate(self.state, self.time)

    def _start_from(self, state: State, time: float) -> None:
        self._evaluate(state, time)
        self.entropy = self.model.entropy(state)
        self.energies = self.model.energies(state, time)
        if math.isnan(self.controller.next_step):
            self.controller.guess_first_step(self.stage)

    def _evaluate(self, state: State, time: float) -> None:
        """Take the true rates of the state, in place of those that an implicit stage left."""
        model = self.model
        with serial_blas(), np.errstate(all="ignore"):
            stage = model.evaluate(state, time, Tally(model.space.cells))
        is_finite = all(np.isfinite(rate.values).all() for rate in stage.stiff_rates)
        if not all(model.space.team.allgather(is_finite)):
            raise SolverError(f"The rate at t = {time:.6g} is not finite: f is too large.")
        self.stage = stage
        self._made_by = None
        self.evaluations += model.space.mesh.cells * model.collides

    def _step_towards(self, end: float) -> None:
        wanted = self.controller.next_step
        cause = ""
        for tries in range(MOST_REJECTIONS):
            method, length = self._choice(self.stage, wanted, end - self.time)
            if self.time + length == self.time:
                length = math.ulp(self.time)
            # The rates that a step leaves suit only the next step of its own method.
            if self._made_by is not None and (tries or self._made_by is not type(method)):
                self._evaluate(self.state, self.time)
            rejection = self._attempt(method, length, wanted, end)
            if rejection is None:
                return
            if rejection is ENTROPY_FALLS and tries > 1 and self.controller.is_at_rest(self.state):
                # The scheme's own steady state is only that near the greatest entropy.
                self.stage = self.stage._replace(time=end)
                self.steps += 1
                return
            wanted = length * min(rejection.factor, AFTER_REJECTION)
            cause = f"{rejection.cause}, even in a step of {length:.2g}"
        raise SolverError(f"The run cannot go on from t = {self.time:.6g}: {cause}.")

    def _attempt(
        self, method: Method, length: float, wanted: float, end: float
    ) -> _Rejection | None:
        """Try a step, and take it if it is good."""
        model, start = self.model, self.stage
        remaining = end - start.time
        tally = Tally(model.space.cells)
        accuracy = self.controller.accuracy(start, remaining)
        try:
            step = method.step(model, start, length, accuracy, tally)
        except FloatingPointError:
            return NOT_FINITE
        finally:
            evaluations = int(model.space.team.all_cells(tally.evaluations).sum())
            self.evaluations += evaluations
            self._choice.learn(method, evaluations)

        error, change = self.controller.judge(start, step, length, tally, remaining)
        if not math.isfinite(error):
            return NOT_FINITE
        if error > 1:
            return _Rejection("the error stays above the tolerance", self.controller.factor(error))
        if self._choice.outran(method, step.end, length):
            return _Rejection("the collisions grow too fast", 0.5)

        reached = step.end._replace(time=min(step.end.time, end) if length < remaining else end)
        if rejection := self._accept(reached, tally):
            return rejection
        self.controller.accept(length, wanted, error, change)
        self._made_by = None if isinstance(method, Chebyshev) else type(method)
        return None

    def _accept(self, reached: Stage, tally: Tally) -> _Rejection | None:
        """Repair the energy and keep the books, unless the state breaks a promise."""
        model, state = self.model, reached.state
        if model.space.is_uniform and any(
            f.min() < -MOST_NEGATIVE * f.max() for f in state.distributions
        ):
            cause = "f is half as negative as it is positive, for want of points or finite volume"
            return _Rejection(cause, LEAST_FACTOR)

        supplies = take_supplies(state)
        energies = model.energies(state, reached.time)
        heat = 0.0
        if any(term.has_energy_error for term in model.terms):
            supplied = sum(amounts[4] for amounts in supplies.values())
            heat = add_heat(model, state, (self.energies - energies).sum() + supplied, tally)
            energies[0] += heat

        entropy = model.entropy(state)
        if entropy < self.entropy and self._entropy_must_rise():
            mass = state.invariants()[..., 0].sum()
            if self.entropy - entropy > ENTROPY_ROUND_OFF * (mass + abs(entropy)):
                return ENTROPY_FALLS
            # Within round-off, f is at equilibrium and stays as it is.
            reached = self.stage._replace(time=reached.time)
            entropy = self.entropy

        self.ledger.enter(supplies, self._repairs(reached, tally, heat))
        self.stage = reached
        self.entropy = entropy
        self.energies = energies
        self.steps += 1
        return None

    def _entropy_must_rise(self) -> bool:
        """In finite volume under collisions alone, unless a species is far narrower than its grid.

        Its own rate may then lower the entropy, and no shorter step would help.
        """
        space = self.model.space
        if not space.keeps_positive or self.model.terms:
            return False
        held = zip(space.species, self.state.invariants().swapaxes(0, 1), strict=True)
        return not any(is_near_floor(each.lattice, own).any() for each, own in held)

    def _repairs(self, reached: Stage, tally: Tally, heat: float) -> Repairs:
        space = self.model.space
        response = reached.response
        norms = np.sqrt(reached.state.square_norms()[:, : len(space.species)])
        relaxation = (reached.collision_frequencies() * norms).sum(axis=1)
        own = (tally.clipped_mass, response.projection, relaxation, tally.unconverged, norms.sum(1))
        clipped, projection, relaxation, unconverged, sizes = space.team.all_cells(
            np.column_stack(own)
        ).T
        return Repairs(
            heat,
            float(space.volumes @ clipped),
            float(projection.max() / max(relaxation.max(), 1e-300)),
            float((unconverged * sizes).max() / max(sizes.max(), 1e-300)),
        )
