"""Files as people save them: compressed or not, in UTF-8 or UTF-16, with any line ends."""

import bz2
import gzip
import io
import lzma
from json import detect_encoding as text_encoding  # which tells Unicode's forms apart
from pathlib import Path
from typing import Any

OPENERS: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open, b"\xfd7z": lzma.open}
MOST_PACKING = 10_000  # far more than any of them reaches on a file of numbers


def open_bytes(path: Path) -> tuple[io.BufferedReader, int]:
    """A file's bytes, unpacked if it is compressed, and the most of them that it can hold."""
    with path.open("rb") as file:
        opener = OPENERS.get(file.read(3), open)
    return opener(path, "rb"), path.stat().st_size * (1 if opener is open else MOST_PACKING)


def open_text(path: Path) -> tuple[io.TextIOWrapper, int]:
    """The same for a file's characters."""
    binary, most = open_bytes(path)
    return io.TextIOWrapper(binary, text_encoding(binary.peek(4)), errors="replace"), most
