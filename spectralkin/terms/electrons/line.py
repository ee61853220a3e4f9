"""Differences of one number for each cell, along the whole mesh.

Values on faces are one more than the cells. A pair of values for the ends has the left one first.
"""

import numpy as np

from spectralkin.mesh.mesh import Mesh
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


def on_faces(padded: Array, is_smooth: Array) -> tuple[Array, Array]:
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


class Line:
    def __init__(self, mesh: Mesh) -> None:
        self.spacing = mesh.spacing
        self.areas = mesh.areas
        self.volumes = mesh.volumes
        self.is_periodic = mesh.ends[0] == "periodic"
        self.is_inflow = np.array([end == "inflow" for end in mesh.ends])
        self.is_absorbing = np.array([end == "absorbing" for end in mesh.ends])
        self.is_open = self.is_inflow | self.is_absorbing

    def padded(self, values: Array, beyond: Array | None = None, parity: int = 1) -> Array:
        """With a ghost cell at each end: its image in a mirror or a wall, or else `beyond`."""
        if self.is_periodic:
            return np.concatenate([values[-1:], values, values[:1]])
        out = np.concatenate([parity * values[:1], values, parity * values[-1:]])
        if beyond is not None:
            out[ENDS] = np.where(self.is_open, beyond, out[ENDS])
        return out

    def divergence(self, flux: Array) -> Array:
        return jumps(self.areas * flux) / self.volumes

    def total(self, values: Array) -> float:
        return float(self.volumes @ values)

    def gains(self, links: Array, values: Array, outside: Array) -> Array:
        """What flows into each cell by its two faces, at each `link` times the jump across it."""
        padded = self.padded(values)
        if not self.is_periodic:
            padded[ENDS] = outside
        return jumps(links * jumps(padded))

    def solve(self, own: Array, links: Array, given: Array) -> Array:
        """The x for which own · x − gains(links, x, 0) = given."""
        if not self.is_periodic:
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
