"""Giving back what a step's truncation took from the total energy, where the energy is.

The ions' heat, their flow and the electrons' heat all change by one small share of themselves. So
cold ions in a fast flow, or among hot electrons, keep their temperature.
"""

import numpy as np

from spectralkin.system.arrays import TINY
from spectralkin.terms.model import Model, Residue
from spectralkin.terms.state import OWED, State
from spectralkin.velocity.invariants import EMPTY

MOST_SHARE = 0.1  # in one step; a step that errs by more has gone wrong in some other way


def add_energy(model: Model, state: State, energy: float, residue: Residue) -> float:
    """Share it out in place. Gives how much was added."""
    space, frame = state.space, state.frame
    held = state.own_invariants()
    densities = held[..., 0] * (held[..., 0] > np.maximum(model.vacuum(state), EMPTY))
    mean = held[..., 1:4] / np.maximum(held[..., :1], EMPTY)
    heat = np.maximum(held[..., 4] - densities * np.vecdot(mean, mean) / 2, 0) * (densities > 0)
    scale = frame.scale[:, None]
    velocity = frame.centre[:, None] + scale[..., None] * mean
    inertia = densities * space.masses
    if space.mesh.dimensions < 3:  # the flow about the centre of mass, so that momentum stays
        momentum = state.integral((inertia[..., None] * velocity).sum(axis=1))
        velocity -= momentum / (state.integral(inertia).sum() + TINY)
    flow = np.vecdot(inertia, np.vecdot(velocity, velocity)) / 2
    names = [name for name, block in model.blocks.items() if block.is_heat]
    heats = (scale**2 * heat) @ space.masses + sum(abs(state[name][:, 0]) for name in names)
    total = float(state.integral(flow + heats))
    if not total > 0:
        return 0.0
    share = min(max(energy / total, -MOST_SHARE), MOST_SHARE)
    kick = (np.sqrt(1 + share) - 1) * velocity / scale[..., None]
    owed = state[OWED].reshape(held.shape)
    owed[..., 1:4] = densities[..., None] * kick
    owed[..., 4] = share * heat + densities * np.vecdot(kick, mean + kick / 2)
    for name in names:
        state[name] += share * abs(state[name])
    model.settle(state)
    model.clip(state, residue)
    return share * total
