"""LAMMPS binary dumps, in the layout with column names that it has written since 2020."""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from spectralkin.system.errors import InputError
from spectralkin.trajectories.binary import BinaryReader
from spectralkin.trajectories.frames import Piece, ReadOptions
from spectralkin.trajectories.lammps_columns import LABELS, NUMBERS, Header

BOX_NUMBERS = {0: 6, 1: 9, 2: 12}  # an orthogonal, a triclinic and a general triclinic box


def _text(fields: BinaryReader) -> str:
    return fields.raw(fields.one("i")).decode()


def _read_frame(fields: BinaryReader, header: Header) -> Piece:
    if fields.raw(-fields.one("q")) not in (b"DUMPCUSTOM", b"DUMPATOM") or fields.one("i") != 1:
        raise ValueError("a frame does not begin with LAMMPS's mark")
    if (revision := fields.one("i")) != 2:
        raise InputError(
            f"{header.path} is a LAMMPS binary dump of revision {revision}, and only revision 2 is "
            "read. Convert it with LAMMPS's tool binary2txt."
        )
    header.step, atoms, box = fields.one("q"), fields.one("q"), fields.one("i")
    fields.raw(6 * 4 + 8 * BOX_NUMBERS[box])
    width = fields.one("i")
    header.units = _text(fields) or header.units
    header.time = fields.one("d") if fields.one("b") else None
    header.columns = tuple(_text(fields).lower().split())
    values = np.concatenate([fields.array("f8", fields.one("i")) for _ in range(fields.one("i"))])
    if width != len(header.columns) or len(values) != atoms * width:
        raise ValueError(f"step {header.step} has {len(values)} values for {atoms} atoms")
    table = values.reshape(atoms, width).astype(float, copy=False)
    return header.piece({place: table[:, place] for place in header.places(NUMBERS + LABELS)})


def read(path: Path, options: ReadOptions) -> Iterator[Piece]:
    reader = BinaryReader(path)
    reader.order = ">" if reader.stream.peek(1)[0] == 255 else "<"  # it starts with −8 or −10
    return reader.frames(functools.partial(_read_frame, header=Header(path)))
