"""Reading a run file of any format, piece by piece."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

import h5py
import numpy as np

from spectralkin.output.monitors import STANDARD, Snapshot, fluid_moments, standard
from spectralkin.output.run import Run, assemble
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.storage import FORMAT_VERSIONS, PathLike, open_stored
from spectralkin.terms.ledger import PARTS
from spectralkin.terms.term import Variable
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.invariants import EMPTY
from spectralkin.velocity.species import Species

COMMIT = "next_step"  # a time is saved once this is a number
DESCRIPTIONS = "variables"  # the attribute with the axes and units of those that are not standard


def _grid(group: h5py.Group) -> Grid:
    points = len(group["vx"])
    if "vperp" not in group:
        return VelocityGrid(points, float(group.attrs["half_width"]))
    low, high = group.attrs["range"].tolist()
    radius = float(group.attrs["radius"])
    return AxisymmetricGrid((points, len(group["vperp"])), range=(low, high), radius=radius)


def _species(file: h5py.File) -> list[Species]:
    names = [name for name, node in file.items() if isinstance(node, h5py.Group) and "f" in node]
    found = []
    for name in sorted(names, key=lambda name: file[name].attrs["place"]):
        group = file[name]
        mass, charge = (float(group.attrs[key]) for key in ("mass", "charge"))
        found.append(Species(name, _grid(group), mass, charge))
    return found or [Species("", _grid(file))]


def _variables(file: h5py.File, species: list[Species], saved: int) -> dict[str, Variable]:
    prefixes = {"", *(each.prefix for each in species)}
    names = (prefix + name for prefix in prefixes for name in STANDARD)
    found = {name: standard(name, file[name][:saved]) for name in names if name in file}
    for name, (axes, units, supplies) in json.loads(file.attrs.get(DESCRIPTIONS, "{}")).items():
        found[name] = Variable(file[name][:saved], tuple(axes), units, supplies)
    for name in ("steps", "evaluations"):
        found[name] = standard(name, found[name].values.astype(int))
    if "total_energy" not in found:  # formats 1 and 2
        parts = [found[name].values for name in ("energy", "field_energy") if name in found]
        found["total_energy"] = Variable(sum(parts))
    return found


class StoredRun:
    """All but f is read at once, for the times that are saved."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        with open_stored(path, "run") as file:
            self.attributes = dict(file.attrs)
            self.attributes.pop(DESCRIPTIONS, None)
            self.species = _species(file)
            self.x: Array | None = file["x"][:] if "x" in file else None
            self.planned_times: Array = file["time"][:]
            self.planned_kept: Array = file.get("f_time", file["time"])[:]
            self.saved = int(np.append(np.isnan(file[COMMIT][:]), True).argmax())
            self.times = self.planned_times[: self.saved]
            self.variables = _variables(file, self.species, self.saved)
            self.monitors: dict[str, Array] = {k: v.values for k, v in self.variables.items()}
            self.history = self._history(file)
            has_plasma = "plasma_density" in self.attributes
            self.plasma = Plasma.from_attributes(self.attributes, "plasma_") if has_plasma else None
        self.f_times = self.planned_kept[np.isin(self.planned_kept, self.times)]

    def _history(self, file: h5py.File) -> Array:
        """The time and the entropy after each step. Format 1 has them only at the saved times."""
        steps = self.monitors["steps"]
        count = steps[-1] + 1 if self.saved else 0
        if "step_time" in file:
            return np.column_stack([file["step_time"][:count], file["step_entropy"][:count]])
        history = np.full((count, 2), np.nan)
        history[steps] = np.column_stack([self.times, self.monitors["entropy"]])
        return history

    @property
    def grid(self) -> Grid:
        return self.species[0].grid

    @property
    def is_sphere(self) -> bool:
        return self.attributes.get("geometry") == "sphere"

    @property
    def volume_shares(self) -> Array:
        """Each cell's share of the whole."""
        faces = np.linspace(0, 1, 2 if self.x is None else len(self.x) + 1)
        return np.diff(faces ** (3 if self.is_sphere else 1))

    @property
    def is_finished(self) -> bool:
        return self.saved == len(self.planned_times)

    def is_laid_out_for(self, times: Array, kept: Array, variables: Mapping[str, Any]) -> bool:
        """Whether the file, as it is, has room for those of these that are still to come."""
        last = self.times[-1]
        return (
            self.attributes["format_version"] == FORMAT_VERSIONS["run"]
            and variables.keys() <= self.variables.keys()
            and np.array_equal(times, self.planned_times)
            and np.array_equal(kept[kept > last], self.planned_kept[self.planned_kept > last])
        )

    def drifts(self) -> dict[str, Array]:
        """How far each invariant has moved, but for what came from outside, over its size."""
        mass = self.monitors["mass"].max(initial=EMPTY)
        energy = self.monitors["energy"].max(initial=EMPTY)
        sizes = {"mass": mass, "momentum": np.sqrt(2 * mass * energy), "energy": energy}
        found = {}
        for quantity in PARTS:
            if quantity == "momentum" and self._is_pushed:
                continue
            values = self.monitors["total_energy" if quantity == "energy" else quantity]
            for name, variable in self.variables.items():
                if variable.supplies == quantity and "/" not in name:
                    values = values - variable.values
            moved = abs(values - values[:1]).reshape(self.saved, -1).max(axis=1)
            found[quantity] = moved / sizes[quantity]
        return found

    @property
    def _is_pushed(self) -> bool:
        """Whether the momentum has sources that are not counted: a force, or a curved mesh."""
        return self.attributes.get("keeps_momentum", "field_work" not in self.monitors) == 0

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
            return file[self.species[species].prefix + "f"][which]

    def inflow(self) -> list[Array] | None:
        """Each species' f beyond the two ends, if the file has it."""
        names = [each.prefix + "inflow" for each in self.species]
        with open_stored(self.path, "run") as file:
            return [file[name][:] for name in names] if names[0] in file else None

    def _latest_state(self, cells: slice) -> Array:
        if self.times[-1] in self.f_times:
            last = len(self.f_times) - 1
            which = last if self.x is None else (last, cells)
            sizes = [each.lattice.size for each in self.species]
            return np.hstack([self.states(which, i).reshape(-1, n) for i, n in enumerate(sizes)])
        with open_stored(self.path, "run") as file:
            if "checkpoint" not in file:
                raise InputError(
                    f"{self.path} does not hold f at its last time, so it cannot go on."
                )
            return file["checkpoint"][(self.saved - 1) % 2, cells]

    def latest(self, cells: slice = slice(None)) -> Snapshot:
        """The last saved time, from which the run can go on. Only its f is cut to the cells."""
        last = {
            name: each._replace(values=each.values[-1]) for name, each in self.variables.items()
        }
        return Snapshot(float(self.times[-1]), self._latest_state(cells), last, self.history)

    def _fluid_variables(self, f: Any) -> dict[str, Variable]:
        """Format 1 has no moments but the totals."""
        lattice = self.grid.lattice
        rows = [fluid_moments(f[index].reshape(1, -1), lattice) for index in range(self.saved)]
        rows = rows or [fluid_moments(np.empty((0, lattice.size)), lattice)]
        return {name: standard(name, np.concatenate([r[name] for r in rows])) for name in rows[0]}

    @contextlib.contextmanager
    def opened(self, read_f: bool = False) -> Iterator[Run]:
        """The run. Unless `read_f`, f stays in the file, and can be indexed within the block."""
        with open_stored(self.path, "run") as file:
            f = [file[each.prefix + "f"] for each in self.species]
            if read_f:
                f = [each[: len(self.f_times)] for each in f]
            variables = self.variables
            if self.species[0].prefix + "density" not in variables:
                variables = variables | self._fluid_variables(f[0])
            yield assemble(
                self.species,
                variables,
                f,
                self.inflow(),
                times=self.times,
                f_times=self.f_times,
                step_times=self.history[:, 0],
                step_entropy=self.history[:, 1],
                x=self.x,
                plasma=self.plasma,
                attributes=self.attributes,
            )


def load_run(path: PathLike) -> Run:
    """The saved times of a run file, whether or not the run finished."""
    with StoredRun(path).opened(read_f=True) as run:
        return run
