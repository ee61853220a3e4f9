"""The electric field along x, ∂f/∂t = −(Z/m) E ∂f/∂v_x: the plasma's own, and an applied one."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectralkin.mesh.mesh import Potential
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.terms.acceleration import RADIANS
from spectralkin.terms.drive import Drive, Prescribed, check_prescribed
from spectralkin.terms.state import Account, State
from spectralkin.terms.streaming import crossing_account
from spectralkin.terms.term import Term, Variable

WORK = Account(None, None, "field_work")
MOST_NEUTRALISED = 1e-6  # of the mean density of charge, of either sign: more is no round-off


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
    name = "the electric field"
    accounts = (WORK,)
    keeps_momentum = False
    has_energy_error = True

    def __init__(self, field: Field, first: State) -> None:
        space = self._space = first.space
        self.applied = Drive(field.applied or 0.0, space, "The applied field")
        self.is_isolating = self.applied.is_zero
        self.is_steady = self.applied.is_steady
        self._has_own = field.poisson and not space.is_uniform
        self.has_mean_field = self._has_own
        self._charge_to_mass = space.charges / space.masses
        plasma = space.plasma
        screened = plasma.screening / math.sqrt(3 * plasma.coupling) if plasma else 0.0
        self._shielding = screened if field.shielding is None else field.shielding
        charge = space.integral(first.invariants()[..., 0] @ space.charges) / space.volumes.sum()
        self._background = float(charge) if field.background is None else field.background

    def _own(self, densities: Array) -> Potential:
        """Of the densities [cell, species] over the whole mesh."""
        if not self._has_own:
            return Potential(np.zeros(len(densities)), np.zeros(len(densities)))
        excess = densities @ self._space.charges - self._background
        return self._space.mesh.potential(excess, self._shielding)

    def _own_of(self, state: State) -> Potential:
        return self._own(state.all_invariants()[..., 0])

    def add_rate(self, state: State, time: float, rate: State) -> None:
        space = self._space
        moments = state.all_invariants()
        applied = self.applied(time)[space.own]
        field = self._own(moments[..., 0]).field[space.own] + applied
        rate.accelerations.append(np.outer(field, self._charge_to_mass))
        rate[WORK][:, 4] += applied * (moments[space.own, :, 1] @ space.charges)

    def count_supplies(self, state: State, time: float, rate: State) -> None:
        """A particle enters with the potential energy of the place where it does."""
        space = self._space
        accounts = [each for each in rate.accounts if each.species is not None]
        has_only_ends = len(accounts) == len(space.species)  # no source and no loss
        if not self._has_own or (has_only_ends and space.mesh.is_closed):
            return
        own = self._own_of(state)
        at_ends = np.zeros(space.mesh.cells)
        at_ends[[0, -1]] = own.at_ends
        for account in accounts:
            assert account.species is not None
            potential = at_ends if account == crossing_account(account.species) else own.values
            charge = self._charge_to_mass[account.species] * rate[account][:, 0]
            rate[account][:, 4] += charge * potential[space.own]

    def accelerations(self, state: State, time: float) -> Array:
        return np.outer(self._own_of(state).field + self.applied(time), self._charge_to_mass)

    def frequency(self, state: State, time: float) -> float:
        """From the highest plasma frequency on the mesh."""
        if not self._has_own:
            return 0.0
        space = self._space
        densities = state.all_invariants()[..., 0]
        square = max((densities @ (space.charges * self._charge_to_mass)).max(), 0.0)
        # Shielding slows even the shortest plasma wave that the mesh has.
        square /= 1 + (self._shielding * space.mesh.spacing / np.pi) ** 2
        return math.sqrt(square) / RADIANS

    def resolved_step(self, state: State, time: float, step: float, tolerance: float) -> float:
        return self.applied.resolved_step(time, step, tolerance)

    def energy(self, state: State, time: float) -> float:
        own = self._own_of(state)
        return float(self._space.volumes @ (own.field**2 + (self._shielding * own.values) ** 2)) / 2

    def variables(self, state: State, time: float) -> Mapping[str, Variable]:
        field = self._own_of(state).field + self.applied(time)
        return {
            "electric_field": Variable(field[self._space.own], ("x",), "m sigma omega_p/q"),
            "field_energy": Variable(self.energy(state, time)),
        }

    def constants(self) -> Mapping[str, Any]:
        return {"background": self._background} if self._has_own else {}

    def advice(self, state: State, time: float) -> Mapping[str, str]:
        densities = state.all_invariants()[..., 0]
        net = self._own(densities).neutralised
        if abs(net) <= MOST_NEUTRALISED * (densities @ abs(self._space.charges)).mean():
            return {}
        return {
            "net charge": f"At t = {time:.4g}, the mean density of charge differs from the fixed "
            f"background by {net:.3g}. Between periodic ends or mirrors no field can hold a net "
            "charge, so the background is taken to follow it. An end that is earthed or open would "
            "let its field out."
        }
