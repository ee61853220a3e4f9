"""The electric field along x, ∂f/∂t = −(Z/m) E ∂f/∂v_x: the plasma's own, and an applied one."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectralkin.mesh.geometry import ENDS, Geometry
from spectralkin.mesh.mesh import Potential
from spectralkin.plasma.own_units import quoted
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.terms.advection import RADIANS
from spectralkin.terms.drive import Drive, Prescribed, check_prescribed
from spectralkin.terms.state import Account, Rate, State
from spectralkin.terms.term import Term, Variable

WORK = Account("work", None, None, "field_work")
MOST_NEUTRALISED = 1e-6  # of the mean density of charge, of either sign: more is no round-off
NUDGE = 1e-5  # of the length, for the derivative of the field's energy by it


@dataclass(frozen=True)
class Field:
    """In units of m σ ω_p/q. `applied` is a number, a formula in x and t, or a function (x, t).

    With `poisson`, the plasma has its own field, from −φ'' + shielding² φ = ρ − background.
    `shielding` is λ_D/λ, which is κ/√(3Γ), and is by default that of the run's plasma. The fixed
    `background` is by default the first mean density of charge.
    """

    poisson: bool = False
    applied: Prescribed | None = None
    shielding: float | None = None
    background: float | None = None

    def __post_init__(self) -> None:
        shielding = 0.0 if self.shielding is None else self.shielding
        if not isinstance(shielding, numbers.Real) or not 0 <= float(shielding) < math.inf:
            raise InputError(f"The shielding must be a number from 0 up, not {shielding!r}.")
        background = 0.0 if self.background is None else self.background
        if not isinstance(background, numbers.Real) or not math.isfinite(background):
            raise InputError(f"The background must be a density of charge, not {background!r}.")
        if self.applied is not None:
            object.__setattr__(self, "applied", check_prescribed(self.applied, "An applied field"))

    def term(self, first: State) -> Term | None:
        has_own = self.poisson and not first.space.is_uniform
        return ElectricField(self, first) if has_own or self.applied is not None else None


class ElectricField(Term):
    """On cells that stretch, the background of charge moves with them."""

    accounts = (WORK,)
    keeps_momentum = False

    def __init__(self, field: Field, first: State) -> None:
        space = first.space
        self._applied = Drive(field.applied or 0.0, "The applied field")
        self.drives = [self._applied]
        self.is_isolating = self._applied.is_zero(first)
        self._has_own = field.poisson and not space.is_uniform
        self._charges = space.charges
        self._charge_to_mass = space.charges / space.masses
        plasma = space.plasma
        screened = plasma.screening / math.sqrt(3 * plasma.coupling) if plasma else 0.0
        self._shielding = screened if field.shielding is None else field.shielding
        charge = first.integral(first.invariants()[..., 0] @ space.charges)
        charge /= first.geometry.volumes.sum()
        self._background = float(charge) if field.background is None else field.background

    def _own(self, densities: Array, geometry: Geometry) -> Potential:
        """Of the densities [cell, species] over the whole mesh."""
        if not self._has_own:
            return Potential(np.zeros(len(densities)), np.zeros(len(densities)))
        excess = densities @ self._charges - self._background / geometry.expansion
        return geometry.potential(excess, self._shielding)

    def _own_of(self, state: State) -> Potential:
        return self._own(state.all_invariants()[..., 0], state.geometry)

    def _energy(self, densities: Array, geometry: Geometry) -> float:
        own = self._own(densities, geometry)
        return geometry.total(own.field**2 + (self._shielding * own.values) ** 2) / 2

    def _work_of_stretching(self, densities: Array, field: Array, geometry: Geometry) -> float:
        """What the field and the ions would gain in a unit of time, if all moved with the cells."""
        energies = []
        for factor in (1 - NUDGE, 1 + NUDGE):
            nudged = replace(geometry, length=factor * geometry.length)
            energies.append(self._energy(densities * geometry.expansion / nudged.expansion, nudged))
        of_field = geometry.speed * (energies[1] - energies[0]) / (2 * NUDGE * geometry.length)
        return of_field + geometry.total(densities @ self._charges * geometry.speeds * field)

    def add_rate(self, state: State, time: float, rate: Rate) -> None:
        own, geometry = state.space.own, state.geometry
        moments = state.all_invariants()
        densities = moments[..., 0]
        applied = self._applied(state, time)[own]
        field = self._own(densities, geometry).field
        rate.accelerations[:] += np.outer(field[own] + applied, self._charge_to_mass)
        rate[WORK][:, 4] += applied * (moments[own, :, 1] @ self._charges)
        if not self._has_own:
            return
        if geometry.speed:
            work = self._work_of_stretching(densities, field, geometry)
            rate[WORK][:, 4] += work / geometry.volumes.sum()
        square = max((densities @ (self._charges * self._charge_to_mass)).max(), 0.0)
        # Shielding slows even the shortest plasma wave that the mesh has.
        square /= 1 + (self._shielding * geometry.spacing / np.pi) ** 2
        rate.frequencies["the plasma's oscillation"] = math.sqrt(square) / RADIANS

    def count_supplies(self, state: State, rate: Rate) -> None:
        """A particle enters with the potential energy of the place where it does."""
        space = state.space
        idle = ("work", "crossed") if space.mesh.is_closed else ("work",)
        accounts = [each for each in rate.accounts if each.kind not in idle]
        if not self._has_own or not accounts:
            return
        own = self._own_of(state)
        at_ends = np.zeros(space.mesh.cells)
        at_ends[ENDS] = own.at_ends
        for account in accounts:
            if account.species is not None:
                potential = at_ends if account.kind == "crossed" else own.values
                charge = self._charge_to_mass[account.species] * rate[account][:, 0]
                rate[account][:, 4] += charge * potential[space.own]

    def energy(self, state: State) -> float:
        return self._energy(state.all_invariants()[..., 0], state.geometry)

    def variables(self, state: State, time: float) -> Mapping[str, Variable]:
        field = self._own_of(state).field + self._applied(state, time)
        return {
            "electric_field": Variable(field[state.space.own], ("x",), "m sigma omega_p/q"),
            "field_energy": Variable(self.energy(state)),
        }

    def constants(self) -> Mapping[str, Any]:
        return {"background": self._background} if self._has_own else {}

    def advice(self, state: State, time: float) -> Mapping[str, str]:
        densities = state.all_invariants()[..., 0]
        net = self._own(densities, state.geometry).neutralised
        if abs(net) <= MOST_NEUTRALISED * (densities @ abs(self._charges)).mean():
            return {}
        when = quoted(time, "s", state.space.plasma)
        return {
            "net charge": f"At t = {when}, the mean density of charge differs from the fixed "
            f"background by {net:.3g}. Between periodic ends or mirrors no field can hold a net "
            "charge, so the background is taken to follow it. An end that is earthed or open would "
            "let its field out."
        }
