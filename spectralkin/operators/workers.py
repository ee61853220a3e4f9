"""Threads that share the planes of an array.

The work is done by FFTW, BLAS and numba loops that release the interpreter lock. A plain pool
survives a fork, unlike OpenMP, and gives each operator its own thread count.
"""

import functools
import numbers
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from threadpoolctl import ThreadpoolController

from spectralkin.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
MOST_THREADS = 1024


def compiled(function: Function) -> Function:
    """Compile a loop. It may call only loops of its own file, as the cache sees no others."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    options["fastmath"] = {"contract", "reassoc", "nsz", "arcp"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to write a cache
        return cast(Function, numba.njit(**options)(function))


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def serial_blas() -> AbstractContextManager[Any]:
    """Keep BLAS from starting threads of its own."""
    return _libraries().limit(limits=1)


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

        def run(thread: int) -> None:
            share = self.share(thread, count)
            if share:
                task(share.start, share.stop, *arguments)

        self.each(run)
