"""What each kind of boundary puts beyond an end of the mesh, for one species.

A side is 0 at the left end and 1 at the right. Cells are counted away from the end.
"""

import numpy as np

from spectralkin.mesh.boundaries import Boundary, Inflow, Wall
from spectralkin.mesh.team import GHOSTS
from spectralkin.plasma.profiles import Spread
from spectralkin.system.arrays import TINY, Array
from spectralkin.system.errors import InputError
from spectralkin.terms.state import State
from spectralkin.velocity.frame import Frame
from spectralkin.velocity.maxwellian import common_motion, least_temperature, maxwellians
from spectralkin.velocity.remap import Distribution
from spectralkin.velocity.species import Species

REACH = 6.0  # thermal speeds, to which a frame holds what flows in


class End:
    """An absorbing end, where nothing enters. The other kinds change that."""

    def __init__(self, boundary: Boundary, side: int, species: Species) -> None:
        self._inward = 1 - 2 * side

    def arrivals(self, time: float) -> Spread | None:
        """What it sends in, as one lump of one row."""
        return None

    def outside(self, state: State, beside: Distribution) -> Distribution | None:
        """The plasma beyond, if it does not depend on what leaves. `beside` is the end cell."""
        return None

    def entering(self, leaving: Distribution, speeds: Array, state: State) -> Array:
        """g [point] of what enters, given that of what leaves, and each ξ_x's speed on the face."""
        return np.zeros_like(leaving.values[0])

    def ghosts(
        self, inside: Distribution, shear: Array, state: State, outside: Distribution | None
    ) -> tuple[Distribution, Array]:
        """The cells beyond the end and their shear, from those inside it.

        What leaves is extrapolated. What enters is reflected about its value on the face.
        """
        grid, first = inside.grid, inside.frame.of_cells([0] * GHOSTS)
        steps = self._inward * shear[0] * np.arange(GHOSTS)
        is_alike = inside.frame.is_shared and not shear[0]
        g = inside.values if is_alike else inside.sampled(grid, first.moved(steps))
        slope = g[0] - g[1]
        face = first.of_cells([0]).moved(-self._inward * shear[0] / 2)
        speeds = face.centre[0, 0] + face.scale[0] * grid.lattice.axis - self._speed(state)
        if outside is None:
            entering = self.entering(Distribution(grid, face, g[:1] + slope / 2), speeds, state)
        else:
            entering = outside.sampled(grid, face)[0]
        enters = np.repeat(self._inward * speeds > 0, len(grid.lattice.areas))
        values = np.where(enters, 2 * entering - g, g[0] + np.outer(1 + np.arange(GHOSTS), slope))
        frames = first.moved(-self._inward * shear[0] - steps)
        return Distribution(grid, frames, values), np.full(GHOSTS, shear[0])

    def _speed(self, state: State) -> float:
        return state.geometry.speed if self._inward < 0 else 0.0


class Mirror(End):
    """It reflects about its own speed."""

    def ghosts(
        self, inside: Distribution, shear: Array, state: State, outside: Distribution | None
    ) -> tuple[Distribution, Array]:
        lattice, frame = inside.grid.lattice, inside.frame
        middles = frame.centre[:, 0] + frame.scale * (lattice.axis[0] + lattice.axis[-1]) / 2
        values = lattice.lines(np.ascontiguousarray(inside.values))[:, ::-1]
        frame = frame.moved(2 * (self._speed(state) - middles))
        return Distribution(inside.grid, frame, values.reshape(GHOSTS, -1)), shear


def _lump(density: float, mean: Array, variance: float) -> Spread:
    return Spread(np.array([density]), mean[None], np.full((1, 3), variance))


def _frame_for(lump: Spread, state: State, beside: Distribution) -> Frame:
    """The end cell's, if all cells share it; or else one that fits the lump."""
    if not state.frames_drift:
        return beside.frame
    axis, across = beside.grid.lattice.axes[:2]
    scale = REACH * np.sqrt(lump.variances[:, 0]) / min(np.ptp(axis) / 2, across[-1])
    return Frame(lump.mean, scale).moved(-scale * (axis[0] + axis[-1]) / 2)


