"""What every reader gives: frames of velocities, and the options that say how to read them."""

import bz2
import codecs
import gzip
import io
import lzma
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

import numpy as np

from spectralkin.errors import InputError, choose
from spectralkin.grid import Array


class Units(NamedTuple):
    velocity: float  # m/s
    time: float  # s


ASE_TIME = 10.1805057e-15
UNIT_STYLES = {
    "real": Units(1e5, 1e-15),
    "metal": Units(100.0, 1e-12),
    "si": Units(1.0, 1.0),
    "cgs": Units(0.01, 1.0),
    "electron": Units(52917.721, 1e-15),  # LAMMPS integrates in Bohr/fs, whatever its manual says
    "micro": Units(1.0, 1e-6),
    "nano": Units(1.0, 1e-9),
    "lj": Units(1.0, 1.0),  # reduced: √(kT/m) and a/√(kT/m)
    "ase": Units(1e-10 / ASE_TIME, ASE_TIME),
}


@dataclass(frozen=True)
class ReadOptions:
    """What a file may not say. Times are in seconds, or in 1/ω_p if `reduced_times`."""

    units: str | None = None
    atom_type: str | None = None
    time_step: float | None = None
    frame_interval: float | None = None
    reduced_times: bool = False


@dataclass(frozen=True)
class Frame:
    """Velocities [particles, 3] in m/s and a time in s; or, if `reduced`, in σ and a/σ."""

    velocities: Array
    time: float | None = None
    step: int | None = None
    reduced: bool = False


def unit_style(stated: str | None, given: str | None, path: Path) -> str:
    """The unit style of a file, from what it states and what the user gave."""
    stated, given = (s and choose(s, UNIT_STYLES, "unit style") for s in (stated, given))
    if stated and given and stated != given:
        raise InputError(f"{path} says that its units are '{stated}', but '{given}' was given.")
    style = stated or given
    if not style:
        raise InputError(
            f"{path} does not state its units. Give --units (or `units:` in a recipe or case), "
            f"as one of the unit styles {', '.join(UNIT_STYLES)}."
        )
    return style


def scaled_frame(velocities: Array, time: float | None, step: int | None, style: str) -> Frame:
    units = UNIT_STYLES[style]
    seconds = None if time is None else time * units.time
    return Frame(velocities * units.velocity, seconds, step, reduced=style == "lj")


def _label(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)


def _matches(value: object, wanted: str) -> bool:
    try:
        return bool(np.isclose(float(_label(value)), float(wanted), rtol=1e-4, atol=0))
    except ValueError:
        return _label(value).lower() == wanted.lower()


def one_species(
    velocities: Array, kinds: dict[str, Array], wanted: str | None, path: Path
) -> Array:
    """The velocities of the only species, or of the one picked by its type, element or mass."""
    if wanted is not None:
        if not kinds:
            raise InputError(
                f"{path} has no types, elements or masses by which to pick '{wanted}'."
            )
        if not len(velocities):
            return velocities
        for column in kinds.values():
            chosen = [value for value in np.unique(column) if _matches(value, wanted)]
            if chosen:
                rows = np.isin(column, chosen)
                picked = {name: each[rows] for name, each in kinds.items()}
                return one_species(velocities[rows], picked, None, path)
        return velocities[:0]
    if any((column != column[:1]).any() for column in kinds.values()):
        listing = "; ".join(f"{name} {_listed(np.unique(each))}" for name, each in kinds.items())
        raise InputError(
            f"{path} holds several atom types or masses ({listing}), and a kernel is for one. "
            "Pick one with --type (or `type:` in a recipe or case)."
        )
    return velocities


def _listed(values: Sequence[object] | Array) -> str:
    return ", ".join(map(_label, values[:20])) + (", ..." if len(values) > 20 else "")


class _Utf8(io.RawIOBase):
    """A text stream's characters as UTF-8."""

    def __init__(self, text: io.TextIOWrapper) -> None:
        self._text, self._ready = text, b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: bytearray) -> int:  # type: ignore[override]
        self._ready = self._ready or self._text.read(1 << 16).encode()
        count = min(len(buffer), len(self._ready))
        buffer[:count], self._ready = self._ready[:count], self._ready[count:]
        return count

    def close(self) -> None:
        self._text.close()
        super().close()


def text_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes show."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(head) > 3 and head[:4].count(0) == 2 and (head[0] == head[2] or head[1] == head[3]):
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8-sig"


def open_text(path: Path) -> tuple[BinaryIO, int]:
    """A text file as UTF-8 bytes with line feeds, and the most bytes that it can hold."""
    with path.open("rb") as file:
        magic = file.read(6)
    size, stream = path.stat().st_size, None
    # The greatest ratios that gzip, bzip2 and xz reach on text of numbers are far below these.
    for start, module, ratio in (
        (b"\x1f\x8b", gzip, 1032),
        (b"BZh", bz2, 10**4),
        (b"\xfd7zXZ", lzma, 10**4),
    ):
        if magic.startswith(start):
            size, stream = size * ratio, module.open(path, "rb")
    binary = cast(BinaryIO, stream or path.open("rb"))
    try:
        head = binary.read(512)
        binary.seek(0)
    except BaseException:
        binary.close()
        raise
    encoding = text_encoding(head)
    if encoding != "utf-8-sig" or (b"\r" in head and b"\n" not in head):
        text = io.TextIOWrapper(binary, encoding, errors="replace")
        return cast(BinaryIO, io.BufferedReader(_Utf8(text))), size
    if head.startswith(codecs.BOM_UTF8):
        binary.read(len(codecs.BOM_UTF8))
    return binary, size
