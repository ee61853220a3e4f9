"""One relaxation in MD: equilibrate the positions, draw new velocities, run at constant energy."""

import json
import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from spectralkin.md.engine import Ewald, Ion, PlasmaBox, box_length, ion_types, shaken_lattice
from spectralkin.plasma.profiles import Profile
from spectralkin.plasma.states import initial_state
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, SolverError
from spectralkin.system.storage import atomic, open_stored, stamp

OPTIONAL = ("screening", "species", "profiles", "wavelengths")
PROFILE_CELLS = 32  # in a wavelength


@dataclass(frozen=True)
class Equilibration:
    """One replica's positions, which serve every state."""

    plasma: Plasma
    ions: int
    seed: int
    replica: int
    steps: int = 400
    species: tuple[Ion, ...] = ()


@dataclass(frozen=True)
class Relaxation:
    """One replica of one state. Times are in 1/ω_p, but for the step, which is in a/σ.

    A mixture or a wave has `profiles`, one for each species, in place of a named state.
    """

    start: Equilibration
    label: str
    state: str
    parameters: dict[str, Any]
    frames: int
    frame_interval: float
    time_step: float = 0.01
    ewald: Ewald = field(default_factory=Ewald)
    profiles: tuple[Profile, ...] = ()
    wavelengths: int = 0
    """How many times a wave repeats along the box; 0 for a uniform state."""

    @property
    def length(self) -> float:
        """Of one wave, in Debye lengths."""
        side = box_length(self.start.ions, self.start.species)
        return side * math.sqrt(3 * self.start.plasma.coupling) / max(self.wavelengths, 1)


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
    positions = shaken_lattice(job.ions, box_length(job.ions, job.species), rng)
    with PlasmaBox(job.plasma, positions, Ewald(), job.species) as box:
        box.thermostat(job.steps, rng)
        positions = box.positions()
        if box.rank == 0:
            with atomic(path) as temporary, h5py.File(temporary, "w", locking=False) as file:
                stamp(file, "positions")
                file.attrs["recipe"] = _settings(job)
                file["positions"] = positions


def _along_wave(job: Relaxation, positions: Array) -> Array:
    return positions[:, 0] * math.sqrt(3 * job.start.plasma.coupling) % job.length


def first_velocities(job: Relaxation, positions: Array | None = None) -> Array:
    """A sample of the state. A named one has ⟨v⟩ = 0 and ⟨v²⟩ = 3 exactly, so Γ is as stated."""
    start = job.start
    rng = np.random.default_rng([start.seed, start.replica, zlib.crc32(job.label.encode())])
    if job.profiles:
        x = np.zeros(start.ions) if positions is None else _along_wave(job, positions)
        types = ion_types(start.ions, start.species)
        return np.vstack(
            [p.sample(x[types == i], job.length, rng) for i, p in enumerate(job.profiles)]
        )
    velocities = initial_state(job.state, **job.parameters).sample(start.ions, rng)
    velocities -= velocities.mean(axis=0)
    return velocities / np.sqrt((velocities**2).mean())


def _profiles(job: Relaxation, positions: Array, velocities: Array) -> dict[str, Array]:
    """The moments along a wave, with its repeats laid over each other."""
    cell = np.minimum(
        (_along_wave(job, positions) / job.length * PROFILE_CELLS).astype(int), PROFILE_CELLS - 1
    )
    count = np.bincount(cell, minlength=PROFILE_CELLS)
    *mean, square = (
        np.bincount(cell, column, PROFILE_CELLS) / np.maximum(count, 1)
        for column in (*velocities.T, (velocities**2).sum(axis=1))
    )
    return {
        "profiles/density": count / count.mean(),
        "profiles/velocity": np.transpose(mean),
        "profiles/temperature": (square - np.square(mean).sum(axis=0)) / 3,
    }


def _frames(job: Relaxation, box: PlasmaBox, steps: int) -> Iterator[dict[str, Any]]:
    """What each frame keeps. Every rank must take them all, as gathering is collective."""
    for frame in range(job.frames):
        if frame:
            box.advance(steps)
        potential, kinetic = box.energies()
        if not math.isfinite(potential + kinetic):
            raise SolverError("The MD blew up: its energy is not finite. Use a smaller time_step.")
        velocities = box.velocities()
        kept = _profiles(job, box.positions(), velocities) if job.wavelengths else {}
        energies = {"potential_energy": potential, "kinetic_energy": kinetic}
        yield kept | energies | {"velocities": velocities.astype("f4")}


def relax(
    job: Relaxation, positions_path: Path, path: Path, on_frame: Callable[[], object] = lambda: None
) -> None:
    """Run the job from its equilibrated positions, and write its trajectory file."""
    with open_stored(positions_path, "positions") as file:
        positions = file["positions"][:]
    start = job.start
    interval = job.frame_interval / math.sqrt(3 * start.plasma.coupling)  # in a/σ
    steps = math.ceil(interval / job.time_step - 1e-6)
    with PlasmaBox(start.plasma, positions, job.ewald, start.species) as box:
        box.start(first_velocities(job, positions), interval / steps)
        if box.rank != 0:
            for _ in _frames(job, box, steps):
                pass
            return
        with atomic(path) as temporary, h5py.File(temporary, "w", locking=False) as file:
            stamp(file, "trajectory")
            file.attrs.update(start.plasma.as_dict())
            file.attrs.update(
                coupling=start.plasma.coupling, seed=start.seed, recipe=_settings(job)
            )
            file["time"] = np.arange(job.frames) * job.frame_interval
            if start.species:
                names = np.array([ion.name.encode() for ion in start.species])
                file["species"] = names[ion_types(start.ions, start.species)]
            if job.wavelengths:
                file["profiles/x"] = (np.arange(PROFILE_CELLS) + 0.5) * job.length / PROFILE_CELLS
            for frame, values in enumerate(_frames(job, box, steps)):
                for name, value in values.items():
                    shape, dtype = (job.frames, *np.shape(value)), np.asarray(value).dtype
                    file.require_dataset(name, shape, dtype)[frame] = value
                on_frame()
