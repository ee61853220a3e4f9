"""Each species of a case: its particle, its first state, and its source and loss."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.cases import grids
from spectralkin.cases.case_file import CaseFile, EvenTimes, SpeciesSection
from spectralkin.cases.earlier_run import EarlierRun, RunState
from spectralkin.cases.initial import StateSum
from spectralkin.cases.initial_file import FileSection, FileState
from spectralkin.cases.quantities import formula
from spectralkin.cases.species_section import mass_for_each_ion
from spectralkin.mesh.mesh import Mesh
from spectralkin.output.run_file import check_species_name
from spectralkin.output.stored_run import StoredRun
from spectralkin.plasma.averages import Cells
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.own_units import MULTIPLES
from spectralkin.plasma.profiles import Profile
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import DataWarning, InputError
from spectralkin.velocity.frame import Frame
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.needs import Needs
from spectralkin.velocity.remap import Distribution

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
    grid: grids.GridSection
    described: dict[str, Any]
    """Its state, source and loss, as the case gives them."""
    mesh: Mesh | None
    is_exact: bool = True
    """Whether its first state is given just the moments that are written, whatever its grid."""

    def _place(self, cells: slice = slice(None)) -> tuple[Array | None, float | None]:
        return (self.mesh.x[cells], self.mesh.length) if self.mesh else (None, None)

    @contextlib.contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(
                f"species.{self.label}: {error}" if self.label else str(error)
            ) from None

    def needs(self) -> Needs:
        with self._named():
            if isinstance(self.state, Profile):
                return Needs.of_lumps(self.state.spreads(*self._place()))
            return self.state.needs()

    def on(self, grid: Grid, frame: Frame, cells: slice) -> Array:
        """Its first g [cell, point]."""
        with self._named():
            if not isinstance(self.state, Profile):
                return self.state.on(grid, frame, cells)
            if self.is_exact:
                return self.state.in_frames(grid, frame, *self._place(cells))
            return self.state.on(grid, *self._place(cells)).reshape(len(frame.scale), -1)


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


def stored_shape(keys: CaseFile, folder: Path) -> str | None:
    """That of the grids of the runs that the states come from, if they have one."""
    runs = [StoredRun(each.path(folder)) for each in _run_files(keys, folder)]
    shapes = {grids.shape_of(each.grid) for each in runs}
    return shapes.pop() if len(shapes) == 1 else None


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
            return FileState(initial, folder, plasma, mesh, density, shape, mass)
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
        plans.append(
            Plan(
                label,
                mass,
                charge,
                state=first_state(initial, label, section, mass, charge),
                source=source.profile(plasma, mass, cells=cells) if source else None,
                loss=formula(loss, "1/s", plasma) if loss else None,
                grid=section.grid,
                mesh=mesh,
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


def earlier_runs(plans: Sequence[Plan]) -> list[EarlierRun]:
    runs = (each.state.run for each in plans if isinstance(each.state, RunState))
    return list(dict.fromkeys(runs))


def carried_inflow(
    plans: Sequence[Plan], shape: str, mesh: Mesh | None
) -> list[Distribution | None]:
    """Each species beyond the two ends, where an earlier run's inflow goes on."""
    if mesh is None or "inflow" not in mesh.boundaries:
        return [None] * len(plans)
    return [a.state.inflow(shape) if isinstance(a.state, RunState) else None for a in plans]


def carried_background(plans: Sequence[Plan], mesh: Mesh) -> float | None:
    """The background of Poisson's equation that leaves an earlier run's net charge as it was."""
    states = [each.state for each in plans]
    whole = [run for run in earlier_runs(plans) if not _left_out(run, states)]
    net_charges = [net for run in whole if (net := run.net_charge) is not None]
    if not net_charges:
        return None
    charge = 0.0
    for plan in plans:
        state = plan.state
        densities = state.densities() if isinstance(state, RunState) else plan.needs().density[:, 0]
        charge += plan.charge * float(np.vecdot(densities, mesh.volumes))
    return charge / mesh.volumes.sum() - sum(net_charges)
