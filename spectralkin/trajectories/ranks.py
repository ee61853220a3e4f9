"""Files that begin at the same moment: the ranks of one run, copies, or other runs."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from spectralkin.system.errors import InputError
from spectralkin.trajectories.frames import Piece, warn

Read = Callable[[Path], Iterator[Piece]]


def moment(piece: Piece) -> float | None:
    """What orders frames: the step, or else the time."""
    return piece.time if piece.step is None else piece.step


def describe(piece: Piece) -> str:
    return f"time {piece.time:g}" if piece.step is None else f"step {piece.step}"


def _are_equal(one: Piece, other: Piece) -> bool:
    return (
        len(one.velocities) > 0
        and np.array_equal(one.velocities, other.velocities)
        and np.array_equal(one.ids, other.ids)  # type: ignore[arg-type]
    )


def _without_copies(firsts: list[Piece], read: Read) -> list[Piece]:
    """Of files that begin alike, the one that goes on the longest."""

    def length(piece: Piece) -> int:
        with warnings.catch_warnings(action="ignore"):
            return sum(1 for _ in read(piece.path))

    kept: list[Piece] = []
    for piece in firsts:
        twin = next((i for i, each in enumerate(kept) if _are_equal(each, piece)), None)
        if twin is None:
            kept.append(piece)
            continue
        kept[twin], copy = sorted([kept[twin], piece], key=length, reverse=True)
        warn(f"{copy.path} begins as {kept[twin].path} does. It is left out, as a copy.")
    return kept


def _rank_numbers(paths: list[Path]) -> list[int] | None:
    """The numbers in names that differ in nothing but one number."""
    names = [str(path) for path in paths]
    head = os.path.commonprefix(names).rstrip("0123456789")  # noqa: RUF071
    parts = [re.fullmatch(r"([0-9]+)(.*)", name[len(head) :]) for name in names]
    found = [part for part in parts if part]
    same = len(found) == len(names) and len({part[2] for part in found}) == 1
    return sorted(int(part[1]) for part in found) if same else None


def sets_of_ranks(paths: list[Path], read: Read, may_lack_ids: bool) -> list[list[Path]]:
    """Files that hold different atoms are ranks. Those that share atoms belong to other runs."""
    if len(paths) == 1:
        return [paths]
    firsts = [piece for path in paths if (piece := next(read(path), None)) is not None]
    sets: list[list[Piece]] = []

    def fits(piece: Piece, ranks: list[Piece]) -> bool:
        held = [rank.ids for rank in ranks if rank.ids is not None]
        if piece.ids is None or not held:
            return may_lack_ids and piece.ids is None and not held
        return not np.isin(piece.ids, np.concatenate(held)).any()

    for piece in _without_copies(firsts, read):
        home = next((ranks for ranks in reversed(sets) if fits(piece, ranks)), None)
        if home is None:
            sets.append(home := [])
        home.append(piece)
    for ranks in (ranks for ranks in sets if len(ranks) > 1):
        numbers = _rank_numbers([rank.path for rank in ranks])
        if ranks[0].ids is None and numbers != list(range(len(ranks))):
            warn(
                f"{ranks[0].path} and {len(ranks) - 1} more begin at the same step, and are joined "
                "as ranks. They have no `id` column to show that they are not other runs."
            )
        elif numbers and numbers[0] == 0 and len(set(np.diff(numbers))) > 1:
            warn(f"A rank beside {ranks[0].path} seems to be missing: there are only {numbers}.")
    return [[rank.path for rank in ranks] for ranks in sets]


def _merged(pieces: list[Piece]) -> Piece:
    first = pieces[0]
    if len(pieces) == 1:
        return first
    if len({(*piece.kinds, piece.ids is None) for piece in pieces}) > 1:
        raise InputError(f"The files of {describe(first)} beside {first.path} differ in columns.")
    return replace(
        first,
        velocities=np.concatenate([piece.velocities for piece in pieces]),
        ids=None if first.ids is None else np.concatenate([piece.ids for piece in pieces]),
        kinds={name: np.concatenate([p.kinds[name] for p in pieces]) for name in first.kinds},
        style=next((piece.style for piece in pieces if piece.style), None),
    )


def whole_moments(ranks: list[Path], read: Read) -> Iterator[Piece]:
    """The moments that every rank has, each as one piece."""
    readers = [read(path) for path in ranks]
    heads = [next(reader, None) for reader in readers]
    while pieces := [head for head in heads if head is not None]:
        moments = [moment(piece) or 0 for piece in pieces]
        if len(pieces) == len(ranks) and len(set(moments)) == 1:
            yield _merged(pieces)
        elif len(pieces) == len(ranks) and pieces[0].ids is None:
            raise InputError(
                f"{ranks[0]} and the files beside it start at the same step but then differ, so "
                "they are not the ranks of one run. Read them one at a time."
            )
        else:
            warn(f"Some ranks beside {ranks[0]} are cut short. The steps they lack are left out.")
            if len(pieces) < len(ranks):
                return
        heads = [
            next(reader, None) if at == min(moments) else piece
            for reader, piece, at in zip(readers, pieces, moments, strict=True)
        ]
