"""The times at which a case's formulas in t are checked before it runs."""

from collections.abc import Sequence

import numpy as np

from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.profiles import Profile
from spectralkin.plasma.schedule import resolved_step
from spectralkin.system.arrays import Array

ROUGH = 0.01  # the tolerance of an estimate
MOST_STEPS = 200  # after these, what is left of the run is sampled evenly
GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2  # two nodes in a step, clear of its ends


def quadrature(
    formulas: Sequence[Expression], x: Array | None, length: float | None, times: Array
) -> tuple[Array, Array]:
    """Rising times and their weights, which integrate the formulas over the run."""
    edges = [float(times[0])]
    end = float(times[-1])
    while len(edges) <= MOST_STEPS:
        step = end - edges[-1]
        for formula in formulas:
            step = resolved_step(formula, x, length, edges[-1], step, ROUGH)
        if step == end - edges[-1]:
            edges.append(end)
            break
        edges.append(edges[-1] + step)
    else:
        edges += np.linspace(edges[-1], end, MOST_STEPS)[1:].tolist()
    steps = np.diff(edges)
    nodes = np.array(edges[:-1])[:, None] + steps[:, None] * GAUSS
    return nodes.ravel(), np.repeat(steps / 2, 2)


def strongest_time(source: Profile, x: Array | None, length: float | None, times: Array) -> float:
    nodes, _ = quadrature(source.formulas, x, length, times)
    rates = [sum(each.density.sum() for each in source.spreads(x, length, time)) for time in nodes]
    return float(nodes[np.argmax(rates)])
