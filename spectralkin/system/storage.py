"""What every file that the package writes shares: a format stamp, and all-or-nothing writing."""

import contextlib
import errno
import glob
import os
import sys
import tempfile
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import h5py
from h5py import is_hdf5

from spectralkin._version import __version__
from spectralkin.system.errors import DataWarning, InputError
from spectralkin.system.string_heaps import has_damaged_heap

PathLike = str | os.PathLike[str]
FORMAT_VERSIONS = {"run": 4, "trajectory": 1, "positions": 1, "histograms": 2, "moments": 1}


def sync(file: IO[bytes]) -> None:
    """Wait until what was written is on the disk, if the file system can tell."""
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            raise


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, and move it onto `path` only if the block finishes."""
    path = Path(path).resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.stem[:100]}.{uuid.uuid4().hex[:8]}.tmp{path.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            sync(written)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _has_locks(folder: Path) -> bool:
    """Many cluster file systems have none, and each says so with another error number."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@contextlib.contextmanager
def sole_writer(path: Path, patience: float = 0.0) -> Iterator[None]:
    """Be the only writer of `path`, waiting some seconds for another to end.

    The lock is on a hidden file beside it, so it outlasts a replacement of the file itself, and
    is nothing to readers. The system lets it go when its process dies.
    """
    import filelock

    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as held:
        # With no locks, filelock would make a marker file, which outlives a process that is killed.
        if _has_locks(target.parent):
            lock = filelock.FileLock(target.with_name(f".{target.name[:200]}.lock"), patience)
            try:
                held.enter_context(lock)
            except filelock.Timeout:
                raise InputError(
                    f"Another process is writing {path}. Let it end, or choose another output."
                ) from None
        else:
            message = f"The file system of {path} has no locks: start only one run of this file."
            warnings.warn(message, DataWarning, stacklevel=3)
        yield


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


def create_hdf5(path: Path) -> h5py.File:
    """A new file, without HDF5's own lock, which ends a run where the file system has none."""
    return h5py.File(path, "w", locking=False)


def open_hdf5(path: PathLike, all_attributes: bool = False) -> h5py.File:
    """Say if the text of attributes below the root will be read, so that it is checked too."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    if has_damaged_heap(Path(path), all_attributes):
        raise InputError(f"{path} is damaged: the text of its attributes cannot be read.")
    try:
        # Without HDF5's own lock, a reader and a run's writer never block each other.
        with contextlib.suppress(OSError):
            return h5py.File(path, "r", locking=False)
        return h5py.File(Path(path).open("rb"), "r")  # this process has it open with a lock
    except PermissionError:
        raise
    except (OSError, ValueError, OverflowError) as error:
        if "truncated file" in str(error):
            raise InputError(
                f"{path} is cut short, and HDF5 reads no part of a file that is damaged so. If it "
                "is a copy, copy it again."
            ) from error
        raise InputError(f"{path} is not an HDF5 file, or is damaged: {error}") from error


@contextlib.contextmanager
def as_damage(path: PathLike) -> Iterator[None]:
    """Libraries raise nearly anything on a damaged file. Make it an error that names the file."""
    try:
        yield
    except (InputError, Warning, PermissionError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise  # of a file that is being written while this one is read
        cause = str(error) or type(error).__name__
        raise InputError(f"{path} is damaged, or cannot be read: {cause}") from error


def stored_kind(path: PathLike) -> str | None:
    """`run`, `trajectory` and so on for one of our HDF5 files, and None for any other file."""
    if not is_hdf5(path):
        return None
    with as_damage(path), open_hdf5(path) as file:
        name = str(file.attrs.get("format", ""))
    return name.removeprefix("spectralkin-") if name.startswith("spectralkin-") else None


@contextlib.contextmanager
def open_stored(path: PathLike, kind: str) -> Iterator[h5py.File]:
    """Open one of our HDF5 files for reading, after checking its kind and version."""
    with as_damage(path), open_hdf5(path) as file:
        if str(file.attrs.get("format")) != f"spectralkin-{kind}":
            raise InputError(f"{path} is not a spectralkin {kind} file.")
        version = int(file.attrs["format_version"])
        if version > FORMAT_VERSIONS[kind]:
            raise InputError(
                f"{path} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSIONS[kind]}. Upgrade spectralkin."
            )
        yield file
