"""The lattices of a cube, at its cells' centres or their vertices, and the offsets on them."""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.velocity.lattice import Lattice


def cubic_lattice(points: int, spacing: float) -> Lattice:
    """points³ velocities, centred on zero."""
    axis = (np.arange(points) - (points - 1) / 2) * spacing
    return Lattice((axis,) * 3, np.full(points**2, spacing**2))


def width_of(lattice: Lattice) -> float:
    return float(lattice.axis[-1] - lattice.axis[0])


def square_offsets(points: int) -> Array:
    """|u|²/spacing² for the offsets u in one octant."""
    square = np.arange(points) ** 2
    return square[:, None, None] + square[:, None] + square


def shells(points: int) -> Array:
    """The distinct values above zero of |u|²/spacing², in order."""
    return np.flatnonzero(np.bincount(square_offsets(points).ravel()))[1:]
