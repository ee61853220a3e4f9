"""The cells at one time: where they are, how they move, and differences along them.

A profile has a value for each cell of the whole mesh, and there is one more face than cells. A pair
of values for the ends has the left one first.
"""

import functools
from dataclasses import dataclass

import numpy as np

from spectralkin.mesh.mesh import Mesh, Potential
from spectralkin.plasma.averages import Cells
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled

ENDS = [0, -1]  # of cells or of faces
OUTWARD = np.array([-1.0, 1.0])


def between(values: Array) -> Array:
    """The mean of each two neighbours."""
    return (values[1:] + values[:-1]) / 2


def jumps(values: Array) -> Array:
    return values[1:] - values[:-1]


def _koren(behind: Array, ahead: Array) -> Array:
    size = np.minimum(np.minimum(abs(behind), abs(ahead)), abs(behind + 2 * ahead) / 6)
    return np.where(behind * ahead > 0, np.copysign(size, ahead), 0.0)


def on_faces(padded: Array, is_smooth: Array | float = 1.0) -> tuple[Array, Array]:
    """Each cell's value on its right face and on its left: of third order, with no new extremes."""
    steps = jumps(padded)
    right = padded[1:-1] + is_smooth * _koren(steps[:-1], steps[1:])
    return right, padded[1:-1] - is_smooth * _koren(steps[1:], steps[:-1])


@compiled
def _solve_chain(own: Array, links: Array, given: Array) -> Array:
    """Thomas's method, with pivots that are sums of positive numbers however strong a link is."""
    count = len(own)
    found = given.copy()
    shares = np.zeros(count)
    held = own[0]
    for i in range(count - 1):
        shares[i] = links[i] / (held + links[i])
        found[i + 1] += shares[i] * found[i]
        found[i] /= held + links[i]
        held = own[i + 1] + shares[i] * held
    found[count - 1] /= held
    for i in range(count - 2, -1, -1):
        found[i] += shares[i] * found[i + 1]
    return found


@functools.lru_cache(maxsize=8)
def _cells(count: int, dimensions: int, length: float) -> Cells | None:
    return Cells(np.arange(count + 1) * (length / count), dimensions) if dimensions else None


@dataclass(frozen=True, eq=False)
class Geometry:
    """A mesh that has stretched to a `length` by that `time`. Its right end moves at a `speed`."""

    mesh: Mesh
    length: float
    time: float
    speed: float = 0.0

    @property
    def stretch(self) -> float:
        return self.length / self.mesh.length

    @property
    def expansion(self) -> float:
        """Each cell's volume, over that at the start."""
        return self.stretch**self.mesh.dimensions

    @property
    def expansion_rate(self) -> float:
        """The divergence of the cells' own velocity."""
        return self.mesh.dimensions * self.speed / self.length

    @property
    def spacing(self) -> float:
        return self.length / self.mesh.cells

    @functools.cached_property
    def x(self) -> Array:
        """The centres of the cells."""
        return self.stretch * self.mesh.x

    @functools.cached_property
    def faces(self) -> Array:
        return self.spacing * np.arange(self.mesh.cells + 1)

    @property
    def cells(self) -> Cells | None:
        """For the means of a formula, which are kept for as long as this is the same object."""
        return _cells(self.mesh.cells, self.mesh.dimensions, self.length)

    @functools.cached_property
    def areas(self) -> Array:
        return self.expansion / self.stretch * self.mesh.areas

    @functools.cached_property
    def volumes(self) -> Array:
        return self.expansion * self.mesh.volumes

    @functools.cached_property
    def speeds(self) -> Array:
        """Of the cells' centres."""
        return self.speed / self.length * self.x

    @functools.cached_property
    def face_speeds(self) -> Array:
        return self.speed / self.length * self.faces

    def potential(self, charge: Array, shielding: float) -> Potential:
        """Solve −∇²φ + shielding² φ = charge."""
        stretch = self.stretch
        field, values, at_ends, net = self.mesh.potential(charge, stretch * shielding)
        left, right = (stretch**2 * each for each in at_ends)
        return Potential(stretch * field, stretch**2 * values, (left, right), net)

    def padded(self, values: Array, beyond: Array | None = None, parity: int = 1) -> Array:
        """With a ghost cell at each end: its image in a mirror or a wall, or else `beyond`.

        A velocity is odd about an end, once the cells' own is taken from it.
        """
        if self.mesh.is_periodic:
            return np.concatenate([values[-1:], values, values[:1]])
        out = np.concatenate([parity * values[:1], values, parity * values[-1:]])
        if beyond is not None:
            out[ENDS] = np.where(self.mesh.is_open, beyond, out[ENDS])
        return out

    def divergence(self, flux: Array) -> Array:
        return jumps(self.areas * flux) / self.volumes

    def total(self, values: Array) -> float:
        return float(self.volumes @ values)

    def gains(self, links: Array, values: Array, outside: Array) -> Array:
        """What flows into each cell by its two faces, at each `link` times the jump across it."""
        padded = self.padded(values)
        if not self.mesh.is_periodic:
            padded[ENDS] = outside
        return jumps(links * jumps(padded))

    def diffuse(self, own: Array, links: Array, given: Array) -> Array:
        """The x for which own · x − gains(links, x, 0) = given."""
        if not self.mesh.is_periodic:
            own = own.copy()
            own[0] += links[0]
            own[-1] += links[-1]
            return _solve_chain(own, links[1:-1], given)
        # The link that closes the ring is added by Sherman and Morrison's formula.
        across = np.zeros(len(own))
        across[0] += 1
        across[-1] -= 1
        chain = _solve_chain(own, links[1:-1], given)
        response = _solve_chain(own, links[1:-1], across)
        return chain - response * links[0] * (across @ chain) / (1 + links[0] * across @ response)
