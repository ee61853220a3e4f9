"""Which method takes the next step, and how long that step can be."""

import math

from spectralkin.stepping.chebyshev import Chebyshev, stages_for
from spectralkin.stepping.controller import USUAL_TOLERANCE, YOUNG
from spectralkin.stepping.imex import Imex, Sdirk
from spectralkin.stepping.method import Method
from spectralkin.stepping.strang import Strang, collision_frequency
from spectralkin.terms.model import Model, Stage

IMPLICIT_COST = 7.0  # evaluations that an implicit step is taken to need, until one has been tried
MOST_STAGES = 200  # of Chebyshev's, beyond which its round-off grows
MILD = 0.25  # collision times in a split step, which then errs in viscosity by under 1%
YOUNG_STEP = 0.5  # follows a learned operator's growth, which a split step's estimate cannot see
STRETCH = 1.1  # a step may be this much longer than was wanted, if that saves one


def _even(remaining: float, longest: float) -> float:
    """The longest step that divides the time that remains."""
    return remaining / max(math.ceil(remaining / longest - 1e-9), 1)


class MethodChoice:
    def __init__(self, model: Model, tolerance: float) -> None:
        self._model = model
        self._tolerance = tolerance
        self._care = math.sqrt(min(tolerance / USUAL_TOLERANCE, 1))  # the error goes as step²
        self._mild = MILD * self._care
        self._implicit_cost = IMPLICIT_COST

    def forget(self) -> None:
        """What a resumed run would not know."""
        self._implicit_cost = IMPLICIT_COST

    def learn(self, method: Method, evaluations: float) -> None:
        """From what a step has cost."""
        if isinstance(method, Sdirk):
            self._implicit_cost = evaluations + 1
        else:  # an implicit step is worth another try in time
            self._implicit_cost = max(0.9 * self._implicit_cost, IMPLICIT_COST)

    def outran(self, method: Method, end: Stage, length: float) -> bool:
        """Whether the collisions grew too strong for a split step while it lasted."""
        return isinstance(method, Strang) and length * collision_frequency(end) > 2 * self._mild

    def _for_collisions_alone(self, start: Stage, length: float) -> Method:
        """Explicit, unless that would take more evaluations than an implicit step."""
        stiffness = start.response.fast.max()
        age = self._model.age(start.time)
        if self._model.operator.ages and 0 < age < YOUNG:
            stiffness *= min(age + length, YOUNG) / age
        stages = stages_for(length, stiffness)
        return Chebyshev(stages) if stages <= min(self._implicit_cost, MOST_STAGES) else Sdirk()

    def __call__(self, start: Stage, wanted: float, remaining: float) -> tuple[Method, float]:
        model = self._model
        length = _even(remaining, STRETCH * wanted)
        if model.collides and not model.terms:
            return self._for_collisions_alone(start, length), length

        if model.operator.ages and model.age(start.time) < YOUNG:
            length = min(length, YOUNG_STEP * self._care)
        frequency = sum(start.explicit.frequencies.values()) if start.explicit else 0.0
        stable = 1 / frequency if frequency else math.inf
        method: Method = Imex()
        may_split = all(term.may_split for term in model.stiff_terms) and not model.space.mesh.speed
        # A split step's error does not fade in a steady state, so it must not set the step.
        if model.collides and may_split and not model.space.is_uniform and wanted > stable:
            split = _even(remaining, min(length, 2 * stable))
            if split * collision_frequency(start) < self._mild:
                method = Strang()
                stable *= 2
        length = _even(remaining, min(length, stable))
        return method, model.resolved_step(start.state, start.time, length, self._tolerance)
