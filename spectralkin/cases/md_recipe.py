"""An MD recipe, and the jobs that it stands for."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from spectralkin.cases.initial import StateSum
from spectralkin.cases.schema import (
    Count,
    Place,
    PlasmaSection,
    Positive,
    Section,
    Seed,
    Time,
    as_text,
    formula,
    reduced,
)
from spectralkin.cases.species_section import BY_NAME, ParticleSection
from spectralkin.md.engine import Ewald, Ion
from spectralkin.md.simulation import Equilibration, Relaxation
from spectralkin.plasma.profiles import Profile
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import InputError

Replicas = Annotated[Count, Field(le=10_000)]


class EwaldSection(Section):
    cutoff: Positive = Ewald.cutoff
    splitting: Positive = Ewald.splitting
    mesh_spacing: Positive = Ewald.mesh_spacing


class IonSection(ParticleSection):
    initial: StateSum = StateSum.model_validate("maxwellian")


class RunSection(Section):
    """One state of a campaign. What it leaves out, it takes from the recipe."""

    state: StateSum | None = None
    states: dict[str, StateSum] = Field(default_factory=dict)
    wavelengths: Annotated[Count, Field(le=1000)] = 1
    label: Annotated[str, Field(pattern=r"^\w[\w.+-]{0,99}$"), BeforeValidator(as_text)] | None = (
        None
    )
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
    species: Annotated[dict[str, IonSection], *BY_NAME] | None = None
    runs: Annotated[list[RunSection], Field(min_length=1)] | None = None
    duration: Time
    frame_interval: Time = 0.125
    ions: Annotated[Count, Field(ge=100, le=10**9)] = 128_000
    replicas: Replicas = 2
    seed: Seed = 0
    time_step: Positive = 0.01
    equilibration_steps: Count = 400
    pppm: EwaldSection = EwaldSection()
    output: Place = Path("trajectories")

    def _ions(self, plasma: Plasma) -> tuple[Ion, ...]:
        ions = []
        for name, section in (self.species or {}).items():
            mass, charge = section.particle(name, plasma)
            density = float(formula(section.density, "m^-3", plasma)()[0])
            if charge < 0 or density <= 0:
                raise InputError(
                    f"In MD, '{name}' needs a positive charge and density. Electrons are the "
                    "background, or the plasma's `screening`."
                )
            ions.append(Ion(name, mass, charge, density))
        return tuple(ions)

    def _profiles(self, run: RunSection, plasma: Plasma) -> tuple[Profile, ...]:
        """The state of each species; or nothing for a plain named state, which is standardised."""
        for name in run.states.keys() - (self.species or {}).keys():
            raise InputError(f"A run has a state for '{name}', which is not among the species.")
        if self.species:
            return tuple(
                (run.states.get(ion.name) or run.state or section.initial).profile(plasma, ion.mass)
                for ion, section in zip(self._ions(plasma), self.species.values(), strict=True)
            )
        if run.state is None:
            raise InputError("Each run needs a `state`.")
        first, *others = run.state.states
        return () if first.is_plain and not others else (run.state.profile(plasma),)

    def jobs(self) -> list[Relaxation]:
        plasma = self.plasma.build()
        if not self.runs and not self.species:
            raise InputError("The key 'runs' is missing. It lists the states to start from.")
        jobs: list[Relaxation] = []
        for run in self.runs or [RunSection()]:
            profiles, first = self._profiles(run, plasma), run.state and run.state.states[0]
            label = run.label or (first.name if first else "mixture")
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
            start = Equilibration(
                plasma, self.ions, self.seed, 0, self.equilibration_steps, self._ions(plasma)
            )
            job = Relaxation(
                start,
                label,
                first.name if first else "",
                first.parameters if first else {},
                frames=math.ceil(duration / interval - 1e-6) + 1,
                frame_interval=interval,
                time_step=run.time_step or self.time_step,
                ewald=Ewald(**(run.pppm or self.pppm).model_dump()),
                profiles=profiles,
                wavelengths=run.wavelengths if any(p.varies for p in profiles) else 0,
            )
            _check_wave(job)
            replicas = range(run.replicas or self.replicas)
            jobs += [replace(job, start=replace(start, replica=replica)) for replica in replicas]
        return jobs


def _check_wave(job: Relaxation) -> None:
    if job.wavelengths and job.start.species:
        raise InputError(f"The run '{job.label}' varies in x. A wave in MD is of one species.")
    for profile in job.profiles:
        spreads = profile.spreads(np.linspace(0, job.length, 101), job.length)
        density = sum(each[0] for each in spreads)
        if not np.ptp(density) < 1e-9 * np.max(density):
            raise InputError(
                f"The density of '{job.label}' must be uniform, as MD keeps its equilibrated "
                "positions. Start a wave in `mean` or `temperature`."
            )


def job_path(job: Equilibration | Relaxation, folder: Path) -> Path:
    if isinstance(job, Equilibration):
        return folder / ".positions" / f"replica-{job.replica:02}.h5"
    return folder / job.label / f"replica-{job.start.replica:02}.h5"
