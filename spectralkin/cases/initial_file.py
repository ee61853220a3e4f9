"""An initial state from a file: an array, an earlier run, or a frame of a trajectory."""

import itertools
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import h5py
import numpy as np
from pydantic import Field

from spectralkin.cases.schema import ReadingSection, Text, Whole
from spectralkin.mesh.slab import Slab
from spectralkin.output.stored_run import StoredRun
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.profiles import Part
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import DataWarning, InputError
from spectralkin.system.storage import is_hdf5, open_hdf5, stored_kind
from spectralkin.trajectories.arrays import load_array
from spectralkin.trajectories.h5md import particle_roots
from spectralkin.trajectories.trajectory import open_replicas
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.species import by_species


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
    """One species' state in a file, times a density. A uniform one fills every cell."""

    def __init__(
        self,
        section: FileSection,
        folder: Path,
        name: str,
        plasma: Plasma | None,
        slab: Slab | None,
        density: Expression,
    ) -> None:
        self._section, self._path, self._slab = section, section.path(folder), slab
        self._plasma, self._density, self._name = plasma, density, name
        self._run = StoredRun(self._path) if stored_kind(self._path) == "run" else None
        self._array = section.array(self._path)
        self._cells = None
        if self._run and self._run.x is not None:
            self._cells = len(self._run.x)
        elif self._array is not None and self._array.ndim == 4:
            self._cells = len(self._array)
        if self._cells not in (None, slab and slab.cells):
            wanted = f"has {slab.cells}" if slab else "has no `space`"
            raise InputError(
                f"{self._path} has {self._cells} cells along x, but the case {wanted}. "
                "Its shape must match: only velocity grids are resampled."
            )
        if slab and self._run and self._run.x is not None and not np.allclose(self._run.x, slab.x):
            warnings.warn(
                f"{self._path} has a length of {self._run.x[0] + self._run.x[-1]:.6g}, so its "
                f"state is stretched to the case's {slab.length:.6g}.",
                DataWarning,
                stacklevel=2,
            )

    def _place(self, run: StoredRun) -> int:
        names = [each.name for each in run.species]
        if self._name not in names and names != [""]:
            raise InputError(
                f"{self._path} holds the species {', '.join(names)}. Give the case `species` of "
                "those names."
            )
        return names.index(self._name) if self._name in names else 0

    def own_grid(self) -> dict[str, Any]:
        """What the file fixes of the grid."""
        if self._run:
            return asdict(self._run.species[self._place(self._run)].grid)
        return {} if self._array is None else {"points": self._array.shape[-1]}

    def _from_run(self, run: StoredRun, cells: slice) -> Array:
        frame = -1 if self._section.frame is None else self._section.frame
        if not -run.saved <= frame < run.saved:
            raise InputError(f"{run.path} has {run.saved} saved times, so it has no frame {frame}.")
        if frame % run.saved == run.saved - 1:
            state = run.latest(cells).state
            assert state is not None
            return by_species(run.species, state)[self._place(run)]
        if run.times[frame] not in run.f_times:
            kept = np.flatnonzero(np.isin(run.times, run.f_times)).tolist()
            raise InputError(f"{run.path} kept f at the frames {kept}, and not at {frame}.")
        index = int(np.searchsorted(run.f_times, run.times[frame]))
        return run.states((index, cells) if self._cells else index, self._place(run))

    def on(self, grid: VelocityGrid, x: Array | None, length: float | None) -> Array:
        """f [cell, vx, vy, vz] at some evenly spaced cells of the slab."""
        cells = slice(None)
        if self._cells and self._slab and x is not None:
            places = (x / self._slab.spacing).astype(int)
            cells = slice(places[0], places[-1] + 1, places[1] - places[0] if len(x) > 1 else 1)
        if self._run:
            f = self._from_run(self._run, cells)
        elif self._array is not None:
            f = np.asarray(self._array[cells])
        else:
            f = self._section.histogram(self._path, grid, self._plasma)
        if f.dtype.kind not in "fiub":
            raise InputError(f"{self._path} must hold real numbers, not {f.dtype}.")
        density = Part("maxwellian", density=self._density).values(x, length)[0]
        return density[:, None, None, None] * f
