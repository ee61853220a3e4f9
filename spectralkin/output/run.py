"""A solution in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spectralkin.output.common_grid import CellState, common_grid, on_common_grid
from spectralkin.output.monitors import STANDARD, Snapshot, standard
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.terms.term import Variable
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.remap import Distribution
from spectralkin.velocity.species import Species

SHARED = ("steps", "evaluations", "next_step")  # which the species of a mixture take from it


@dataclass(frozen=True)
class Run:
    """A solution. Every array has one entry for each of `times`, on its first axis.

    f has one for each of `f_times`, and the entropy of every step is in `step_entropy`. In space,
    totals are integrals over x. A mixture's own f and profiles are those of its `species`. Any
    other variable of its run file, such as `total_energy`, is an attribute too.
    """

    grid: Grid
    times: Array
    f: Array
    mass: Array
    momentum: Array
    energy: Array
    """∫ f m v²/2 dv"""
    entropy: Array
    """−∫ f log f dv"""
    entropy_production: Array
    minimum: Array
    """The least value of f: how negative the spectral scheme has gone."""
    steps: Array
    evaluations: Array
    next_step: Array
    plasma: Plasma | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    f_times: Any = None
    step_times: Any = None
    step_entropy: Any = None
    density: Any = None
    velocity: Any = None
    temperature: Any = None
    pressure: Any = None
    heat_flux: Any = None
    x: Any = None
    electric_field: Any = None
    field_energy: Any = None
    field_work: Any = None
    """What the applied field has done since the start."""
    energy_repair: Any = None
    """The truncation error in the total energy since the start, which was given back."""
    crossed_mass: Any = None
    """What has come in through the ends since the start, less what has left."""
    crossed_momentum: Any = None
    crossed_energy: Any = None
    species: dict[str, "Run"] = field(default_factory=dict)
    inflow: Any = None
    """f beyond the left and the right end, if either is an inflow."""
    others: dict[str, Variable] = field(default_factory=dict)
    exact: Any = None
    """The state at each of `f_times` as the solver held it, if its grids followed the plasma."""
    exact_inflow: Distribution | None = None

    @property
    def follows(self) -> bool:
        """Whether its grids followed the plasma."""
        return "frame_scale" in self.others or self.exact is not None

    def cell(self, time: int, cell: int = 0) -> CellState:
        """One cell's f on its own velocities, at that place in `f_times`."""
        if self.exact is not None:
            return CellState.of(self.exact[time].of_cells([cell]))
        f = self.f[time] if self.x is None else self.f[time, cell]
        return CellState(self.grid.lattice.axes, self.grid.weights, f)

    def __getattr__(self, name: str) -> Any:
        if name not in (others := vars(self).get("others", {})):
            raise AttributeError(f"This run has no '{name}'.")
        return others[name].values

    def groups(self) -> dict[str, "Run"]:
        """Each species' run, by the prefix of its names in the run file."""
        return {f"{name}/": run for name, run in self.species.items()} or {"": self}

    def variables(self) -> dict[str, Variable]:
        """All but f, by their names in the run file."""
        found = {}
        for prefix, run in ({"": self} | self.groups()).items():
            for name in STANDARD:
                values = getattr(run, name)
                if values is not None and not (prefix and name in SHARED):
                    found[prefix + name] = standard(name, values)
            found |= {prefix + name: each for name, each in run.others.items()}
        return found


def assemble(
    species: Sequence[Species],
    variables: Mapping[str, Variable],
    f: Sequence[Any],
    inflow: Sequence[Distribution] | None = None,
    exact: Sequence[Any] | None = None,
    **shared: Any,
) -> Run:
    """A run from its variables and each species' f. `shared` are its other fields."""

    def part(prefix: str, grid: Grid, **fields: Any) -> Run:
        """The run of a species' group, or with no prefix of the root."""
        own = {
            name.removeprefix(prefix): each
            for name, each in variables.items()
            if name.rpartition("/")[0] == prefix[:-1]
        }
        own |= {name: variables[name] for name in SHARED}
        values: dict[str, Any] = dict.fromkeys(STANDARD)
        values |= {name: own.pop(name).values for name in STANDARD if name in own}
        for name in ("steps", "evaluations"):
            values[name] = values[name].astype(int)
        return Run(grid, others=own, **(values | shared | fields))

    arrays: list[dict[str, Any]] = [{"f": each} for each in f]
    for own, each, beyond in zip(arrays, species, inflow or (), strict=False):
        own |= {"inflow": on_common_grid(beyond, each.grid), "exact_inflow": beyond}
    for own, states in zip(arrays, exact or (), strict=False):
        own["exact"] = states
    first = species[0]
    if not first.name:
        return part("", first.grid, **arrays[0])
    groups = {
        a.name: part(a.prefix, a.grid, attributes={"mass": a.mass, "charge": a.charge}, **own)
        for a, own in zip(species, arrays, strict=True)
    }
    return part("", first.grid, f=np.empty((0, *first.grid.shape)), species=groups)


def collect(
    species: Sequence[Species], saved: Sequence[Snapshot], x: Array | None, **shared: Any
) -> Run:
    """The run of some snapshots. It has f wherever they have their state."""
    variables = {
        name: first._replace(
            values=np.array([each.variables[name].values for each in saved], float)
        )
        if name not in first.axes
        else first
        for name, first in (saved[0].variables.items() if saved else ())
    }
    variables = variables or {name: standard(name, np.empty(0)) for name in STANDARD}
    kept = {each.time: each.state for each in saved if each.state is not None}
    exact = [[state[index] for state in kept.values()] for index in range(len(species))]
    follows = "frame_scale" in variables
    if follows and kept:
        held = [[(a.grid, a.frame, a.invariants()[:, 0]) for a in own] for own in exact]
        species = [replace(a, grid=common_grid(own)) for a, own in zip(species, held, strict=True)]
    cells = () if x is None else (len(x),)
    f = [
        np.reshape(
            [on_common_grid(each, a.grid) for each in own], (len(kept), *cells, *a.grid.shape)
        )
        for a, own in zip(species, exact, strict=True)
    ]
    step_times, step_entropy = np.vstack([np.empty((0, 2)), *(each.history for each in saved)]).T
    return assemble(
        species,
        variables,
        f,
        exact=exact if follows else None,
        times=np.array([each.time for each in saved]),
        f_times=np.array(list(kept)),
        step_times=step_times,
        step_entropy=step_entropy,
        x=x,
        **shared,
    )
