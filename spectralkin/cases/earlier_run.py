"""One time of an earlier run, as the start of another, whose units and grids may differ."""

import json
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.cases.grids import arguments_of, build_grid, shape_of
from spectralkin.cases.quantities import formula
from spectralkin.mesh.mesh import Mesh
from spectralkin.output.stored_run import StoredRun
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.profiles import Spread, densities
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import DataWarning, InputError
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.resampling import old_cells_under, to_cells, to_grid
from spectralkin.velocity.species import by_species

SAME_PARTICLE = 2e-3  # of a mass or a charge: an ion's mass and its atom's differ by less


class EarlierRun:
    """A saved time of a run file, read in the units of the case's plasma and on its mesh."""

    def __init__(
        self, path: Path, frame: int | None, plasma: Plasma | None, mesh: Mesh | None
    ) -> None:
        self.path = path
        self.stored = StoredRun(path)
        self.plasma = plasma
        self.mesh = mesh
        self.case: dict[str, Any] = json.loads(self.stored.attributes.get("case", "{}"))
        saved = self.stored.saved
        frame = -1 if frame is None else frame
        if not -saved <= frame < saved:
            raise InputError(f"{path} has {saved} saved times, so it has no frame {frame}.")
        self.frame = frame % saved
        if self.frame < saved - 1 and self.stored.times[frame] not in self.stored.f_times:
            kept = np.flatnonzero(np.isin(self.stored.times, self.stored.f_times)).tolist()
            raise InputError(f"{path} kept f at the frames {kept}, and not at {frame}.")
        if self.stored.x is not None:
            self._check_mesh(self.stored.x)

    def unit(self, name: str) -> float:
        """One of the file's units, such as `density` or `time_unit`, in the case's."""
        if self.plasma is None or self.stored.plasma is None:
            return 1.0
        ratio = getattr(self.stored.plasma, name) / getattr(self.plasma, name)
        return 1.0 if math.isclose(ratio, 1, rel_tol=1e-12) else ratio

    def _check_mesh(self, x: Array) -> None:
        if self.mesh is None:
            raise InputError(
                f"{self.path} has {len(x)} cells along x, but the case has no `space`."
            )
        if self.stored.is_sphere != (self.mesh.dimensions == 3):
            then, now = ("sphere", "slab") if self.stored.is_sphere else ("slab", "sphere")
            raise InputError(
                f"{self.path} holds a {then}, whose state has no meaning in a {now}. Give the "
                f"case's `space` the same `geometry: {then}`."
            )
        length = (x[0] + x[-1]) * self.unit("length_unit")
        if not math.isclose(length, self.mesh.length, rel_tol=1e-4):
            warnings.warn(
                f"{self.path} has a length of {length:.6g}, so its state is stretched to the "
                f"case's {self.mesh.length:.6g}.",
                DataWarning,
                stacklevel=2,
            )

    @property
    def age(self) -> float:
        """The plasma's age at the frame. A settled one's is infinite."""
        first = self.stored.attributes.get("age", self.case.get("age"))
        if first is None:
            return math.inf
        elapsed = self.stored.times[self.frame] - self.stored.times[0]
        return float(first + elapsed) * self.unit("time_unit")

    def moment(self, name: str, place: int, frame: int) -> Array:
        """One of a species' fluid moments [cell, ...], in the file's units."""
        with self.stored.opened() as run:
            label = self.stored.species[place].name
            values = np.asarray(getattr(run.species[label] if label else run, name)[frame])
        return values[None] if self.stored.x is None else values

    def mean_density(self, place: int, frame: int) -> float:
        """Of a species over the whole volume, in the file's units."""
        return float(self.moment("density", place, frame) @ self.stored.volume_shares)

    def had_inflow(self, side: int) -> bool:
        """At the left end, 0, or the right, 1."""
        ends = (self.case.get("space") or {}).get("boundary")
        if ends is None:  # the file of `save_run` has no case
            return self.stored.inflow() is not None
        return (ends[side] if isinstance(ends, list) else ends) == "inflow"

    def _mean_charge(self, frame: int) -> float:
        return sum(
            each.charge * self.mean_density(place, frame)
            for place, each in enumerate(self.stored.species)
        )

    @property
    def net_charge(self) -> float | None:
        """The mean density of charge beyond the fixed background's, if the run had one."""
        field = self.case.get("field", {})
        had_poisson = field.get("poisson") or np.any(self.stored.monitors.get("field_energy", 0))
        if self.stored.x is None or not had_poisson:
            return None
        background = self.stored.attributes.get("background", self._mean_charge(0))
        net = self._mean_charge(self.frame) - float(background)
        return net * self.unit("density") * self.unit("charge")

    def states(self, place: int, cells: slice) -> Array:
        """f [cell, ...] of one species, as the file has it."""
        stored = self.stored
        if self.frame == stored.saved - 1:
            state = stored.latest(cells).state
            assert state is not None
            return by_species(stored.species, state)[place]
        index = int(np.searchsorted(stored.f_times, stored.times[self.frame]))
        if stored.x is None:
            return stored.states(index, place)[None]
        return stored.states((index, cells), place)


