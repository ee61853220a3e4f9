"""Laying out the run file: HDF5 that netCDF readers open too.

The whole file is laid out at once, full of NaN, and moved into place in one step.
"""

import errno
import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from spectralkin.output.common_grid import grid_row
from spectralkin.output.monitors import STANDARD
from spectralkin.output.run import Run
from spectralkin.output.stored_run import DESCRIPTIONS, STARTS, StoredRun
from spectralkin.plasma.own_units import MULTIPLES
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.storage import (
    PathLike,
    atomic,
    create_hdf5,
    refuse_overwrite,
    sole_writer,
    stamp,
)
from spectralkin.terms.term import Variable
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.remap import Distribution

AXIS_UNITS = dict.fromkeys(("time", "f_time"), "1/omega_p") | {"x": "lambda_D"}
AXIS_UNITS |= dict.fromkeys(("vx", "vy", "vz", "vperp"), "sigma")
RESERVED = {*STANDARD, *AXIS_UNITS, "f", "component", "other_component", "step", "step_time"}
RESERVED |= {"step_entropy", "state", STARTS, "entry", "lattice", "inflow", "inflow_state"}
PROFILES = 18  # numbers that a group saves for each cell: 17 moments, and the field
TOTALS = 45  # and about so many more, for the whole mesh
State = Sequence[Distribution] | None
GROUP_BYTES = 100_000  # for HDF5's own structures, with room to spare


class Room(NamedTuple):
    """What a file has room for."""

    times: Array
    kept: Array
    """The times at which f itself is kept."""
    steps: int = 0
    numbers: int = 0
    """Of exact states, whose size changes with the lattices."""


def check_species_name(name: str, taken: Sequence[str] = ()) -> None:
    """`taken` are the names of a run's variables, where they are known."""
    if name in RESERVED or name in taken or "/" in name or name == ".":
        raise InputError(f"A run file cannot have a species called '{name}'. Give it another name.")


def file_size(grids: Sequence[Grid], cells: int, times: int, kept: int, spare: int = 2) -> int:
    """In bytes. A run that does not keep f at every time has `spare` places for its latest."""
    points = sum(grid.lattice.size for grid in grids)
    states = cells * (kept + spare * (kept < times)) + 2  # the last two are the inflows
    groups = 1 + len(grids)
    monitors = (cells * PROFILES + TOTALS) * times * groups
    axes = (cells + times + kept) * groups
    return 8 * (points * states + monitors + axes) + GROUP_BYTES * groups


def check_room(path: Path, size: int) -> None:
    folder = next(parent for parent in path.absolute().parents if parent.is_dir())
    if (free := shutil.disk_usage(folder).free) < size:
        raise OSError(
            errno.ENOSPC,
            f"No space left on the disk: the run needs {size / 1e6:,.1f} MB, and {folder} has "
            f"{free / 1e6:,.1f} MB. Keep f at fewer times (`keep`), or write elsewhere",
        )


class _Group:
    """The root or a species' group. Each has its own axes, as xarray opens a group alone."""

    def __init__(self, group: h5py.Group, coordinates: Mapping[str, Array | None]) -> None:
        self.attributes = group.attrs
        self.coordinates = dict(coordinates)
        self._group = group
        self._axes: dict[str, h5py.Dataset] = {}

    def axis(self, name: str) -> h5py.Dataset:
        if name not in self._axes:
            self._axes[name] = self._group.create_dataset(name, data=self.coordinates[name])
            self._axes[name].make_scale(name)
            if name in AXIS_UNITS:
                self._axes[name].attrs["units"] = AXIS_UNITS[name]
        return self._axes[name]

    def unlabelled(self, name: str, shape: tuple[int, ...]) -> h5py.Dataset:
        """With its place in the file fixed. Its axes have a length, and no values."""
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        dataset = self._group.create_dataset(name, shape, "<f8", dcpl=layout)
        for index, length in enumerate(shape):
            axis = self._group.create_dataset(f"{name}_axis_{index}", (length,), "i1")
            axis.make_scale(f"This is a netCDF dimension but not a netCDF variable.{length:10}")
            h5py.h5ds.attach_scale(dataset.id, axis.id, index)
        return dataset

    def dataset(self, name: str, axis_names: Sequence[str], units: str = "") -> h5py.Dataset:
        """Full of NaN, with its place in the file fixed. A uniform run has no axis x."""
        axes = [self.axis(each) for each in axis_names if self.coordinates[each] is not None]
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        shape = tuple(map(len, axes))
        dataset = self._group.create_dataset(name, shape, "<f8", dcpl=layout, fillvalue=np.nan)
        for index, axis in enumerate(axes):
            h5py.h5ds.attach_scale(dataset.id, axis.id, index)
        if units:
            dataset.attrs["units"] = units
        return dataset


