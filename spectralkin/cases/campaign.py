"""Carrying out an MD recipe: here, on a Dask cluster, or over MPI ranks."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from spectralkin.cases.cluster import as_completed, dask_client
from spectralkin.cases.md_recipe import job_path
from spectralkin.errors import InputError, SolverError, require
from spectralkin.md.engine import Ewald, finalise_mpi
from spectralkin.md.simulation import Equilibration, Relaxation, equilibrate, is_finished, relax
from spectralkin.storage import remove_leftovers
from spectralkin.units import Plasma

Job = Equilibration | Relaxation


def _launch_ranks(job: Job, folder: Path, ranks: int) -> None:
    beside_python = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    launcher = shutil.which("mpiexec", path=beside_python)
    if launcher is None:
        raise InputError('There is no mpiexec. In the checkout, run: pip install ".[md]"')
    command = [launcher, "-n", str(ranks), sys.executable, "-m", __name__]
    arguments = [json.dumps(asdict(job)), str(folder)]
    done = subprocess.run(
        command + arguments, capture_output=True, text=True, input="", check=False
    )
    if done.returncode:
        last = (done.stderr.strip() or done.stdout.strip() or "no message").splitlines()[-1]
        raise SolverError(f"LAMMPS stopped under mpiexec: {last}")


def run_job(
    job: Job, folder: Path, ranks: int = 1, on_frame: Callable[[], object] = lambda: None, *_: Any
) -> None:
    """The last arguments are only for Dask, to make the job wait for others."""
    if ranks > 1:
        _launch_ranks(job, folder, ranks)
    elif isinstance(job, Equilibration):
        equilibrate(job, job_path(job, folder))
    else:
        relax(job, job_path(job.start, folder), job_path(job, folder), on_frame)


def unfinished(jobs: list[Relaxation], folder: Path, overwrite: bool) -> list[Job]:
    """What is left to do, with each equilibration before the first run that needs it."""
    left: list[Job] = []
    for job in jobs:
        if overwrite or not is_finished(job, job_path(job, folder)):
            start = job.start
            if start not in left and (overwrite or not is_finished(start, job_path(start, folder))):
                left.append(start)
            left.append(job)
    return left


def run_campaign(
    jobs: list[Job],
    folder: Path,
    scheduler: str | None = None,
    workers: int = 1,
    ranks: int = 1,
    on_progress: Callable[[float], object] = lambda fraction: None,
) -> None:
    for job in jobs:
        remove_leftovers(job_path(job, folder))
    if scheduler is None:
        require("lammps", "md")
    if scheduler is None and workers == 1:
        finished = 0.0

        def on_frame() -> None:
            nonlocal finished
            finished += 1 / getattr(job, "frames", 1)
            on_progress(finished / len(jobs))

        for count, job in enumerate(jobs, start=1):
            run_job(job, folder, ranks, on_frame)
            finished = count
            on_progress(count / len(jobs))
        return
    with dask_client(scheduler, workers) as client:
        starts: dict[Equilibration, Any] = {}
        futures = []
        for job in jobs:
            needed = starts.get(job.start) if isinstance(job, Relaxation) else None
            futures.append(
                client.submit(run_job, job, folder.absolute(), ranks, int, needed, pure=False)
            )
            if isinstance(job, Equilibration):
                starts[job] = futures[-1]
        for count, _ in enumerate(as_completed(futures), start=1):
            on_progress(count / len(jobs))
        failed = [future for future in futures if future.status != "finished"]
        if failed:
            raise SolverError(
                f"{len(failed)} of {len(jobs)} MD jobs failed, and the others are kept. The first: "
                f"{failed[0].exception()}"
            )


def _job_from(settings: Any) -> Job:
    if "start" in settings:
        parts = {"start": _job_from(settings["start"]), "ewald": Ewald(**settings["ewald"])}
        return Relaxation(**(settings | parts))
    return Equilibration(**(settings | {"plasma": Plasma(**settings["plasma"])}))


if __name__ == "__main__":  # one MPI rank
    run_job(_job_from(json.loads(sys.argv[1])), Path(sys.argv[2]))
    finalise_mpi()
