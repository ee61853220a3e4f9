"""The run file: HDF5 that netCDF readers open too, and that no interruption can damage.

The whole file is laid out first, full of NaN, and moved into place in one step. After that only
array bytes are written, never HDF5's own structures. A time counts as saved once its `next_step`
is a number, and that is written last, after the rest has reached the disk.
"""

import contextlib
import errno
import math
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from spectralkin.errors import InputError
from spectralkin.evolution.monitors import Snapshot
from spectralkin.evolution.solver import MONITORS, Run
from spectralkin.grid import Array, VelocityGrid
from spectralkin.storage import PathLike, atomic, open_stored, refuse_overwrite, stamp
from spectralkin.units import Plasma

COMMIT = "next_step"
AXES = {"f": ("vx", "vy", "vz"), "momentum": ("component",)}
UNITS = {"time": "1/omega_p", "vx": "sigma", "vy": "sigma", "vz": "sigma", "f": "sigma^-3"}
UNITS |= {"momentum": "sigma", "energy": "sigma^2", "entropy_production": "omega_p"}


def _check_room(path: Path, size: int) -> None:
    """Fail here, as HDF5 does not recover from a failed write."""
    with path.open("wb") as probe:
        if shutil.disk_usage(path.parent).free < size:
            raise OSError(errno.ENOSPC, f"No space left on device for a run of {size / 1e6:.1f} MB")
        probe.truncate(size)


def create_run_file(
    path: Path,
    grid: VelocityGrid,
    times: Array,
    plasma: Plasma | None,
    attributes: dict[str, Any],
    saved: Iterable[Snapshot] = (),
) -> None:
    """Lay out a file for all the times, with the snapshots that there are already."""
    coordinates = {"time": times, "component": np.arange(3)} | dict.fromkeys(AXES["f"], grid.axis)
    layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    with atomic(path) as temporary:
        _check_room(temporary, 8 * len(times) * (grid.points**3 + 16) + 100_000)
        with h5py.File(temporary, "w") as file:
            file.attrs.update(attributes, half_width=grid.half_width)
            stamp(file, "run")
            if plasma is not None:
                file.attrs.update({f"plasma_{key}": value for key, value in asdict(plasma).items()})
                file.attrs.update(time_unit_s=plasma.time_unit, coupling=plasma.coupling)
                file.attrs.update(velocity_unit_m_per_s=plasma.velocity_unit)
            for name, values in coordinates.items():
                file.create_dataset(name, data=values).make_scale(name)
            for name in ("f", *MONITORS):
                axes = ("time", *AXES.get(name, ()))
                shape = tuple(len(coordinates[axis]) for axis in axes)
                dataset = file.create_dataset(name, shape, "<f8", dcpl=layout, fillvalue=np.nan)
                for dimension, axis in zip(dataset.dims, axes, strict=True):
                    dimension.attach_scale(file[axis])
            for name, unit in UNITS.items():
                file[name].attrs["units"] = unit
            for index, snapshot in enumerate(saved):
                for name in ("f", *MONITORS):
                    file[name][index] = getattr(snapshot, name)


def _lock(file: BinaryIO, path: Path) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error is a file system without locks
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise InputError(f"Another process is writing {path}.") from error


class RunWriter(contextlib.AbstractContextManager["RunWriter"]):
    """Writes snapshots into a file that `create_run_file` laid out."""

    def __init__(self, path: Path) -> None:
        with open_stored(path, "run") as file:
            self._offsets = {name: file[name].id.get_offset() for name in ("f", *MONITORS)}
            self.saved = _saved_count(file)
        if None in self._offsets.values():
            raise InputError(f"{path} was repacked by another program, so it cannot be added to.")
        self._file = path.open("r+b")
        _lock(self._file, path)

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def append(self, snapshot: Snapshot) -> None:
        for names in ([name for name in self._offsets if name != COMMIT], [COMMIT]):
            for name in names:
                values = np.ascontiguousarray(getattr(snapshot, name), "<f8")
                self._file.seek(self._offsets[name] + self.saved * values.nbytes)
                self._file.write(values.data)
            self._file.flush()
            os.fsync(self._file.fileno())
        self.saved += 1


def _saved_count(file: h5py.File) -> int:
    return int(np.append(np.isnan(file[COMMIT][:]), True).argmax())


class StoredRun:
    """A run file, read piece by piece."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        with open_stored(path, "run") as file:
            self.attributes = dict(file.attrs)
            self.grid = VelocityGrid(len(file["vx"]), float(file.attrs["half_width"]))
            self.planned_times: Array = file["time"][:]
            self.saved = _saved_count(file)
            self.times = self.planned_times[: self.saved]
            self.monitors: dict[str, Array] = {name: file[name][: self.saved] for name in MONITORS}
        for name in ("steps", "evaluations"):
            self.monitors[name] = self.monitors[name].astype(int)
        stored = [self.attributes.get(f"plasma_{each.name}", math.nan) for each in fields(Plasma)]
        self.plasma = None if math.isnan(stored[0]) else Plasma(*map(float, stored))

    def summary(self) -> dict[str, float]:
        monitors = self.monitors
        invariants = np.column_stack([monitors[name] for name in ("mass", "momentum", "energy")])
        values = {
            "final_time": self.times[-1],
            "entropy": monitors["entropy"][-1],
            "entropy_change": monitors["entropy"][-1] - monitors["entropy"][0],
            "invariant_drift": abs(invariants - invariants[0]).max(),
            "minimum": monitors["minimum"].min(),
            "evaluations": monitors["evaluations"][-1],
        }
        return {name: value.item() for name, value in values.items()}

    def states(self, which: int | slice | list[int]) -> Array:
        with open_stored(self.path, "run") as file:
            return file["f"][which]

    def snapshots(self, first: int = 0) -> Iterator[Snapshot]:
        for index in range(first, self.saved):
            values = {name: column[index] for name, column in self.monitors.items()}
            yield Snapshot(float(self.times[index]), self.states(index), **values)


def load_run(path: PathLike) -> Run:
    """The saved times of a run file, whether or not the run finished."""
    stored = StoredRun(path)
    f = stored.states(slice(stored.saved))
    return Run(
        stored.grid,
        stored.times,
        f,
        **stored.monitors,
        plasma=stored.plasma,
        attributes=stored.attributes,
    )


def save_run(run: Run, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a run from `solve` as a run file."""
    if run.f.ndim != 4:
        raise InputError("A run file holds one state, and this run is of a batch.")
    refuse_overwrite(Path(path), overwrite)
    saved = (
        Snapshot(time, run.f[index], **{name: getattr(run, name)[index] for name in MONITORS})
        for index, time in enumerate(run.times)
    )
    create_run_file(Path(path), run.grid, run.times, run.plasma, run.attributes, saved)