class SteadyInflow(End):
    """The plasma beyond it stays as it is given."""

    def __init__(self, given: Distribution, side: int, species: Species) -> None:
        super().__init__("inflow", side, species)
        self._given = self._latest = given
        (held,) = given.invariants()
        mean, variance = common_motion([1.0], held[None])
        self._lump = _lump(held[0], mean, float(variance))

    def arrivals(self, time: float) -> Spread:
        return self._lump

    def outside(self, state: State, beside: Distribution) -> Distribution:
        if not self._lump.density[0] > 0:
            return beside._replace(values=np.zeros_like(beside.values))
        frame = _frame_for(self._lump, state, beside)
        if self._latest.grid != beside.grid or (self._latest.frame.rows != frame.rows).any():
            self._latest = self._given.remapped(beside.grid, frame)
        return self._latest


class DrivenInflow(End):
    """The plasma beyond it is a Maxwellian that may vary in time."""

    def __init__(self, boundary: Inflow, side: int, species: Species) -> None:
        super().__init__(boundary, side, species)
        self._inflow = boundary
        self._species = species

    def arrivals(self, time: float) -> Spread:
        density, mean, temperature = self._inflow.at(time, self._species.name)
        if mean[1:].any() and len(self._species.grid.shape) == 2:
            raise InputError("An inflow that moves across x needs the cube: `shape: cube`.")
        return _lump(density, mean, temperature / self._species.mass)

    def outside(self, state: State, beside: Distribution) -> Distribution:
        lump = self.arrivals(state.geometry.time)
        frame = _frame_for(lump, state, beside)
        own = frame.own_invariants(lump.invariants())
        return Distribution(beside.grid, frame, maxwellians(beside.grid.lattice, own).values())


class DiffuseWall(End):
    """It gives back every particle, from its own Maxwellian, which moves with it."""

    def __init__(self, boundary: Wall, side: int, species: Species) -> None:
        super().__init__(boundary, side, species)
        if any(boundary.velocity) and len(species.grid.shape) == 2:
            raise InputError(
                f"A wall that slides at {list(boundary.velocity)} breaks the symmetry about x, "
                "which an axisymmetric grid needs. Use the cube, or a wall at rest."
            )
        self._wall = boundary
        self._mass = species.mass

    def arrivals(self, time: float) -> Spread:
        return _lump(TINY, np.array(self._wall.velocity), self._wall.at(time) / self._mass)

    def entering(self, leaving: Distribution, speeds: Array, state: State) -> Array:
        lattice, frame = leaving.grid.lattice, leaving.frame
        inward = self._inward * speeds
        if not (inward > 0).any():
            return np.zeros(lattice.size)
        variance = self._wall.at(state.geometry.time) / self._mass / frame.scale[0] ** 2
        variance = max(variance, least_temperature(lattice, 1.0) / 4)
        velocity = np.add(self._wall.velocity, [self._speed(state), 0, 0])
        along, across = lattice.square_distances((velocity - frame.centre) / frame.scale)
        squares = along.T + across
        emitted = np.exp(np.minimum(squares[inward > 0].min() - squares, 0) / (2 * variance))
        emitted *= (inward > 0)[:, None]
        left = np.where((inward < 0)[:, None], lattice.lines(leaving.values)[0], 0.0)
        flows = [inward @ each @ lattice.plane[0] for each in (left, emitted)]
        return (-flows[0] / flows[1] * emitted).ravel()


def make_end(boundary: Boundary, side: int, species: Species, beyond: Distribution) -> End:
    """`beyond` is the plasma outside an inflow that has no state of its own."""
    if isinstance(boundary, Wall):
        return DiffuseWall(boundary, side, species)
    if isinstance(boundary, Inflow):
        return DrivenInflow(boundary, side, species)
    if boundary == "inflow":
        return SteadyInflow(beyond, side, species)
    return {"mirror": Mirror, "absorbing": End}[boundary](boundary, side, species)
