"""Jobs on a Dask cluster: a local one, or a scheduler that is already running."""

import contextlib
import logging
import os
import queue
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from spectralkin.jobs.isolation import ProcessDied, isolated
from spectralkin.system.errors import InputError, require
from spectralkin.system.memory import machine_memory

CONNECT_SECONDS = 10
SECONDS_BEFORE_A_WORD = 3.0
# By default a local cluster drops, for good, a worker that is down 15 s after an earlier death.
KEEP_WORKERS = {"distributed.deploy.lost-worker-timeout": "1000 days"}


class Job(NamedTuple):
    """A call that can be made again after its process dies, and then goes on from its files."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    memory: float = 0.0  # bytes


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def dask_client(scheduler: str | None, workers: int) -> Iterator[Any]:
    distributed = require("dask.distributed", "cluster")
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            stack.enter_context(require("dask", "cluster").config.set(KEEP_WORKERS))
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


@dataclass
class _Placed:
    index: int
    job: Job
    is_suspect: bool = False  # it was there when a worker died, so it runs with no other
    worker: str = ""
    idle_polls: int = 0


class _Places:
    """The cluster's free threads and memory."""

    def __init__(self, client: Any) -> None:
        self._client, self._memory = client, dict[str, float]()
        self._empty_since: float | None = None

    def _threads(self) -> dict[str, int]:
        threads = self._client.nthreads()
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
        elif time.monotonic() - self._empty_since > SECONDS_BEFORE_A_WORD:
            self._empty_since, address = float("inf"), self._client.scheduler.address
            warnings.warn(
                f"The scheduler at {address} has no workers, so the jobs wait. Start some with: "
                f"dask worker {address}",
                stacklevel=2,
            )
        return threads

    def worker_for(self, job: Job, running: list[_Placed]) -> str | None:
        """A worker with a free thread, whose machine has room for the job beside those it has."""
        for worker, threads in self._threads().items():
            host = _host(worker)
            if host not in self._memory:
                try:
                    self._memory[host] = self._client.run(machine_memory, workers=[worker])[worker]
                except (OSError, KeyError):  # it has just died
                    continue
            used = [each.job.memory for each in running if _host(each.worker) == host]
            is_free = sum(each.worker == worker for each in running) < threads
            if is_free and (not used or sum(used) + job.memory <= self._memory[host]):
                return worker
        return None


def _host(address: str) -> str:
    return address.rpartition("://")[2].rpartition(":")[0]


def _stranded(client: Any, running: dict[Any, _Placed]) -> list[Any]:
    """Jobs that no worker has. If all died at once, Dask keeps them waiting for their dead one."""
    busy = {key for keys in client.processing().values() for key in keys}
    for future, placed in running.items():
        is_idle = future.key not in busy and future.status == "pending"
        placed.idle_polls = (placed.idle_polls + 1) * is_idle
    return [future for future, placed in running.items() if placed.idle_polls > 3]


def run_jobs(client: Any, jobs: Iterable[Job]) -> Iterator[tuple[int, Any]]:
    """Each job's place in the list, and its result or its error, as they end.

    Dask blames every job on a worker for the worker's death. So no job is queued behind another,
    and one that is blamed is tried again with no other running, before it counts as failed.
    """
    deaths = (require("dask.distributed", "cluster").KilledWorker, ProcessDied)
    fresh = (_Placed(index, job) for index, job in enumerate(jobs))
    suspects, running, ended = deque[_Placed](), dict[Any, _Placed](), queue.SimpleQueue[Any]()
    places, waiting = _Places(client), next(fresh, None)
    while waiting or suspects or running:
        if not waiting and not running:
            waiting = suspects.popleft()
        if waiting and (worker := places.worker_for(waiting.job, list(running.values()))):
            where = {"workers": [worker], "allow_other_workers": True}
            key = f"spectralkin-{uuid.uuid4().hex}"
            future = client.submit(isolated, *waiting.job[:2], key=key, **where)
            waiting.worker, running[future] = worker, waiting
            future.add_done_callback(ended.put)
            waiting = next(fresh, None)
            continue
        try:
            future = ended.get(timeout=0.5)
        except queue.Empty:
            for future in _stranded(client, running):
                suspects.append(replace(running.pop(future), idle_polls=0))
                future.cancel()
            continue
        if future not in running:
            continue
        try:
            outcome = future.result(timeout=CONNECT_SECONDS)
        except TimeoutError:  # its worker died with the result, and Dask runs it again
            ended.put(future)
            continue
        except Exception as error:
            outcome = error
        placed = running.pop(future)
        future.release()
        if isinstance(outcome, deaths) and not placed.is_suspect:
            suspects.append(_Placed(placed.index, placed.job, is_suspect=True))
        else:
            yield placed.index, outcome
