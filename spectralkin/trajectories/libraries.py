"""Formats that other libraries read for us: TRR, AMBER NetCDF, GSD and ASE's own."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from spectralkin.system.errors import InputError, require
from spectralkin.system.storage import is_hdf5, open_hdf5
from spectralkin.trajectories.arrays import check_shape, stated_unit
from spectralkin.trajectories.frames import Piece, ReadOptions, warn


def _library(module: str, path: Path, name: str) -> ModuleType:
    try:
        return require(module, "formats")
    except InputError as error:
        raise InputError(
            f"{path} is in the format {name}. {error}\nOr convert it to extended XYZ or H5MD, with "
            "ASE, OVITO or MDAnalysis."
        ) from error


def read_trr(path: Path, options: ReadOptions) -> Iterator[Piece]:
    """GROMACS's format. chemfiles gives Å/ps, and frames without velocities are passed over."""
    chemfiles = _library("chemfiles", path, "TRR")
    try:
        with warnings.catch_warnings(action="ignore"):
            file = chemfiles.Trajectory(str(path), "r", "TRR")
        with file:
            moving = False
            for frame in (file.read() for _ in range(file.nsteps)):
                if frame.has_velocities():
                    moving, velocities = True, np.array(frame.velocities)
                    time = float(frame["time"])
                    yield Piece(path, velocities, frame.step, time, None, {}, None, 100.0, 1e-12)
    except chemfiles.ChemfilesError as error:  # which is not an Exception
        raise ValueError(str(error)) from error
    if not moving:
        raise InputError(f"{path} has no velocities. In GROMACS, set nstvout.")


def read_netcdf(path: Path, options: ReadOptions) -> Iterator[Piece]:
    """The AMBER convention, which LAMMPS and ASE write too."""
    from scipy.io import netcdf_file

    with contextlib.ExitStack() as stack:
        if is_hdf5(path):
            variables = stack.enter_context(open_hdf5(path, all_attributes=True))
        else:
            with path.open("rb") as raw:
                if raw.read(4) == b"CDF\x05":
                    raise InputError(
                        f"{path} is NetCDF with 64-bit data. Convert it with: nccopy -k nc4 IN OUT"
                    )
            file = netcdf_file(path)
            stack.callback(_close_quietly, file)
            variables = file.variables
        if "velocities" not in variables:
            raise InputError(f"{path} is a NetCDF file with no variable `velocities`.")

        def unit(name: str, wanted: str) -> tuple[float, float | None]:
            attributes: Any = getattr(variables[name], "attrs", None) or vars(variables[name])
            scale = float(np.ravel(attributes.get("scale_factor", 1.0))[0])
            return scale, stated_unit(attributes.get("units"), wanted, options, path)

        values = variables["velocities"]
        check_shape(values.shape, np.dtype(float), path)
        (scale, speed), timed = unit("velocities", "m/s"), "time" in variables
        stretch, tick = unit("time", "s") if timed else (1.0, None)
        names = [name for name in ("id", "type", "atom_types", "mass") if name in variables]
        for index in range(values.shape[0]):
            kinds = {
                n: np.array(variables[n][index if variables[n].shape[1:] else slice(None)])
                for n in names
            }
            time = stretch * float(variables["time"][index]) if timed else None
            velocities = scale * np.array(values[index], float)
            yield Piece(
                path, velocities, None, time, kinds.pop("id", None), kinds, None, speed, tick
            )


def _close_quietly(file: Any) -> None:
    with warnings.catch_warnings(action="ignore"):  # of views into the file, which we have copied
        file.close()


def read_gsd(path: Path, options: ReadOptions) -> Iterator[Piece]:
    """HOOMD-blue's format, which has no units."""
    with _library("gsd.hoomd", path, "GSD").open(str(path), "r") as file:
        for index, frame in enumerate(file):
            if not file.file.chunk_exists(index, "particles/velocity"):
                if not index:
                    raise InputError(
                        f"{path} has no velocities. Write it with dynamic=['momentum']."
                    )
                warn(f"{path} has frames with no velocities of their own, which are left out.")
                continue
            atoms = frame.particles
            kinds = {"type": np.array(atoms.types)[atoms.typeid], "mass": atoms.mass}
            yield Piece(
                path, atoms.velocity.astype(float), int(frame.configuration.step), kinds=kinds
            )


def read_ase(path: Path, options: ReadOptions) -> Iterator[Piece]:
    with _library("ase.io.trajectory", path, "ASE .traj").Trajectory(str(path)) as file:
        for atoms in file:
            if not atoms.has("momenta"):
                raise InputError(f"{path} has no velocities: its atoms have no momenta.")
            kinds = {"species": np.array(atoms.get_chemical_symbols()), "mass": atoms.get_masses()}
            yield Piece(path, atoms.get_velocities(), kinds=kinds, style="ase")
