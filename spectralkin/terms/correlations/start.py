"""What a user says of the ions' correlations: how their positions start."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spectralkin.mesh.mesh import Mesh
from spectralkin.system.errors import InputError, choose
from spectralkin.terms.correlations import waves
from spectralkin.terms.correlations.moving import MovingCorrelations
from spectralkin.terms.correlations.term import BETA, FLOW, REACH, LocalCorrelations, Start
from spectralkin.terms.drive import temperature_profile
from spectralkin.terms.state import State
from spectralkin.terms.term import Term

POSITIONS = ("equilibrated", "uncorrelated")
NO_PLASMA = (
    "`correlations` need the coupling Γ, which this kernel does not give. Add a `plasma`, as in "
    "plasma: {coupling: 2}, or in Python plasma=Plasma.at_coupling(2)."
)


@dataclass(frozen=True)
class Correlations:
    """The ions' potential energy and its pressure, for `solve`'s `terms`.

    The `positions` start "equilibrated" at each cell's first temperature, or at the `temperature`
    that is given: a number, a formula in x, a function of x, or a value for each cell. Or they
    start "uncorrelated", at random.

    >>> import spectralkin as sk
    >>> grid = sk.AxisymmetricGrid(points=32, half_width=8)
    >>> run = sk.solve(
    ...     sk.CollisionOperator(grid, None),
    ...     sk.initial_state("maxwellian").on(grid),
    ...     times=[0, 1000],
    ...     terms=sk.Correlations("uncorrelated"),
    ...     plasma=sk.Plasma.at_coupling(2),
    ... )
    >>> run.temperature.round(2)
    array([1.  , 1.78])
    """

    positions: str | Start = "equilibrated"
    temperature: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.positions, Start):
            known = choose(self.positions, POSITIONS, "kind of positions")
            object.__setattr__(self, "positions", known)
        if self.temperature is not None and self.positions != "equilibrated":
            raise InputError(
                "Only equilibrated positions have a temperature. The ions' own is their state's."
            )

    @classmethod
    def after(cls, run: Any, frame: int = -1) -> "Correlations":
        """As they were at a saved time of an earlier `Run`, on the same cells and in its units."""
        variables = run.variables()
        if BETA not in variables:
            raise InputError("That run had no correlations to go on from.")
        betas, flows = (np.ravel(variables[name].values[frame]) for name in (BETA, FLOW))
        long = np.zeros((len(betas), len(waves.BLOCKS)))
        for block, name in enumerate(waves.BLOCKS):
            if name in variables:  # a run of 0.3.0 has none
                long[:, block] = variables[name].values[frame]
        return cls(Start(betas, flows, float(run.attributes.get(REACH, 0.0)), long))

    def start(self, mesh: Mesh | None) -> Start:
        if isinstance(self.positions, Start):
            had = np.size(self.positions.flows)
            has = mesh.cells if mesh else 1
            if had not in (1, has):
                raise InputError(f"The earlier run had {had} cells, and this one has {has}.")
            return self.positions
        if self.positions == "uncorrelated":
            return Start(np.zeros(1))
        if self.temperature is None:
            return Start(None)
        what = "The temperature of the correlations"
        return Start(1 / temperature_profile(self.temperature, mesh, what))

    def term(self, first: State) -> Term:
        space = first.space
        if space.plasma is None:
            raise InputError(NO_PLASMA)
        kind = LocalCorrelations if space.is_uniform else MovingCorrelations
        return kind(first, space.plasma, self.start(space.mesh))
