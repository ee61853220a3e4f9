"""Adaptive time stepping of one state."""

import math
from collections.abc import Callable

import numpy as np

from spectralkin.errors import SolverError
from spectralkin.evolution import rkc
from spectralkin.evolution.monitors import SPECTRAL_REMEDY, Snapshot, entropy_production
from spectralkin.grid import Array
from spectralkin.operators.base import Evaluation, Operator
from spectralkin.operators.workers import serial_blas

# A step's allowed error over the run's, measured on the paper's states. Old errors die away.
SPECTRAL_SHARE, POSITIVE_SHARE = 1.25, 0.75
MOST_REJECTIONS = 25  # in a row
LONGEST_FORECAST = 0.5  # in collision times
ENTROPY_ROUND_OFF = 1e-14  # for unit mass


class Stepper:
    """Takes f forward. It changes only when a step is accepted, so a failure loses nothing.

    A step's error is held near `tolerance` times the change in f since the start.

    The collision fields are most of an evaluation's cost, and change only at the collision
    frequency. So the stages of a short step take them from the line through the last two states'
    fields. That keeps the second order, and the error estimate, which uses true fields, sees it.
    """

    def __init__(self, operator: Operator, f: Array, time: float, tolerance: float) -> None:
        self.operator, self.grid, self.tolerance = operator, operator.grid, tolerance
        self._moments = self.grid.moments(f)
        self._temperature = max(self._moments.temperature, self.grid.spacing**2)
        self.f = self._origin = self._made_positive(f) if f.min() < 0 else f
        self._distance = float(np.linalg.norm(self.f - self.grid.sampled_maxwellian(self._moments)))
        self.time, self.steps, self.evaluations = time, 0, 0
        self.entropy = self.grid.entropy(self.f)
        self._next_step = math.nan
        self._now: Evaluation | None = None
        self._trend: Array | None = None  # of the fields, per unit of time

    def resume(self, last: Snapshot) -> None:
        """Go on from a snapshot of a run that began as this one did."""
        self.f, self.time, self.entropy = last.f, last.time, last.entropy
        self.steps, self.evaluations, self._next_step = last.steps, last.evaluations, last.next_step
        self._now = self.operator.evaluate(self.f)

    def _evaluate(self, f: Array, fields: Array | None = None) -> Evaluation:
        self.evaluations += 1
        return self.operator.evaluate(f, fields)

    def _current(self) -> Evaluation:
        if self._now is None:
            rate, stiffness, _ = self._now = self._evaluate(self.f)
            if not np.isfinite(rate).all() or not math.isfinite(stiffness):
                raise SolverError("The rate of the initial state is not finite: f is too large.")
            speed = float(np.linalg.norm(rate) / np.linalg.norm(self.f))
            self._next_step = math.sqrt(self.tolerance) / max(speed, stiffness / 100, 1e-100)
        return self._now

    def snapshot(self) -> Snapshot:
        rate, moments = self._current().rate, self.grid.moments(self.f)
        return Snapshot(
            self.time,
            self.f,
            moments.mass,
            moments.momentum,
            moments.energy,
            self.entropy,
            entropy_production(self.f, rate, self.grid),
            float(self.f.min()),
            self.steps,
            self.evaluations,
            self._next_step,
        )

    def advance(self, end: float, on_step: Callable[[float], object] | None = None) -> None:
        self._trend = None  # a resumed run would not know it
        while self.time < end:
            with serial_blas(), np.errstate(all="ignore"):
                self._step_towards(end)
            if on_step is not None:
                on_step(self.time)

    def _step_towards(self, end: float) -> None:
        remaining, stiffness = end - self.time, self._current().stiffness
        wanted = min(self._next_step, rkc.longest_step(stiffness))
        for _ in range(MOST_REJECTIONS):
            step = remaining / max(math.ceil(remaining / (1.1 * wanted)), 1)
            error, cause = self._attempt(step, end)
            factor = min(max(0.85 / max(error, 1e-6) ** (1 / 3), 0.2), 4.0)
            if cause is None:
                self.time = end if step == remaining else self.time + step
                self.steps += 1
                # A step cut short to meet a saved time says little about the next.
                self._next_step = max(step * factor, wanted if factor >= 1 else 0)
                return
            wanted = step * min(factor, 0.7)
            if self.time + wanted == self.time:
                break
        raise SolverError(
            f"The run cannot go on from t = {self.time:.6g}: {cause}, even in a step of {step:.2g}."
        )

    def _made_positive(self, f: Array) -> Array:
        """For a scheme that keeps f ≥ 0: cut off undershoot, and put back the invariants."""
        if not self.operator.keeps_positive:
            return f
        return self.grid.with_moments(np.maximum(f, 0), self._moments)

    def _attempt(self, step: float, end: float) -> tuple[float, str | None]:
        """Try a step. Give its error over the allowed error, and why it was rejected, if it was."""
        rate, stiffness, fields = self._current()
        size = float(np.linalg.norm(self.f))
        frequency = stiffness * (self.grid.spacing / np.pi) ** 2 / self._temperature
        trend = self._trend if step * frequency < LONGEST_FORECAST else None

        def evaluate(f: Array, delay: float | None = None) -> Evaluation:
            if not np.linalg.norm(f) < 100 * size:
                raise FloatingPointError
            if delay is None or trend is None or fields is None:
                return self._evaluate(f)
            forecast = delay * trend
            forecast += fields
            return self._evaluate(f, forecast)

        try:
            stages = rkc.stages_for(step, stiffness)
            change = rkc.rkc_change(lambda f, t: evaluate(f, t).rate, self.f, rate, step, stages)
            f = self._made_positive(self.f + change)
            after = evaluate(f)
        except (FloatingPointError, np.linalg.LinAlgError):
            return math.inf, "f does not stay finite"
        # At a front, the error of the very first step is a fixed share of its change, however
        # short it is. So a little of the change still to come is counted too.
        coming = min(0.1 * float(np.linalg.norm(rate)) * (end - self.time), 0.12 * self._distance)
        changed = float(np.linalg.norm(f - self._origin))
        share = POSITIVE_SHARE if self.operator.keeps_positive else SPECTRAL_SHARE
        allowed = share * self.tolerance * (changed + coming) + 1e-13 * size
        error = rkc.local_error(f - self.f, rate, after.rate, step) / allowed
        if not error <= 1:
            return (error if error > 1 else math.inf), "the error stays above the tolerance"
        if f.min() < -0.5 * f.max():
            return math.inf, f"f has become as negative as it is positive. {SPECTRAL_REMEDY[:-1]}"
        entropy = self.grid.entropy(f)
        if self.operator.keeps_positive and entropy < self.entropy:
            noise = ENTROPY_ROUND_OFF * (self._moments.mass + abs(entropy))
            # Within round-off, f is at equilibrium and stays as it is.
            return (error, None) if self.entropy - entropy < noise else (8.0, "the entropy falls")
        if fields is not None:
            self._trend = (after.fields - fields) / step
        self.f, self.entropy, self._now = f, entropy, after
        return error, None
