"""An initial state from a file: an array, an earlier run, or a frame of a trajectory."""

import itertools
from pathlib import Path
from typing import Annotated, Any

import h5py
import numpy as np
from pydantic import Field

from spectralkin.cases.schema import ReadingSection, Text, Whole
from spectralkin.errors import InputError
from spectralkin.evolution.stored_run import StoredRun
from spectralkin.grid import Array, VelocityGrid
from spectralkin.storage import is_hdf5, open_hdf5, stored_kind
from spectralkin.trajectories.arrays import load_array
from spectralkin.trajectories.h5md import particle_roots
from spectralkin.trajectories.trajectory import open_replicas
from spectralkin.units import Plasma


class FileSection(ReadingSection):
    file: Text
    frame: Annotated[Whole, Field(gt=-(10**9), lt=10**9)] | None = None
    """Counted from 0, or back from −1. By default, a run's last and a trajectory's first."""
    dataset: Text | None = None

    def path(self, folder: Path) -> Path:
        return folder / Path(self.file).expanduser()

    def own_plasma(self, folder: Path) -> Plasma | None:
        path = self.path(folder)
        if stored_kind(path) == "run":
            return StoredRun(path).plasma
        return None if self._array(path) is not None else open_replicas([path])[0].plasma

    def own_grid(self, folder: Path) -> dict[str, Any]:
        """What the file fixes of the grid."""
        path = self.path(folder)
        if stored_kind(path) == "run":
            return vars(StoredRun(path).grid)
        array = self._array(path)
        return {} if array is None else {"points": len(array)}

    def _array(self, path: Path) -> Array | None:
        """The file's values of f, if it is a plain array of them."""
        if not path.is_file() or stored_kind(path):
            return None
        if is_hdf5(path):
            with open_hdf5(path) as file:
                if particle_roots(file) and self.dataset is None:
                    return None
                array = file[self._dataset_name(file, path)][()]
        elif path.suffix.lower() == ".npy":
            array = load_array(path)
            if array.ndim == 3 and array.shape[2] == 3:
                return None
        else:
            return None
        if np.ndim(array) != 3 or len(set(array.shape)) != 1:
            raise InputError(
                f"{path} has the shape {np.shape(array)}; a state is a cube [n, n, n]."
            )
        return array

    def _dataset_name(self, file: h5py.File, path: Path) -> str:
        names: list[str] = []
        file.visit(names.append)
        names = [name for name in names if isinstance(file[name], h5py.Dataset)]
        cubes = [name for name in names if file[name].ndim == 3]
        name = (self.dataset or (cubes[0] if len(cubes) == 1 else "f")).lstrip("/")
        if name not in names:
            raise InputError(
                f"{path} holds {', '.join(names) or 'nothing'}. Name one as `dataset`."
            )
        return name

    def load(self, folder: Path, grid: VelocityGrid, plasma: Plasma | None) -> Array:
        path = self.path(folder)
        if stored_kind(path) == "run":
            run = StoredRun(path)
            frame = -1 if self.frame is None else self.frame
            if not -run.saved <= frame < run.saved:
                raise InputError(f"{path} has {run.saved} saved times, so it has no frame {frame}.")
            return run.states(frame % run.saved)
        if (array := self._array(path)) is not None:
            return np.array(array)
        frame, parts = self.frame or 0, []
        for replica in open_replicas([path], self.options(plasma), plasma):
            index = frame if frame >= 0 else sum(1 for _ in replica.frames()) + frame
            found = list(itertools.islice(replica.frames(), index, index + 1)) if index >= 0 else []
            if not found:
                raise InputError(f"{path} has no frame {frame}.")
            parts.append(replica.reduced_velocities(found[0]))
        return grid.histogram(np.vstack(parts))
