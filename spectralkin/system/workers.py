"""Threads that share the cells of a batch, and their work arrays.

The work is done by BLAS and numba loops that release the interpreter lock. A plain pool
survives a fork, unlike OpenMP, and gives each operator its own thread count.
"""

import functools
import itertools
import math
import numbers
import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike
from threadpoolctl import ThreadpoolController

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
MOST_THREADS = 1024
CACHE_LINE = 64  # bytes
# A chunk is large enough for Python's share of it to be small, and no larger, to stay in the cache.
CHUNK_POINTS = 32768  # 64 cells of 512 points
CHUNK_CELLS = 4  # large cells overflow the cache alone; so many together save a tenth
MOST_CHUNK_POINTS = 131072  # which bounds the work arrays of each thread
LEAST_CHUNK_POINTS = 4096  # less work than this is done before another thread has woken


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def serial_blas() -> AbstractContextManager[Any]:
    """Keep BLAS from starting threads of its own."""
    return _libraries().limit(limits=1)


class Scratch(threading.local):
    """Work arrays that each thread keeps from call to call. They start as zeros.

    The first axis counts cells: a smaller batch gets the first rows of a larger one's array.
    """

    def __call__(self, name: str, *shape: int, dtype: DTypeLike = np.float64) -> Array:
        array = self.__dict__.get(name)
        if array is None or array.shape[1:] != shape[1:] or len(array) < shape[0]:
            # Starting on a cache line, no vector straddles two.
            size = math.prod(shape) * np.dtype(dtype).itemsize
            room = np.zeros(size + CACHE_LINE, np.uint8)
            first = -room.ctypes.data % CACHE_LINE
            array = self.__dict__[name] = room[first : first + size].view(dtype).reshape(shape)
        return array[: shape[0]]


class _ThisThread(threading.local):
    is_in_task = False


_this_thread = _ThisThread()


def _even_slices(count: int, parts: int) -> list[slice]:
    ends = [count * part // parts for part in range(parts + 1)]
    return [slice(start, stop) for start, stop in itertools.pairwise(ends)]


class Workers:
    """Any thread may use them. A task that uses them again runs its own tasks one by one."""

    def __init__(self, threads: int) -> None:
        if not isinstance(threads, numbers.Integral) or not 1 <= threads <= MOST_THREADS:
            raise InputError(
                f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}."
            )
        self.threads: int = int(threads)
        self._pools: dict[int, ThreadPoolExecutor] = {}  # by process: threads do not fork

    @property
    def available(self) -> int:
        """The threads that a call from this one would use."""
        return 1 if _this_thread.is_in_task else self.threads

    def map(self, task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """task(item) for each item, in order. A thread that is free takes the next."""
        threads = min(self.available, len(items))
        if threads <= 1:
            return [task(item) for item in items]
        results: dict[int, Result] = {}
        waiting = iter(range(len(items)))
        float_errors = np.geterr()

        def work() -> None:
            _this_thread.is_in_task = True
            try:
                with np.errstate(**float_errors):
                    for index in waiting:
                        results[index] = task(items[index])
            finally:
                _this_thread.is_in_task = False
                deque(waiting, 0)  # if one thread fails, the others stop

        if os.getpid() not in self._pools:
            self._pools[os.getpid()] = ThreadPoolExecutor(self.threads - 1)
        others = [self._pools[os.getpid()].submit(work) for _ in range(threads - 1)]
        try:
            work()
        finally:
            started = [other for other in others if not other.cancel()]
            wait(started)
        for other in started:
            other.result()
        return [results[index] for index in range(len(items))]

    def chunks(self, task: Callable[[slice], Result], cells: int, points: int) -> list[Result]:
        """task(slice) for each chunk of the cells, in order. Each cell has so many `points`."""
        size = min(max(CHUNK_POINTS, CHUNK_CELLS * points), MOST_CHUNK_POINTS)
        for_cache = math.ceil(cells * points / size)
        threads = max(min(self.available, cells * points // LEAST_CHUNK_POINTS), 1)
        balanced = threads * math.ceil(for_cache / threads)
        return self.map(task, _even_slices(cells, max(min(balanced, cells), 1)))

    def split(self, task: Callable[..., object], count: int, *arguments: object) -> None:
        """Run task(start, stop, *arguments) on each thread's share of range(count)."""
        threads = min(self.available, count)
        if threads <= 1:
            task(0, count, *arguments)
        else:
            self.map(
                lambda part: task(part.start, part.stop, *arguments), _even_slices(count, threads)
            )


ALONE = Workers(1)
