"""What a user says of the ions' correlations: how their positions start."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, choose
from spectralkin.terms.correlations.term import ENERGY, FLOW, REACH, Carried, CorrelationTerm
from spectralkin.terms.drive import Drive, Prescribed, check_prescribed
from spectralkin.terms.state import PhaseSpace, State
from spectralkin.terms.term import Term

POSITIONS = ("equilibrated", "uncorrelated")


@dataclass(frozen=True)
class Correlations:
    """The ions' potential energy and its pressure, for `solve`'s `terms`.

    The `positions` start "equilibrated" at each cell's first temperature, or at the `temperature`
    that is given: a number, a formula in x or a function (x, t). Or they start "uncorrelated".
    """

    positions: str | Carried = "equilibrated"
    temperature: Prescribed | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.positions, Carried):
            known = choose(self.positions, POSITIONS, "kind of positions")
            object.__setattr__(self, "positions", known)
        if self.temperature is None:
            return
        if self.positions != "equilibrated":
            raise InputError(
                "Only equilibrated positions have a temperature. The ions' own is their state's."
            )
        given = check_prescribed(self.temperature, "The temperature of the correlations")
        object.__setattr__(self, "temperature", given)

    @classmethod
    def after(cls, run: Any, frame: int = -1) -> "Correlations":
        """As they were at a saved time of an earlier run, on the same cells and in its units."""
        variables = run.variables()
        if ENERGY not in variables:
            raise InputError("That run had no correlations to go on from.")
        energies, flows = (np.ravel(variables[name].values[frame]) for name in (ENERGY, FLOW))
        return cls(Carried(energies, flows, run.attributes.get(REACH)))

    def _betas(self, space: PhaseSpace) -> Array | None:
        if self.positions == "uncorrelated":
            return np.zeros(space.mesh.cells)
        if self.temperature is None:
            return None
        temperatures = Drive(self.temperature, space, "The temperature of the correlations")(0.0)
        if not temperatures.min() > 0:
            raise InputError(
                f"The temperature of the correlations must be positive, not {temperatures.min():g}."
            )
        return 1 / temperatures

    def term(self, first: State) -> Term:
        space = first.space
        if space.plasma is None:
            raise InputError(
                "`correlations` need the coupling Γ, which this kernel does not give. Add a "
                "`plasma`: plasma: {coupling: 2}, or in Python plasma=Plasma.at_coupling(2)."
            )
        if not isinstance(self.positions, Carried):
            return CorrelationTerm(first, space.plasma, self._betas(space))
        if len(self.positions.energies) not in (1, space.mesh.cells):
            raise InputError(
                f"The earlier run's correlations are on {len(self.positions.energies)} cells, and "
                f"this run has {space.mesh.cells}."
            )
        return CorrelationTerm(first, space.plasma, self.positions)
