"""Steps of a uniform plasma, set by an estimate of their error."""

import math
from collections.abc import Callable

import numpy as np

from spectralkin.collisions.base import Response
from spectralkin.collisions.equilibrium import EMPTY, equilibria
from spectralkin.collisions.implicit import Goal, Solution
from spectralkin.output.foresight import why_it_cannot_cool
from spectralkin.output.watch import SPECTRAL_REMEDY
from spectralkin.stepping import rkc
from spectralkin.stepping.equation import Equation
from spectralkin.stepping.imex import Stepped, imex_step
from spectralkin.stepping.stepper import Stepper
from spectralkin.system.arrays import Array
from spectralkin.system.errors import SolverError
from spectralkin.velocity.cube.fields.trend import Fill, Trend, computed
from spectralkin.velocity.species import by_species

# A step's allowed error over the run's, measured on the paper's states. Old errors die away.
SPECTRAL_SHARE, POSITIVE_SHARE = 1.25, 0.75
ITERATION_SHARE = 0.2  # of a step's allowed error, for the residual of each implicit stage
MOST_REJECTIONS = 40  # in a row
STALLED = 0.05  # a step's share of the time so far, over the tolerance, below which a run is stuck
IMPLICIT_COST = 7.0  # evaluations that an implicit step is taken to need, until one has been tried
MOST_ITERATIONS = 25
YOUNG = 1.5  # the age up to which a learned operator is still growing
BRIEF = 0.25  # collision times: the stages of a shorter spectral step take the fields' trend
ENTROPY_ROUND_OFF = 1e-14  # for unit mass


