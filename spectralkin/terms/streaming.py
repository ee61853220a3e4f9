"""Streaming: ∂f/∂t = −div(v_x f), along x."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spectralkin.mesh.boundaries import End, make_end
from spectralkin.mesh.team import GHOSTS
from spectralkin.system.arrays import Array
from spectralkin.terms import upwind
from spectralkin.terms.state import Account, State
from spectralkin.terms.term import Term
from spectralkin.velocity.invariants import invariants

# Cells that the fastest particle may cross in a step. Third-order steps are stable up to 1.43, and
# keep f ≥ 0 up to 1.
COURANT, POSITIVE_COURANT = 1.25, 0.95


def crossing_account(species: int) -> Account:
    """What comes in through the ends. Only the two end cells have any."""
    return Account.of_species("crossed", species)


class Streaming(Term):
    """`inflow` is each species' f beyond the two ends; by default, the first state's there."""

    name = "streaming across a cell"

    def __init__(self, first: State, inflow: Sequence[Array] | None = None) -> None:
        space = self._space = first.space
        mesh = space.mesh
        self.accounts = [crossing_account(index) for index in range(len(space.species))]
        self.is_isolating = mesh.is_closed
        if inflow is None:
            stretches = [space.team.allgather(f[[0, -1]]) for f in first.distributions]
            inflow = [np.array([each[0][0], each[-1][1]]) for each in stretches]
        self._inflow = inflow
        self._ends = [self._own_ends(index) for index in range(len(space.species))]

        self._speeds = [each.lattice.velocities[0].copy() for each in space.species]
        self._faces = slice(space.own.start, space.own.stop + 1)
        self._areas = mesh.areas[self._faces]
        fastest = max(abs(speeds).max() for speeds in self._speeds)
        # A sphere's centre empties through one face. That bounds the step for f ≥ 0, but the mode
        # only decays, and is stable in steps twice as long.
        faces = np.array([mesh.areas[:-1], mesh.areas[1:]]) / mesh.volumes
        if space.keeps_positive:
            self._frequency = float(fastest * faces.max() / POSITIVE_COURANT)
        else:
            self._frequency = float(fastest * faces.mean(axis=0).max() / COURANT)
        self._outflows = {way: self._most_outflows(way) for way in (1, -1)}

    def _own_ends(self, index: int) -> dict[int, End]:
        """One species' ends that are on this process, by side: 0 is the left."""
        space = self._space
        species = space.species[index]
        outside = species.lattice.lines(np.ascontiguousarray(self._inflow[index]))
        ends = {
            side: make_end(boundary, 1 - 2 * side, species, outside[side])
            for side, boundary in enumerate(space.mesh.ends)
            if boundary != "periodic"
        }
        is_here = (space.own.start == 0, space.own.stop == space.mesh.cells)
        return {side: end for side, end in ends.items() if is_here[side]}

    def _most_outflows(self, way: int) -> Array:
        """At each own face, the flux over f that would just empty a cell in the longest step."""
        mesh = self._space.mesh
        outflows = np.full(mesh.cells + 1, np.inf)
        if self._space.keeps_positive:
            upstream = np.pad(mesh.volumes, (1, 0) if way > 0 else (0, 1), mode="edge")
            outflows = (1 - 1e-12) * self._frequency * upstream / np.maximum(mesh.areas, 1e-100)
        outflows = outflows[self._faces]
        entrance = 0 if way > 0 else 1
        if entrance in self._ends[0] and self._ends[0][entrance].sets_inflow:
            outflows[-entrance] = 0.0
        return outflows

    def _ghosts(self, index: int, f: Array) -> Sequence[Array]:
        """The cells before and after this process's own."""
        ghosts = self._space.team.neighbours(f)
        lattice = self._space.species[index].lattice
        for side, end in self._ends[index].items():
            inwards = 1 - 2 * side
            inside = lattice.lines(f)[::inwards][:GHOSTS]
            lattice.lines(ghosts[side])[::-inwards] = end.ghosts(inside)
        return ghosts

    def _stream(self, index: int, f: Array, rate: Array) -> Array:
        """Add the fluxes between cells, and those out of the ends. Gives f on the outer faces."""
        space = self._space
        speeds = self._speeds[index]
        before, after = self._ghosts(index, f)
        on_faces = np.zeros((2, len(speeds)))
        geometry = (self._areas, space.volumes[space.own])

        def stream_columns(columns: slice) -> None:
            backwards = (columns.start, min(np.searchsorted(speeds, 0), columns.stop))
            forwards = (max(np.searchsorted(speeds, 0, "right"), columns.start), columns.stop)
            for way, (start, stop) in ((-1, backwards), (1, forwards)):
                if start < stop:
                    arrays = (self._outflows[way], before, f, after, rate, on_faces)
                    upwind.stream(int(start), int(stop), speeds, *geometry, *arrays)

        space.workers.chunks(stream_columns, len(speeds), len(f))
        return on_faces

    def add_rate(self, state: State, time: float, rate: State) -> None:
        space = self._space
        for index, species in enumerate(space.species):
            lattice = species.lattice
            on_faces = lattice.lines(self._stream(index, state[index], rate[index]))
            for side, end in self._ends[index].items():
                cell = -side
                inward = end.inward_speeds * self._areas[cell] / space.volumes[cell]
                entering = inward * end.entering(on_faces[side])
                rate[index][cell] += entering.ravel()
                (gained,) = invariants((entering + inward * on_faces[side]).reshape(1, -1), lattice)
                rate[crossing_account(index)][cell] += species.mass * gained

    def frequency(self, state: State, time: float) -> float:
        return self._frequency

    def constants(self) -> Mapping[str, Any]:
        return {"inflow": self._inflow} if "inflow" in self._space.mesh.ends else {}
