"""One time of an earlier run, as the start of another, whose units and grids may differ."""

import json
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.cases.grids import CUBE
from spectralkin.cases.quantities import formula
from spectralkin.mesh.mesh import Mesh
from spectralkin.output.stored_run import StoredRun
from spectralkin.plasma.averages import Cells, in_cells
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.own_units import quoted
from spectralkin.plasma.profiles import densities
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import DataWarning, InputError
from spectralkin.velocity.frame import Frame
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.needs import Needs
from spectralkin.velocity.remap import Distribution
from spectralkin.velocity.resampling import old_cells_under, to_cells, to_shape

SAME_PARTICLE = 2e-3  # of a mass or a charge: an ion's mass and its atom's differ by less
BATCH = 64  # cells that are read together, so that no process holds the whole mesh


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
        length = (self.stored.length(self.frame) or 0.0) * self.unit("length_unit")
        if not math.isclose(length, self.mesh.length, rel_tol=1e-4):
            then, now = (quoted(each, "m", self.plasma) for each in (length, self.mesh.length))
            raise InputError(
                f"{self.path} has a length of {then}, and the case's space has {now}. To go on "
                f"with the same particles in the same places, give it `length: {length:.10g}`."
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
        stretch = (self.stored.length(self.frame) or 1.0) / (self.stored.length(0) or 1.0)
        background /= stretch ** (3 if self.stored.is_sphere else 1)
        net = self._mean_charge(self.frame) - float(background)
        return net * self.unit("density") * self.unit("charge")

    def in_own_units(self, stored: Distribution) -> Distribution:
        """One of the file's, in the case's."""
        speed = self.unit("velocity_unit")
        frame = Frame(speed * stored.frame.centre, speed * stored.frame.scale)
        return Distribution(stored.grid, frame, self.unit("density") * stored.values)

    def distribution(self, place: int, cells: slice) -> Distribution:
        """Of one species, in some of the file's cells."""
        return self.in_own_units(self.stored.distributions(self.frame, cells)[place])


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

    def _factors(self) -> Array:
        """On the file's density, in each cell of the case."""
        mesh = self.run.mesh
        if self._density is None:
            return np.ones(mesh.cells if mesh else 1)
        x, length = (mesh.x, mesh.length) if mesh else (None, None)
        densities(self._density, x, length)  # which refuses a negative one
        return in_cells(self._density, x, length, None, Cells.of(mesh)) / self._mean_density

    def _nearest(self) -> Array:
        """The file's cell at the centre of each of the case's."""
        count = len(self._factors())
        return ((np.arange(count) + 0.5) * self.run.stored.cells / count).astype(int)

    def needs(self) -> Needs:
        batches = (slice(first, first + BATCH) for first in range(0, self.run.stored.cells, BATCH))
        found = [Needs.of(self.run.distribution(self.place, cells)) for cells in batches]
        needs = Needs(*map(np.concatenate, zip(*found, strict=True))).of_cells(self._nearest())
        return needs._replace(density=needs.density * self._factors()[:, None])

    def _under(self, cells: Array) -> Array:
        """The file's cells that `to_cells` needs for these of the case's."""
        mesh, count = self.run.mesh, self.run.stored.cells
        assert mesh is not None
        under = np.array(old_cells_under(cells, count, mesh.cells))
        return under % count if mesh.is_periodic else under.clip(0, count - 1)

    def densities(self) -> Array:
        """In each cell of the case."""
        run, factors = self.run, self._factors()
        own = run.moment("density", self.place, run.frame) * run.unit("density")
        if run.mesh is None or len(own) in (1, len(factors)):
            return factors * own
        cells = np.arange(len(factors))
        return factors * to_cells(
            own[self._under(cells)], cells, len(own), len(cells), run.mesh.dimensions
        )

    def _of_shape(self, own: Distribution, is_cube: bool) -> Distribution:
        try:
            return to_shape(own, is_cube)
        except InputError as error:
            raise InputError(f"The state in {self.run.path} does not fit. {error}") from None

    def on(self, grid: Grid, frame: Frame, cells: slice) -> Array:
        """g [cell, point] in some cells of the case."""
        run, factors = self.run, self._factors()
        count, places = run.stored.cells, np.arange(len(factors))[cells]
        is_cube = len(grid.shape) == 3
        if run.mesh is None or count in (1, len(factors)):
            own = self._of_shape(
                run.distribution(self.place, cells if count > 1 else slice(1)), is_cube
            )
            own = own if count > 1 else own.of_cells(0 * places)
            return factors[cells, None] * own.remapped(grid, frame).values
        needed = np.unique(self._under(places))
        stretches = np.split(needed, np.flatnonzero(np.diff(needed) > 1) + 1)
        read = [run.distribution(self.place, slice(each[0], each[-1] + 1)) for each in stretches]
        old = self._of_shape(Distribution.joined(read), is_cube)
        g = []
        for index, place in enumerate(places[:, None]):
            under = old.of_cells(np.searchsorted(needed, self._under(place)))
            under = under.remapped(grid, frame.of_cells([index] * len(under.values)))
            g.append(to_cells(under.values, place, count, len(factors), run.mesh.dimensions)[0])
        return factors[cells, None] * np.array(g)

    def inflow(self, shape: str) -> Distribution | None:
        """The plasma beyond the two ends: what flowed in, where anything did, or the end cell."""
        run, stored = self.run, self.run.stored
        if stored.x is None or not (run.had_inflow(0) or run.had_inflow(1)):
            return None
        ends = (slice(1), slice(stored.cells - 1, None))
        if (beyond := stored.inflow()) is not None:
            before = beyond[self.place]
        elif stored.times[0] in stored.f_times:  # older files have it only there
            before = Distribution.joined(
                [stored.distributions(0, each)[self.place] for each in ends]
            )
        else:
            warnings.warn(
                f"{run.path} does not say what flowed in at its ends, so the present state of the "
                "end cells will.",
                DataWarning,
                stacklevel=2,
            )
            return None
        before = run.in_own_units(before)
        pieces = []
        for side, cells in enumerate(ends):
            now = run.distribution(self.place, cells)
            now = (
                now
                if now.grid == before.grid
                else now.remapped(before.grid, now.frame_on(before.grid))
            )
            pieces.append(before.of_cells([side]) if run.had_inflow(side) else now)
        both = self._of_shape(Distribution.joined(pieces), shape == CUBE)
        return both._replace(values=self._factors()[[0, -1], None] * both.values)