class UniformStepper(Stepper):
    """A step's error is held near `tolerance` times the change in f since the start.

    A short step is explicit. One that would need more stages than an implicit step needs
    evaluations is implicit, so its cost does not grow with the stiffness.
    """

    def __init__(self, equation: Equation, tolerance: float) -> None:
        super().__init__(equation, tolerance)
        self._origin, self._implicit_cost, self._is_evaluated = self.state, IMPLICIT_COST, True
        self._weights, self._trend = equation.weights(self.state[0]), Trend()
        sums, final = equation.vlasov.sums(self.state)[0], np.zeros_like(self.state[0])
        self._mass, held = sums[:, 0].sum(), np.flatnonzero(sums[:, 0] > EMPTY)
        if held.size:
            for index, own in zip(
                held, equilibria([equation.species[i] for i in held], sums[held]), strict=True
            ):
                part = by_species(equation.species, final)[index]
                own.add_to(part, part)
        self._distance = self._norm(self.state - final)

    def _norm(self, values: Array) -> float:
        parts = by_species(self.equation.species, values.reshape(-1))
        return math.hypot(
            *(w * math.sqrt(np.vdot(f, f)) for w, f in zip(self._weights, parts, strict=True))
        )

    def _evaluated(self) -> Array:
        """The true rate, where an implicit step has left the one of its equation."""
        if not self._is_evaluated:
            self._collisions, self._is_evaluated = None, True
        return self.collisions()[0]

    def _at_saved_time(self) -> None:
        rate, self._implicit_cost = self._evaluated(), IMPLICIT_COST
        self._trend.forget()
        if math.isnan(self.next_step):
            pace = max(self._norm(rate), self.collisions()[1][0].fast.max() / 100, 1e-100)
            is_young = self.equation.operator.ages and self.equation.age(self.time) < YOUNG
            self.next_step = 0.6 * math.sqrt(self.tolerance) / max(pace, 10.0 * is_young)

    def _step_towards(self, end: float) -> None:
        if math.isnan(self.next_step):
            self._at_saved_time()
        remaining, wanted = end - self.time, self.next_step
        is_stalled = wanted < STALLED * self.tolerance * (self.time - self.equation.start)
        if is_stalled and (cause := why_it_cannot_cool(self.equation)):
            raise SolverError(f"The run cannot go on from t = {self.time:.6g}. {cause}")
        for _ in range(MOST_REJECTIONS):
            step = remaining / max(math.ceil(remaining / (1.1 * wanted)), 1)
            step = self._field_limit(step) if self.equation.field else step
            error, cause = self._attempt(step, end if step == remaining else self.time + step, end)
            factor = min(
                max(0.85 / max(error, 1e-6) ** (1 / 3), 0.2), 4.0 if error > 1e-3 else 10.0
            )
            if cause is None:
                # A step cut short to meet a saved time says little about the next.
                self.next_step = max(step * factor, wanted if factor >= 1 else 0)
                return
            wanted = step * min(factor, 0.7)
            if self.time + wanted == self.time:
                break
        raise SolverError(
            f"The run cannot go on from t = {self.time:.6g}: {cause}, even in a step of {step:.2g}."
        )

    def _allowed(self, state: Array, end: float) -> float:
        # At a front, the error of the very first step is a fixed share of its change, however
        # short it is. So a little of the change still to come is counted too.
        coming = min(
            0.1 * self._norm(self.collisions()[0]) * (end - self.time), 0.12 * self._distance
        )
        share = POSITIVE_SHARE if self.equation.operator.keeps_positive else SPECTRAL_SHARE
        return share * self.tolerance * (self._norm(state - self._origin) + coming) + 1e-13

    def _explicit(self, step: float, stages: int) -> tuple[Stepped, float]:
        rate, responses = self._evaluated(), list[Response]()
        operator, slow = self.equation.operator, self.collisions()[1][0].slow.max()
        is_brief = step * slow < BRIEF and not (operator.keeps_positive or operator.is_mixture)

        def rate_of(
            state: Array, delay: float, fill: Callable[[float], Fill] = self._trend.estimated
        ) -> Array:
            if not self._norm(state) <= 100 * self._norm(self.state):
                raise FloatingPointError
            self.evaluations += 1
            time = self.time + delay
            found, responses[:] = self.equation.collisions(
                state, time, fill(time) if is_brief else computed
            )
            return found

        state = self.state + rkc.rkc_change(rate_of, self.state, rate, step, stages)
        self._make_positive(state)
        after = rate_of(state, step, self._trend.recorded)
        error = 0.8 * self._norm(step / 2 * (rate + after) - (state - self.state))
        self._implicit_cost = max(0.9 * self._implicit_cost, IMPLICIT_COST)  # worth another try
        return Stepped(
            state, after, [Solution(responses[0], None, 0, 0.0)], 0 * self.crossed, 0.0
        ), error

    def _implicit(self, step: float, end: float) -> tuple[Stepped, float]:
        equation, (rate, responses) = self.equation, self.collisions()
        goal = Goal(0.0, ITERATION_SHARE * self._allowed(self.state, end), MOST_ITERATIONS)
        if equation.field:  # which may drive a state that has not changed yet
            pushes = np.empty((2, *rate.shape))
            equation.vlasov(self.state, self.time, step, pushes[0])
            goal = goal._replace(relative=ITERATION_SHARE * self.tolerance)
        stepped = imex_step(equation, self.state, rate, responses, self.time, step, goal)
        (solution,) = stepped.solutions
        self.evaluations += solution.evaluations
        if not solution.miss <= 1:
            self._implicit_cost = 2 * max(self._implicit_cost, solution.evaluations)
            return stepped, 4 * self._allowed(stepped.state, end)
        self._implicit_cost = solution.evaluations + 1.0
        defect = step / 2 * (rate + stepped.rate) - (stepped.state - self.state)
        if equation.field:
            equation.vlasov(stepped.state, self.time + step, step, pushes[1])
            defect += step / 2 * pushes.sum(axis=0)
        inverse = solution.inverse
        return stepped, inverse.bound(defect[0], self._weights) if inverse else self._norm(defect)

    def _attempt(self, step: float, time: float, end: float) -> tuple[float, str | None]:
        """Try a step. Give its error over the allowed error, and why it was rejected, if it was."""
        equation, stiffness = self.equation, self.collisions()[1][0].fast.max()
        if equation.operator.ages and 0 < (age := equation.age(self.time)) < YOUNG:
            stiffness *= min(age + step, YOUNG) / age
        stages = rkc.stages_for(step, stiffness)
        is_explicit = not equation.field and stages <= min(self._implicit_cost, rkc.MOST_STAGES)
        try:
            stepped, error = (
                self._explicit(step, stages) if is_explicit else self._implicit(step, end)
            )
        except (FloatingPointError, np.linalg.LinAlgError):
            return math.inf, "f does not stay finite"
        if not np.isfinite(error := error / self._allowed(stepped.state, end)):
            return math.inf, "f does not stay finite"
        if error > 1:
            return error, "the error stays above the tolerance"
        if any(f.min() < -0.5 * f.max() for f in by_species(equation.species, stepped.state[0])):
            return math.inf, f"f has become as negative as it is positive. {SPECTRAL_REMEDY[:-1]}"
        entropy = self._entropy(stepped.state)
        if equation.operator.keeps_positive and not equation.field and entropy < self.entropy:
            if self.entropy - entropy > ENTROPY_ROUND_OFF * (self._mass + abs(entropy)):
                return 8.0, "the entropy falls"
            # Within round-off, f is at equilibrium and stays as it is.
            stepped, entropy = (
                stepped._replace(state=self.state, rate=self.collisions()[0]),
                self.entropy,
            )
            is_explicit = False
        self._accept(stepped, time, entropy)
        self._trend.accept(time)
        self._is_evaluated = is_explicit
        return error, None
