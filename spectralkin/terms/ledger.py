"""The ledger of a run: all that has entered from outside, and the size of every repair."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from spectralkin.terms.state import Account, State
from spectralkin.terms.term import Variable

# Of an account's five columns:
PARTS: dict[str, int | slice] = {"mass": 0, "momentum": slice(1, 4), "energy": 4}


class Repairs(NamedTuple):
    """How far the numerics have been corrected, by the names that the run file gives them."""

    energy_repair: float = 0.0
    """The truncation error in the total energy, which was put back as heat."""
    clipped_mass: float = 0.0
    """The mass that lay below zero where f was clipped."""
    projection: float = 0.0
    """The most that making a collision rate conserve could move f in a collision time, over f."""
    unconverged: float = 0.0
    """The greatest error, over f, that an implicit stage was left with above its goal."""

    def joined(self, later: "Repairs") -> "Repairs":
        return Repairs(
            self.energy_repair + later.energy_repair,
            self.clipped_mass + later.clipped_mass,
            max(self.projection, later.projection),
            max(self.unconverged, later.unconverged),
        )


def take_supplies(state: State) -> dict[Account, Any]:
    """What a step has brought into each account, over the whole mesh. Their blocks are emptied."""
    if not (accounts := state.accounts):
        return {}
    totals = state.integral(np.stack([state[each] for each in accounts], axis=1))
    for account in accounts:
        state[account] = 0.0
    return dict(zip(accounts, totals, strict=True))


class Ledger:
    """Since the start of a run: the `supplies` to each account, and the `repairs`."""

    def __init__(self, first: State) -> None:
        self._species = first.space.species
        self.supplies = {account: np.zeros(5) for account in first.accounts}
        self.repairs = Repairs()

    def enter(self, supplies: Mapping[Account, Any], repairs: Repairs) -> None:
        for account, amounts in supplies.items():
            self.supplies[account] += amounts
        self.repairs = self.repairs.joined(repairs)

    def _names(self, account: Account) -> dict[str, str]:
        """Its totals' names in the run file, by their quantities."""
        prefix = "" if account.species is None else self._species[account.species].prefix
        return {part: prefix + name for part in PARTS if (name := getattr(account, part))}

    def variables(self) -> dict[str, Variable]:
        """In a mixture, the sum over the species stands at the root too."""
        found = {name: Variable(size) for name, size in self.repairs._asdict().items()}
        for account, amounts in self.supplies.items():
            for part, name in self._names(account).items():
                axes = ("component",) if part == "momentum" else ()
                for place in {name, getattr(account, part)}:  # in its group, and at the root
                    before = found[place].values if place in found else 0.0
                    found[place] = Variable(before + amounts[PARTS[part]], axes, supplies=part)
        return found

    def restore(self, values: Mapping[str, Any]) -> None:
        """From the variables of a saved time. Those that an older release lacked start at zero."""
        self.repairs = Repairs(*(float(np.nan_to_num(values.get(n, 0))) for n in Repairs._fields))
        for account, amounts in self.supplies.items():
            for part, name in self._names(account).items():
                amounts[PARTS[part]] = values.get(name, 0.0)
