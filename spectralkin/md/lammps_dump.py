"""LAMMPS text dumps: one file, one a frame, one a rank, or pieces of a restarted run."""

import contextlib
import itertools
import math
import warnings
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spectralkin.errors import DataWarning, InputError
from spectralkin.grid import Array
from spectralkin.md.frames import Frame, ReadOptions, one_species, scaled_frame, unit_style
from spectralkin.md.text_table import CutShort, TextReader, warn_cut_short

VELOCITY_COLUMNS = ("vx", "vy", "vz")
SPECIES_COLUMNS = ("type", "element", "mass", "typelabel")


@dataclass
class _Header:
    units: str | None = None
    time: float | None = None
    step: int | None = None
    atoms: int | None = None
    columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Piece:
    """What one file holds of one step."""

    path: Path
    header: _Header
    velocities: Array
    kinds: dict[str, Array]


def _value(text: TextReader, what: str) -> float:
    line = text.line()
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(line)) and (what == "time" or value.is_integer()):
            return value
    raise text.error(f"expected the {what}, and found {line[:40]!r}")


def _read_header(text: TextReader, units: str | None) -> _Header:
    header, started = _Header(units), False
    while True:
        words = text.line().lower().split()
        if words[:1] != ["item:"]:
            if words and not started and not words[0].startswith("#"):
                raise text.error("expected 'ITEM:'. Are there more rows than NUMBER OF ATOMS says?")
            continue
        started = True
        match words[1:]:
            case ["units"]:
                header.units = text.line()
            case ["time"]:
                header.time = _value(text, "time")
            case ["timestep"] if header.step is not None:
                raise text.error(f"the frame before, of step {header.step}, has no 'ITEM: ATOMS'")
            case ["timestep"]:
                header.step = int(_value(text, "step"))
            case ["number", "of", "atoms"]:
                header.atoms = int(_value(text, "number of atoms"))
            case ["atoms", *columns]:
                header.columns = tuple(columns)
                if header.step is None or header.atoms is None:
                    raise text.error("this frame has no TIMESTEP or no NUMBER OF ATOMS")
                return header


def _read_piece(text: TextReader, header: _Header) -> _Piece:
    columns = header.columns
    if not set(VELOCITY_COLUMNS) <= set(columns):
        raise InputError(
            f"{text.path} has no velocities: its columns are {' '.join(columns)}. Write them with\n"
            "    dump vel all custom 10 velocities.dump id type vx vy vz\n"
            "    dump_modify vel units yes time yes"
        )
    names = [name for name in SPECIES_COLUMNS if name in columns]
    numbers, labels = ([columns.index(name) for name in each] for each in (VELOCITY_COLUMNS, names))
    velocities, kinds = text.table(header.atoms or 0, len(columns), numbers, labels, b"ITEM:")
    return _Piece(text.path, header, velocities, dict(zip(names, kinds, strict=True)))


def _pieces(path: Path) -> Generator[_Piece, None, None]:
    with TextReader(path) as text:
        units = None
        for index in itertools.count():
            if text.at_end():
                return
            try:
                header = _read_header(text, units)
                text.check_count(header.atoms or 0, is_first=index == 0)
                units = header.units
                yield _read_piece(text, header)
            except CutShort:
                warn_cut_short(path, index)


def _first_header(path: Path) -> _Header | None:
    with TextReader(path) as text:
        try:
            return _read_header(text, None)
        except CutShort:
            warn_cut_short(path, 0)
            return None


def _whole_pieces(path: Path, is_alone: bool) -> Iterator[_Piece]:
    """Among several files, one too short for its own first frame was cut, not mislabelled."""
    try:
        yield from _pieces(path)
    except InputError as error:
        if is_alone or "more than the file can hold" not in str(error):
            raise
        warn_cut_short(path, 0)


def _join(pieces: tuple[_Piece, ...], style: str | None, options: ReadOptions) -> Frame:
    first = pieces[0]
    velocities, kinds = first.velocities, first.kinds
    if len(pieces) > 1:
        if any(piece.header.columns != first.header.columns for piece in pieces):
            raise InputError(f"The files of step {first.header.step} have different columns.")
        velocities = np.concatenate([piece.velocities for piece in pieces])
        kinds = {name: np.concatenate([piece.kinds[name] for piece in pieces]) for name in kinds}
    velocities = one_species(velocities, kinds, options.atom_type, first.path)
    style = unit_style(first.header.units or style, options.units, first.path)
    return scaled_frame(velocities, first.header.time, first.header.step, style)


def read_lammps(paths: list[Path], options: ReadOptions) -> Iterator[Frame]:
    """Files that start at the same step are ranks, and are joined; the others follow in order."""
    starts: dict[int, list[Path]] = {}
    style = None  # LAMMPS states its units once, in the first file of a series
    for path in paths:
        if (header := _first_header(path)) is not None:
            starts.setdefault(header.step or 0, []).append(path)
            style = style or header.units
    last_step, last_time, offset, repeats = -math.inf, None, 0.0, 0
    usual_ranks = max(map(len, starts.values()), default=0)
    for start, ranks in sorted(starts.items()):
        if len(ranks) < usual_ranks and start == max(starts) and len(starts) > 2:
            warn_cut_short(ranks[0], 0)
            continue
        readers = [_whole_pieces(path, len(paths) == 1) for path in ranks]
        for pieces in itertools.zip_longest(*readers):
            if any(piece is None for piece in pieces):
                message = (
                    f"Some ranks beside {ranks[0]} are cut short; their last steps are left out."
                )
                warnings.warn(message, DataWarning, stacklevel=2)
                break
            if len({piece.header.step for piece in pieces}) > 1:
                raise InputError(
                    f"{ranks[0]} and the files beside it start at the same step but then differ, "
                    "so they are not the ranks of one run. Read them one at a time."
                )
            frame = _join(pieces, style, options)
            step = frame.step or 0
            if step <= last_step:
                repeats += 1
                if step == last_step and frame.time is not None and last_time is not None:
                    offset = last_time - frame.time  # a restart may set the clock back
                continue
            last_step, last_time = step, None if frame.time is None else frame.time + offset
            yield replace(frame, time=last_time)
    if repeats > 1:
        message = (
            f"{paths[0]}: {repeats} frames repeat or go back to earlier steps, and are left out."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
