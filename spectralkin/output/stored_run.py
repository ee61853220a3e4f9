"""Reading a run file of any format, piece by piece."""

import contextlib
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from spectralkin.output.monitors import (
    CROSSED,
    FLUID,
    INVARIANTS,
    Snapshot,
    fluid_moments,
    prefixes,
)
from spectralkin.output.run import VARIABLES, Run, assemble
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.storage import FORMAT_VERSIONS, PathLike, open_stored
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.species import Species

COMMIT = "next_step"


def _species(file: h5py.File) -> list[Species]:
    groups = {
        name: node for name, node in file.items() if isinstance(node, h5py.Group) and "f" in node
    }
    found = []
    for name, group in sorted(groups.items(), key=lambda each: each[1].attrs["place"]) or [
        ("", file)
    ]:
        particle = [float(group.attrs[key]) for key in ("mass", "charge") if name]
        found.append(
            Species(
                name, VelocityGrid(len(group["vx"]), float(group.attrs["half_width"])), *particle
            )
        )
    return found


class StoredRun:
    """All but f is read at once, for the times that are saved."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        with open_stored(path, "run") as file:
            self.attributes, self.species = dict(file.attrs), _species(file)
            self.planned_times: Array = file["time"][:]
            self.planned_kept: Array = file.get("f_time", file["time"])[:]
            self.saved = int(np.append(np.isnan(file[COMMIT][:]), True).argmax())
            self.x: Array | None = file["x"][:] if "x" in file else None
            names = (
                prefix + name for prefix in {"", *prefixes(self.species)} for name in VARIABLES
            )
            self.monitors: dict[str, Array] = {n: file[n][: self.saved] for n in names if n in file}
            for name in ("steps", "evaluations"):
                self.monitors[name] = self.monitors[name].astype(int)
            self.times, steps = self.planned_times[: self.saved], self.monitors["steps"]
            if "step_time" in file:
                count = steps[-1] + 1 if self.saved else 0
                self.history = np.column_stack(
                    [file[n][:count] for n in ("step_time", "step_entropy")]
                )
            else:  # format 1 kept the entropy only at the saved times
                self.history = np.full((steps[-1] + 1 if self.saved else 0, 2), np.nan)
                self.history[steps] = np.column_stack([self.times, self.monitors["entropy"]])
            has_plasma = "plasma_density" in self.attributes
            self.plasma = Plasma.from_attributes(self.attributes, "plasma_") if has_plasma else None
        self.f_times = self.planned_kept[np.isin(self.planned_kept, self.times)]

    @property
    def grid(self) -> VelocityGrid:
        return self.species[0].grid

    @property
    def is_finished(self) -> bool:
        return self.saved == len(self.planned_times)

    def is_laid_out_for(self, times: Array, kept: Array) -> bool:
        """Whether the file, as it is, has room for those of these that are still to come."""
        coming = (each[each > self.times[-1]] for each in (kept, self.planned_kept))
        is_current = self.attributes["format_version"] == FORMAT_VERSIONS["run"]
        return is_current and np.array_equal(times, self.planned_times) and np.array_equal(*coming)

    def drifts(self) -> dict[str, Array]:
        """How far each invariant has moved, but for what came from outside."""
        monitors, found = self.monitors, {}
        for name, crossed in zip(INVARIANTS, CROSSED, strict=True):
            values = monitors[name] - monitors.get(crossed, 0)
            if name == "energy":
                values = values + monitors.get("field_energy", 0) - monitors.get("field_work", 0)
            if name != "momentum" or "field_work" not in monitors:  # a field may push
                found[name] = abs(values - values[:1]).reshape(self.saved, -1).max(axis=1)
        return found

    def summary(self) -> dict[str, float]:
        monitors = self.monitors
        values = {
            "final_time": self.times[-1],
            "entropy": monitors["entropy"][-1],
            "entropy_change": monitors["entropy"][-1] - monitors["entropy"][0],
            "invariant_drift": np.max(list(self.drifts().values())),
            "minimum": monitors["minimum"].min(),
            "evaluations": monitors["evaluations"][-1],
        }
        return {name: value.item() for name, value in values.items()}

    def states(self, which: Any, species: int = 0) -> Array:
        """f of one species, by the place of its time in `f_times` and then of its cell."""
        with open_stored(self.path, "run") as file:
            return file[prefixes(self.species)[species] + "f"][which]

    def latest(self, cells: slice = slice(None)) -> Snapshot:
        """The last saved time, from which the run can go on."""
        if self.times[-1] in self.f_times:
            which = len(self.f_times) - 1 if self.x is None else (len(self.f_times) - 1, cells)
            parts = [
                self.states(which, i).reshape(-1, a.grid.points**3)
                for i, a in enumerate(self.species)
            ]
            state = np.hstack(parts)
        else:
            with open_stored(self.path, "run") as file:
                if "checkpoint" not in file:
                    raise InputError(
                        f"{self.path} does not hold f at its last time, so it cannot go on."
                    )
                state = file["checkpoint"][(self.saved - 1) % 2, cells]
        values = {name: column[-1] for name, column in self.monitors.items()}
        return Snapshot(float(self.times[-1]), state, values, self.history)

    @contextlib.contextmanager
    def opened(self, read_f: bool = False) -> Iterator[Run]:
        """The run. Unless `read_f`, f stays in the file, and can be indexed within the block."""
        with open_stored(self.path, "run") as file:
            columns: dict[str, Any] = dict(self.monitors)
            for name in (prefix + "f" for prefix in prefixes(self.species)):
                columns[name] = file[name][: len(self.f_times)] if read_f else file[name]
            if "f" in columns and "density" not in columns:  # format 1
                rows = [
                    fluid_moments(columns["f"][index], self.grid) for index in range(self.saved)
                ]
                columns |= {name: np.array([row[name] for row in rows]) for name in FLUID}
            shared = {
                "times": self.times,
                "f_times": self.f_times,
                "x": self.x,
                "plasma": self.plasma,
            }
            steps = {"step_times": self.history[:, 0], "step_entropy": self.history[:, 1]}
            yield assemble(self.species, columns, attributes=self.attributes, **shared, **steps)
