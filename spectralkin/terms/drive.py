"""A quantity that the user prescribes over x and t: a number, a formula or a function."""

import numbers
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.schedule import resolved_step
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.terms.state import PhaseSpace

Prescribed = float | str | Expression | Callable[[Array, float], ArrayLike]


def check_prescribed(given: Prescribed, what: str) -> Prescribed:
    if isinstance(given, str | numbers.Real):
        return Expression(str(given))
    if not callable(given):
        raise InputError(f"{what} is a number, a formula or a function (x, t), not {given!r}.")
    return given


class Drive:
    """Its values on a mesh. `what` names it in a message."""

    def __init__(self, given: Prescribed, space: PhaseSpace, what: str) -> None:
        self._formula = check_prescribed(given, what)
        self._space = space
        self._what = what
        formula = self._formula
        self.is_steady = isinstance(formula, Expression) and "t" not in formula.variables
        self._steady = self._evaluate(0.0) if self.is_steady else None

    def _evaluate(self, time: float) -> Array:
        space = self._space
        if isinstance(self._formula, Expression):
            return self._formula(space.x, space.length, time)
        assert callable(self._formula)
        x = np.zeros(1) if space.x is None else space.x
        values = np.broadcast_to(self._formula(x, time), x.shape)
        if not np.isfinite(values).all():
            raise InputError(f"{self._what} is not finite at t = {time:.4g}.")
        return values

    def __call__(self, time: float) -> Array:
        """In every cell of the mesh."""
        return self._evaluate(time) if self._steady is None else self._steady

    @property
    def is_zero(self) -> bool:
        return self._steady is not None and not self._steady.any()

    def resolved_step(self, time: float, step: float, tolerance: float) -> float:
        if self._steady is not None:
            return step
        assert callable(self._formula)
        space = self._space
        return resolved_step(self._formula, space.x, space.length, time, step, tolerance)
