"""The shear of a cell's frame: how much its centre changes from one face to the other.

Where a cold flow's velocity differs from cell to cell by a thermal speed or so, neighbours hardly
overlap in velocity, and streaming would turn the difference into heat. So streaming lets the
centre of each frame vary across the cell as the flow does, at the price of a strain.
"""

from typing import NamedTuple

import numpy as np

from spectralkin.mesh.geometry import ENDS, between, jumps
from spectralkin.system.arrays import TINY, Array
from spectralkin.terms.state import PUSH, Rate, State

# The jump across a cell in thermal speeds, between which the shear comes on. At the first, leaving
# it out raises T_x by 0.3%.
WARM, COLD = 0.2, 0.4
# A shock's kinetic energy must turn into heat. So a compression is sheared only where it is so many
# times colder, and where successive jumps are this alike.
COMPRESSION = 5.0
ROUGH, SMOOTH = 0.6, 0.8
VACUUM = 1e-10  # of the greatest density


def _ramp(values: Array, start: float, end: float) -> Array:
    return np.clip((values - start) / (end - start), 0, 1)


class Shear(NamedTuple):
    """Over the whole mesh."""

    jump: Array
    share: Array
    """From 0 to 1: how much of the flow's own jump that is."""
    velocity: Array
    mass: Array

    @classmethod
    def of(cls, state: State) -> "Shear":
        space, geometry, frames = state.space, state.geometry, state.frames
        if not state.frames_drift or space.mesh.cells == 1:
            return cls(*np.zeros((4, space.mesh.cells)))
        totals = space.team.all_cells(space.masses @ state.own_invariants())
        mass = np.maximum(totals[:, 0], TINY)
        mean = totals[:, 1:4] / mass[:, None]
        variance = np.maximum(2 * totals[:, 4] / mass - np.vecdot(mean, mean), TINY) / 3
        velocity = frames.centre[:, 0] + frames.scale * mean[:, 0]
        relative = velocity - geometry.speeds
        beyond = 2 * relative[ENDS] - relative[[1, -2]]
        steps = jumps(geometry.padded(relative, beyond, parity=-1))
        steps += geometry.speed / space.mesh.cells
        is_held = geometry.padded(mass > VACUUM * mass.max()).astype(bool)
        steps *= is_held[1:] & is_held[:-1]
        speeds = frames.scale * np.sqrt(variance)
        behind, ahead = steps[:-1], steps[1:]
        central = between(steps)
        if (np.maximum(central, -central / COMPRESSION) < WARM * speeds).all():
            return cls(*np.zeros((4, space.mesh.cells)))
        least, most = np.minimum(abs(behind), abs(ahead)), np.maximum(abs(behind), abs(ahead))
        likeness = geometry.padded((behind * ahead > 0) * least / (most + TINY))
        likeness = np.minimum(np.minimum(likeness[:-2], likeness[2:]), likeness[1:-1])
        slope = np.where(behind * ahead > 0, np.minimum(central, 2 * least), 0.0)
        coldness = np.maximum(slope, -slope / COMPRESSION) / speeds
        share = _ramp(coldness, WARM, COLD)
        share *= np.where(slope > 0, 1.0, _ramp(likeness, ROUGH, SMOOTH))
        return cls(share * slope, share, velocity, mass)

    def add_inertia(self, state: State, rate: Rate) -> None:
        """What a particle feels as it crosses a frame whose centre varies, once `rate` has flows.

        The heat is thus evolved directly. It leaves out the kinetic energy of the shear itself,
        which cells do not hold, and whose change is left to the energy repair.
        """
        space, geometry = state.space, state.geometry
        own = space.own
        strain = -self.jump * between(geometry.areas) / geometry.volumes
        acceleration = -self.jump / geometry.spacing * (self.velocity - geometry.speeds)
        if space.mesh.dimensions == 1:  # what makes the momentum exact
            carried = -self.jump * between(rate.flows @ space.masses) / geometry.volumes
            rate[PUSH][:, 0] += (carried - self.mass * acceleration)[own]
        acceleration -= strain * (self.velocity - state.frames.centre[:, 0])
        rate.strain[:] += strain[own]
        rate.accelerations[:] += acceleration[own, None]
        rate.sheared = self.share
