"""Interval arithmetic: bounds on the values that a formula takes while t or x is in an interval.

The bounds can be too wide where t appears twice, by an amount that shrinks with the interval.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from spectralkin.plasma.formulas import OPERATIONS, Program, evaluate
from spectralkin.system.arrays import Array


class Interval(NamedTuple):
    low: Any
    high: Any


def bounds(program: Program, x: Array, length: float | None, edges: Array) -> Interval:
    """Bounds [piece, x] on the pieces of time between the edges. Call under `np.errstate`."""
    pieces = Interval(edges[:-1, None], edges[1:, None])
    low, high = bounds_over(program, {"x": x, "L": length, "t": pieces})
    unknown = np.full((len(edges) - 1, len(x)), np.inf)
    return Interval(np.fmax(low, -unknown), np.fmin(high, unknown))


def bounds_over(program: Program, variables: Mapping[str, Any]) -> Interval:
    """Any of the variables may be intervals."""
    return _interval(evaluate(program, variables, _ON_INTERVALS))


def _interval(value: Any) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value)


def _hull(first: Any, second: Any) -> Interval:
    return Interval(np.minimum(first, second), np.maximum(first, second))


def _unbounded_where(condition: Any, a: Interval) -> Interval:
    return Interval(np.where(condition, -np.inf, a.low), np.where(condition, np.inf, a.high))


def _has_zero(a: Interval) -> Any:
    return (a.low <= 0) & (a.high >= 0)


def _has_phase(a: Interval, phase: float, period: float) -> Any:
    return np.floor((a.high - phase) / period) >= np.ceil((a.low - phase) / period)


def _at_corners(operation: Callable[..., Any], a: Interval, b: Interval) -> Interval:
    """For an operation that is monotonic in each argument. A corner such as 0 × ∞ is left out."""
    p, q, r, s = (operation(first, second) for first in a for second in b)
    return Interval(np.fmin(np.fmin(p, q), np.fmin(r, s)), np.fmax(np.fmax(p, q), np.fmax(r, s)))


def _monotonic(name: str, least: float = -np.inf, most: float = np.inf) -> Callable[..., Interval]:
    """The rule for a function that only rises or only falls on its domain, least to most."""
    function = OPERATIONS[name]
    return lambda a: _hull(function(np.maximum(a.low, least)), function(np.minimum(a.high, most)))


def _wave(name: str, crest: float) -> Callable[..., Interval]:
    def rule(a: Interval) -> Interval:
        ends = _hull(OPERATIONS[name](a.low), OPERATIONS[name](a.high))
        low = np.where(_has_phase(a, crest + np.pi, 2 * np.pi), -1.0, ends.low)
        high = np.where(_has_phase(a, crest, 2 * np.pi), 1.0, ends.high)
        return Interval(low, high)

    return rule


def _abs(a: Interval) -> Interval:
    ends = _hull(np.abs(a.low), np.abs(a.high))
    return Interval(np.where(_has_zero(a), 0.0, ends.low), ends.high)


def _tan(a: Interval) -> Interval:
    ends = Interval(np.tan(a.low), np.tan(a.high))
    return _unbounded_where(_has_phase(a, np.pi / 2, np.pi), ends)


def _subtract(a: Interval, b: Interval) -> Interval:
    return Interval(a.low - b.high, a.high - b.low)


def _divide(a: Interval, b: Interval) -> Interval:
    return _unbounded_where(_has_zero(b), _at_corners(np.divide, a, b))


def _power(a: Interval, b: Interval) -> Interval:
    corners = _at_corners(np.float_power, a, b)
    at_zero = np.where(_has_zero(a), np.float_power(0.0, b.low), np.nan)
    found = Interval(np.fmin(corners.low, at_zero), np.fmax(corners.high, at_zero))
    return _unbounded_where(np.isinf(at_zero), found)


def _remainder(a: Interval, b: Interval) -> Interval:
    turns = Interval(*np.floor(_divide(a, b)))
    within = _subtract(a, _at_corners(np.multiply, turns, b))
    wraps = turns.low != turns.high
    low = np.where(wraps, np.minimum(b.low, 0), within.low)
    high = np.where(wraps, np.maximum(b.high, 0), within.high)
    return Interval(low, high)


def _table(a: Interval, b: Interval) -> Interval:
    points = b.low
    ends = _hull(*(OPERATIONS["table"](time, points) for time in a))
    near = slice(*np.searchsorted(points.times, [np.min(a.low), np.max(a.high)]))
    times = points.times[near]
    is_within = (np.expand_dims(a.low, -1) < times) & (times < np.expand_dims(a.high, -1))
    low = np.where(is_within, points.values[near], np.inf).min(axis=-1, initial=np.inf)
    high = np.where(is_within, points.values[near], -np.inf).max(axis=-1, initial=-np.inf)
    return Interval(np.minimum(ends.low, low), np.maximum(ends.high, high))


_MONOTONIC = "sinh tanh exp sign floor ceil arctan atan step erf negative positive"
_RULES: dict[str, Callable[..., Interval]] = {
    **{name: _monotonic(name) for name in _MONOTONIC.split()},
    **{name: _monotonic(name, 0) for name in ("log", "ln", "log10", "sqrt")},
    **{name: _monotonic(name, -1, 1) for name in ("arcsin", "asin", "arccos", "acos")},
    "sin": _wave("sin", np.pi / 2),
    "cos": _wave("cos", 0),
    "tan": _tan,
    "abs": _abs,
    "cosh": lambda a: Interval(*np.cosh(_abs(a))),
    "min": lambda a, b: Interval(np.minimum(a.low, b.low), np.minimum(a.high, b.high)),
    "max": lambda a, b: Interval(np.maximum(a.low, b.low), np.maximum(a.high, b.high)),
    "+": lambda a, b: Interval(a.low + b.low, a.high + b.high),
    "-": _subtract,
    "*": lambda a, b: _at_corners(np.multiply, a, b),
    "/": _divide,
    "%": _remainder,
    "^": _power,
    "table": _table,
    "piece": lambda a, b: Interval(*(OPERATIONS["piece"](time, b.low) for time in a)),
}


def _on_intervals(name: str) -> Callable[..., Any]:
    """The operation, which stays on plain numbers until it meets an interval."""

    def operation(*arguments: Any) -> Any:
        if Interval in map(type, arguments):
            return _RULES[name](*map(_interval, arguments))
        return OPERATIONS[name](*arguments)

    return operation


_ON_INTERVALS = {name: _on_intervals(name) for name in OPERATIONS}
