"""Each species of a case: its particle, its first state, and its source and loss."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from spectralkin.cases import grids
from spectralkin.cases.case_file import CaseFile, EvenTimes, SpeciesSection
from spectralkin.cases.earlier_run import EarlierRun, RunState
from spectralkin.cases.initial import StateSum
from spectralkin.cases.initial_file import FileSection, FileState
from spectralkin.cases.quantities import formula
from spectralkin.cases.species_section import mass_for_each_ion
from spectralkin.collisions.base import check_states
from spectralkin.mesh.mesh import Mesh
from spectralkin.output.resolution import MOST_UNDERSHOOT
from spectralkin.output.run_file import check_species_name
from spectralkin.output.stored_run import StoredRun
from spectralkin.plasma.averages import Cells
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.own_units import MULTIPLES
from spectralkin.plasma.profiles import Profile
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import DataWarning, InputError
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.invariants import invariants
from spectralkin.velocity.species import Species

FirstState = Profile | FileState | RunState


@dataclass(frozen=True)
class Plan:
    """A species before it has a grid."""

    label: str
    mass: float
    charge: float
    state: FirstState
    source: Profile | None
    loss: Expression | None
    given: dict[str, Any]
    """The arguments of its grid that the case sets."""
    described: dict[str, Any]
    """Its state, source and loss, as the case gives them."""


class Start(NamedTuple):
    """One species on its grid."""

    species: Species
    plan: Plan

    @classmethod
    def on(cls, grid: Grid, plan: Plan) -> "Start":
        return cls(Species(plan.label, grid, plan.mass, plan.charge), plan)

    @property
    def state(self) -> FirstState:
        return self.plan.state

    @property
    def described(self) -> dict[str, Any]:
        """As the resolved case has it."""
        plan = self.plan
        particle = {"name": plan.label, "mass": plan.mass, "charge": plan.charge}
        own = plan.described | {"grid": grids.described(self.species.grid)}
        return particle | own if plan.label else own

    def cells(self, mesh: Mesh | None, which: slice = slice(None)) -> Array:
        """Its first f [cell, ...]"""
        x, length = (mesh.x[which], mesh.length) if mesh else (None, None)
        label = self.species.name
        try:
            f = self.state.on(self.species.grid, x, length)
        except InputError as error:
            raise InputError(f"species.{label}: {error}" if label else str(error)) from None
        if not f.any():
            return f
        name = f"f of {label}" if label else "f"
        checked = check_states(f if mesh else f[0], self.species.grid, MOST_UNDERSHOOT, name)
        return checked.reshape(f.shape)


def _run_files(keys: CaseFile, folder: Path) -> list[FileSection]:
    """The run files that states come from: the case's own first, and then by name."""
    own = [each.initial for each in (keys.species or {}).values()]
    files = sorted((each for each in own if isinstance(each, FileSection)), key=lambda a: a.file)
    if isinstance(keys.initial, FileSection):
        files.insert(0, keys.initial)
    return [each for each in files if each.is_run(folder)]


def own_plasma(keys: CaseFile, folder: Path) -> Plasma | None:
    """The plasma of the file that the state comes from."""
    if isinstance(keys.initial, FileSection):
        return keys.initial.own_plasma(folder)
    files = _run_files(keys, folder)
    return files[0].own_plasma(folder) if files else None


def reference_plasma(keys: CaseFile, folder: Path) -> Plasma | None:
    """That of the case, which knows the units that the case is written in; or else of its state."""
    if keys.plasma is None:
        return own_plasma(keys, folder)
    written = set(MULTIPLES)
    last = keys.times.stop if isinstance(keys.times, EvenTimes) else keys.times.values[-1]
    if not isinstance(last, str):
        written -= {"s"}
    if keys.space and not isinstance(keys.space.length, str):
        written -= {"m"} if "s" in written else {"m", "m/s", "V/m"}
    ion_mass = None
    if keys.species and keys.plasma.lacks_ion_mass:
        ion_mass = mass_for_each_ion(keys.species, keys.plasma.build())
    return keys.plasma.build(ion_mass, written)


def grid_shape(keys: CaseFile, folder: Path) -> str:
    """The one that is given; or else that of the runs that the states come from, or the cube."""
    stored = {
        grids.shape_of(StoredRun(each.path(folder)).grid) for each in _run_files(keys, folder)
    }
    return keys.grid_shape(stored.pop() if len(stored) == 1 else grids.CUBE)


