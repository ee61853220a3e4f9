"""An MD recipe, and the jobs that it stands for."""

import math
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, model_validator

from spectralkin.cases.schema import (
    Count,
    PlasmaSection,
    Positive,
    Section,
    Seed,
    StateSection,
    Time,
    reduced,
)
from spectralkin.errors import InputError
from spectralkin.md.engine import Ewald
from spectralkin.md.simulation import Equilibration, Relaxation

Replicas = Annotated[Count, Field(le=10_000)]


class EwaldSection(Section):
    cutoff: Positive = Ewald.cutoff
    splitting: Positive = Ewald.splitting
    mesh_spacing: Positive = Ewald.mesh_spacing


class RunSection(Section):
    """One state of a campaign. What it leaves out, it takes from the recipe."""

    state: StateSection
    label: Annotated[str, Field(pattern=r"^\w[\w.+-]{0,99}$")] | None = None
    replicas: Replicas | None = None
    duration: Time | None = None
    frame_interval: Time | None = None
    time_step: Positive | None = None
    pppm: EwaldSection | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"state": given} if isinstance(given, str) else given


class MDRecipe(Section):
    plasma: PlasmaSection
    runs: Annotated[list[RunSection], Field(min_length=1)]
    duration: Time
    frame_interval: Time = 0.125
    ions: Annotated[Count, Field(ge=100, le=10**9)] = 128_000
    replicas: Replicas = 2
    seed: Seed = 0
    time_step: Positive = 0.01
    equilibration_steps: Count = 400
    pppm: EwaldSection = EwaldSection()
    output: Path = Path("trajectories")

    def jobs(self) -> list[Relaxation]:
        plasma = self.plasma.build()
        jobs: list[Relaxation] = []
        for run in self.runs:
            label = run.label or run.state.name
            if any(job.label.lower() == label.lower() for job in jobs):
                raise InputError(f"Two runs are called '{label}'. Give each its own label.")
            duration = reduced(self.duration if run.duration is None else run.duration, "s", plasma)
            given = self.frame_interval if run.frame_interval is None else run.frame_interval
            interval = reduced(given, "s", plasma)
            if not 0 < interval <= duration <= 1e6 * interval:
                raise InputError(
                    f"The run '{label}' must last from one to a million frame intervals; its "
                    f"duration is {duration:g}/ω_p and its frame_interval {interval:g}/ω_p."
                )
            jobs += [
                Relaxation(
                    Equilibration(plasma, self.ions, self.seed, replica, self.equilibration_steps),
                    label,
                    run.state.name,
                    run.state.parameters,
                    frames=math.ceil(duration / interval - 1e-6) + 1,
                    frame_interval=interval,
                    time_step=run.time_step or self.time_step,
                    ewald=Ewald(**(run.pppm or self.pppm).model_dump()),
                )
                for replica in range(run.replicas or self.replicas)
            ]
        return jobs


def job_path(job: Equilibration | Relaxation, folder: Path) -> Path:
    if isinstance(job, Equilibration):
        return folder / ".positions" / f"replica-{job.replica:02}.h5"
    return folder / job.label / f"replica-{job.start.replica:02}.h5"
