"""Lines and tables of a text trajectory, read a block at a time."""

import contextlib
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.text_files import open_text

BLOCK = 1 << 20
LONGEST_LINE = 1 << 20
_FORTRAN_EXPONENT = re.compile(rb"(?<=[0-9.])[dD](?=[-+]?[0-9])")


class CutShort(Exception):
    """The text ends, or starts afresh, inside a frame."""


class TooManyAtoms(InputError):
    """A header claims more atoms than its whole file could hold."""


def to_number(word: str) -> float:
    """A number in C's or Fortran's spelling."""
    return float(_FORTRAN_EXPONENT.sub(b"e", word.replace("_", "?").encode()))


class TextReader(contextlib.AbstractContextManager["TextReader"]):
    """`restart` is the text that begins a frame, and `ignored` the characters around values."""

    def __init__(self, path: Path, restart: bytes = b"", ignored: bytes = b"") -> None:
        self.path, self._restart = path, restart
        self.line_number = self.frames = 0  # how many have been read
        self._blanking = bytes.maketrans(ignored, b" " * len(ignored)) if ignored else None
        self._label_length = 8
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

    def check_count(self, atoms: int) -> None:
        """Refuse a header that claims more atoms than the whole file could hold."""
        if atoms < 0 or (6 * atoms > self._capacity and (not self.frames or atoms > 2**31)):
            cause = f"the header claims {atoms} atoms, more than the file can hold"
            raise TooManyAtoms(*self.error(cause).args)

    def table(
        self, rows: int, width: int, numbers: Sequence[int], labels: Sequence[int]
    ) -> dict[int, Array]:
        """Some columns of the next rows as numbers, and some as text. Every row's width is checked.

        A row needs its line end, as without one its last number may be cut. If a new frame begins
        before this one has ended, reading goes on from there.
        """
        parts = [self._parse(b"", width, numbers, labels)]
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
                parts.append(self._parse(block, width, numbers, labels))
            except ValueError:
                raise self._bad_row(block, width, numbers) from None
            self._at, self.line_number = end + 1, self.line_number + count
            rows -= len(parts[-1])
        return {i: np.concatenate([part[f"f{i}"] for part in parts]) for i in (*numbers, *labels)}

    def _parse(
        self, block: bytes, width: int, numbers: Sequence[int], labels: Sequence[int]
    ) -> Array:
        block = block.translate(self._blanking) if self._blanking else block
        while True:
            kinds = dict.fromkeys(labels, f"S{self._label_length}") | dict.fromkeys(numbers, "f8")
            dtype = np.dtype([("", kinds.get(column, "S1")) for column in range(width)])
            with warnings.catch_warnings(action="ignore"):  # of a block that is blank
                try:
                    table = np.loadtxt(io.BytesIO(block), dtype, None, ndmin=1, encoding="latin1")
                except ValueError:
                    plain = io.BytesIO(_FORTRAN_EXPONENT.sub(b"e", block))
                    table = np.loadtxt(
                        plain, dtype, None, ndmin=1, quotechar='"', encoding="latin1"
                    )
            lengths = (np.strings.str_len(table[f"f{i}"]).max(initial=0) for i in labels)
            if max(lengths, default=0) < self._label_length:
                return table
            self._label_length *= 4  # a label may have been cut

    def _bad_row(self, block: bytes, width: int, numbers: Sequence[int]) -> Exception:
        for ahead, line in enumerate(block.split(b"\n")):
            if self._restart and self._restart in line.upper():
                self._at += block.upper().index(self._restart)
                self.line_number += ahead
                return CutShort()
            words = re.findall(r'"[^"]*"|\S+', line.translate(self._blanking).decode("latin1"))
            if words and len(words) != width:
                return self.error(f"expected {width} columns, and found {len(words)}", ahead + 1)
            for word in (words[column] for column in numbers if words):
                try:
                    to_number(word)
                except ValueError:
                    hint = " (it has a decimal comma)" if "," in word else ""
                    return self.error(f"{word[:40]!r} is not a number{hint}", ahead + 1)
        return self.error("the rows from here on cannot be read as numbers", 1)
