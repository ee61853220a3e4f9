"""LAMMPS binary dumps, in the layout with column names that it has written since 2020."""

import itertools
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.text_files import open_bytes
from spectralkin.trajectories.frames import Piece, ReadOptions, warn_cut_short
from spectralkin.trajectories.lammps_columns import LABELS, NUMBERS, Header

BOX_NUMBERS = {0: 6, 1: 9, 2: 12}  # an orthogonal, a triclinic and a general triclinic box


class _Fields:
    def __init__(self, stream: BinaryIO, capacity: int, order: str) -> None:
        self._stream, self._capacity, self._order = stream, capacity, order

    def raw(self, count: int) -> bytes:
        if count < 0:
            raise ValueError(f"it gives a length of {count}")
        if count > self._capacity or len(content := self._stream.read(count)) < count:
            raise EOFError
        return content

    def one(self, code: str) -> Any:
        return struct.unpack(self._order + code, self.raw(struct.calcsize(f"={code}")))[0]

    def text(self) -> str:
        return self.raw(self.one("i")).decode()

    def doubles(self) -> Array:
        return np.frombuffer(self.raw(8 * self.one("i")), f"{self._order}f8")


def _read_frame(fields: _Fields, header: Header) -> Piece:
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
    header.units = fields.text() or header.units
    header.time = fields.one("d") if fields.one("b") else None
    header.columns = tuple(fields.text().lower().split())
    values = np.concatenate([fields.doubles() for _ in range(fields.one("i"))])
    if width != len(header.columns) or len(values) != atoms * width:
        raise ValueError(f"step {header.step} has {len(values)} values for {atoms} atoms")
    table = values.reshape(atoms, width).astype(float, copy=False)
    return header.piece({place: table[:, place] for place in header.places(NUMBERS + LABELS)})


def read(path: Path, options: ReadOptions) -> Iterator[Piece]:
    stream, capacity = open_bytes(path)
    with stream:
        order = ">" if stream.read(1) == b"\xff" else "<"  # it starts with a small negative number
        stream.seek(0)
        fields, header = _Fields(stream, capacity, order), Header(path)
        for index in itertools.count():
            try:
                if not stream.peek(1):  # type: ignore[attr-defined]
                    return
                yield _read_frame(fields, header)
            except EOFError:
                warn_cut_short(path, index)
                return
