"""solve(): from an operator and a state to a run."""

import itertools
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.collisions.base import Operator, check_age
from spectralkin.mesh.slab import Slab
from spectralkin.output.foresight import check_flow
from spectralkin.output.monitors import Snapshot
from spectralkin.output.run import Run, assemble, collect
from spectralkin.output.watch import MOST_UNDERSHOOT
from spectralkin.stepping.equation import Equation
from spectralkin.stepping.stepper import Stepper
from spectralkin.stepping.streaming import USUAL_TOLERANCE as TIME_TOLERANCE
from spectralkin.stepping.streaming import StreamingStepper
from spectralkin.stepping.uniform import UniformStepper
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, SolverError, choose
from spectralkin.system.memory import check_memory, run_memory
from spectralkin.terms.field import Field

KEEPS = ("all", "ends", "last", "none")


def check_times(times: ArrayLike) -> Array:
    try:
        values = np.array(times, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"times must be a list of numbers, in 1/ω_p: {error}") from error
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"times must be a list of one or more finite numbers, not {times!r}.")
    for before, after in itertools.pairwise(values):
        if after <= before:
            raise InputError(f"times must increase, but {after:g} follows {before:g}.")
    return values


def kept_times(times: Array, keep: str | ArrayLike | None, in_space: bool) -> Array:
    """Those of the times at which f itself is kept: by default all, or in space the two ends."""
    if keep is None or isinstance(keep, str):
        which = choose(keep or ("ends" if in_space else "all"), KEEPS, "choice of times to keep")
        chosen = {"all": times, "ends": times[[0, -1]], "last": times[-1:], "none": times[:0]}
        return np.unique(chosen[which])
    wanted = check_times(keep)
    nearest = times[[abs(times - time).argmin() for time in wanted]]
    for time, found in zip(wanted, nearest, strict=True):
        if abs(time - found) > 1e-6 * np.ptp(times):
            raise InputError(
                f"f can be kept only at one of the times, and {time:g} is not. The nearest is "
                f"{found:g}."
            )
    return np.unique(nearest)


def describe(operator: Operator) -> dict[str, Any]:
    return {
        "kernel": operator.kernel.name if operator.kernel else "none",
        "scheme": operator.scheme,
    }


def start(equation: Equation, times: Array, tolerance: float) -> Stepper:
    """The stepper of a run, after saying what can be known to go wrong in it."""
    check_flow(equation, times)
    stepper = (StreamingStepper if equation.slab else UniformStepper)(equation, tolerance)
    stepper.watch.before()
    return stepper


def _field(given: Field | str | None, operator: Operator) -> Field | None:
    if isinstance(given, Field | None):
        return given
    if choose(given, ("poisson", "none"), "field") == "none":
        return None
    screening = getattr(operator.kernel, "screening", 0) if operator.ages else 0
    return Field(True, None, screening and screening / math.sqrt(3 * operator.kernel.coupling))


def _batch(operator: Operator, runs: list[Run]) -> Run:
    """Separate runs as one, with their axis after that of time."""
    stacked = [
        run.columns() | {p + "f": each.f for p, each in run.groups().items()} for run in runs
    ]
    columns = {name: np.stack([each[name] for each in stacked], 1) for name in stacked[0]}
    first = runs[0]
    return assemble(
        operator.species,
        columns,
        times=first.times,
        f_times=first.f_times,
        attributes=first.attributes,
    )


def solve(
    operator: Operator,
    f0: ArrayLike | Mapping[str, ArrayLike],
    times: ArrayLike,
    *,
    tolerance: float = TIME_TOLERANCE,
    on_step: Callable[[float], object] | None = None,
    age: float | None = None,
    space: Slab | None = None,
    field: Field | str | None = None,
    keep: str | ArrayLike | None = None,
) -> Run:
    """Evolve f0, the state at times[0], and keep its moments and monitors at each of the times.

    `tolerance` bounds the error of time stepping, relative to the change in f. `on_step` is called
    with the time after each step. `age` is the plasma's at times[0]; without it, a learned kernel
    is the settled one. With a `space`, the first axis of f0 is its cells. Without one, leading axes
    are a batch, and follow the time axis in the run. `keep` is the times at which f itself is kept.
    If the run fails or is interrupted, the exception's `run` holds the times reached.

    >>> import spectralkin as sk
    >>> grid = sk.VelocityGrid(points=24)
    >>> operator = sk.CollisionOperator(grid, sk.Landau(strength=1.0))
    >>> run = solve(operator, sk.initial_state("chi-squared").on(grid), times=[0.0, 1.0])
    >>> bool(run.entropy[1] > run.entropy[0])
    True
    """
    if not isinstance(operator, Operator):
        raise InputError(
            f"Expected a CollisionOperator, MixtureOperator or BoltzmannOperator, not {operator!r}."
        )
    if not isinstance(tolerance, numbers.Real) or not 1e-10 <= tolerance < 1:
        raise InputError(f"The tolerance must lie between 1e-10 and 1, not {tolerance!r}.")
    if not isinstance(space, Slab | None):
        raise InputError(f"The space must be a Slab, not {space!r}.")
    times, states, held_age = (
        check_times(times),
        operator.states_of(f0, MOST_UNDERSHOOT),
        check_age(age),
    )
    kept, field, batch = (
        kept_times(times, keep, bool(space)),
        _field(field, operator),
        states[0].shape[:-3],
    )
    if space and batch != (space.cells,):
        raise InputError(
            f"f0 has the shape {states[0].shape}, but its first axis must be the slab's "
            f"{space.cells} cells."
        )
    if not any(f.any() for f in states):
        raise InputError("f0 is empty: it is zero everywhere, so it has no mass.")
    grids = [each.grid for each in operator.species]
    check_memory(grids[0], run_memory(grids, math.prod(batch), len(kept)), math.prod(batch))

    def run_of(states: list[Array]) -> Run:
        if not space and states[0].ndim > 3:
            return _batch(operator, [run_of(list(member)) for member in zip(*states, strict=True)])
        equation = Equation(operator, states, times[0], held_age, space, field)
        stepper, saved = start(equation, times, tolerance), list[Snapshot]()
        shared = {"x": space.x if space else None, "attributes": describe(operator)}
        try:
            for time in times:
                snapshot = stepper.advance(float(time), on_step)
                saved.append(snapshot if time in kept else snapshot._replace(state=None))
        except (SolverError, KeyboardInterrupt) as stop:
            vars(stop)["run"] = collect(operator.species, saved, **shared)
            raise
        return collect(operator.species, saved, **shared)

    return run_of(states)