def plan_species(
    keys: CaseFile, folder: Path, plasma: Plasma | None, mesh: Mesh | None, shape: str
) -> list[Plan]:
    """A species takes the case's `initial`, `source` and `loss`, unless it has its own."""
    runs: dict[tuple[Path, int | None], EarlierRun] = {}
    cells = Cells.of(mesh)

    def first_state(
        initial: StateSum | FileSection,
        label: str,
        section: SpeciesSection,
        mass: float,
        charge: float,
    ) -> FirstState:
        if isinstance(initial, StateSum):
            return initial.profile(plasma, mass, section.density, cells)
        density = formula(section.density, "m^-3", plasma, mass)
        if not initial.is_run(folder):
            return FileState(initial, folder, plasma, mesh, density, shape)
        which = (initial.path(folder).resolve(), initial.frame)
        if which not in runs:
            runs[which] = EarlierRun(initial.path(folder), initial.frame, plasma, mesh)
        is_given = "density" in section.model_fields_set
        return RunState(runs[which], label, mass, charge, density if is_given else None)

    plans = []
    for label, section in (keys.species or {"": SpeciesSection()}).items():
        check_species_name(label)
        mass, charge = section.particle(label, plasma) if label else (1.0, 1.0)
        initial = section.initial or keys.initial or StateSum.model_validate("maxwellian")
        source = section.source or keys.source
        loss = keys.loss if section.loss is None else section.loss
        described = {
            "initial": [section.density, initial.described()] if label else initial.described(),
            "source": source and source.described(),
            "loss": loss,
        }
        usual = keys.grid_sections[0].given(shape, plasma, mass)
        plans.append(
            Plan(
                label,
                mass,
                charge,
                state=first_state(initial, label, section, mass, charge),
                source=source.profile(plasma, mass, cells=cells) if source else None,
                loss=formula(loss, "1/s", plasma) if loss else None,
                given=usual | section.grid.given(shape, plasma),
                described={key: value for key, value in described.items() if value},
            )
        )
    for run in runs.values():
        if left_out := _left_out(run, [each.state for each in plans]):
            message = f"{run.path} also holds {', '.join(left_out)}, which this case does not take."
            warnings.warn(message, DataWarning, stacklevel=2)
    return plans


def _left_out(run: EarlierRun, states: Sequence[FirstState]) -> list[str]:
    taken = {state.place for state in states if isinstance(state, RunState) and state.run is run}
    return [each.name for place, each in enumerate(run.stored.species) if place not in taken]


def earlier_runs(starts: Sequence[Start] | Sequence[Plan]) -> list[EarlierRun]:
    runs = (each.state.run for each in starts if isinstance(each.state, RunState))
    return list(dict.fromkeys(runs))


def carried_inflow(starts: Sequence[Start], mesh: Mesh | None) -> list[Array] | None:
    """Each species' f beyond the two ends, if an earlier run's inflow may go on."""
    if mesh is None or "inflow" not in mesh.ends or not earlier_runs(starts):
        return None
    found = []
    for start in starts:
        beyond = start.cells(mesh, slice(None, None, mesh.cells - 1))
        for side, end in enumerate(mesh.ends):
            if end == "inflow" and isinstance(start.state, RunState):
                before = start.state.inflow(start.species.grid, side)
                beyond[side] = beyond[side] if before is None else before
        found.append(beyond)
    return found


def carried_background(starts: Sequence[Start], mesh: Mesh) -> float | None:
    """The background of Poisson's equation that leaves an earlier run's net charge as it was."""
    states = [each.state for each in starts]
    whole = [run for run in earlier_runs(starts) if not _left_out(run, states)]
    net_charges = [net for run in whole if (net := run.net_charge) is not None]
    if not net_charges:
        return None
    charge = 0.0
    for start in starts:
        for first in range(0, mesh.cells, 64):  # so that no process holds the whole mesh
            cells = slice(first, first + 64)
            f = start.cells(mesh, cells)
            densities = invariants(f, start.species.lattice)[:, 0]
            charge += start.species.charge * float(densities @ mesh.volumes[cells])
    return charge / mesh.volumes.sum() - sum(net_charges)
