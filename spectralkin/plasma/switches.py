"""The times at which a formula jumps, or has a corner."""

import functools
import math

import numpy as np

from spectralkin.plasma.formulas import Program, evaluate
from spectralkin.plasma.intervals import bounds
from spectralkin.system.arrays import Array

# For each operation that switches, the operations on its arguments that give its branch: a whole
# number that changes just when it switches.
_BRANCHES: dict[str, Program] = {
    "step": (("step", 1),),
    "sign": (("sign", 1),),
    "abs": (("sign", 1),),
    "floor": (("floor", 1),),
    "ceil": (("ceil", 1),),
    "%": (("/", 2), ("floor", 1)),
    "min": (("-", 2), ("sign", 1)),
    "max": (("-", 2), ("sign", 1)),
    "table": (("piece", 2),),
}
_CUTS = np.linspace(0, 1, 129)  # seven rounds of 128 pieces reach round-off
# Bounds never clear a branch such as that of max(t, t). After this many rounds, values decide.
_MOST_ROUNDS = 60


@functools.lru_cache(maxsize=256)
def branches(program: Program, variable: str = "t") -> tuple[Program, ...]:
    """The branch of each switch that depends on the variable, inner ones first."""
    found = []
    starts: list[int] = []  # where each value on the stack begins in the program
    for index, (entry, count) in enumerate(program):
        if count == 0:
            starts.append(index)
        elif count == 2:
            starts.pop()
        arguments = program[starts[-1] : index]
        if entry in _BRANCHES and (variable, 0) in arguments:
            found.append(arguments + _BRANCHES[entry])
    return tuple(dict.fromkeys(found))


def first_switch(
    branch: Program, x: Array, length: float | None, start: float, end: float, precision: float
) -> float | None:
    """When the branch first differs, at any x, from what it is at the start."""
    if ("x", 0) not in branch:
        x = x[:1]
    first = np.broadcast_to(evaluate(branch, {"x": x, "L": length, "t": start}), x.shape)
    low, high = bounds(branch, x, length, np.array([start, end]))
    suspects = np.flatnonzero((low != high)[0] & np.isfinite(first))
    waiting = [(start, end, suspects)] if len(suspects) else []
    rounds = 0
    while waiting:
        left, right, cells = waiting.pop()
        edges = left + (right - left) * _CUTS
        edges[-1] = right
        is_finest = (right - left) * _CUTS[1] <= max(precision, math.ulp(right))
        rounds += 1
        if is_finest or rounds > _MOST_ROUNDS:
            values = evaluate(branch, {"x": x[cells], "L": length, "t": edges[1:, None]})
            differs = values != first[cells]
        else:
            low, high = bounds(branch, x[cells], length, edges)
            differs = (low != first[cells]) | (high != first[cells])
        pieces = np.flatnonzero(differs.any(axis=1))
        if len(pieces) == 0:
            continue
        piece = pieces[0]
        if is_finest:
            return float(edges[piece + 1])
        if len(pieces) > 1:
            waiting.append((edges[pieces[1]], right, cells))
        waiting.append((edges[piece], edges[piece + 1], cells[differs[piece]]))
    return None
