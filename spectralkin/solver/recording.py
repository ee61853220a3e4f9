"""Running a problem into a run file, from the start or from where it stopped."""

import contextlib
import functools
import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.mesh.mesh import Point
from spectralkin.mesh.team import Team
from spectralkin.output.monitors import Snapshot
from spectralkin.output.run_file import Plan, check_room, create_run_file, file_size, lay_out_again
from spectralkin.output.run_writer import RunWriter
from spectralkin.output.stored_run import StoredRun
from spectralkin.solver.simulation import OnStep, Problem, Simulation
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.settings import same_settings
from spectralkin.system.storage import remove_leftovers, sole_writer
from spectralkin.velocity.invariants import invariants


@dataclass(frozen=True)
class Recording:
    """Where a run is written, and what to do about a file that is there."""

    path: Path
    description: dict[str, Any]
    """All that sets the result but the first state's values, for JSON. It has a key `kernel`."""
    resume: bool = False
    overwrite: bool = False
    patience: float = 0.0
    """Seconds to wait for another writer of the file."""
    marks: dict[str, str] = field(default_factory=dict)
    """Further attributes for a new file."""

    def attributes(self) -> dict[str, str]:
        kernel = self.description["kernel"]
        digest = hashlib.sha256(json.dumps(kernel, sort_keys=True).encode()).hexdigest()
        return {"case": json.dumps(self.description), "kernel_sha256": kernel.get("sha256", digest)}

    def earlier_run(self) -> StoredRun | None:
        if self.resume and self.overwrite:
            raise InputError("Pass --resume or --overwrite, not both.")
        if self.path.is_dir():
            raise InputError(f"{self.path} is a folder. Give the name of a run file.")
        if not self.path.exists() or self.overwrite:
            return None
        if not self.resume:
            raise InputError(f"{self.path} already exists. Pass --resume to go on, or --overwrite.")
        return StoredRun(self.path)


def _began_alike(stored: StoredRun, first: Sequence[Array], cells: slice) -> bool:
    """Whether these cells have the stored first state: its f if kept, and else its moments."""
    for index, (species, f) in enumerate(zip(stored.species, first, strict=True)):
        if stored.times[0] in stored.f_times:
            then = stored.states(0 if stored.x is None else (0, cells), index)
            clipped = 10 * max(-f.min(), 0)  # the scheme may have cut off an undershoot
            is_same = abs(then - f).max() <= 1e-11 * f.max() + clipped
        else:
            now = invariants(f, species.lattice)[:, :4]
            density = stored.monitors[species.prefix + "density"][0].reshape(-1, 1)[cells]
            velocity = stored.monitors[species.prefix + "velocity"][0].reshape(-1, 3)[cells]
            then = np.hstack([density, density * velocity])
            is_same = abs(then - now).max() <= 1e-10 * abs(now).max()
        if not is_same:
            return False
    return True


def _check_same_case(
    recording: Recording, stored: StoredRun, first: Sequence[Array], team: Team
) -> None:
    before = json.loads(stored.attributes.get("case", "{}")) | {"times": stored.times.tolist()}
    now = dict(recording.description)
    now["times"] = now["times"][: stored.saved]
    different = [key for key in now | before if not same_settings(before.get(key), now.get(key))]
    if not different and stored.saved:
        cells = team.share(1 if stored.x is None else len(stored.x))
        different = [] if all(team.allgather(_began_alike(stored, first, cells))) else ["initial"]
    if different:
        raise InputError(
            f"{stored.path} holds a different case: it differs in {', '.join(different)}. A run "
            "can only gain later times. Choose another output, or use --overwrite, not --resume."
        )


def _with_saved_times(problem: Problem, saved: Array) -> Problem:
    """The file's own times, as those of a longer list may differ from them by round-off."""
    times = np.concatenate([saved, problem.times[len(saved) :]])
    return replace(problem, times=times, kept=times[np.isin(problem.times, problem.kept)])


def record(
    problem: Problem,
    first_state: Callable[[slice], Sequence[Array]],
    recording: Recording,
    team: Team,
    on_start: Callable[[StoredRun | None], object] = lambda earlier: None,
    on_step: OnStep = None,
) -> None:
    """Solve the problem, and write each saved time as it is reached, from the first process.

    `first_state` gives each species' f in some cells. `on_start` is told of any earlier run.
    """
    path = recording.path
    cells = (problem.mesh or Point()).cells
    own = team.share(cells)
    with contextlib.ExitStack() as held:

        def claim() -> StoredRun | None:
            held.enter_context(sole_writer(path, recording.patience))
            if (earlier := recording.earlier_run()) is None:
                grids = [each.grid for each in problem.operator.species]
                check_room(path, file_size(grids, cells, len(problem.times), len(problem.kept)))
            return earlier

        earlier = team.on_first(claim)
        first = team.on_all(lambda: first_state(own))
        if earlier:
            _check_same_case(recording, earlier, first, team)
            problem = _with_saved_times(problem, earlier.times)
        on_start(earlier)
        times = problem.times
        saved = earlier.saved if earlier else 0
        if earlier and earlier.is_finished and saved == len(times):
            return

        # Whatever fails in set-up does so before an old file is replaced.
        latest = earlier.latest(own) if earlier and saved else None
        simulation = Simulation(problem, first, team, latest)
        del first, latest
        model = simulation.loop.model
        if model.is_isolated and not model.first_densities.any():
            raise InputError("The initial state is empty: it is zero everywhere, so has no mass.")
        start = simulation.advance(simulation.loop.time)
        plan = Plan(times, problem.kept, simulation.likely_steps())
        writer: RunWriter  # only the first process has one

        def open_file() -> None:
            nonlocal writer
            run = simulation.collect([start], recording.attributes() | recording.marks)
            if earlier is None or not saved:
                create_run_file(path, run, plan, start.state)
            elif not earlier.is_laid_out_for(times, problem.kept, start.variables):
                earlier.attributes |= run.attributes
                lay_out_again(earlier, plan, start.variables)
            remove_leftovers(path)
            writer = held.enter_context(RunWriter(path))

        def append(snapshot: Snapshot) -> None:
            writer.append(snapshot)

        team.on_first(open_file)
        for time in times[max(saved, 1) :]:
            team.on_first(functools.partial(append, simulation.advance(time, on_step)))
