"""Each species of a case: its particle, its grid, and where its first state comes from."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from spectralkin.cases.case_file import CaseFile, SpeciesSection
from spectralkin.cases.earlier_run import EarlierRun, RunState
from spectralkin.cases.grid_choice import Needs, choose_grids
from spectralkin.cases.grids import GridSection
from spectralkin.cases.initial import StateSum
from spectralkin.cases.initial_file import FileSection, FileState
from spectralkin.cases.schema import formula
from spectralkin.collisions.base import check_states
from spectralkin.mesh.slab import Slab
from spectralkin.output.resolution import MOST_UNDERSHOOT
from spectralkin.output.run_file import check_species_name
from spectralkin.plasma.profiles import Profile
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import DataWarning
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.species import Species

FirstState = Profile | FileState | RunState


class Start(NamedTuple):
    """One species, and its first state."""

    species: Species
    state: FirstState
    described: Any

    def cells(self, slab: Slab | None, which: slice = slice(None)) -> Array:
        """f [cell, ...]"""
        x, length = (slab.x[which], slab.length) if slab else (None, None)
        f = self.state.on(self.species.grid, x, length)
        label = f"f of {self.species.name}" if self.species.name else "f"
        if f.dtype.kind == "f" and not f.any():
            return f
        checked = check_states(f if slab else f[0], self.species.grid, MOST_UNDERSHOOT, label)
        return checked.reshape(f.shape)


@dataclass(frozen=True)
class Plan:
    """A species before it has a grid."""

    label: str
    mass: float
    charge: float
    state: FirstState
    described: Any
    given: dict[str, Any]
    """What the case sets of its grid."""


def plan_species(
    keys: CaseFile, folder: Path, plasma: Plasma | None, slab: Slab | None
) -> list[Plan]:
    runs: dict[tuple[Path, int | None], EarlierRun] = {}
    plans = []
    for label, section in (keys.species or {"": SpeciesSection()}).items():
        check_species_name(label)
        mass, charge = section.particle(label, plasma) if label else (1.0, 1.0)
        initial = section.initial or keys.initial or StateSum.model_validate("maxwellian")
        density = formula(section.density, "m^-3", plasma)
        state: FirstState
        if isinstance(initial, StateSum):
            state = initial.profile(plasma, mass, section.density)
        elif initial.is_run(folder):
            which = (initial.path(folder).resolve(), initial.frame)
            if which not in runs:
                runs[which] = EarlierRun(initial.path(folder), initial.frame, plasma, slab)
            is_given = "density" in section.model_fields_set
            state = RunState(runs[which], label, mass, charge, density if is_given else None)
        else:
            state = FileState(initial, folder, plasma, slab, density)
        described = [section.density, initial.described()] if label else initial.described()
        given = (keys.grid or GridSection()).given(plasma, mass) | section.grid.given(plasma)
        plans.append(Plan(label, mass, charge, state, described, given))
    for run in runs.values():
        _warn_of_what_is_lost(run, [each.state for each in plans])
    return plans


def _taken_from(run: EarlierRun, states: Sequence[FirstState]) -> list[RunState]:
    return [state for state in states if isinstance(state, RunState) and state.run is run]


def _left_out(run: EarlierRun, states: Sequence[FirstState]) -> list[str]:
    places = {state.place for state in _taken_from(run, states)}
    return [each.name for place, each in enumerate(run.stored.species) if place not in places]


def _warn_of_what_is_lost(run: EarlierRun, states: Sequence[FirstState]) -> None:
    if left_out := _left_out(run, states):
        message = f"{run.path} also holds {', '.join(left_out)}, which this case does not take."
        warnings.warn(message, DataWarning, stacklevel=2)
    if any(state.has_changed_at_an_inflow for state in _taken_from(run, states)):
        warnings.warn(
            f"The end cells in {run.path} have changed since that run began, and their present "
            "state is what will flow in. To go on with the same inflow, use --resume.",
            DataWarning,
            stacklevel=2,
        )


def _needs(plan: Plan, slab: Slab | None) -> Needs:
    if isinstance(plan.state, RunState):
        own = asdict(plan.state.own_grid)
        changed = {k: v for k, v in plan.given.items() if not math.isclose(v, own[k], rel_tol=1e-9)}
        return Needs(plan.mass, own | changed, [])
    if isinstance(plan.state, FileState):
        return Needs(plan.mass, plan.state.with_own_points(plan.given), [])
    x, length = (slab.x[:: slab.cells // 4096 + 1], slab.length) if slab else (None, None)
    return Needs(plan.mass, plan.given, plan.state.spreads(x, length))


def with_grids(plans: Sequence[Plan], slab: Slab | None, collides: bool) -> list[Start]:
    needs = [_needs(plan, slab) for plan in plans]
    first = plans[0]
    is_sum = isinstance(first.state, Profile) and len(first.state.parts) > 1
    if slab or first.label or is_sum:
        grids = choose_grids(needs, slab, collides)
    else:
        grids = [VelocityGrid(**needs[0].given)]
    return [
        Start(Species(plan.label, grid, plan.mass, plan.charge), plan.state, plan.described)
        for plan, grid in zip(plans, grids, strict=True)
    ]


def earlier_runs(starts: Sequence[Start]) -> list[EarlierRun]:
    runs = (each.state.run for each in starts if isinstance(each.state, RunState))
    return list(dict.fromkeys(runs))


def carried_background(starts: Sequence[Start], slab: Slab) -> float | None:
    """The background of Poisson's equation that leaves an earlier run's net charge as it was."""
    states = [each.state for each in starts]
    whole = [run for run in earlier_runs(starts) if not _left_out(run, states)]
    net_charges = [net for run in whole if (net := run.net_charge) is not None]
    if not net_charges:
        return None
    charge = 0.0
    for start in starts:
        for first in range(0, slab.cells, 64):  # so that no process holds the whole slab
            f = start.cells(slab, slice(first, first + 64))
            charge += start.species.charge * start.species.grid.integrate(f)
    return charge / slab.cells - sum(net_charges)


def own_plasma(keys: CaseFile, folder: Path) -> Plasma | None:
    """The plasma of the files that the states come from. Of several, the first by name."""
    if isinstance(keys.initial, FileSection):
        return keys.initial.own_plasma(folder)
    initials = [each.initial for each in (keys.species or {}).values()]
    files = [each for each in initials if isinstance(each, FileSection) and each.is_run(folder)]
    return min(files, key=lambda each: each.file).own_plasma(folder) if files else None
