"""Whether a run will take its state where its velocity grid cannot follow, if that can be known."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.mesh.boundaries import Wall
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError
from spectralkin.terms.field import ElectricField
from spectralkin.terms.model import Model, Tally
from spectralkin.velocity.invariants import EMPTY
from spectralkin.velocity.maxwellian import common_motion
from spectralkin.velocity.species import Species

ROOM = 3.3  # thermal speeds between a mean and the grid's edge; with less, 0.1% is cut off
# The spacing, in the last thermal speed, up to which a species can cool: measured on trace ions.
SPECTRAL_SPACING = 0.8
FINITE_VOLUME_SPACING = 1.6
SPECTRAL_COOLING = 5.0  # after a greater fall of temperature, ringing lingers in the emptied tails
FIELD_SAMPLES = 2001  # times at which an applied field is summed


class _Cooling(NamedTuple):
    species: Species
    first_speed: float
    last_speed: float


def _cooling(species: Sequence[Species], totals: Array) -> Iterator[_Cooling]:
    """The thermal speeds of each species that will lose over half its energy."""
    mean, temperature = common_motion([each.mass for each in species], totals)
    energies = totals[:, 4] - totals[:, 1:4] @ mean + totals[:, 0] * (mean @ mean) / 2
    for each, own, energy in zip(species, totals, energies, strict=True):
        if each.mass * energy > 3 * own[0] * temperature > 0:
            variance = max(float(common_motion([1.0], own[None])[1]), 0.0)
            yield _Cooling(each, math.sqrt(variance), math.sqrt(temperature / each.mass))


def cools_too_far_for_spectral(species: Sequence[Species], totals: Array) -> bool:
    """`totals` are each species' ∫ f (1, v, v²/2) dv."""
    return any(
        each.lattice.coarsest_spacing > SPECTRAL_SPACING * last
        or first**2 > SPECTRAL_COOLING * last**2
        for each, first, last in _cooling(species, totals)
    )


def _reaches_equilibrium(model: Model) -> bool:
    """Whether its species, with nothing else, will share their energy."""
    return model.collides and model.is_isolated and not model.first.fluid_blocks


def why_it_cannot_cool(model: Model) -> str | None:
    """Why a species' grid will not resolve it at equilibrium, if that is so."""
    if not _reaches_equilibrium(model):
        return None
    space = model.space
    limit = FINITE_VOLUME_SPACING if space.keeps_positive else SPECTRAL_SPACING
    for each, _, speed in _cooling(space.species, space.integral(model.first.invariants())):
        if each.lattice.coarsest_spacing > limit * speed:
            spacings = [np.diff(nodes).max() for nodes in each.lattice.axes]
            points = np.ceil(np.multiply(each.grid.shape, spacings) / (limit * speed)).astype(int)
            wanted = points[0] if len(points) == 3 else points.tolist()
            return (
                f"Equilibrium takes {each.name} to a thermal speed of {speed:.3g}, which its "
                f"grid's spacing of {max(spacings):.3g} does not resolve. To follow it that far, "
                f"give it {wanted} points"
                + ("." if space.keeps_positive else ", or use the scheme 'finite-volume'.")
            )
    return None


class _Destination(NamedTuple):
    """Where something will take a species."""

    cause: str
    mean: Array
    temperature: float
    is_certain: bool
    """Whether it will get there, and not only if the run is long enough."""


def _accelerations(model: Model, totals: Array, field: float) -> Array:
    """Each species' acceleration in a unit field: the whole mixture's, unless it runs away."""
    space = model.space
    own = space.charges / space.masses
    if not model.collides or len(own) == 1:
        return own
    together = totals[:, 0] @ space.charges / (totals[:, 0] @ space.masses)
    response = model.evaluate(model.first, model.start, Tally(space.cells)).response
    friction = space.integral(response.friction.sum(axis=2))
    temperature = max(float(common_motion(space.masses, totals)[1]), 0.0)
    # Coulomb friction is greatest near the thermal speed, and is then less than this.
    greatest = friction * math.sqrt(temperature / space.masses.min())
    pull = field * abs(own - together) * space.masses * totals[:, 0]
    return together + (own - together) * np.maximum(1 - greatest / np.maximum(pull, 1e-300), 0)


def _field_gains(model: Model, totals: Array, end: float) -> Array | None:
    """The least and greatest velocity that an applied field gives each species, [2, species]."""
    fields = [term for term in model.terms if isinstance(term, ElectricField)]
    others_act = not all(term.is_isolating for term in model.terms if term not in fields)
    is_open = model.space.mesh.ends[0] != "periodic"  # the ends take up the momentum
    if not fields or fields[0].applied.is_zero or others_act or is_open or model.stiff_terms:
        return None
    times, interval = np.linspace(model.start, end, FIELD_SAMPLES, retstep=True)
    means = np.array([fields[0].applied(time).mean() for time in times[1:] - interval / 2])
    impulses = np.append(0, np.cumsum(means) * interval)
    accelerations = _accelerations(model, totals, float(abs(means).mean()))
    return np.outer([impulses.min(), impulses.max()], accelerations)


def _destinations(
    model: Model, totals: Array, gains: Array | None, index: int
) -> list[_Destination]:
    space = model.space
    found = []
    if gains is not None:
        mean, temperature = common_motion([space.masses[index]], totals[None, index])
        for gain in gains[:, index][gains[:, index] != 0]:
            moved = mean + gain * np.eye(3)[0]
            found.append(_Destination("The applied field", moved, float(temperature), True))
    if _reaches_equilibrium(model) and (len(space.species) > 1 or not space.is_uniform):
        mean, temperature = common_motion(space.masses, totals)
        found.append(_Destination("Equilibrium", mean, float(temperature), False))
    for end in space.mesh.ends:
        if isinstance(end, Wall):
            found.append(_Destination("A wall", np.array(end.velocity), end.temperature, True))
    return found


def _room(species: Species, mean: Array) -> float:
    """The distance from a mean velocity to the nearest edge of the species' grid."""
    lattice = species.lattice
    along = min(mean[0] - lattice.axis[0], lattice.axis[-1] - mean[0]) + lattice.spacing / 2
    across = 1.5 * lattice.axes[1][-1] - 0.5 * lattice.axes[1][-2] - abs(mean[1:]).max()
    return float(min(along, across))


def check_forecast(model: Model, end: float) -> None:
    """Refuse a run that is sure to leave its grid by the time `end`, and warn of one that may."""
    space = model.space
    totals = space.integral(model.first.invariants())
    if not totals[:, 0].sum() > EMPTY:
        return
    messages = list(filter(None, [why_it_cannot_cool(model)]))
    gains = _field_gains(model, totals, end)
    for index, species in enumerate(space.species):
        if not totals[index, 0] > 0:
            continue
        for to in _destinations(model, totals, gains, index):
            speed = math.sqrt(max(to.temperature, 0) / species.mass)
            drift = abs(to.mean).max()
            message = (
                f"{to.cause} takes {species.name or 'the plasma'} to a mean velocity of "
                f"{drift:.3g} and a thermal speed of {speed:.3g}, so it will leave the grid of "
                f"{species.grid.description}. Use a half_width of at least {drift + 5 * speed:.3g}."
            )
            if _room(species, to.mean) < speed and to.is_certain:
                raise InputError(message)
            if _room(species, to.mean) < ROOM * speed:
                messages.append(message)
    if space.team.rank == 0:
        for message in messages:
            warnings.warn(message, AccuracyWarning, stacklevel=2)
