"""The processes that share one run. Each has a stretch of the cells.

Sums over cells are taken by every process, over all the cells in order. So a result does not depend
on how many there are.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, require

Result = TypeVar("Result")
GHOSTS = 3  # the cells that streaming needs beyond each end of a stretch
SECONDS_TO_AGREE = 5.0
_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")


class Team:
    """One process alone, or those of an MPI communicator."""

    def __init__(self, communicator: Any = None) -> None:
        self._world = communicator
        self.rank: int = communicator.rank if communicator else 0
        self.size: int = communicator.size if communicator else 1
        self._last_word: Any = communicator and communicator.Dup()

    @classmethod
    def of_this_launch(cls) -> "Team":
        """Every rank, if mpiexec or srun started this process."""
        size = max(int(os.environ.get(name) or 0) for name in _SIZES)
        if size == 1 or not (size or "PMIX_RANK" in os.environ):
            return cls()
        world = require("mpi4py.MPI", "mpi").COMM_WORLD
        if world.size < size:
            raise InputError(
                f"mpiexec started {size} ranks, but mpi4py sees {world.size}: they belong to "
                "different MPI libraries. Use the mpiexec of the one that mpi4py loads."
            )
        return cls(world)

    def share(self, cells: int) -> slice:
        if self.size > 1 and cells < GHOSTS * self.size:
            raise InputError(
                f"Each MPI rank needs {GHOSTS} cells, so {cells} can be shared by at most "
                f"{max(cells // GHOSTS, 1)}, not {self.size}. For many small runs, use a sweep."
            )
        return slice(cells * self.rank // self.size, cells * (self.rank + 1) // self.size)

    def allgather(self, value: Result) -> list[Result]:
        return self._world.allgather(value) if self.size > 1 else [value]

    def all_cells(self, own: Array) -> Array:
        """A few values for each cell, on every process."""
        return np.concatenate(self.allgather(own))

    def gathered(self, own: Array, cells: int) -> Array | None:
        """The whole state, on the first process only."""
        if self.size == 1:
            return own
        if self.rank:
            for row in own:  # a row at a time, as MPI counts elements in 32 bits
                self._world.Send(row, 0)
            return None
        whole = np.empty((cells, own.shape[1]))
        whole[: len(own)] = own
        for cell in range(len(own), cells):
            self._world.Recv(whole[cell], ((cell + 1) * self.size - 1) // cells)
        return whole

    def neighbours(self, own: Array) -> tuple[Array, Array]:
        """The cells before and after this stretch, as if the slab were periodic."""
        if self.size == 1:
            return own[np.arange(-GHOSTS, 0) % len(own)], own[np.arange(GHOSTS) % len(own)]
        left, right = (self.rank - 1) % self.size, (self.rank + 1) % self.size
        before, after = np.empty((2, GHOSTS, own.shape[1]))
        self._world.Sendrecv(own[-GHOSTS:], right, 0, before, left, 0)
        self._world.Sendrecv(own[:GHOSTS], left, 1, after, right, 1)
        return before, after

    def on_first(self, task: Callable[[], Result]) -> Result:
        """What the first process gets from a task, or the error that it meets, on all of them."""
        if self.size == 1:
            return task()
        outcome: Any = None
        if self.rank == 0:
            try:
                outcome = task()
            except (InputError, OSError) as error:
                outcome = error
        outcome = self._world.bcast(outcome)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def on_all(self, task: Callable[[], Result]) -> Result:
        """What this process gets from a task; or on all of them, the first error that any meets."""
        failure = None
        try:
            outcome = task()
        except InputError as error:
            failure = error
        for each in filter(None, self.allgather(failure)):
            raise each
        return outcome

    def __enter__(self) -> "Team":
        if self.rank:  # the first process gives the warnings that all would
            warnings.simplefilter("ignore")
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        """After an error on this process alone, end them all: the others would wait for ever."""
        if error is None or self.size == 1:
            return
        everyone, deadline = self._last_word.Ibarrier(), time.monotonic() + SECONDS_TO_AGREE
        while not (agreed := everyone.Test()) and time.monotonic() < deadline:
            time.sleep(0.01)
        if not agreed:
            print(f"Error on rank {self.rank}: {error!s} ({type(error).__name__})", file=sys.stderr)
            self._world.Abort(1)
        if self.rank:
            raise SystemExit(0)  # so that the launcher lets the first one report it


ALONE = Team()
