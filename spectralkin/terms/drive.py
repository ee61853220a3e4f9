"""A quantity that the user prescribes over x and t: a number, a formula or a function."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.mesh.mesh import Mesh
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


def temperature_profile(given: Any, mesh: Mesh | None, what: str) -> Array:
    """In each cell. `what` names it in a message."""
    x, length = (mesh.x, mesh.length) if mesh and mesh.dimensions else (None, None)
    if isinstance(given, str | Expression):
        given = Expression.of(given)(x, length)
    elif callable(given):
        given = given(np.zeros(1) if x is None else x)
    try:
        values = np.broadcast_to(np.asarray(given, float), 1 if x is None else x.shape)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} is a number, a formula in x, a function of x, or a value for each cell, not "
            f"{given!r}."
        ) from None
    if len(wrong := np.flatnonzero(~((values > 0) & (values < np.inf)))):
        where = f" at x = {x[wrong[0]]:.4g}" if x is not None and np.ptp(values) else ""
        raise InputError(
            f"{what} must be positive, but it is {values[wrong[0]]:.4g}{where}, in the plasma's."
        )
    return values.copy()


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
