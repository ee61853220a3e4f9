"""Running a case into a run file, from the start or from where it stopped."""

import contextlib
import hashlib
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.cases.case import Case, load_case
from spectralkin.cases.document import Document
from spectralkin.kernels.catalogue import FAMILY, shipped_name
from spectralkin.mesh.team import ALONE, Team
from spectralkin.output.monitors import Snapshot
from spectralkin.output.run import collect
from spectralkin.output.run_file import RunWriter, check_room, create_run_file, relay_run_file
from spectralkin.output.stored_run import StoredRun
from spectralkin.solver.solve import describe, start
from spectralkin.stepping.equation import Equation
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.storage import remove_leftovers, sole_writer, stored_kind


def _same(one: Any, other: Any) -> bool:
    """Equality, but for the round-off of converting units."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)


def _began_alike(case: Case, stored: StoredRun, first: list[Array], team: Team) -> bool:
    # The scheme may have cut off an undershoot of the initial state.
    allowed = [1e-12 * f.max() + 10 * max(-f.min(), 0) for f in first]
    if stored.times[0] in stored.f_times:
        which = (0, team.share(case.cells)) if case.slab else 0
        misses = (abs(stored.states(which, index) - f).max() for index, f in enumerate(first))
        return all(team.allgather(all(np.less_equal(list(misses), allowed))))
    own = sum(a.grid.entropy(f) for a, f in zip(case.species, first, strict=True))
    entropy = sum(team.allgather(own)) * (case.slab.spacing if case.slab else 1.0)
    is_cut = any(team.allgather(any(f.min() < 0 for f in first)))
    return math.isclose(entropy, stored.monitors["entropy"][0], rel_tol=0.01 if is_cut else 1e-10)


def _check_same_case(case: Case, stored: StoredRun, first: list[Array], team: Team) -> None:
    before, now = json.loads(stored.attributes.get("case", "{}")), case.resolved()
    before["times"], now["times"] = stored.times.tolist(), now["times"][: stored.saved]
    different = [key for key in now | before if not _same(before.get(key), now.get(key))]
    if not different and stored.saved and not _began_alike(case, stored, first, team):
        different = ["initial"]
    if different:
        raise InputError(
            f"{stored.path} holds a different case: it differs in {', '.join(different)}. A run "
            "can only gain later times. Choose another output, or use --overwrite, not --resume."
        )


def case_for(document: Document, path: Path, resume: bool, ranks: int = 1) -> Case:
    """The case. If it names no kernel, a run that is resumed keeps the one that it began with."""
    began = None
    if resume and stored_kind(path) == "run":
        began = shipped_name(StoredRun(path).attributes.get("kernel_sha256"))
    return load_case(document, began or FAMILY, ranks)


def _earlier_run(path: Path, resume: bool, overwrite: bool) -> StoredRun | None:
    if resume and overwrite:
        raise InputError("Pass --resume or --overwrite, not both.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a run file.")
    if not path.exists() or overwrite:
        return None
    if not resume:
        raise InputError(f"{path} already exists. Pass --resume to go on, or --overwrite.")
    return StoredRun(path)


def _attributes(case: Case) -> dict[str, str]:
    resolved = case.resolved()
    identity = json.dumps(resolved["kernel"], sort_keys=True).encode()
    sha256 = resolved["kernel"].get("sha256", hashlib.sha256(identity).hexdigest())
    return {"case": json.dumps(resolved), "kernel_sha256": sha256}


def run_case(
    case: Case,
    path: Path,
    resume: bool = False,
    overwrite: bool = False,
    *,
    team: Team = ALONE,
    patience: float = 0.0,
    marks: dict[str, str] | None = None,
    on_start: Callable[[StoredRun | None], object] = lambda earlier: None,
    on_step: Callable[[float], object] | None = None,
) -> None:
    """Solve the case, streaming each snapshot to `path`. Only the team's first process writes.

    It waits for another writer for `patience` seconds. `marks` are attributes for a new file.
    """
    with contextlib.ExitStack() as stack:
        writers: list[RunWriter] = []

        def claim() -> StoredRun | None:
            stack.enter_context(sole_writer(path, patience))
            if (earlier := _earlier_run(path, resume, overwrite)) is None:
                check_room(path, case.disk)
            return earlier

        own, earlier = team.share(case.cells), team.on_first(claim)
        first = team.on_all(lambda: [each.cells(case.slab, own) for each in case.starts])
        if not any(team.allgather(any(f.any() for f in first))):
            raise InputError("The initial state is empty: it is zero in every cell.")
        if earlier:
            _check_same_case(case, earlier, first, team)
        saved = earlier.saved if earlier else 0
        on_start(earlier)
        if earlier and earlier.is_finished and saved == len(case.times):
            return
        operator = case.operator()
        equation = Equation(operator, first, case.times[0], case.age, case.slab, case.field, team)
        stepper = start(equation, case.times, case.source.time_tolerance)
        del first

        def advance(time: float) -> Snapshot:
            snapshot = stepper.advance(float(time), on_step)
            assert snapshot.state is not None
            return snapshot._replace(state=team.gathered(snapshot.state, case.cells))

        # Whatever fails in set-up does so before an old file is replaced.
        if earlier and saved:
            stepper.resume(earlier.latest(own))
        else:
            beginning = advance(case.times[0])

        def open_file() -> None:
            room = stepper.steps + stepper.likely_steps(case.times)
            if not (earlier and saved):
                attributes = describe(operator) | _attributes(case) | (marks or {})
                shown = beginning if case.times[0] in case.kept else beginning._replace(state=None)
                x = case.slab.x if case.slab else None
                run = collect(case.species, [shown], x, plasma=case.plasma, attributes=attributes)
                create_run_file(path, run, case.times, case.kept, room, beginning.state)
            elif not earlier.is_laid_out_for(case.times, case.kept):
                earlier.attributes |= _attributes(case)
                relay_run_file(earlier, case.times, case.kept, room)
            remove_leftovers(path)
            writers.append(stack.enter_context(RunWriter(path)))

        team.on_first(open_file)
        for time in case.times[max(saved, 1) :]:
            snapshot = advance(time)
            for writer in writers:
                writer.append(snapshot)
