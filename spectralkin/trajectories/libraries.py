"""Formats that other libraries read for us: GSD and ASE's own."""

import contextlib
import json
import mmap
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from spectralkin.system.errors import InputError, require
from spectralkin.trajectories.frames import Piece, ReadOptions, warn_cut_short, with_resting_start

GSD_HEADER_BYTES = 256
GSD_ENTRY = np.dtype(
    {
        "names": ["frame", "rows", "start", "columns", "name", "type", "flags"],
        "formats": ["<u8", "<i8", "<i8", "<u4", "<u2", "u1", "u1"],
    }
)
GSD_WIDTHS = np.array([0, 1, 2, 4, 8, 1, 2, 4, 8, 4, 8, 1])  # bytes, by the number of a type
ASE_HEADER_BYTES = 48
ASE_GROWTH = 42  # the factor by which the table of frames grows when it is full


def _library(module: str, path: Path, name: str) -> ModuleType:
    try:
        return require(module, "formats")
    except InputError as error:
        raise InputError(
            f"{path} is in the format {name}. {error}\nOr convert it to extended XYZ or H5MD, with "
            "ASE, OVITO or MDAnalysis."
        ) from error


@contextlib.contextmanager
def _whole_gsd(path: Path) -> Iterator[tuple[Path, int | None]]:
    """A file that gsd will open, and the frame in which it is cut short, if it is."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(GSD_HEADER_BYTES)
        index_start = int.from_bytes(header[8:16], "little")
        index_bytes = int.from_bytes(header[16:24], "little") * GSD_ENTRY.itemsize
        if size < max(GSD_HEADER_BYTES, index_start + index_bytes):
            raise InputError(f"{path} is cut short before its index, so no frame can be found.")
        file.seek(index_start)
        entries = np.frombuffer(file.read(index_bytes), GSD_ENTRY)
    ends = entries["start"] + entries["rows"] * entries["columns"] * GSD_WIDTHS[entries["type"]]
    if ends.max() <= size:
        yield path, None
        return
    with tempfile.TemporaryDirectory() as folder:  # gsd refuses an index that points past the end
        padded = Path(shutil.copyfile(path, Path(folder) / "padded.gsd"))
        with padded.open("rb+") as file:
            file.truncate(int(ends.max()))
        yield padded, int(entries["frame"][ends > size].min())


def _gsd_frames(path: Path) -> Iterator[tuple[Piece, bool]]:
    hoomd = _library("gsd.hoomd", path, "GSD")
    with _whole_gsd(path) as (readable, cut), hoomd.open(str(readable), "r") as file:
        for index in range(len(file) if cut is None else cut):
            frame = file[index]
            atoms = frame.particles
            kinds = {"type": np.array(atoms.types)[atoms.typeid], "mass": atoms.mass}
            step = int(frame.configuration.step)
            piece = Piece(path, atoms.velocity.astype(float), step, kinds=kinds)
            yield piece, file.file.chunk_exists(index, "particles/velocity")
        if cut is not None:
            warn_cut_short(path, cut)


def read_gsd(path: Path, options: ReadOptions) -> Iterator[Piece]:
    """HOOMD-blue's format, which has no units."""
    refusal = f"{path} has no velocities. Write it with dynamic=['momentum']."
    return with_resting_start(_gsd_frames(path), refusal)


def _ase_item(content: mmap.mmap, start: int) -> tuple[dict[str, Any], int]:
    """The JSON that follows a frame's arrays and describes them, and where it ends."""
    end = start + 8 + int.from_bytes(content[start : start + 8], "little")
    if end > len(content):
        raise EOFError
    return json.loads(content[start + 8 : end]), end


def _ase_starts(content: mmap.mmap) -> tuple[list[int], bool]:
    """Where the JSON of each whole frame starts, and whether the file is cut short after them."""
    if len(content) < ASE_HEADER_BYTES:
        return [], True
    count, table = np.frombuffer(content[32:ASE_HEADER_BYTES], "<i8").tolist()
    room = next(ASE_GROWTH**power for power in range(64) if ASE_GROWTH**power >= count)
    table_end = table + 8 * room
    if table_end <= len(content):
        starts = np.frombuffer(content[table : table + 8 * count], "<i8").tolist()
        with contextlib.suppress(EOFError):
            last_end = _ase_item(content, starts[-1])[1] if starts else 0
            if len(content) == max(table_end, last_end):
                return starts, False
    # The table may be lost with the end, so look for each length, whose high bytes are zero.
    starts, last_end = [], 0
    for match in re.finditer(rb'\0{4}\{"', content):
        with contextlib.suppress(EOFError, ValueError):
            last_end = _ase_item(content, match.start() - 4)[1]
            starts.append(match.start() - 4)
    return starts, len(starts) < count or len(content) > max(table_end, last_end)


def _ase_frames(path: Path) -> Iterator[tuple[Piece, bool]]:
    ase = _library("ase", path, "ASE .traj")
    ulm = _library("ase.io.ulm", path, "ASE .traj")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        starts, is_cut = _ase_starts(content)
        first = None
        for start in starts:
            described = _ase_item(content, start)[0]
            little_endian = described.pop("_little_endian", True)
            item = ulm.Reader(file, data=described, _little_endian=little_endian)
            first = item if first is None else first
            header = item if "numbers" in item else first  # it is repeated only if it differs
            atoms = ase.Atoms(
                numbers=header.numbers, masses=header.get("masses"), momenta=item.get("momenta")
            )
            kinds = {"species": np.array(atoms.get_chemical_symbols()), "mass": atoms.get_masses()}
            yield Piece(path, atoms.get_velocities(), kinds=kinds, style="ase"), "momenta" in item
    if is_cut:
        warn_cut_short(path, len(starts))


def read_ase(path: Path, options: ReadOptions) -> Iterator[Piece]:
    refusal = f"{path} has no velocities: its atoms have no momenta."
    return with_resting_start(_ase_frames(path), refusal)
