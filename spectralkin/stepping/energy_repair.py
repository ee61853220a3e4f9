"""Giving back as heat what a step's truncation took from the total energy."""

import numpy as np

from spectralkin.terms.model import Model, Tally
from spectralkin.terms.state import State
from spectralkin.velocity.invariants import EMPTY, reweight

MOST_SHARE = 0.1  # of the heat, in one step: a factor near 1 on f can do no more


def add_heat(model: Model, state: State, energy: float, tally: Tally) -> float:
    """Share it out in place, in proportion to each cell's heat. Gives how much was added."""
    space = model.space
    wanted = state.invariants()
    densities = wanted[..., 0]
    flow = (wanted[..., 1:4] ** 2).sum(axis=2) / (2 * np.maximum(densities, EMPTY))
    heat = np.maximum(wanted[..., 4] - flow, 0) * (densities > model.vacuum)
    total = float(space.integral(heat @ space.masses))
    if not total > 0:
        return 0.0
    share = min(max(energy / total, -MOST_SHARE), MOST_SHARE)
    wanted[..., 4] += share * heat

    def repair(cells: slice) -> None:
        for index, species in enumerate(space.species):
            reweight(state[index][cells], wanted[cells, index], species.lattice)

    space.workers.chunks(repair, space.cells, sum(state.widths.values()))
    model.clip(state, tally)
    return share * total
