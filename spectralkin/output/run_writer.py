"""Adding saved times to a run file, in a way that no interruption can damage.

Only array bytes are written, never HDF5's own structures. A time counts as saved once its
`next_step` is a number, and that is written last, after the rest has reached the disk.
"""

import contextlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from spectralkin.output.monitors import Snapshot
from spectralkin.output.run_file import Plan, lay_out_again
from spectralkin.output.stored_run import COMMIT, StoredRun
from spectralkin.system.errors import InputError
from spectralkin.system.storage import open_stored, sync
from spectralkin.velocity.species import by_species

GROWTH = 8  # of the room for steps when it runs out, since each time the whole file is copied


class RunWriter(contextlib.AbstractContextManager["RunWriter"]):
    """For a file that `create_run_file` laid out. Its caller is the sole writer."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._open()

    def _open(self) -> None:
        self._stored = StoredRun(self._path)
        self._saved = self._stored.saved
        self._offsets: dict[str, int] = {}
        with open_stored(self._path, "run") as file:

            def note(name: str, node: object) -> None:
                if isinstance(node, h5py.Dataset) and node.size:
                    self._offsets[name] = node.id.get_offset()

            file.visititems(note)
            self._room = len(file["step"])
        if None in self._offsets.values():
            raise InputError(
                f"{self._path} was repacked by another program, so it cannot be added to."
            )
        self._file = self._path.open("r+b")

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _write(self, name: str, index: int, values: Any, size: int | None = None) -> None:
        """At an index of the first axis, whose entries have `size` bytes, or those of `values`."""
        row = np.ascontiguousarray(values, "<f8")
        self._file.seek(self._offsets[name] + index * (size or row.nbytes))
        self._file.write(row.data)

    def _make_room(self, steps: int) -> None:
        self._file.close()
        stored = StoredRun(self._path)
        lay_out_again(stored, Plan(stored.planned_times, stored.planned_kept, GROWTH * steps), {})
        self._open()

    def append(self, snapshot: Snapshot) -> None:
        assert snapshot.state is not None
        values = snapshot.values
        steps = values["steps"] + 1
        if steps > self._room:
            self._make_room(steps)
        species = self._stored.species
        kept = self._stored.planned_kept
        if snapshot.time in kept:
            for each, f in zip(species, by_species(species, snapshot.state), strict=True):
                self._write(each.prefix + "f", int(np.searchsorted(kept, snapshot.time)), f)
        else:  # the other slot holds the last saved time until this one is saved
            self._write("checkpoint", self._saved % 2, snapshot.state)
        for name, column in zip(("step_time", "step_entropy"), snapshot.history.T, strict=True):
            self._write(name, steps - len(column), column, 8)
        commit = values.pop(COMMIT)
        for name, value in values.items():
            self._write(name, self._saved, value)
        sync(self._file)
        self._write(COMMIT, self._saved, commit)
        sync(self._file)
        self._saved += 1
