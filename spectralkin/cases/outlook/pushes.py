"""How far electric fields move each species in v_x, and how much they heat it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.cases.outlook.history import quadrature
from spectralkin.cases.outlook.lumps import Fluid, Population
from spectralkin.mesh.mesh import Mesh
from spectralkin.plasma.formulas import Expression
from spectralkin.system.arrays import TINY, Array

RUNAWAY = 0.5  # thermal speeds: friction does not hold a faster drift
SPITZER = 2.0  # the true drift of electrons, over that of a Maxwellian in the same field


class Push(NamedTuple):
    """For each species."""

    low: Array
    high: Array
    heat: Array
    """The rise in kT/m, if the plasma collides."""

    @classmethod
    def either_way(cls, gain: Array) -> "Push":
        return cls(-gain, gain, gain**2 / 3)


class Mixture:
    """The species' constants, and their densities once all are born."""

    def __init__(self, species: Sequence[Population]) -> None:
        members = [(each.mass, [*each.first, *each.born]) for each in species]
        self.masses = np.array([each.mass for each in species])
        self.charges = np.array([each.charge for each in species])
        self.profiles = np.array([Fluid.of([member]).density for member in members])
        self.densities = self.profiles.mean(axis=1) + TINY
        self.temperature = float(Fluid.of(members).mixed().temperature[0]) + TINY

    def friction(self, strength: float) -> Array:
        """The rate at which each species loses a slow drift to the others, by Landau's kernel."""
        inverse = 1 / self.masses
        pairs = inverse[:, None] + inverse  # one over the reduced mass
        rates = np.outer(self.charges**2 * inverse, self.charges**2 * self.densities) * pairs
        rates *= strength * 2 / 3 * math.sqrt(2 / math.pi) / (self.temperature * pairs) ** 1.5
        np.fill_diagonal(rates, 0)
        return rates.sum(axis=1)


def of_own_field(mixture: Mixture, mesh: Mesh, shielding: float) -> Push:
    """The first excess of charge starts a plasma oscillation."""
    charge = mixture.charges @ mixture.profiles
    field = np.ptp(np.cumsum(charge - charge.mean())) * mesh.length / len(charge) / 2
    if shielding:
        field = min(field, np.ptp(charge) / (2 * shielding))
    frequency = math.sqrt(mixture.densities @ (mixture.charges**2 / mixture.masses))
    return Push.either_way(abs(mixture.charges) / mixture.masses * field / frequency)


def of_applied_field(
    mixture: Mixture,
    applied: Expression,
    x: Array | None,
    mesh: Mesh | None,
    times: Array,
    strength: float | None,
) -> list[Push]:
    """`strength` is Landau's, if the plasma collides."""
    length = mesh.length if mesh else None
    nodes, weights = quadrature([applied], x, length, times)
    field = np.array([applied(x, length, time) for time in nodes])  # [time, x]
    pushes = []
    if mesh is None or mesh.ends[0] == "periodic":  # nothing takes up the momentum
        even = field.mean(axis=1)
        pushes.append(_of_even_field(mixture, even, weights, strength))
        field = field - even[:, None]
    if mesh:
        # A particle gains no more than the impulse, nor than by a fall through the whole potential.
        mobility = abs(mixture.charges) / mixture.masses
        impulse = weights @ abs(field).max(axis=1)
        drop = np.ptp(np.cumsum(field, axis=1), axis=1).max() * mesh.length / field.shape[1]
        pushes.append(Push.either_way(np.minimum(mobility * impulse, np.sqrt(2 * mobility * drop))))
    return pushes


def _of_even_field(mixture: Mixture, field: Array, weights: Array, strength: float | None) -> Push:
    impulses = np.append(0, np.cumsum(weights * field))
    extremes = np.array([[impulses.min()], [impulses.max()]])
    inertia = mixture.densities * mixture.masses
    together = mixture.densities @ mixture.charges / inertia.sum()
    apart = mixture.charges / mixture.masses - together
    drifts = extremes * apart  # [extreme, species], in the frame of the centre of mass
    if strength:
        steady = SPITZER * abs(apart * field[:, None]).max(axis=0) * (1 - inertia / inertia.sum())
        steady /= mixture.friction(strength) + 1e-100
        is_held = steady < RUNAWAY * math.sqrt(mixture.temperature / mixture.masses.min())
        drifts = np.where(is_held, drifts.clip(-steady, steady), drifts)
    work = inertia @ (abs(apart) * abs(drifts).max(axis=0)) * (weights @ abs(field))
    warming = work / (1.5 * mixture.densities.sum())  # Joule's
    shifts = extremes * together + drifts
    return Push(shifts.min(axis=0), shifts.max(axis=0), warming / mixture.masses)
