"""What formulas in t add up to over a run."""

from collections.abc import Sequence

import numpy as np

from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.profiles import Profile, Spread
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


def births(
    source: Profile, x: Array | None, length: float | None, times: Array
) -> tuple[list[Spread], float]:
    """The lumps that a source adds, each with its density over the run; and its strongest time."""
    nodes, weights = quadrature(source.formulas, x, length, times)
    totals: dict[tuple[int, bytes, bytes], Spread] = {}
    rates = []
    for time, weight in zip(nodes, np.maximum(weights, 1e-100), strict=True):
        spreads = source.spreads(x, length, time)
        rates.append(sum(each.density.sum() for each in spreads))
        for index, spread in enumerate(spreads):
            key = (index, spread.mean.tobytes(), spread.variances.tobytes())
            before = totals[key].density if key in totals else 0.0
            totals[key] = spread._replace(density=before + weight * spread.density)
    most = max(each.density.max() for each in totals.values())
    kept = [each for each in totals.values() if each.density.max() > 1e-9 * most]
    return kept, float(nodes[np.argmax(rates)])


def survival(loss: Expression, x: Array | None, length: float | None, times: Array) -> float:
    """The share of the first state that a loss leaves, where it is strongest."""
    nodes, weights = quadrature([loss], x, length, times)
    exponents = weights @ np.array([loss(x, length, time) for time in nodes])
    return float(np.exp(-np.clip(exponents.max(), 0, 50)))
