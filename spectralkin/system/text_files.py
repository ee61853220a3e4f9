"""Text as people save it: compressed or not, in any Unicode encoding, with any line ends."""

import bz2
import codecs
import gzip
import io
import lzma
from pathlib import Path
from typing import BinaryIO, cast


class _Utf8(io.RawIOBase):
    """A text stream's characters as UTF-8."""

    def __init__(self, text: io.TextIOWrapper) -> None:
        self._text = text
        self._ready = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: bytearray) -> int:  # type: ignore[override]
        self._ready = self._ready or self._text.read(1 << 16).encode()
        count = min(len(buffer), len(self._ready))
        buffer[:count] = self._ready[:count]
        self._ready = self._ready[count:]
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


def open_bytes(path: Path) -> tuple[BinaryIO, int]:
    """A file's bytes, unpacked if it is compressed, and the most of them that it can hold."""
    with path.open("rb") as file:
        magic = file.read(6)
    size = path.stat().st_size
    stream = None
    # The greatest ratios that gzip, bzip2 and xz reach on text of numbers are far below these.
    for start, module, ratio in (
        (b"\x1f\x8b", gzip, 1032),
        (b"BZh", bz2, 10**4),
        (b"\xfd7zXZ", lzma, 10**4),
    ):
        if magic.startswith(start):
            size = size * ratio
            stream = module.open(path, "rb")
    return cast(BinaryIO, stream or path.open("rb")), size


def open_text(path: Path) -> tuple[BinaryIO, int]:
    """A text file as UTF-8 bytes with line feeds, and the most bytes that it can hold."""
    binary, size = open_bytes(path)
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
