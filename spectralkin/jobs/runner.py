"""Running a case into a run file, from the start or from where it stopped."""

import hashlib
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.cases.case import Case
from spectralkin.errors import InputError
from spectralkin.evolution.run_file import RunWriter, StoredRun, create_run_file
from spectralkin.evolution.solver import describe, snapshots, warn_if_unsuited
from spectralkin.evolution.stepper import Stepper
from spectralkin.storage import remove_leftovers


def _same(one: Any, other: Any) -> bool:
    """Equality, but for the round-off of converting units."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)


def _check_same_case(case: Case, stored: StoredRun) -> None:
    before, now = json.loads(stored.attributes.get("case", "{}")), case.resolved()
    before["times"], now["times"] = stored.times.tolist(), now["times"][: stored.saved]
    different = [key for key in now if not _same(before.get(key), now[key])]
    # The scheme may have cut off an undershoot of the initial state.
    allowed = 1e-12 * case.f0.max() + 10 * max(-case.f0.min(), 0)
    if not different and stored.saved and abs(stored.states(0) - case.f0).max() > allowed:
        different = ["initial"]
    if different:
        raise InputError(
            f"{stored.path} holds a different case: it differs in {', '.join(different)}. A run "
            "can only gain later times. Choose another output, or use --overwrite, not --resume."
        )


def earlier_run(case: Case, path: Path, resume: bool, overwrite: bool) -> StoredRun | None:
    """The run to go on from, if any, after checking that nothing will be lost."""
    if resume and overwrite:
        raise InputError("Pass --resume or --overwrite, not both.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a run file.")
    if not path.exists() or overwrite:
        return None
    if not resume:
        raise InputError(f"{path} already exists. Pass --resume to go on, or --overwrite.")
    stored = StoredRun(path)
    _check_same_case(case, stored)
    return stored


def run_case(
    case: Case,
    path: Path,
    earlier: StoredRun | None = None,
    on_step: Callable[[float], object] | None = None,
) -> None:
    """Solve the case, streaming each snapshot to `path`."""
    saved = earlier.saved if earlier else 0
    if earlier and saved == len(case.times) == len(earlier.planned_times):
        return
    operator = case.operator()
    warn_if_unsuited(operator, case.f0)
    stepper = Stepper(operator, case.f0, case.times[0], case.source.time_tolerance)
    if earlier and saved:
        stepper.resume(next(earlier.snapshots(saved - 1)))
    else:
        stepper.snapshot()  # whatever fails in set-up does so before an old file is replaced
    if earlier is None or not np.array_equal(earlier.planned_times, case.times):
        resolved = case.resolved()
        identity = json.dumps(resolved["kernel"], sort_keys=True).encode()
        attributes = describe(operator) | {
            "case": json.dumps(resolved),
            "kernel_sha256": resolved["kernel"].get("sha256", hashlib.sha256(identity).hexdigest()),
        }
        kept = earlier.snapshots() if earlier else ()
        create_run_file(path, case.grid, case.times, case.plasma, attributes, kept)
    with RunWriter(path) as writer:
        remove_leftovers(path)
        for snapshot in snapshots(stepper, case.times[writer.saved :], on_step):
            writer.append(snapshot)
