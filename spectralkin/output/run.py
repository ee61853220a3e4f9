"""A solution, and the names and axes of what it holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spectralkin.output.monitors import Snapshot, prefixes
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.species import Species, by_species

# The axes that follow `time`. There is no x in a uniform run.
VARIABLES: dict[str, tuple[str, ...]] = {
    "mass": (),
    "momentum": ("component",),
    "energy": (),
    "entropy": (),
    "entropy_production": (),
    "minimum": (),
    "steps": (),
    "evaluations": (),
    "density": ("x",),
    "velocity": ("x", "component"),
    "temperature": ("x",),
    "pressure": ("x", "component", "other_component"),
    "heat_flux": ("x", "component"),
    "electric_field": ("x",),
    "field_energy": (),
    "field_work": (),
    "energy_repair": (),
    "crossed_mass": (),
    "crossed_momentum": ("component",),
    "crossed_energy": (),
    "next_step": (),
}
SHARED = ("steps", "evaluations", "next_step")  # which the species of a mixture take from it


@dataclass(frozen=True)
class Run:
    """A solution. Every array has one entry for each of `times`, on its first axis.

    f has one for each of `f_times`, and the entropy of every step is in `step_entropy`. In space,
    totals are integrals over x. A mixture's own f and profiles are those of its `species`.
    """

    grid: VelocityGrid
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
    """The truncation error in the total energy since the start, which was given back as heat."""
    crossed_mass: Any = None
    """What has come in through the ends since the start, less what has left."""
    crossed_momentum: Any = None
    crossed_energy: Any = None
    species: dict[str, "Run"] = field(default_factory=dict)

    def groups(self) -> dict[str, "Run"]:
        """Each species' run, by the prefix of its names in the run file."""
        return {f"{name}/": run for name, run in self.species.items()} or {"": self}

    def columns(self) -> dict[str, Array]:
        """All but f, by their names in the run file."""
        return {
            prefix + name: values
            for prefix, run in ({"": self} | self.groups()).items()
            for name in VARIABLES
            if (values := getattr(run, name)) is not None and not (prefix and name in SHARED)
        }


def assemble(species: Sequence[Species], columns: Mapping[str, Any], **shared: Any) -> Run:
    """A run from its arrays, by their names in the run file. `shared` are its other fields."""

    def part(prefix: str, grid: VelocityGrid, **more: Any) -> Run:
        own: dict[str, Any] = {
            name: columns.get(name if name in SHARED else prefix + name) for name in VARIABLES
        }
        own |= {name: own[name].astype(int) for name in ("steps", "evaluations")}
        f = columns.get(prefix + "f", np.empty((0, *grid.shape)))
        return Run(grid, f=f, **(own | shared | more))

    groups = {
        a.name: part(prefix, a.grid, attributes={"mass": a.mass, "charge": a.charge})
        for a, prefix in zip(species, prefixes(species), strict=True)
        if a.name
    }
    return part("", species[0].grid, species=groups)


def collect(
    species: Sequence[Species], saved: Sequence[Snapshot], x: Array | None, **shared: Any
) -> Run:
    """The run of some snapshots. It has f wherever they have their state."""
    columns = {
        name: np.array([each.values[name] for each in saved], float)
        for name in (saved[0].values if saved else ())
    }
    columns = columns or dict.fromkeys(VARIABLES, np.empty(0))
    kept = [each for each in saved if each.state is not None]
    cells = () if x is None else (len(x),)
    for index, (a, prefix) in enumerate(zip(species, prefixes(species), strict=True)):
        states = [by_species(species, each.state)[index] for each in kept]  # type: ignore[arg-type]
        columns[prefix + "f"] = np.reshape(states, (len(kept), *cells, *a.grid.shape))
    history = np.vstack([np.empty((0, 2)), *(each.history for each in saved)])
    times, f_times = (np.array([each.time for each in some]) for some in (saved, kept))
    steps = {"step_times": history[:, 0], "step_entropy": history[:, 1]}
    return assemble(species, columns, times=times, f_times=f_times, x=x, **steps, **shared)
