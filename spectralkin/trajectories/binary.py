"""The numbers of a binary trajectory, read in turn."""

import itertools
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.text_files import open_bytes
from spectralkin.trajectories.frames import warn_cut_short

Content = TypeVar("Content")


class BinaryReader:
    """Its methods raise EOFError where the file is cut short. `order` is that of the bytes."""

    def __init__(self, path: Path, order: str = ">") -> None:
        self.path = path
        self.order = order
        self.stream, self._capacity = open_bytes(path)

    def raw(self, count: int) -> bytes:
        if count < 0:
            raise ValueError(f"it gives a length of {count}")
        if count > self._capacity or len(content := self.stream.read(count)) < count:
            raise EOFError
        return content

    def one(self, code: str) -> Any:
        return struct.unpack(self.order + code, self.raw(struct.calcsize(self.order + code)))[0]

    def array(self, code: str, count: int) -> Array:
        dtype = np.dtype(self.order + code)
        return np.frombuffer(self.raw(count * dtype.itemsize), dtype)

    def frames(self, read_frame: Callable[["BinaryReader"], Content]) -> Iterator[Content]:
        """Each whole frame, with a warning if the last is cut short."""
        with self.stream:
            for index in itertools.count():
                try:
                    if not self.stream.peek(1):
                        return
                    yield read_frame(self)
                except EOFError:
                    warn_cut_short(self.path, index)
                    return
