"""An initial state from a file: an array, or a frame of a trajectory."""

import itertools
from pathlib import Path
from typing import Annotated, Any

import h5py
import numpy as np
from pydantic import Field

from spectralkin.cases.schema import ReadingSection, Text, Whole
from spectralkin.mesh.slab import Slab
from spectralkin.output.stored_run import StoredRun
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.profiles import densities
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.storage import is_hdf5, open_hdf5, stored_kind
from spectralkin.trajectories.arrays import load_array
from spectralkin.trajectories.h5md import particle_roots
from spectralkin.trajectories.trajectory import open_replicas
from spectralkin.velocity.cube.grid import VelocityGrid


class FileSection(ReadingSection):
    file: Text
    frame: Annotated[Whole, Field(gt=-(10**9), lt=10**9)] | None = None
    """Counted from 0, or back from −1. By default, a run's last and a trajectory's first."""
    dataset: Text | None = None

    def path(self, folder: Path) -> Path:
        return folder / Path(self.file).expanduser()

    def is_run(self, folder: Path) -> bool:
        return stored_kind(self.path(folder)) == "run"

    def own_plasma(self, folder: Path) -> Plasma | None:
        path = self.path(folder)
        if self.is_run(folder):
            return StoredRun(path).plasma
        return None if self.array(path) is not None else open_replicas([path])[0].plasma

    def described(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True) | {"file": Path(self.file).name}

    def array(self, path: Path) -> Array | None:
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
        if np.ndim(array) not in (3, 4) or len(set(array.shape[-3:])) != 1:
            raise InputError(
                f"{path} has the shape {np.shape(array)}; a state is a cube [n, n, n], or in "
                "space one for each cell."
            )
        return array

    def _dataset_name(self, file: h5py.File, path: Path) -> str:
        names: list[str] = []
        file.visit(names.append)
        names = [name for name in names if isinstance(file[name], h5py.Dataset)]
        cubes = [name for name in names if file[name].ndim in (3, 4)]
        name = (self.dataset or (cubes[0] if len(cubes) == 1 else "f")).lstrip("/")
        if name not in names:
            raise InputError(
                f"{path} holds {', '.join(names) or 'nothing'}. Name one as `dataset`."
            )
        return name

    def histogram(self, path: Path, grid: VelocityGrid, plasma: Plasma | None) -> Array:
        frame, parts = self.frame or 0, []
        for replica in open_replicas([path], self.options(plasma), plasma):
            index = frame if frame >= 0 else sum(1 for _ in replica.frames()) + frame
            found = list(itertools.islice(replica.frames(), index, index + 1)) if index >= 0 else []
            if not found:
                raise InputError(f"{path} has no frame {frame}.")
            parts.append(replica.reduced_velocities(found[0]))
        return grid.histogram(np.vstack(parts))


class FileState:
    """An array or a trajectory's frame, times a density. A uniform one fills every cell."""

    def __init__(
        self,
        section: FileSection,
        folder: Path,
        plasma: Plasma | None,
        slab: Slab | None,
        density: Expression,
    ) -> None:
        self._section = section
        self._path = section.path(folder)
        self._plasma = plasma
        self._slab = slab
        self._density = density
        self._array = section.array(self._path)
        if self._array is None:
            return
        if self._array.dtype.kind not in "fiub":
            raise InputError(f"{self._path} must hold real numbers, not {self._array.dtype}.")
        if self._array.ndim == 4 and len(self._array) != (slab and slab.cells):
            wanted = f"has {slab.cells}" if slab else "has no `space`"
            raise InputError(
                f"{self._path} has {len(self._array)} cells along x, but the case {wanted}. "
                "An array's shape must match: only a run file is resampled."
            )

    def with_own_points(self, given: dict[str, Any]) -> dict[str, Any]:
        """The keys of a grid, with the points that an array fixes."""
        if self._array is None:
            return given
        points = self._array.shape[-1]
        if given.get("points", points) != points:
            raise InputError(
                f"The grid has points = {given['points']}, but the shape of the initial state's "
                f"file has {points}. Leave it out to take the file's."
            )
        return given | {"points": points}

    def on(self, grid: VelocityGrid, x: Array | None, length: float | None) -> Array:
        """f [cell, vx, vy, vz] at some cells of the slab."""
        if self._array is None:
            f = self._section.histogram(self._path, grid, self._plasma)
        elif self._array.ndim == 4 and self._slab and x is not None:
            f = self._array[(x / self._slab.spacing).astype(int)]
        else:
            f = self._array
        return densities(self._density, x, length)[:, None, None, None] * f
