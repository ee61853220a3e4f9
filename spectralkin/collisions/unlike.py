"""The parts of a collision between two species.

    C_ab = (1/m_a) div ∫ W_ab [f_b' ∇f_a/m_a − f_a ∇'f_b'/m_b] dv'

A scheme measures each gradient from the species' own Maxwellian. In an unlike pair, both are
measured from that of the species on the coarser grid, so the difference is taken only at the
other's small velocities. What the pair exchanges is summed there too, and given to the first with
the opposite sign. That keeps the exchange of heat accurate, though it is smaller than the fields by
the mass ratio.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.interface import Sources
from spectralkin.velocity.lattice import Lattice

# The place among the fields of D_ij, for a lattice of two axes and of three.
PLACES = {2: np.array([[0, 2], [2, 1]]), 3: np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])}


@compiled
def _per_mass(values: Array, mass: float, slope: Array, velocities: Array, out: Array) -> None:
    for cell in range(len(values)):
        w = values[cell, 0]
        for k in range(len(w)):
            out[cell, 0, k] = w[k]
        for i in range(len(velocities)):
            level, rise = slope[cell, i], slope[cell, 3]
            for k in range(len(w)):
                own = values[cell, 1 + i, k] / mass
                out[cell, 1 + i, k] = own + w[k] * (level + rise * velocities[i, k])


@compiled
def _add_fields(
    fields: Array, mass: float, slope: Array, velocities: Array, places: Array, total: Array
) -> None:
    tensor = fields.shape[1] - len(velocities)
    for cell in range(len(fields)):
        for part in range(fields.shape[1]):
            scale = 1 / mass**2 if part < tensor else 1 / mass
            for k in range(fields.shape[2]):
                total[cell, part, k] += scale * fields[cell, part, k]
        for i in range(len(velocities)):
            for j in range(len(velocities)):
                level, rise = slope[cell, j] / mass, slope[cell, 3] / mass
                if level != 0 or rise != 0:
                    friction = total[cell, tensor + i]
                    diffusion = fields[cell, places[i, j]]
                    for k in range(len(friction)):
                        friction[k] -= diffusion[k] * (level + rise * velocities[j, k])


@compiled
def _gains(fields: Array, values: Array, velocities: Array, volumes: Array, places: Array) -> Array:
    """−∫ (D g − w F) · (1, v) dv."""
    axes = len(velocities)
    gains = np.zeros((len(fields), 5))
    for cell in range(len(fields)):
        for i in range(axes):
            for source in range(1 + axes):
                place = places[i, source - 1] if source else fields.shape[1] - axes + i
                force = work = 0.0
                for k in range(len(volumes)):
                    flux = volumes[k] * fields[cell, place, k] * values[cell, source, k]
                    force += flux
                    work += flux * velocities[i, k]
                sign = -1.0 if source else 1.0
                gains[cell, 4] += sign * work
                if i == 0 or axes == 3:  # a ring has no momentum across the axis
                    gains[cell, 1 + i] += sign * force
    return gains


def slope_per_mass(sources: Sources, mass: float) -> Array:
    """[cell, 4]: the offset and the curvature that g leaves out, over the mass."""
    return np.concatenate([sources.offset, sources.curvature[:, None]], axis=1) / mass


class Partner:
    """One species of an unlike pair. Its `values` are (w, g/m), measured from the common slope."""

    def __init__(
        self, sources: Sources, mass: float, lattice: Lattice, common: Array, values: Array
    ) -> None:
        self.values = values
        self._mass = mass
        self._lattice = lattice
        self._places = PLACES[len(lattice.axes)]
        self._slope = slope_per_mass(sources, mass) - common
        _per_mass(sources.values, mass, self._slope, lattice.velocities, values)

    def add_fields(self, fields: Array, total: Array) -> None:
        """Add those that the other makes to the `total`, which acts on the scheme's own sources."""
        _add_fields(fields, self._mass, self._slope, self._lattice.velocities, self._places, total)

    def gains(self, fields: Array) -> Array:
        """The rates of m (1, v, v²/2) that the other's fields give it, [cell, 5]."""
        lattice = self._lattice
        return _gains(fields, self.values, lattice.velocities, lattice.weights, self._places)
