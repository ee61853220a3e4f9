"""Lines and tables of a text trajectory, read a block at a time."""

import contextlib
import io
import lzma
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spectralkin.errors import DataWarning, InputError
from spectralkin.grid import Array
from spectralkin.md.frames import open_text

BLOCK = 1 << 20
LONGEST_LINE = 1 << 20


class CutShort(Exception):
    """The text ends, or starts afresh, inside a frame."""


def warn_cut_short(path: Path, frame: int) -> None:
    message = f"{path} is cut short in frame {frame}, so that incomplete frame is left out."
    warnings.warn(message, DataWarning, stacklevel=2)


class TextReader(contextlib.AbstractContextManager["TextReader"]):
    def __init__(self, path: Path) -> None:
        self.path, self.line_number = path, 0
        self._stream, self._capacity = open_text(path)
        self._buffer, self._at, self._ended = b"", 0, False

    def __exit__(self, *_: object) -> None:
        self._stream.close()

    def _fill(self) -> bool:
        if len(self._buffer) - self._at > LONGEST_LINE:
            raise self.error("the line is over a million characters long", 1)
        try:
            # read1 gives what a truncated archive holds before it raises.
            more = b"" if self._ended else self._stream.read1(BLOCK)  # type: ignore[attr-defined]
        except EOFError:
            more, self._ended = b"?", True  # an unfinished line, so that the cut is noticed
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{self.path} is damaged: {error}") from error
        self._buffer, self._at = self._buffer[self._at :] + more, 0
        return bool(more)

    def error(self, cause: str, ahead: int = 0) -> InputError:
        return InputError(f"{self.path}, line {self.line_number + ahead}: {cause}.")

    def at_end(self) -> bool:
        """Skip blank lines, and say whether nothing else is left."""
        while True:
            end = self._buffer.find(b"\n", self._at)
            if end >= 0 and not self._buffer[self._at : end].strip():
                self._at, self.line_number = end + 1, self.line_number + 1
            elif end >= 0:
                return False
            elif not self._fill():
                return not self._buffer.strip(b" \t\r\x1a")

    def line(self) -> str:
        while (end := self._buffer.find(b"\n", self._at)) < 0:
            if not self._fill():
                self._buffer = b""
                raise CutShort
        text, self._at = self._buffer[self._at : end], end + 1
        self.line_number += 1
        return text.decode(errors="replace").strip()

    def check_count(self, atoms: int, is_first: bool) -> None:
        """Refuse a header that claims more atoms than the whole file could hold."""
        if atoms < 0 or (6 * atoms > self._capacity and (is_first or atoms > 2**31)):
            raise self.error(f"the header claims {atoms} atoms, more than the file can hold")

    def table(
        self, rows: int, width: int, numbers: Sequence[int], labels: Sequence[int], restart: bytes
    ) -> tuple[Array, list[Array]]:
        """Columns of the next rows, some as numbers and some as text.

        A row needs its line end, as without one its last number may be cut. If `restart` appears,
        a new frame began before this one ended, and reading goes on from there.
        """
        columns = [*numbers, *labels]
        dtype = [("numbers", "f8", len(numbers)), *((f"label{i}", "S16") for i in labels)]
        if width - 1 not in columns:  # so that a short row is noticed
            columns, dtype = [*columns, width - 1], [*dtype, ("last", "S1")]
        parts = [np.empty(0, dtype)]
        while rows:
            ends = np.flatnonzero(
                np.frombuffer(self._buffer, np.uint8, -1, self._at)[: 512 * rows] == 10
            )
            end = self._at + ends[:rows][-1] if ends.size else self._buffer.find(b"\n", self._at)
            if end < 0:
                if not self._fill():
                    self._buffer = b""
                    raise CutShort
                continue
            block, count = self._buffer[self._at : end + 1], max(len(ends[:rows]), 1)
            try:
                with warnings.catch_warnings(action="ignore"):  # of a block that is blank
                    parts.append(
                        np.loadtxt(io.BytesIO(block), dtype, None, usecols=columns, ndmin=1)
                    )
            except ValueError:
                raise self._bad_row(block, width, numbers, restart) from None
            self._at, self.line_number = end + 1, self.line_number + count
            rows -= len(parts[-1])
        table = np.concatenate(parts)
        return table["numbers"], [table[f"label{i}"] for i in labels]

    def _bad_row(
        self, block: bytes, width: int, numbers: Sequence[int], restart: bytes
    ) -> Exception:
        for ahead, line in enumerate(block.split(b"\n")):
            if restart and restart in line.upper():
                self._at += block.upper().index(restart)
                self.line_number += ahead
                return CutShort()
            words = line.decode(errors="replace").split()
            if 0 < len(words) < width:
                return self.error(f"expected {width} columns, and found {len(words)}", ahead + 1)
            for word in (words[column] for column in numbers if words):
                try:
                    float(word.replace("_", "?").encode())
                except ValueError:
                    hint = " (it has a decimal comma)" if "," in word else ""
                    return self.error(f"{word[:40]!r} is not a number{hint}", ahead + 1)
        return self.error("the rows from here on cannot be read as numbers", 1)
