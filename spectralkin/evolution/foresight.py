"""Whether a run will take its state off the velocity grid, where that can be known beforehand."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.errors import AccuracyWarning, InputError
from spectralkin.evolution.equation import Equation
from spectralkin.grid import Array
from spectralkin.operators.equilibrium import common_motion
from spectralkin.space.slab import Wall

ROOM = 3.3  # thermal speeds between a mean and the grid's edge; with less, 0.1% is cut off


def _pushes(equation: Equation, times: Array) -> Array:
    """∫ E dt of the applied field's mean over x, at its least and its greatest."""
    if equation.field is None or equation.field.applied is None:
        return np.zeros(2)
    moments = np.linspace(times[0], times[-1], 2001)
    means = np.array([equation.field.external(equation.slab, time).mean() for time in moments])
    if equation.slab and equation.slab.ends[0] != "periodic":
        return np.zeros(2)  # the ends take up the momentum
    impulses = np.cumsum(means[1:] + means[:-1]) * (moments[1] - moments[0]) / 2
    return np.array([min(impulses.min(), 0), max(impulses.max(), 0)])


def check_flow(equation: Equation, times: Array) -> None:
    species, sums = equation.species, equation.vlasov.sums(equation.first).sum(axis=0)
    if not (equation.is_local and sums[:, 0].sum() > 1e-100):
        return
    mean, temperature = common_motion(species, sums)
    collides, pushes = equation.operator.kernel is not None, _pushes(equation, times)
    together = sums[:, 0] @ [a.charge for a in species] / (sums[:, 0] @ equation.vlasov.masses)
    for each, own in zip(species, sums, strict=True):
        if not own[0] > 0:
            continue
        own_mean, own_temperature = common_motion([each], [own])
        ahead: list[
            tuple[str, ArrayLike, float]
        ] = []  # why, and the mean and temperature that it leads to
        if pushes.any():
            gains = pushes * (together if collides else each.charge / each.mass)
            drift = own_mean[0] + gains[abs(own_mean[0] + gains).argmax()]
            ahead.append(("The applied field takes", [drift], own_temperature))
        if collides and equation.is_isolated:
            ahead.append(("Equilibrium takes", mean, temperature))
        walls = [
            end for end in (equation.slab.ends if equation.slab else ()) if isinstance(end, Wall)
        ]
        ahead += [("A wall takes", wall.velocity, wall.temperature) for wall in walls]
        for why, velocity, heat in ahead:
            drift, speed, edge = (
                float(np.abs(velocity).max()),
                (heat / each.mass) ** 0.5,
                each.grid.half_width,
            )
            message = (
                f"{why} {each.name or 'the plasma'} to a mean velocity of {drift:.3g} and a "
                f"thermal speed of {speed:.3g}, so it will leave the grid, which ends at "
                f"{edge:.3g}. Use a half_width of at least {drift + 5 * speed:.3g}."
            )
            if drift + speed > edge and not why.startswith("Equilibrium"):
                raise InputError(message)
            if drift + ROOM * speed > edge and equation.team.rank == 0:
                warnings.warn(message, AccuracyWarning, stacklevel=2)
