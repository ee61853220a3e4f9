"""Whether a run will take its state where its velocity grid cannot follow, if that can be known."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.collisions.equilibrium import common_motion
from spectralkin.mesh.slab import Wall
from spectralkin.stepping.equation import Equation
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError
from spectralkin.velocity.species import Species

ROOM = 3.3  # thermal speeds between a mean and the grid's edge; with less, 0.1% is cut off
# The spacing, in the last thermal speed, up to which a species can cool: measured on trace ions.
SPECTRAL_SPACING, POSITIVE_SPACING = 0.8, 1.6
SPECTRAL_COOLING = 5.0  # after a greater fall of temperature, ringing lingers in the emptied tails


def _cooling(species: Sequence[Species], sums: Array) -> list[tuple[Species, float, float]]:
    """The first and the last thermal speed of each species that will lose over half its energy."""
    if len(species) < 2 or not sums[:, 0].sum() > 1e-100:
        return []
    mean, temperature = common_motion(species, list(sums))
    energies = sums[:, 4] - sums[:, 1:4] @ mean + sums[:, 0] * (mean @ mean) / 2
    found = []
    for each, own, energy in zip(species, sums, energies, strict=True):
        if each.mass * energy > 3 * own[0] * temperature > 0:
            first = max(common_motion([each], [own])[1], 0.0)
            found.append((each, math.sqrt(first / each.mass), math.sqrt(temperature / each.mass)))
    return found


def cools_too_far_for_spectral(species: Sequence[Species], sums: Array) -> bool:
    """`sums` are each species' ∫ f (1, v, v²/2) dv."""
    return any(
        a.grid.spacing > SPECTRAL_SPACING * last or first**2 > SPECTRAL_COOLING * last**2
        for a, first, last in _cooling(species, sums)
    )


def why_it_cannot_cool(equation: Equation) -> str | None:
    """Why a species' grid will not resolve it at equilibrium, if that is so."""
    if equation.operator.kernel is None or not equation.is_isolated:
        return None
    is_positive = equation.operator.keeps_positive
    limit = POSITIVE_SPACING if is_positive else SPECTRAL_SPACING
    sums = equation.vlasov.sums(equation.first).sum(axis=0)
    for each, _, speed in _cooling(equation.species, sums):
        if each.grid.spacing > limit * speed:
            points = math.ceil(2 * each.grid.half_width / (limit * speed))
            return (
                f"Equilibrium takes {each.name} to a thermal speed of {speed:.3g}, which its "
                f"grid's spacing of {each.grid.spacing:.3g} does not resolve. To follow it that "
                f"far, give it {points} points"
                + ("." if is_positive else ", or use the scheme 'finite-volume'.")
            )
    return None


def _pushes(equation: Equation, times: Array) -> tuple[Array, float]:
    """∫ E dt of the applied field's mean over x, at its least and greatest, and its mean size."""
    is_open = equation.slab and equation.slab.ends[0] != "periodic"  # the ends take up the momentum
    if equation.field is None or equation.field.applied is None or is_open:
        return np.zeros(2), 0.0
    moments = np.linspace(times[0], times[-1], 2001)
    means = np.array([equation.field.external(equation.slab, time).mean() for time in moments])
    impulses = np.cumsum(means[1:] + means[:-1]) * (moments[1] - moments[0]) / 2
    return np.array([min(impulses.min(), 0), max(impulses.max(), 0)]), float(abs(means).mean())


def _mobilities(equation: Equation, sums: Array, field: float) -> Array:
    """Each species' acceleration in a unit field: the whole mixture's, unless it runs away."""
    charges, masses = np.array([a.charge for a in equation.species]), equation.vlasov.masses
    own, together = charges / masses, sums[:, 0] @ charges / (sums[:, 0] @ masses)
    if equation.operator.kernel is None or len(own) == 1:
        return own
    responses = equation.collisions(equation.first, equation.start)[1]
    friction = sum(equation.team.allgather(sum(each.friction.sum(axis=1) for each in responses)))
    fastest = math.sqrt(max(common_motion(equation.species, list(sums))[1], 0) / masses.min())
    # Coulomb friction is greatest near the thermal speed, and is then less than this.
    greatest, pull = friction * fastest, field * abs(own - together) * masses * sums[:, 0]
    return together + (own - together) * np.maximum(1 - greatest / np.maximum(pull, 1e-300), 0)


def check_flow(equation: Equation, times: Array) -> None:
    species, sums = equation.species, equation.vlasov.sums(equation.first).sum(axis=0)
    if not (equation.is_local and sums[:, 0].sum() > 1e-100):
        return
    if (cause := why_it_cannot_cool(equation)) and equation.team.rank == 0:
        warnings.warn(cause, AccuracyWarning, stacklevel=2)
    mean, temperature = common_motion(species, sums)
    collides, (pushes, field) = equation.operator.kernel is not None, _pushes(equation, times)
    mobilities = _mobilities(equation, sums, field) if field else np.zeros(len(species))
    for each, own, mobility in zip(species, sums, mobilities, strict=True):
        if not own[0] > 0:
            continue
        own_mean, own_temperature = common_motion([each], [own])
        ahead: list[tuple[str, ArrayLike, float]] = []  # why, and the mean and temperature then
        if pushes.any():
            gains = pushes * mobility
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
