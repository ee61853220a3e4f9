"""solve(), and the run that it gives."""

import itertools
import numbers
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.errors import AccuracyWarning, InputError, SolverError
from spectralkin.evolution import monitors
from spectralkin.evolution.monitors import Snapshot
from spectralkin.evolution.stepper import Stepper
from spectralkin.grid import Array, VelocityGrid
from spectralkin.operators.base import Operator, check_states
from spectralkin.units import Plasma

TIME_TOLERANCE = 2e-3
MONITORS = tuple(each.name for each in fields(Snapshot) if each.name not in ("time", "f"))


@dataclass(frozen=True)
class Run:
    """A solution. Every array has one entry for each of `times`, on its first axis."""

    grid: VelocityGrid
    times: Array
    f: Array
    mass: Array
    momentum: Array
    energy: Array
    """∫ f v²/2 dv"""
    entropy: Array
    """−∫ f log f dv"""
    entropy_production: Array
    minimum: Array
    """The least value of f: how negative the spectral scheme has gone."""
    steps: Array
    evaluations: Array
    next_step: Array
    plasma: Plasma | None = None
    attributes: dict[str, Any] = field(default_factory=dict)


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


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=4)


def warn_if_unsuited(operator: Operator, f: Array) -> None:
    """Say, before a run starts, what the grid or the kernel will get wrong about this state."""
    grid, temperature = operator.grid, operator.grid.moments(f).temperature
    if (share := monitors.edge_share(f)) > 1e-3:
        _warn(
            f"The grid cuts off the state: {share:.2%} of its mass is in the outermost cells. "
            f"Use a half_width larger than {grid.half_width:g}."
        )
    if not operator.keeps_positive:
        if cause := monitors.why_unresolved(f):
            _warn(
                f"The spectral scheme does not resolve this state on {grid.points} points: "
                f"{cause}, so f will ring and go negative. {monitors.SPECTRAL_REMEDY}"
            )
    elif temperature < grid.spacing**2:
        _warn(
            f"The grid does not resolve the state: its thermal speed, {temperature**0.5:.3g}, is "
            f"below the spacing, {grid.spacing:.3g}. Use more points or a smaller half_width."
        )
    if operator.kernel.thermal and abs(temperature - 1) > 0.05:
        _warn(
            f"The state's temperature is {temperature:.3g} times the one at which the kernel "
            f"{operator.kernel.name} holds. Scale the state to ⟨v²⟩ = 3, and choose the kernel for "
            "the plasma at the state's own temperature."
        )


def snapshots(
    stepper: Stepper, times: Sequence[float] | Array, on_step: Callable[[float], object] | None
) -> Iterator[Snapshot]:
    """The state at each time, one by one."""
    warned = False
    for time in times:
        stepper.advance(float(time), on_step)
        snapshot = stepper.snapshot()
        depth = -snapshot.minimum / snapshot.f.max()
        if depth > monitors.MOST_UNDERSHOOT and not warned:
            warned = True
            _warn(
                f"At t = {time:g}, f is negative by {depth:.1%} of its maximum: the grid does not "
                f"resolve it. {monitors.SPECTRAL_REMEDY}"
            )
        yield snapshot


def describe(operator: Operator) -> dict[str, Any]:
    return {"kernel": operator.kernel.name, "scheme": operator.scheme}


def _collect(operator: Operator, saved: list[Snapshot]) -> Run:
    columns = {name: np.array([getattr(s, name) for s in saved]) for name in ("f", *MONITORS)}
    times = np.array([snapshot.time for snapshot in saved])
    return Run(operator.grid, times, **columns, plasma=None, attributes=describe(operator))


def solve(
    operator: Operator,
    f0: ArrayLike,
    times: ArrayLike,
    *,
    tolerance: float = TIME_TOLERANCE,
    on_step: Callable[[float], object] | None = None,
) -> Run:
    """Evolve f0, the state at times[0], and keep it at each of the times.

    `tolerance` bounds the error of time stepping, relative to the change in f. `on_step` is called
    with the time after each step. Leading axes of f0 are a batch, and follow the time axis in the
    run. If the run fails or is interrupted, the exception's `run` holds the times reached.

    >>> import spectralkin as sk
    >>> grid = sk.VelocityGrid(points=24)
    >>> operator = sk.CollisionOperator(grid, sk.Landau(strength=1.0))
    >>> run = solve(operator, sk.initial_state("chi-squared").on(grid), times=[0.0, 1.0])
    >>> bool(run.entropy[1] > run.entropy[0])
    True
    """
    if not isinstance(operator, Operator):
        raise InputError(f"Expected a CollisionOperator or BoltzmannOperator, not {operator!r}.")
    if not isinstance(tolerance, numbers.Real) or not 1e-10 <= tolerance < 1:
        raise InputError(f"The tolerance must lie between 1e-10 and 1, not {tolerance!r}.")
    times = check_times(times)
    f0 = check_states(f0, operator.grid, monitors.MOST_UNDERSHOOT)
    if f0.ndim > 3:
        runs = [solve(operator, f, times, tolerance=tolerance, on_step=on_step) for f in f0]
        columns = {name: np.stack([getattr(r, name) for r in runs], 1) for name in ("f", *MONITORS)}
        return Run(operator.grid, times, **columns, plasma=None, attributes=describe(operator))
    warn_if_unsuited(operator, f0)
    saved: list[Snapshot] = []
    try:
        for snapshot in snapshots(Stepper(operator, f0, times[0], tolerance), times, on_step):
            saved.append(snapshot)
    except (SolverError, KeyboardInterrupt) as stop:
        vars(stop)["run"] = _collect(operator, saved)
        raise
    return _collect(operator, saved)
