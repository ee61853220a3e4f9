"""Writing the run file: HDF5 that netCDF readers open too, and that no interruption can damage.

The whole file is laid out first, full of NaN, and moved into place in one step. After that only
array bytes are written, never HDF5's own structures. A time counts as saved once its `next_step`
is a number, and that is written last, after the rest has reached the disk.
"""

import contextlib
import errno
import os
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from spectralkin.output.monitors import Snapshot, prefixes
from spectralkin.output.run import VARIABLES, Run
from spectralkin.output.stored_run import COMMIT, StoredRun
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.storage import (
    PathLike,
    atomic,
    open_stored,
    refuse_overwrite,
    sole_writer,
    stamp,
)
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.species import by_species

VELOCITIES = ("vx", "vy", "vz")
RESERVED = {*VARIABLES, *VELOCITIES, "f", "time", "f_time", "x", "component", "other_component"}
RESERVED |= {"step", "step_time", "step_entropy", "checkpoint", "slot", "cell", "column"}
UNITS = dict.fromkeys(("time", "f_time", "step_time"), "1/omega_p") | {
    "f": "sigma^-3",
    "x": "lambda_D",
}
UNITS |= dict.fromkeys((*VELOCITIES, "momentum", "velocity"), "sigma")
UNITS |= {"energy": "sigma^2", "entropy_production": "omega_p", "temperature": "T", "density": "n"}
UNITS |= {"pressure": "n kT", "heat_flux": "n kT sigma", "electric_field": "m sigma omega_p/q"}


def file_size(grids: Sequence[VelocityGrid], cells: int, times: int, kept: int) -> int:
    """In bytes. A run that does not keep f at every time has two slots for its latest state."""
    states = sum(grid.points**3 for grid in grids) * (kept + 2 * (kept < times))
    return 8 * (cells * (states + 18 * times * len(grids)) + 30 * times * len(grids)) + 150_000


def check_room(path: Path, size: int) -> None:
    folder = next(parent for parent in path.absolute().parents if parent.is_dir())
    if (free := shutil.disk_usage(folder).free) < size:
        raise OSError(
            errno.ENOSPC,
            f"No space left on the disk: the run needs {size / 1e6:,.1f} MB, and {folder} has "
            f"{free / 1e6:,.1f} MB. Keep f at fewer times (`keep`), or write elsewhere",
        )


def _dataset(group: h5py.Group, name: str, axes: Sequence[h5py.Dataset]) -> h5py.Dataset:
    layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    dataset = group.create_dataset(
        name, tuple(map(len, axes)), "<f8", dcpl=layout, fillvalue=np.nan
    )
    for dimension, axis in zip(dataset.dims, axes, strict=True):
        dimension.attach_scale(axis)
    return dataset


def _axis(group: h5py.Group, name: str, values: Any) -> h5py.Dataset:
    if name not in group:
        group.create_dataset(name, data=values).make_scale(name)
    return group[name]


def create_run_file(
    path: Path, run: Run, times: Array, kept: Array, steps: int = 0, latest: Array | None = None
) -> None:
    """Lay out a file for all the times, with f at the `kept` ones, and put in what `run` has.

    There is room for the entropy of so many `steps`. `latest` is the state at the run's last time.
    """
    groups, cells = run.groups(), 1 if run.x is None else len(run.x)
    steps = max(steps, len(run.step_times))
    size = (
        file_size([each.grid for each in groups.values()], cells, len(times), len(kept))
        + 24 * steps
    )
    with atomic(path) as temporary:
        check_room(temporary, size)  # as HDF5 does not recover from a failed write
        with temporary.open("wb") as probe:
            probe.truncate(size)
        with h5py.File(temporary, "w") as file:
            file.attrs.update(run.attributes)
            stamp(file, "run")
            if (plasma := run.plasma) is not None:
                file.attrs.update(
                    {f"plasma_{key}": value for key, value in plasma.as_dict().items()}
                )
                file.attrs.update(time_unit_s=plasma.time_unit, coupling=plasma.coupling)
                file.attrs.update(
                    velocity_unit_m_per_s=plasma.velocity_unit, length_unit_m=plasma.length_unit
                )
            values = {"time": times, "component": np.arange(3), "other_component": np.arange(3)}
            values |= {} if run.x is None else {"x": run.x}
            axes = {name: _axis(file, name, each) for name, each in values.items()}
            f_time = axes["time"] if len(kept) == len(times) else _axis(file, "f_time", kept)
            for place, (prefix, own) in enumerate(groups.items()):
                group = file.require_group(prefix or "/")
                group.attrs.update(
                    half_width=own.grid.half_width,
                    **(own.attributes | {"place": place} if prefix else {}),
                )
                velocities = [_axis(group, name, own.grid.axis) for name in VELOCITIES]
                f = _dataset(
                    group, "f", [f_time, *([axes["x"]] if "x" in axes else []), *velocities]
                )
                for index, time in enumerate(own.f_times):
                    f[np.searchsorted(kept, time)] = own.f[index]
            for name, column in run.columns().items():
                own_axes = [
                    axes[a] for a in ("time", *VARIABLES[name.rpartition("/")[2]]) if a in axes
                ]
                _dataset(file, name, own_axes)[: len(column)] = column
            for name, column in (("step_time", run.step_times), ("step_entropy", run.step_entropy)):
                _dataset(file, name, [_axis(file, "step", np.arange(steps))])[: len(column)] = (
                    column
                )
            if latest is not None and len(kept) < len(times):
                shape = zip(("slot", "cell", "column"), (2, *latest.shape), strict=True)
                slots = _dataset(
                    file, "checkpoint", [_axis(file, n, np.arange(k, dtype="i4")) for n, k in shape]
                )
                slots[(len(run.times) - 1) % 2] = latest
            for prefix in {"", *groups}:
                for name in (name for name in UNITS if prefix + name in file):
                    file[prefix + name].attrs["units"] = UNITS[name]


