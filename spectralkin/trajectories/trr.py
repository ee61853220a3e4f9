"""GROMACS's TRR: frames of big-endian numbers, each with a header that gives its blocks' sizes.

It is read here because libraries refuse a file whose last frame is cut, or drop that in silence.
"""

from collections.abc import Iterator
from pathlib import Path

from spectralkin.system.errors import InputError
from spectralkin.trajectories.binary import BinaryReader
from spectralkin.trajectories.frames import Piece, ReadOptions

MAGIC = 1993
SPEED, PICOSECOND = 1000.0, 1e-12  # the first is nm/ps


def _read_frame(fields: BinaryReader) -> Piece | None:
    """The next frame, or None if it has no velocities."""
    magic, _, title = fields.array("i4", 3).tolist()
    if magic == title == 0:  # a crash leaves zeros where the next frame would be
        raise EOFError
    if magic != MAGIC:
        raise ValueError("a frame does not begin with GROMACS's mark")
    fields.raw(title + -title % 4)
    _, _, box, virial, pressure, _, _, x, v, force, atoms, step, _ = fields.array("i4", 13).tolist()
    width = box // 9 if box else (x or v or force) // max(3 * atoms, 1)
    if width not in (4, 8) or not {x, v, force} <= {0, 3 * atoms * width}:
        raise ValueError(f"the blocks of step {step} do not fit its {atoms} atoms")
    time = float(fields.array(f"f{width}", 2)[0])
    fields.raw(box + virial + pressure + x)
    velocities = fields.array(f"f{width}", v // width).reshape(-1, 3).astype(float)
    fields.raw(force)
    if not v:
        return None
    return Piece(fields.path, velocities, step, time, velocity_unit=SPEED, time_unit=PICOSECOND)


def read(path: Path, options: ReadOptions) -> Iterator[Piece]:
    has_velocities = []
    for piece in BinaryReader(path).frames(_read_frame):
        has_velocities.append(piece is not None)
        if piece is not None:
            yield piece
    if has_velocities and not any(has_velocities):
        raise InputError(f"{path} has no velocities. In GROMACS, set nstvout.")
