"""Running a case into a run file."""

from collections.abc import Callable
from pathlib import Path

from spectralkin.cases.case import Case, load_case
from spectralkin.cases.document import Document
from spectralkin.kernels.catalogue import FAMILY, shipped_name
from spectralkin.mesh.team import ALONE, Team
from spectralkin.output.stored_run import StoredRun
from spectralkin.solver.recording import Recording, record
from spectralkin.solver.simulation import OnStep
from spectralkin.system.storage import stored_kind
from spectralkin.terms.model import Model


def case_for(document: Document, path: Path, resume: bool, ranks: int = 1) -> Case:
    """The case. A run that is resumed keeps the kernel and all else that was chosen for it."""
    if not (resume and stored_kind(path) == "run"):
        return load_case(document, FAMILY, ranks)
    stored = StoredRun(path)
    kernel = shipped_name(stored.attributes.get("kernel_sha256")) or FAMILY
    return load_case(document, kernel, ranks, stored.case)


def run_case(
    case: Case,
    path: Path,
    resume: bool = False,
    overwrite: bool = False,
    *,
    team: Team = ALONE,
    patience: float = 0.0,
    marks: dict[str, str] | None = None,
    on_start: Callable[[StoredRun | None, Model], object] = lambda earlier, model: None,
    on_step: OnStep = None,
) -> None:
    """It waits for another writer for `patience` seconds. `marks` are attributes for a new file."""
    recording = Recording(
        path, case.resolved(), resume, overwrite, patience, marks or {}, case.describes_state
    )
    record(case.problem(), case.members, recording, team, on_start, on_step)
