"""Fields from their recent past. They cost most of an evaluation, and change slowly."""

import math
from collections.abc import Callable

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled

Fill = Callable[[Callable[[], None], Array], None]
"""Given a way to compute the fields into an array, and that array, it fills the array somehow."""


def computed(compute: Callable[[], None], fields: Array) -> None:
    compute()


@compiled
def _on_line(before: Array, last: Array, share: float, out: Array) -> None:
    for k in range(len(out)):
        out[k] = last[k] + share * (last[k] - before[k])


class Trend:
    """The true fields at the ends of the last two steps, and at the end of one that is tried."""

    def __init__(self) -> None:
        self._past: list[tuple[float, Array]] = []
        self._tried: list[tuple[float, Array]] = []
        self._rooms: list[Array] = []  # used again, since fresh memory costs more than the copy

    def forget(self) -> None:
        self._past, self._tried = [], []

    def accept(self, time: float) -> None:
        """A step has ended. If it recorded nothing, the trend is lost."""
        own = [each for each in self._tried if math.isclose(each[0], time, rel_tol=1e-14)]
        self._past, self._tried = [*self._past[-1:], *own] if own else [], []

    def recorded(self, time: float) -> Fill:
        def fill(compute: Callable[[], None], fields: Array) -> None:
            compute()
            self._rooms = self._rooms or [np.empty(fields.size) for _ in range(3)]
            room = next(r for r in self._rooms if all(r is not kept for _, kept in self._past))
            room[:] = np.ravel(fields)
            self._tried = [(time, room)]

        return fill

    def estimated(self, time: float) -> Fill:
        if len(self._past) < 2:
            return computed
        (earlier, before), (latest, last) = self._past
        share = (time - latest) / (latest - earlier)
        return lambda _, fields: _on_line(before, last, share, np.ravel(fields))


def held() -> Fill:
    """Each array's fields are computed once, and then given again."""
    kept: dict[int, Array] = {}

    def fill(compute: Callable[[], None], fields: Array) -> None:
        if id(fields) in kept:
            fields[:] = kept[id(fields)]
        else:
            compute()
            kept[id(fields)] = fields.copy()

    return fill