class RunState:
    """One species of an earlier run. A uniform one fills every cell.

    Its f already has a density. So the species' `density` counts only if it is given and is not
    the earlier case's, and then it takes the place of the file's mean density.
    """

    def __init__(
        self, run: EarlierRun, label: str, mass: float, charge: float, density: Expression | None
    ) -> None:
        self.run = run
        labels = [each.name for each in run.stored.species]
        if label not in labels and labels != [""]:
            raise InputError(
                f"{run.path} holds the species {', '.join(labels)}. Give the case `species` of "
                "those names, and any other species an `initial` of its own."
            )
        self.place = labels.index(label) if label in labels else 0
        self._check_particle(label or "the case's plasma", mass, charge)
        self._mean_density = run.mean_density(self.place, run.frame) * run.unit("density")
        self._density = None if density is None or self._is_as_before(density) else density
        if self._density and not self._mean_density > 0:
            raise InputError(f"{run.path} holds none of {label}, so it cannot take a density.")
        if self._density and run.stored.x is not None:
            warnings.warn(
                f"The state of {label} in {run.path}, of mean density {self._mean_density:.4g}, is "
                f"scaled to the density '{self._density.text}'. Leave that out to keep the file's.",
                DataWarning,
                stacklevel=2,
            )

    def _check_particle(self, label: str, mass: float, charge: float) -> None:
        own = self.run.stored.species[self.place]
        for name, given in (("mass", mass), ("charge", charge)):
            stored = getattr(own, name) * self.run.unit(name)
            if not math.isclose(stored, given, rel_tol=SAME_PARTICLE):
                raise InputError(
                    f"{self.run.path} holds particles of {name} {stored:.5g}, in this case's "
                    f"units, but {label} has the {name} {given:.5g}. Give it the same {name}, or "
                    "another `initial`."
                )

    def _is_as_before(self, density: Expression) -> bool:
        """Whether the earlier case gave this density too, or the run began or ended with it."""
        run, x = self.run, self.run.stored.x
        if run.mesh is None:
            now = densities(density, None, None)
        elif x is None:
            now = densities(density, run.mesh.x, run.mesh.length)
        else:
            now = densities(density, x / (x[0] + x[-1]) * run.mesh.length, run.mesh.length)
        before = [run.moment("density", self.place, frame) for frame in (0, run.frame)]
        described = run.case["species"][self.place] if "species" in run.case else {}
        if "initial" in described:  # a run from Python has none
            given = described["initial"][0]
            length = None if x is None else x[0] + x[-1]
            before.append(formula(given, "m^-3", run.stored.plasma)(x, length))
        return any(np.allclose(now, n * run.unit("density"), rtol=1e-6, atol=0) for n in before)

    @property
    def own_grid(self) -> Grid:
        """The file's, in the case's units."""
        grid = self.run.stored.species[self.place].grid
        shape = shape_of(grid)
        return build_grid(shape, arguments_of(grid, shape, self.run.unit("velocity_unit")))

    def spreads(self, x: Array | None, length: float | None) -> list[Spread]:
        """One lump with its moments, from the nearest of the file's cells."""
        run = self.run
        density, mean, temperature = (
            run.moment(name, self.place, run.frame)
            for name in ("density", "velocity", "temperature")
        )
        cells = [0] if x is None or length is None else (x / length * len(density)).astype(int)
        speed = run.unit("velocity_unit")
        variance = np.maximum(temperature[cells], 1e-100) / run.stored.species[self.place].mass
        density = np.maximum(density[cells], 0) * run.unit("density") * self._factor(x, length)
        return [Spread(density, speed * mean[cells], np.outer(speed**2 * variance, np.ones(3)))]

    def _factor(self, x: Array | None, length: float | None) -> Array:
        if self._density is None:
            return np.ones(1 if x is None else len(x))
        return densities(self._density, x, length) / self._mean_density

    def inflow(self, grid: Grid, side: int) -> Array | None:
        """What flowed in at the left end, 0, or the right, 1, if anything did and it is known."""
        run, mesh = self.run, self.run.mesh
        if mesh is None or run.stored.x is None or not run.had_inflow(side):
            return None
        if (stored := run.stored.inflow()) is not None:
            f = stored[self.place][side]
        elif run.stored.times[0] in run.stored.f_times:
            f = run.stored.states((0, -side), self.place)  # older files have it only there
        else:
            warnings.warn(
                f"{run.path} does not say what flowed in at its ends, so the present state of the "
                "end cells will.",
                DataWarning,
                stacklevel=2,
            )
            return None
        return self._converted(f[None], grid, mesh.x[[-side]], mesh.length)[0]

    def _in_cells(self, x: Array | None) -> Array:
        """f at some evenly spaced cells of the case's mesh, still on the file's velocity grid."""
        run, mesh = self.run, self.run.mesh
        if run.stored.x is None or mesh is None or x is None:
            return run.states(self.place, slice(None))
        cells, count = (x / mesh.spacing).astype(int), len(run.stored.x)
        if count == mesh.cells:
            stride = cells[1] - cells[0] if len(cells) > 1 else 1
            return run.states(self.place, slice(cells[0], cells[-1] + 1, stride))
        under = old_cells_under(cells, count, mesh.cells)
        neighbours = np.array([under[0], under[-1]])
        is_periodic = mesh.ends[0] == "periodic"
        left, right = neighbours % count if is_periodic else neighbours.clip(0, count - 1)
        pieces = (slice(left, left + 1), slice(under[1], under[-1]), slice(right, right + 1))
        f = np.concatenate([run.states(self.place, piece) for piece in pieces])
        return to_cells(f, cells, count, mesh.cells, mesh.dimensions)

    def on(self, grid: Grid, x: Array | None, length: float | None) -> Array:
        """f [cell, ...] at some evenly spaced cells of the mesh."""
        return self._converted(self._in_cells(x), grid, x, length)

    def _converted(self, f: Array, grid: Grid, x: Array | None, length: float | None) -> Array:
        f = f * (self.run.unit("density") / self.run.unit("velocity_unit") ** 3)
        if grid != self.own_grid:
            try:
                f = to_grid(f, self.own_grid, grid)
            except InputError as error:
                raise InputError(f"The state in {self.run.path} does not fit. {error}") from None
        return self._factor(x, length).reshape(-1, *[1] * len(grid.shape)) * f