def _root_attributes(run: Run, variables: Mapping[str, Variable]) -> dict[str, Any]:
    described = {
        name: (each.axes, each.units, each.supplies)
        for name, each in variables.items()
        if name.rpartition("/")[2] not in STANDARD
    }
    attributes = run.attributes | {DESCRIPTIONS: json.dumps(described)}
    if (plasma := run.plasma) is not None:
        attributes |= {f"plasma_{key}": value for key, value in plasma.as_dict().items()}
        attributes |= {
            "plasma_written_in": " ".join(filter(plasma.is_written_in, MULTIPLES)),
            "coupling": plasma.coupling,
            "time_unit_s": plasma.time_unit,
            "velocity_unit_m_per_s": plasma.velocity_unit,
            "length_unit_m": plasma.length_unit,
        }
    return attributes


def _write_distributions(group: _Group, run: Run, f_axis: str, kept: Array) -> None:
    grid = run.grid
    group.attributes.update(grid.attributes())
    group.coordinates |= dict(zip(grid.axis_names, grid.lattice.axes, strict=True))
    f = group.dataset("f", [f_axis, "x", *grid.axis_names], "sigma^-3")
    for index, time in enumerate(run.f_times):
        f[np.searchsorted(kept, time)] = run.f[index]
    if "vperp" in grid.axis_names:
        group.dataset("vperp_weights", ["vperp"], "sigma^2")[:] = grid.lattice.areas
    if run.inflow is not None:
        group.coordinates["end"] = np.arange(2)
        group.dataset("inflow", ["end", *grid.axis_names], "sigma^-3")[:] = run.inflow


def flattened(state: Sequence[Distribution]) -> Array:
    """As `state` holds it: cell by cell, with the species side by side."""
    return np.hstack([each.values for each in state]).ravel()


def _exact_states(run: Run, latest: State, has_f: bool) -> Iterator[tuple[int, Array]]:
    """Those that `f` does not hold as they are, each after its place in the times."""
    runs = list(run.groups().values())
    for place, time in enumerate(run.f_times if runs[0].exact is not None else ()):
        state = [each.exact[place] for each in runs]
        is_f = (
            a.grid == own.grid and a.frame.is_at_rest for a, own in zip(state, runs, strict=True)
        )
        if not (has_f and all(is_f)):
            yield int(np.searchsorted(run.times, time)), flattened(state)
    if latest is not None and run.times[-1] not in run.f_times:
        yield len(run.times) - 1, flattened(latest)


