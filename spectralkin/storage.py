"""What every file that the package writes shares: a format stamp, and all-or-nothing writing."""

import contextlib
import glob
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

import h5py

from spectralkin._version import __version__
from spectralkin.errors import InputError

PathLike = str | os.PathLike[str]
FORMAT_VERSIONS = {"run": 1, "trajectory": 1, "positions": 1, "histograms": 1}


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, and move it onto `path` only if the block finishes."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.stem[:100]}.{uuid.uuid4().hex[:8]}.tmp{path.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def remove_leftovers(path: Path) -> None:
    """Delete the temporary files that a killed writer of `path` left behind."""
    pattern = f".{glob.escape(path.stem[:100])}.{'[0-9a-f]' * 8}.tmp{glob.escape(path.suffix)}"
    for leftover in path.parent.glob(pattern):
        leftover.unlink(missing_ok=True)


def refuse_overwrite(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Pass --overwrite to replace it.")


def stamp(file: h5py.File, kind: str) -> None:
    file.attrs["format"] = f"spectralkin-{kind}"
    file.attrs["format_version"] = FORMAT_VERSIONS[kind]
    file.attrs["spectralkin_version"] = __version__


def open_hdf5(path: PathLike) -> h5py.File:
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    try:
        return h5py.File(path, "r")
    except OSError as error:
        raise InputError(f"{path} is not an HDF5 file, or is damaged: {error}") from error


def stored_kind(path: PathLike) -> str | None:
    """`run`, `trajectory` and so on for one of our HDF5 files, and None for any other file."""
    if not Path(path).is_file() or not h5py.is_hdf5(path):
        return None
    with open_hdf5(path) as file:
        name = str(file.attrs.get("format", ""))
    return name.removeprefix("spectralkin-") if name.startswith("spectralkin-") else None


@contextlib.contextmanager
def open_stored(path: PathLike, kind: str) -> Iterator[h5py.File]:
    """Open one of our HDF5 files for reading, after checking its kind and version."""
    with open_hdf5(path) as file:
        if str(file.attrs.get("format")) != f"spectralkin-{kind}":
            raise InputError(f"{path} is not a spectralkin {kind} file.")
        try:
            version = int(file.attrs["format_version"])
            if version > FORMAT_VERSIONS[kind]:
                raise InputError(
                    f"{path} has format version {version}, and this release reads up to "
                    f"{FORMAT_VERSIONS[kind]}. Upgrade spectralkin."
                )
            yield file
        except KeyError as error:
            raise InputError(f"{path} is damaged: {error}") from error
