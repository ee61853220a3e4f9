"""Runge–Kutta steps that are explicit in the Vlasov terms and implicit in the collisions.

The last stage is the result. So in the stiff limit every stage is the Maxwellian with its
Chapman–Enskog correction, and viscosity and conduction are right at any step.
"""

import math
from typing import NamedTuple

import numpy as np

from spectralkin.collisions.base import Response
from spectralkin.collisions.implicit import Goal, Known, Solution, add, solve_cell
from spectralkin.collisions.reweighting import make_positive
from spectralkin.stepping.equation import Equation
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Workers
from spectralkin.velocity.species import by_species


class Tableau(NamedTuple):
    """Row i gives stage i. Explicit terms begin at the step's start, implicit ones at stage 0."""

    explicit: tuple[tuple[float, ...], ...]
    implicit: tuple[tuple[float, ...], ...]


_GAMMA = 1 - math.sqrt(0.5)
COLLISIONS_ALONE = Tableau((), ((_GAMMA,), (1 - _GAMMA, _GAMMA)))
# Shu and Osher's third-order step, which keeps f ≥ 0, with the L-stable partner of the same times.
WITH_VLASOV = Tableau(
    ((1,), (1 / 4, 1 / 4), (1 / 6, 1 / 6, 2 / 3)), ((1,), (0, 1 / 2), (-1 / 2, 1, 1 / 2))
)


class Stepped(NamedTuple):
    state: Array
    rate: Array
    """Of the collisions, as the last stage's equation gives it."""
    solutions: list[Solution]
    """Of each cell, with the evaluations and the worst miss of all the stages."""
    crossed: Array
    work: float


def imex_step(
    equation: Equation,
    state: Array,
    rate: Array,
    responses: list[Response],
    time: float,
    step: float,
    goal: Goal | None,
    streams: bool = True,
) -> Stepped:
    """One step from a state [cell, column], whose collisions are about `rate` and `responses`.

    With no `goal` the collisions are left out, and unless it `streams`, the Vlasov terms are.
    """
    tableau = WITH_VLASOV if equation.has_vlasov and streams else COLLISIONS_ALONE
    goal = goal if equation.operator.kernel else None
    stage, moment, rate = state.copy(), time, rate.copy() if goal else rate
    transports, supplies, collisions = list[Array](), [], list[Array]()
    solutions = [Solution(response, None, 0, 0.0) for response in responses]

    def solve(cell: int, workers: Workers) -> Solution:
        b, before = np.empty_like(state[cell]) if goal else stage[cell], solutions[cell]
        b[:] = state[cell]
        for weight, terms in (
            *zip(explicit, transports, strict=True),
            *zip(row, collisions, strict=False),
        ):
            if weight:
                add(b, step * weight, terms[cell])
        if goal is None:
            for each, part in zip(
                equation.species, by_species(equation.species, stage[cell]), strict=True
            ):
                if equation.operator.keeps_positive:
                    make_positive(part, each.axis)
            return before
        known = Known(stage[cell], rate[cell], before.response)
        found = solve_cell(equation, b, step * row[-1], moment, known, goal, workers)
        return found._replace(
            evaluations=before.evaluations + found.evaluations, miss=max(before.miss, found.miss)
        )

    for index, row in enumerate(tableau.implicit):
        explicit = tableau.explicit[index] if tableau.explicit else ()
        if explicit:
            transports.append(np.empty_like(state))
            supplies.append(equation.vlasov(stage, moment, step, transports[-1]))
        moment = time + step * sum(row)
        solutions = equation.operator.workers.map(solve, len(state))
        if goal and index + 1 < len(tableau.implicit):
            collisions.append(rate.copy())
    crossed, work = np.zeros((len(equation.species), 5)), 0.0
    for weight, supply in zip(explicit, supplies, strict=True):
        crossed, work = (
            crossed + step * weight * supply.crossing,
            work + step * weight * supply.power,
        )
    return Stepped(stage, rate, solutions, crossed, work)


def split_step(
    equation: Equation,
    state: Array,
    rate: Array,
    responses: list[Response],
    time: float,
    step: float,
    goal: Goal,
) -> Stepped:
    """Strang's step: half of the Vlasov terms, the collisions, and the other half.

    It is twice as long and has fewer implicit stages, but is right only well within a collision
    time.
    """
    goal = goal._replace(holds_fields=True)
    first = imex_step(equation, state, rate, responses, time, step / 2, None)
    middle = imex_step(equation, first.state, rate, responses, time, step, goal, streams=False)
    last = imex_step(equation, middle.state, rate, responses, time + step / 2, step / 2, None)
    crossed, work = first.crossed + last.crossed, first.work + last.work
    return middle._replace(state=last.state, crossed=crossed, work=work)