def _lay_out(
    path: Path, run: Run, room: Room, latest: State, coming: Mapping[str, Variable]
) -> None:
    runs = run.groups().values()
    follows = "frame_scale" in run.others
    is_finished = len(run.times) == len(room.times)
    has_f = is_finished or not follows
    numbers = sum(len(values) for _, values in _exact_states(run, latest, has_f))
    if latest is not None and not is_finished:
        to_keep = (room.kept > run.times[-1]).sum() * follows
        two_more = 2 * (len(room.kept) < len(room.times))
        numbers = max(
            numbers + (to_keep + two_more) * sum(a.values.size for a in latest), room.numbers
        )
    variables = {name: each._replace(values=[]) for name, each in coming.items()} | run.variables()
    for name in run.species:
        check_species_name(name, list(variables))
    steps = max(room.steps, len(run.step_times))
    grids = [each.grid for each in runs]
    cells = 1 if run.x is None else len(run.x)
    size = file_size(grids, cells, len(room.times), len(room.kept) * has_f, 0) + 8 * (
        3 * steps + numbers
    )
    size += 8 * sum(np.size(each.values[-1:]) for each in variables.values()) * len(room.times)
    check_room(path, size)  # as HDF5 does not recover from a failed write
    with path.open("wb") as probe:  # a limit on the size of a file shows here
        probe.truncate(size)

    coordinates = {
        "time": room.times,
        "f_time": room.kept,
        "x": run.x,
        "component": np.arange(3),
        "other_component": np.arange(3),
        "step": np.arange(steps),
    }
    keeps_all = len(room.kept) == len(room.times)
    f_axis = "time" if keeps_all else "f_time"
    with create_hdf5(path) as file:
        file.attrs.update(_root_attributes(run, variables))
        stamp(file, "run")
        root = _Group(file, coordinates)
        for name in (f_axis, "x"):
            if coordinates[name] is not None:
                root.axis(name)
        groups = {"": root}
        for place, (name, own) in enumerate(run.species.items()):
            groups[name] = _Group(file.create_group(name), coordinates)
            groups[name].attributes.update(own.attributes, place=place)
        for name, own in (run.species or {"": run}).items():
            if has_f:
                _write_distributions(groups[name], own, f_axis, room.kept)
            if follows and (beyond := own.exact_inflow):
                dataset = groups[name].unlabelled("inflow_state", beyond.values.shape)
                dataset[:] = beyond.values
                dataset.attrs.update(lattice=grid_row(beyond.grid), frames=beyond.frame.rows)
        coordinates_first = sorted(variables.items(), key=lambda item: item[0] not in item[1].axes)
        for full_name, (values, axes, units, _) in coordinates_first:
            species, _, name = full_name.rpartition("/")
            group = groups[species]
            if name in axes:
                group.coordinates[name] = coming.get(full_name, variables[full_name]).values
                group.axis(name).attrs["units"] = units
                continue
            shape = (
                np.shape(coming[full_name].values) if full_name in coming else np.shape(values)[1:]
            )
            for axis, length in zip(axes[::-1], shape[::-1], strict=False):
                group.coordinates.setdefault(axis, np.arange(length))
            dataset = group.dataset(name, ["time", *axes], units)
            if len(values):
                dataset[: len(values)] = values
        root.dataset("step_time", ["step"], "1/omega_p")[: len(run.step_times)] = run.step_times
        root.dataset("step_entropy", ["step"])[: len(run.step_times)] = run.step_entropy
        if numbers:
            starts, states, start = (
                root.dataset(STARTS, ["time"]),
                root.unlabelled("state", (numbers,)),
                0,
            )
            for place, values in _exact_states(run, latest, has_f):
                starts[place] = start
                states[start : start + len(values)] = values
                start += len(values)


def create_run_file(path: Path, run: Run, room: Room, latest: State = None) -> None:
    """Lay out a file for the room, and put in what `run` has. `latest` is its last state."""
    with atomic(path) as temporary:
        _lay_out(temporary, run, room, latest, {})


def lay_out_again(stored: StoredRun, room: Room, coming: Mapping[str, Variable]) -> None:
    """Make room in a run's file for other times, steps and variables. Nothing in it is dropped."""
    latest = stored.latest().state
    # In this order the old file is closed before it is replaced, as Windows requires.
    with atomic(stored.path) as temporary, stored.opened() as run:
        kept = np.union1d(run.f_times, room.kept[room.kept > run.times[-1]])
        _lay_out(temporary, run, room._replace(kept=kept), latest, coming)


def save_run(run: Run, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a run from `solve` as a run file."""
    if run.mass.ndim != 1:
        raise InputError("A run file holds one state, and this run is of a batch.")
    if run.f_times is None:  # it was put together by hand, from the monitors alone
        run = replace(run, f_times=run.times, step_times=run.times, step_entropy=run.entropy)
    with sole_writer(Path(path)):
        refuse_overwrite(Path(path), overwrite)
        create_run_file(Path(path), run, Room(run.times, run.f_times))
