"""The field of the electrons' pressure, e E = −(∂p/∂x)/n, and the compression that pays for it.

E is found on the faces, from the jump in p over the mean n, so it is at most 2T/Δx even beside a
vacuum. Each cell takes its field from the faces by the transpose of the interpolation that gave
that mean. So in a slab the ions gain exactly the momentum and the energy that the electrons lose.
All is of fourth order where the fluid is smooth, and of second order at a front.
"""

import numpy as np

from spectralkin.mesh.geometry import ENDS, OUTWARD, between, jumps
from spectralkin.system.arrays import Array
from spectralkin.terms.electrons.fluid import Beyond, Fluid

# The lesser of two neighbours over the greater. Below the first, a face is of second order, which
# keeps every interpolated density positive. Above the second, it is of fourth.
STEEP, SMOOTH = 0.3, 0.45


class Pressure:
    def __init__(self, fluid: Fluid, beyond: Beyond) -> None:
        geometry = self._geometry = fluid.geometry
        self._fluid = fluid
        self._beyond = beyond

        profiles = geometry.padded(np.column_stack([fluid.neutral, fluid.density, fluid.pressure]))
        ratios = profiles[1:] / profiles[:-1]
        least = np.minimum(ratios, 1 / ratios).min(axis=1)
        self._is_smooth_face = np.clip((least - STEEP) / (SMOOTH - STEEP), 0, 1)
        self._is_smooth_face[ENDS] *= ~geometry.mesh.is_open
        self.is_smooth = np.minimum(self._is_smooth_face[1:], self._is_smooth_face[:-1])
        """From 0 to 1, for each cell."""

        pressure = fluid.pressure
        pressure = pressure - self.is_smooth * jumps(jumps(geometry.padded(pressure))) / 24
        slope = (
            jumps(geometry.padded(pressure, beyond.density * beyond.temperature)) / geometry.spacing
        )
        self._face_force = -slope / self._to_faces(fluid.density, beyond.density)
        self.force = self._sharpened(between(self._face_force), parity=-1)
        """e E in each cell."""

    def _sharpened(self, values: Array, parity: int) -> Array:
        """Means of neighbours are of fourth order after this. It is its own transpose."""
        steps = jumps(self._geometry.padded(values, parity=parity))
        return values - jumps(self._is_smooth_face * steps) / 8

    def _to_faces(self, values: Array, beyond: Array, parity: int = 1) -> Array:
        return between(self._geometry.padded(self._sharpened(values, parity), beyond, parity))

    def expansion(self) -> tuple[Array, Array]:
        """div u of the ions' charge in each cell, and the power that comes in by each end."""
        geometry, fluid, beyond = self._geometry, self._fluid, self._beyond
        velocity = self._to_faces(fluid.flux, beyond.flux, parity=-1)
        velocity /= self._to_faces(fluid.neutral, beyond.density)
        velocity = np.clip(velocity, -fluid.fastest, fluid.fastest)
        expansion = geometry.divergence(velocity)
        expansion -= jumps(jumps(geometry.padded(self.is_smooth * expansion))) / 24

        # The end's own motion does work too, whether or not particles cross it.
        swept = geometry.areas[ENDS] * (
            velocity[ENDS] * geometry.mesh.is_open + geometry.face_speeds[ENDS]
        )
        power = -OUTWARD * swept * fluid.pressure[ENDS]
        power += (
            (geometry.volumes * fluid.flux)[ENDS]
            * self._face_force[ENDS]
            / 2
            * geometry.mesh.is_open
        )
        return expansion + geometry.expansion_rate, power
