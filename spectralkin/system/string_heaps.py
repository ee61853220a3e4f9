"""A check for the one damage that makes the HDF5 library hang, where it should raise an error.

It keeps strings in heaps, and walks a heap by the size of each object. A size of zero, as a lost
stretch of a file leaves, holds it in place for ever.
"""

import contextlib
import io
import struct
from pathlib import Path
from typing import Any

import h5py

SIGNATURE = b"GCOL\x01"
HEADER = 16  # a heap's header is as long as an object's


class _Watched(io.FileIO):
    """Walks each heap as the library asks for it, and withholds one that has no end."""

    is_damaged = False

    def _has_an_end(self, start: int, length: int) -> bool:
        at = start + HEADER
        while at + HEADER <= start + length:
            self.seek(at)
            if len(header := self.read(HEADER)) < HEADER:
                break
            index, size = struct.unpack("<H6xQ", header)
            # Object 0 is the free space, whose size counts its header.
            if not (step := (HEADER + (size + 7) // 8 * 8) % 2**64 if index else size):
                return False
            at += step
        return True

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        header = bytes(memoryview(buffer)[:HEADER])
        if header.startswith(SIGNATURE):
            if not self._has_an_end(start, int.from_bytes(header[8:], "little")):
                self.is_damaged = True
                raise OSError("a heap has no end")
            self.seek(start + count)
        return count


def _read_attributes(_: str, node: h5py.HLObject) -> None:
    for name in node.attrs:
        with contextlib.suppress(Exception):
            node.attrs[name]


def has_damaged_heap(path: Path, everywhere: bool) -> bool:
    """Behind the root's attributes, or all. Other damage is left for the reader to name."""
    with _Watched(path) as watched:
        with contextlib.suppress(Exception), h5py.File(watched, "r") as file:
            _read_attributes("/", file)
            if everywhere:
                file.visititems(_read_attributes)
        return watched.is_damaged
