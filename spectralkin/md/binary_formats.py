"""Trajectories in H5MD, NumPy and our own format."""

import math
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from spectralkin.errors import InputError
from spectralkin.grid import Array
from spectralkin.md.frames import (
    UNIT_STYLES,
    Frame,
    ReadOptions,
    one_species,
    scaled_frame,
    unit_style,
)
from spectralkin.storage import open_hdf5, open_stored
from spectralkin.units import Plasma, to_si


def _check_shape(values: Any, path: Path) -> None:
    if len(values.shape) != 3 or values.shape[2] != 3 or values.dtype.kind not in "fiu":
        raise InputError(
            f"{path} must hold real velocities of the shape [frames, particles, 3], and holds "
            f"{values.dtype} of the shape {list(values.shape)}."
        )


def load_array(path: Path) -> Array:
    """A .npy file, mapped and not read."""
    try:
        return np.lib.format.open_memmap(path, "r")
    except (ValueError, OSError, EOFError) as error:
        raise InputError(f"{path} is not a whole .npy file of numbers: {error}") from error


def read_numpy(paths: list[Path], options: ReadOptions) -> Iterator[Frame]:
    for path in paths:
        _check_shape(load_array(path), path)
        style = unit_style(None, options.units, path)
        for index in range(len(load_array(path))):  # mapped afresh, so read pages are let go
            velocities = np.array(load_array(path)[index], float)
            yield scaled_frame(
                one_species(velocities, {}, options.atom_type, path), None, None, style
            )


def _stated_unit(dataset: h5py.Dataset, unit: str) -> float | None:
    name = np.ravel(dataset.attrs.get("unit", ""))[0]
    name = (name.decode() if isinstance(name, bytes) else str(name)).strip()
    if not name:
        return None
    return to_si(name if name[0].isdigit() else f"1 {name}", unit)


def _series(group: h5py.Group, name: str, count: int) -> Array | None:
    """`step` or `time`, stored as an array or as a fixed interval with an offset."""
    if name not in group:
        return None
    dataset = group[name]
    if dataset.shape:
        return dataset[:count]
    return np.ravel(dataset.attrs.get("offset", 0))[0] + dataset[()] * np.arange(count)


def _moving_group(
    file: h5py.File, options: ReadOptions, path: Path
) -> tuple[h5py.Group, str | None]:
    """The particle group with velocities, and the species still to be picked within it."""
    groups = {name: g for name, g in file.get("particles", {}).items() if "velocity/value" in g}
    if options.atom_type in groups:
        return groups[options.atom_type], None
    if not groups:
        raise InputError(
            f"{path} has no velocities: H5MD keeps them in particles/*/velocity/value."
        )
    if len(groups) > 1:
        raise InputError(
            f"{path} has the particle groups {', '.join(groups)}. Pick one with --type."
        )
    return next(iter(groups.values())), options.atom_type


def _kinds(group: h5py.Group, index: int) -> dict[str, Array]:
    kinds = {}
    for name in ("species", "mass"):
        if isinstance(group.get(name), h5py.Dataset) and group[name].shape:
            kinds[name] = group[name][:]
        elif f"{name}/value" in group:
            values = group[f"{name}/value"]
            kinds[name] = values[min(index, len(values) - 1)]
    return kinds


def read_h5md(paths: list[Path], options: ReadOptions) -> Iterator[Frame]:
    for path in paths:
        with open_hdf5(path) as file:
            group, wanted = _moving_group(file, options, path)
            velocity, values = group["velocity"], group["velocity/value"]
            _check_shape(values, path)
            scale = _stated_unit(values, "m/s")
            style = "si" if scale else unit_style(None, options.units, path)
            steps, times = (_series(velocity, name, len(values)) for name in ("step", "time"))
            if times is not None:
                seconds = _stated_unit(velocity["time"], "s")
                if seconds is None and options.units:
                    seconds = UNIT_STYLES[unit_style(None, options.units, path)].time
                times = None if seconds is None else times * seconds
            if any(each is not None and len(each) < len(values) for each in (steps, times)):
                raise InputError(f"{path} has fewer steps or times than frames of velocities.")
            for index in range(len(values)):
                if index and steps is not None and steps[index] == steps[index - 1] != 0:
                    continue
                velocities = one_species(values[index], _kinds(group, index), wanted, path)
                yield Frame(
                    velocities.astype(float) * (scale or UNIT_STYLES[style].velocity),
                    None if times is None else float(times[index]),
                    None if steps is None else int(steps[index]),
                    reduced=style == "lj",
                )


def stored_plasma(file: h5py.File) -> Plasma:
    return Plasma(*(float(file.attrs[each.name]) for each in fields(Plasma)))


def read_native(paths: list[Path], options: ReadOptions) -> Iterator[Frame]:
    for path in paths:
        with open_stored(path, "trajectory") as file:
            crossing = math.sqrt(3 * stored_plasma(file).coupling)  # a/σ, in 1/ω_p
            for index, time in enumerate(file["time"][:]):
                yield Frame(file["velocities"][index], float(time) / crossing, reduced=True)
