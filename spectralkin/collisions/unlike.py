"""A collision between two species.

    C_ab = (1/m_a) div ∫ W_ab [f_b' ∇f_a/m_a − f_a ∇'f_b'/m_b] dv'

A scheme measures each gradient from the species' own Maxwellian. In an unlike pair, both are
measured from that of the species on the coarser grid, so the difference is taken only at the
other's small velocities. What the pair exchanges is summed there too, and given to the first with
the opposite sign. That keeps the exchange of heat accurate, though it is smaller than the fields by
the mass ratio.
"""

import numpy as np

from spectralkin.collisions.colliding import Colliding
from spectralkin.collisions.gaussians import tilt
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.workers import Scratch
from spectralkin.velocity.interface import ROWS_OF_D, FieldSolver, Pair

PLACES = {2: np.array([[0, 2], [2, 1]]), 3: np.array(ROWS_OF_D)}  # of D_ij, by the count of axes


@compiled
def _tilted_sources(
    values: Array, h: Array, mass: float, slope: Array, velocities: Array, out: Array
) -> None:
    """Fill h (w, g/m + w slope). A slope [cell, 4] is a level along each axis, plus a rise × v."""
    size = values.shape[2]
    for cell in range(len(values)):
        for k in range(size):
            out[cell, 0, k] = h[cell, k] * values[cell, 0, k]
        rise = slope[cell, 3]
        for i in range(len(velocities)):
            level = slope[cell, i]
            for k in range(size):
                drift = values[cell, 0, k] * (level + rise * velocities[i, k])
                out[cell, 1 + i, k] = h[cell, k] * (values[cell, 1 + i, k] / mass + drift)


@compiled
def _add_fields(
    fields: Array,
    h: Array,
    mass: float,
    slope: Array,
    velocities: Array,
    places: Array,
    total: Array,
) -> None:
    """The total gains h D/m² and h (F − D slope)/m, as it acts on the scheme's own sources."""
    cells, components, size = fields.shape
    first_friction = components - len(velocities)
    for cell in range(cells):
        for component in range(components):
            scale = 1 / mass**2 if component < first_friction else 1 / mass
            for k in range(size):
                total[cell, component, k] += scale * h[cell, k] * fields[cell, component, k]
        rise = slope[cell, 3] / mass
        for j in range(len(velocities)):
            level = slope[cell, j] / mass
            if level == 0 and rise == 0:  # as for the species on the coarser grid
                continue
            for i in range(len(velocities)):
                friction = total[cell, first_friction + i]
                diffusion = fields[cell, places[i, j]]
                for k in range(size):
                    friction[k] -= h[cell, k] * diffusion[k] * (level + rise * velocities[j, k])


@compiled
def _exchange(
    fields: Array, values: Array, velocities: Array, volumes: Array, places: Array
) -> tuple[Array, Array]:
    """The gains ∫ (w F − D g) · (1, v) dv, [cell, 5], and ∫ w D dv along a mean direction."""
    cells, components, size = fields.shape
    axes = len(velocities)
    directions = 3 if axes == 3 else 1  # of momentum; a ring has none across the axis
    gains = np.zeros((cells, 5))
    diffusion = np.zeros(cells)
    flux = np.empty(size)
    for cell in range(cells):
        for i in range(axes):
            diagonal = 0.0
            for k in range(size):
                flux[k] = values[cell, 0, k] * fields[cell, components - axes + i, k]
                diagonal += volumes[k] * abs(values[cell, 0, k]) * fields[cell, i, k]
            for j in range(axes):
                place = places[i, j]
                for k in range(size):
                    flux[k] -= fields[cell, place, k] * values[cell, 1 + j, k]
            force = work = 0.0
            for k in range(size):
                force += volumes[k] * flux[k]
                work += volumes[k] * flux[k] * velocities[i, k]
            gains[cell, 4] += work
            if i < directions:
                gains[cell, 1 + i] = force
                diffusion[cell] += max(diagonal, 0.0) / directions
    return gains, diffusion


def _slope_per_mass(own: Colliding) -> Array:
    """[cell, 4]: the offset and the curvature that g leaves out, over the mass."""
    return np.concatenate([own.sources.offset, own.sources.curvature[:, None]], axis=1) / own.mass


class _Partner:
    """One of the pair. Its `values` are h (w, g/m), with g measured from the common slope."""

    def __init__(self, own: Colliding, pair: Pair, slope: Array, scratch: Scratch) -> None:
        self._own = own
        self._slope = slope
        self._velocities = own.lattice.velocities
        self._places = PLACES[len(self._velocities)]
        given = own.sources.values
        h = tilt(pair, own.lattice, own.mass)
        self._h = np.ones((len(given), own.lattice.size)) if h is None else h
        self._fields = scratch(f"fields on {own.species.name}", *own.fields.shape)
        self.values = scratch(f"sources of {own.species.name}", *given.shape)
        _tilted_sources(given, self._h, own.mass, slope, self._velocities, self.values)

    def feel(self, other: "_Partner", pair: Pair, solve: FieldSolver) -> None:
        """Find the fields that the other makes, and add them to this one's."""
        solve(other.values, pair, self._fields)
        own = self._own
        _add_fields(
            self._fields, self._h, own.mass, self._slope, self._velocities, self._places, own.fields
        )

    def exchange(self) -> tuple[Array, Array]:
        volumes = self._own.lattice.weights
        return _exchange(self._fields, self.values, self._velocities, volumes, self._places)


def add_unlike(
    coarse: Colliding,
    fine: Colliding,
    pair: Pair,
    on_coarse: FieldSolver,
    on_fine: FieldSolver,
    scratch: Scratch,
) -> Array:
    """Add to the fields and the gains of both. Gives the friction between them in each cell."""
    difference = _slope_per_mass(fine) - _slope_per_mass(coarse)
    first = _Partner(coarse, pair, np.zeros(difference.shape), scratch)
    second = _Partner(fine, pair, difference, scratch)
    first.feel(second, pair, on_coarse)
    second.feel(first, pair.reversed(), on_fine)

    gains, diffusion = second.exchange()
    fine.gains[:] += gains
    coarse.gains[:] -= gains
    # Einstein's relation, at the temperature of the pair's relative motion.
    reduced_mass = 1 / (1 / coarse.mass + 1 / fine.mass)
    variance = coarse.sources.maxwellians.variance + fine.sources.maxwellians.variance
    return diffusion / (reduced_mass * variance)