def relay_run_file(stored: StoredRun, times: Array, kept: Array, steps: int) -> None:
    """Make room in a run's file for other times, or more steps. Nothing in it is dropped."""
    latest = stored.latest().state
    with stored.opened() as run:
        kept = np.union1d(run.f_times, kept[kept > run.times[-1]])
        create_run_file(Path(stored.path), run, times, kept, steps, latest)


class RunWriter(contextlib.AbstractContextManager["RunWriter"]):
    """Adds snapshots to a file that `create_run_file` laid out. Its caller is the sole writer."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._open()

    def _open(self) -> None:
        self._stored, self._offsets = StoredRun(self._path), dict[str, int]()
        self._saved = self._stored.saved
        with open_stored(self._path, "run") as file:

            def note(name: str, node: object) -> None:
                if isinstance(node, h5py.Dataset) and node.size:
                    self._offsets[name] = node.id.get_offset()

            file.visititems(note)
            self._steps = len(file["step"])
        if None in self._offsets.values():
            raise InputError(
                f"{self._path} was repacked by another program, so it cannot be added to."
            )
        self._file = self._path.open("r+b")

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _write(self, name: str, index: int, values: Any, size: int | None = None) -> None:
        row = np.ascontiguousarray(values, "<f8")
        self._file.seek(self._offsets[name] + index * (size or row.nbytes))
        self._file.write(row.data)

    def _settle(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())

    def append(self, snapshot: Snapshot) -> None:
        assert snapshot.state is not None
        if (steps := snapshot.values["steps"] + 1) > self._steps:
            self._file.close()
            stored = StoredRun(self._path)
            relay_run_file(stored, stored.planned_times, stored.planned_kept, 8 * steps)
            self._open()
        species, kept = self._stored.species, self._stored.planned_kept
        if snapshot.time in kept:
            for prefix, f in zip(
                prefixes(species), by_species(species, snapshot.state), strict=True
            ):
                self._write(prefix + "f", int(np.searchsorted(kept, snapshot.time)), f)
        else:  # the other slot holds the last saved time until this one is saved
            self._write("checkpoint", self._saved % 2, snapshot.state)
        for name, column in zip(("step_time", "step_entropy"), snapshot.history.T, strict=True):
            self._write(name, steps - len(column), column, 8)
        for name in snapshot.values.keys() - {COMMIT}:
            self._write(name, self._saved, snapshot.values[name])
        self._settle()
        self._write(COMMIT, self._saved, snapshot.values[COMMIT])
        self._settle()
        self._saved += 1


def load_run(path: PathLike) -> Run:
    """The saved times of a run file, whether or not the run finished."""
    with StoredRun(path).opened(read_f=True) as run:
        return run


def save_run(run: Run, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a run from `solve` as a run file."""
    if run.mass.ndim != 1:
        raise InputError("A run file holds one state, and this run is of a batch.")
    for name in run.species:
        check_species_name(name)
    if run.f_times is None:  # it was put together by hand, from the monitors alone
        run = replace(run, f_times=run.times, step_times=run.times, step_entropy=run.entropy)
    with sole_writer(Path(path)):
        refuse_overwrite(Path(path), overwrite)
        create_run_file(Path(path), run, run.times, run.f_times)


def check_species_name(name: str) -> None:
    if name in RESERVED or "/" in name or name == ".":
        raise InputError(f"A run file cannot have a species called '{name}'. Give it another name.")
