"""Steps in space, set by streaming and the field and never by the collisions."""

import math

import numpy as np

from spectralkin.collisions.implicit import Goal
from spectralkin.stepping.imex import imex_step, split_step
from spectralkin.stepping.stepper import Stepper
from spectralkin.system.errors import SolverError

USUAL_TOLERANCE = 2e-3  # a tighter one shortens the steps
RESIDUAL, FLOOR = 15.0, 1e-5  # of each implicit stage, in tolerances: of its change, and of f
MOST_ITERATIONS = 20
MILD = 0.25  # collision times in a split step, which then errs in viscosity by under 1%
YOUNG, YOUNG_STEP = 4.0, 0.26  # a learned operator changes quickly until this age


class StreamingStepper(Stepper):
    def _at_saved_time(self) -> None:
        self._collisions = None
        self.next_step = self._field_limit(1e100)

    def _is_mild(self, step: float) -> bool:
        """Whether every cell collides so slowly that the step may be split."""
        equation = self.equation
        if equation.operator.kernel is None or (
            equation.field and equation.field.applied is not None
        ):
            return False
        fastest = 0.0
        for each in self.collisions()[1]:
            densities = np.array([own.density if own else np.inf for own in each.equilibria])
            drag = each.friction.sum(axis=1) / (densities * equation.vlasov.masses)
            fastest = max(fastest, (each.slow + drag).max())
        return step * max(equation.team.allgather(fastest)) < MILD

    def _step_towards(self, end: float) -> None:
        equation, remaining = self.equation, end - self.time
        longest = self._field_limit(remaining * max(USUAL_TOLERANCE / self.tolerance, 1) ** 0.5)
        if equation.operator.ages and equation.age(self.time) < YOUNG:
            longest = min(longest, YOUNG_STEP)
        longest *= min(self.tolerance / USUAL_TOLERANCE, 1) ** 0.5
        is_mild = self._is_mild(min(2 * longest, remaining))
        longest *= 1 + is_mild
        count = math.ceil(remaining / longest - 1e-9) if longest > 1e-9 * remaining else 0
        if count:
            goal = Goal(
                min(RESIDUAL * self.tolerance, 0.1), FLOOR * self.tolerance, MOST_ITERATIONS
            )
            stepped = (split_step if is_mild else imex_step)(
                equation, self.state, *self.collisions(), self.time, remaining / count, goal
            )
            own = [
                (s.evaluations, s.miss, cell.sum())
                for s, cell in zip(stepped.solutions, stepped.state, strict=True)
            ]
            evaluations, misses, totals = equation.team.all_cells(np.array(own)).T
        if not count or not np.isfinite(totals).all():
            raise SolverError(
                f"The run cannot go on from t = {self.time:.6g}: f or the field does not stay "
                "finite. Use a wider or finer velocity grid, or the scheme 'finite-volume'."
            )
        self.evaluations += int(evaluations.sum())
        self._accept(stepped, end if count == 1 else self.time + remaining / count)
        self.watch.iterations(misses, self.time)
