"""One relaxation in MD: equilibrate the positions, draw new velocities, run at constant energy."""

import json
import math
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from spectralkin.errors import InputError, SolverError
from spectralkin.grid import Array
from spectralkin.md.engine import Ewald, PlasmaBox, shaken_lattice
from spectralkin.states import initial_state
from spectralkin.storage import atomic, open_stored, stamp
from spectralkin.units import Plasma

OPTIONAL = ("screening",)


@dataclass(frozen=True)
class Equilibration:
    """One replica's positions, which serve every state."""

    plasma: Plasma
    ions: int
    seed: int
    replica: int
    steps: int = 400


@dataclass(frozen=True)
class Relaxation:
    """One replica of one state. Times are in 1/ω_p, but for the step, which is in a/σ."""

    start: Equilibration
    label: str
    state: str
    parameters: dict[str, Any]
    frames: int
    frame_interval: float
    time_step: float = 0.01
    ewald: Ewald = field(default_factory=Ewald)


def _settings(job: Equilibration | Relaxation) -> str:
    """What sets a job's result. Optional parts are left out unless they are used."""

    def used(items: list[tuple[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in items if value or key not in OPTIONAL}

    return json.dumps(asdict(job, dict_factory=used), sort_keys=True)


def is_finished(job: Equilibration | Relaxation, path: Path) -> bool:
    """Whether `path` holds this job's result. It is an error if it holds another's."""
    if not path.exists():
        return False
    kind = "trajectory" if isinstance(job, Relaxation) else "positions"
    with open_stored(path, kind) as file:
        if json.loads(file.attrs["recipe"]) != json.loads(_settings(job)):
            raise InputError(
                f"{path} was made with other settings. Choose another output folder, or pass "
                "--overwrite to replace it."
            )
    return True


def equilibrate(job: Equilibration, path: Path) -> None:
    rng = np.random.default_rng([job.seed, job.replica])
    with PlasmaBox(job.plasma, shaken_lattice(job.ions, rng), Ewald()) as box:
        box.thermostat(job.steps, rng)
        positions = box.positions()
        if box.rank == 0:
            with atomic(path) as temporary, h5py.File(temporary, "w") as file:
                stamp(file, "positions")
                file.attrs["recipe"] = _settings(job)
                file["positions"] = positions


def _draw_velocities(job: Relaxation) -> Array:
    """A sample of the state, with ⟨v⟩ = 0 and ⟨v²⟩ = 3 exactly so that Γ is the stated one."""
    start = job.start
    rng = np.random.default_rng([start.seed, start.replica, zlib.crc32(job.label.encode())])
    velocities = initial_state(job.state, **job.parameters).sample(start.ions, rng)
    velocities -= velocities.mean(axis=0)
    return velocities / np.sqrt((velocities**2).mean())


def relax(
    job: Relaxation, positions_path: Path, path: Path, on_frame: Callable[[], object] = lambda: None
) -> None:
    """Run the job from its equilibrated positions, and write its trajectory file."""
    with open_stored(positions_path, "positions") as file:
        positions = file["positions"][:]
    coupling = job.start.plasma.coupling
    interval = job.frame_interval / math.sqrt(3 * coupling)  # in a/σ
    steps = math.ceil(interval / job.time_step - 1e-6)
    with PlasmaBox(job.start.plasma, positions, job.ewald) as box:
        box.start(_draw_velocities(job), interval / steps)
        if box.rank != 0:
            for frame in range(job.frames):  # the same collective calls as the writing rank's
                _next_frame(box, steps if frame else 0)
            return
        with atomic(path) as temporary, h5py.File(temporary, "w") as file:
            stamp(file, "trajectory")
            file.attrs.update(job.start.plasma.as_dict())
            file.attrs.update(coupling=coupling, seed=job.start.seed, recipe=_settings(job))
            file["time"] = np.arange(job.frames) * job.frame_interval
            velocities = file.create_dataset("velocities", (job.frames, box.ions, 3), "f4")
            potential = file.create_dataset("potential_energy", (job.frames,), "f8")
            kinetic = file.create_dataset("kinetic_energy", (job.frames,), "f8")
            for frame in range(job.frames):
                velocities[frame], potential[frame], kinetic[frame] = _next_frame(
                    box, steps if frame else 0
                )
                on_frame()


def _next_frame(box: PlasmaBox, steps: int) -> tuple[Array, float, float]:
    if steps:
        box.advance(steps)
    potential, kinetic = box.energies()
    if not math.isfinite(potential + kinetic):
        raise SolverError("The MD blew up: its energy is not finite. Use a smaller time_step.")
    return box.velocities(), potential, kinetic
