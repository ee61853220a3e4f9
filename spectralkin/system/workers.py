"""Threads that share the cells of a batch, or the planes of one cell, and their work arrays.

The work is done by BLAS and numba loops that release the interpreter lock. A plain pool
survives a fork, unlike OpenMP, and gives each operator its own thread count.
"""

import functools
import math
import numbers
import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError

Result = TypeVar("Result")
MOST_THREADS = 1024


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def serial_blas() -> AbstractContextManager[Any]:
    """Keep BLAS from starting threads of its own."""
    return _libraries().limit(limits=1)


class Scratch(threading.local):
    """Work arrays that each thread keeps from call to call. They start as zeros."""

    def __call__(self, name: str, *shape: int) -> Array:
        if (array := self.__dict__.get(name)) is None or array.shape != shape:
            # Starting on a cache line, no vector straddles two.
            room = np.zeros(math.prod(shape) + 8)
            first = -room.ctypes.data % 64 // 8
            array = self.__dict__[name] = room[first : first + math.prod(shape)].reshape(shape)
        return array


class Workers:
    def __init__(self, threads: int) -> None:
        if not isinstance(threads, numbers.Integral) or not 1 <= threads <= MOST_THREADS:
            raise InputError(
                f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}."
            )
        self.threads: int = int(threads)
        self._pools: dict[int, ThreadPoolExecutor] = {}  # by process: threads do not fork

    def each(self, task: Callable[[int], object]) -> None:
        """Run task(thread) on every thread, and wait for all."""
        if self.threads == 1:
            task(0)
            return
        if os.getpid() not in self._pools:
            self._pools[os.getpid()] = ThreadPoolExecutor(self.threads - 1)
        pool = self._pools[os.getpid()]
        others = [pool.submit(task, thread) for thread in range(1, self.threads)]
        try:
            task(0)
        finally:
            wait(others)
        for other in others:
            other.result()

    def share(self, thread: int, count: int) -> range:
        return range(count * thread // self.threads, count * (thread + 1) // self.threads)

    def split(self, task: Callable[..., object], count: int, *arguments: object) -> None:
        """Run task(start, stop, *arguments) on each thread's share of range(count)."""
        if self.threads == 1:
            task(0, count, *arguments)
            return

        def run(thread: int) -> None:
            share = self.share(thread, count)
            if share:
                task(share.start, share.stop, *arguments)

        self.each(run)

    def map(self, task: Callable[[int, "Workers"], Result], count: int) -> list[Result]:
        """task(cell, workers) for each cell. Threads take whole cells, or share the only one."""
        if count == 1:
            return [task(0, self)]
        results, cells, errors = {}, iter(range(count)), np.geterr()

        def run(thread: int) -> None:
            try:
                with np.errstate(**errors):
                    for cell in cells:
                        results[cell] = task(cell, ALONE)
            finally:
                deque(cells, 0)  # if one thread stops, so do the others

        self.each(run)
        return [results[cell] for cell in range(count)]


ALONE = Workers(1)
