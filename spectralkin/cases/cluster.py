"""A Dask cluster: a local one, or a scheduler that is already running."""

import contextlib
import logging
import os
from collections.abc import Iterator
from typing import Any

from spectralkin.errors import InputError, require

CONNECT_SECONDS = 10


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def dask_client(scheduler: str | None, workers: int) -> Iterator[Any]:
    distributed = require("dask.distributed", "cluster")
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            local = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            client = distributed.Client(stack.enter_context(local))
        else:
            try:
                client = distributed.Client(scheduler, timeout=CONNECT_SECONDS)
            except (OSError, ValueError) as error:
                raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
        yield stack.enter_context(client)


def as_completed(futures: Any) -> Iterator[Any]:
    return iter(require("dask.distributed", "cluster").as_completed(futures))
