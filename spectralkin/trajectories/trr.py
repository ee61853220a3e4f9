"""GROMACS's TRR: frames of big-endian numbers, each with a header that gives its blocks' sizes.

It is read here because libraries refuse a file whose last frame is cut, or drop that in silence.
"""

import itertools
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from spectralkin.system.errors import InputError
from spectralkin.system.text_files import open_bytes
from spectralkin.trajectories.frames import Piece, ReadOptions, warn_cut_short

MAGIC = 1993
NANOMETRES_PER_PICOSECOND, PICOSECOND = 1000.0, 1e-12


def _read_frame(stream: BinaryIO, capacity: int, path: Path) -> Piece | None:
    """The next frame, or None if it has no velocities."""

    def take(count: int) -> bytes:
        if count < 0:
            raise ValueError(f"it gives a length of {count}")
        if count > capacity or len(content := stream.read(count)) < count:
            raise EOFError
        return content

    magic, _, title = struct.unpack(">3i", take(12))
    if magic == title == 0:  # a crash leaves zeros where the next frame would be
        raise EOFError
    if magic != MAGIC:
        raise ValueError("a frame does not begin with GROMACS's mark")
    take(title + -title % 4)
    _, _, box, virial, pressure, _, _, x, v, force, atoms, step, _ = struct.unpack(">13i", take(52))
    width = box // 9 if box else (x or v or force) // max(3 * atoms, 1)
    if width not in (4, 8) or not {x, v, force} <= {0, 3 * atoms * width}:
        raise ValueError(f"the blocks of step {step} do not fit its {atoms} atoms")
    time = float(np.frombuffer(take(2 * width), f">f{width}")[0])
    take(box + virial + pressure + x)
    velocities = np.frombuffer(take(v), f">f{width}").reshape(-1, 3).astype(float)
    take(force)
    if not v:
        return None
    return Piece(
        path, velocities, step, time, velocity_unit=NANOMETRES_PER_PICOSECOND, time_unit=PICOSECOND
    )


def read(path: Path, options: ReadOptions) -> Iterator[Piece]:
    stream, capacity = open_bytes(path)
    frames = moving = 0
    with stream:
        for index in itertools.count():
            try:
                if not stream.peek(1):  # type: ignore[attr-defined]
                    break
                piece = _read_frame(stream, capacity, path)
            except EOFError:
                warn_cut_short(path, index)
                break
            frames += 1
            if piece is not None:
                moving += 1
                yield piece
    if frames and not moving:
        raise InputError(f"{path} has no velocities. In GROMACS, set nstvout.")
