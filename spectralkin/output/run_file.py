"""Writing the run file: HDF5 that netCDF readers open too, and that no interruption can damage.

The whole file is laid out first, full of NaN, and moved into place in one step. After that only
array bytes are written, never HDF5's own structures. A time counts as saved once its `next_step`
is a number, and that is written last, after the rest has reached the disk.
"""

import contextlib
import errno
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
    create_hdf5,
    open_stored,
    refuse_overwrite,
    sole_writer,
    stamp,
    sync,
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
    moments = (cells * 18 + 30) * times * len(grids)
    axes = (cells + times + kept) * (1 + len(grids))
    return 8 * (cells * states + moments + axes) + 150_000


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


def _write_attributes(file: h5py.File, run: Run) -> None:
    file.attrs.update(run.attributes)
    stamp(file, "run")
    if (plasma := run.plasma) is not None:
        file.attrs.update({f"plasma_{key}": value for key, value in plasma.as_dict().items()})
        file.attrs.update(time_unit_s=plasma.time_unit, coupling=plasma.coupling)
        file.attrs.update(
            velocity_unit_m_per_s=plasma.velocity_unit, length_unit_m=plasma.length_unit
        )


def _lay_out(
    path: Path, run: Run, times: Array, kept: Array, steps: int, latest: Array | None
) -> None:
    groups = run.groups()
    steps = max(steps, len(run.step_times))
    cells = 1 if run.x is None else len(run.x)
    grids = [each.grid for each in groups.values()]
    size = file_size(grids, cells, len(times), len(kept)) + 24 * steps
    check_room(path, size)  # as HDF5 does not recover from a failed write
    with path.open("wb") as probe:
        probe.truncate(size)

    coordinates = {
        "time": times,
        "f_time": kept,
        "x": run.x,
        "component": np.arange(3),
        "other_component": np.arange(3),
    }

    def axes(group: h5py.Group, *names: str) -> list[h5py.Dataset]:
        """Each group has its own copy of an axis, as xarray opens a group without its parent."""
        present = [name for name in names if coordinates[name] is not None]
        return [_axis(group, name, coordinates[name]) for name in present]

    with create_hdf5(path) as file:
        _write_attributes(file, run)
        f_time = "time" if len(kept) == len(times) else "f_time"
        axes(file, f_time, "time", "x", "component", "other_component")
        for place, (prefix, own) in enumerate(groups.items()):
            group = file.require_group(prefix or "/")
            group.attrs["half_width"] = own.grid.half_width
            if prefix:
                group.attrs.update(own.attributes, place=place)
            velocities = [_axis(group, name, own.grid.axis) for name in VELOCITIES]
            f = _dataset(group, "f", [*axes(group, f_time, "x"), *velocities])
            for index, time in enumerate(own.f_times):
                f[np.searchsorted(kept, time)] = own.f[index]
        for full_name, column in run.columns().items():
            species, _, name = full_name.rpartition("/")
            group = file[species or "/"]
            _dataset(group, name, axes(group, "time", *VARIABLES[name]))[: len(column)] = column
        step = _axis(file, "step", np.arange(steps))
        for name, column in (("step_time", run.step_times), ("step_entropy", run.step_entropy)):
            _dataset(file, name, [step])[: len(column)] = column
        if latest is not None and len(kept) < len(times):
            shape = zip(("slot", "cell", "column"), (2, *latest.shape), strict=True)
            slot_axes = [_axis(file, name, np.arange(count, dtype="i4")) for name, count in shape]
            _dataset(file, "checkpoint", slot_axes)[(len(run.times) - 1) % 2] = latest
        for prefix in {"", *groups}:
            for name, unit in UNITS.items():
                if prefix + name in file:
                    file[prefix + name].attrs["units"] = unit


def create_run_file(
    path: Path, run: Run, times: Array, kept: Array, steps: int = 0, latest: Array | None = None
) -> None:
    """Lay out a file for all the times, with f at the `kept` ones, and put in what `run` has.

    There is room for the entropy of so many `steps`. `latest` is the state at the run's last time.
    """
    with atomic(path) as temporary:
        _lay_out(temporary, run, times, kept, steps, latest)


def relay_run_file(stored: StoredRun, times: Array, kept: Array, steps: int) -> None:
    """Make room in a run's file for other times, or more steps. Nothing in it is dropped."""
    latest = stored.latest().state
    # In this order the old file is closed before it is replaced, as Windows requires.
    with atomic(stored.path) as temporary, stored.opened() as run:
        kept = np.union1d(run.f_times, kept[kept > run.times[-1]])
        _lay_out(temporary, run, times, kept, steps, latest)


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
        sync(self._file)
        self._write(COMMIT, self._saved, snapshot.values[COMMIT])
        sync(self._file)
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
