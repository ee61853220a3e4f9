"""The fields near the mean velocity, for a kernel with g_r² ≠ g_s² at s = 0.

The direction of s turns right round as v passes the mean, so such a kernel's fields jump there. No
polynomial along the axes follows that, but radial functions times harmonics do.
"""

import numpy as np

from spectralkin.kernels.analytic import Kernel
from spectralkin.system.arrays import Array
from spectralkin.velocity.cube.fields.expansion import Expansion
from spectralkin.velocity.lattice import Lattice

# The two bases blend between these speeds. All three are in thermal speeds.
INNER = 1.8
OUTER = 2.8
POINT = 0.02  # within this the jump is rounded, so that the fields are continuous in the mean


def is_rough(kernel: Kernel) -> bool:
    """Whether g_r² and g_s² differ at s = 0 by 1%, which is the usual tolerance."""
    speeds = np.linspace(0.25, 5, 8)
    g_r, g_s = kernel(speeds, speeds[:, None], 0.0)
    return bool(abs(g_r - g_s).sum() > 0.01 * (g_r + g_s).sum())


class Core:
    """A lattice's points near the mean, where the second basis stands in for the first."""

    def __init__(self, basis: Expansion, lattice: Lattice, centre: Array, speed: float) -> None:
        v = (lattice.velocities - centre[:, None]) / speed
        speeds = np.sqrt((v**2).sum(axis=0))
        near = np.flatnonzero(speeds < OUTER)
        self._near = (slice(None), near)
        v = v[:, near]
        speeds = speeds[near]
        v[2, speeds < 1e-9] = 1e-9  # a point at the mean still needs a direction
        self._angular, self._radii = basis.at(v)
        for point in np.flatnonzero(speeds < POINT):
            self._angular[basis.degrees > 0, point] *= speeds[point] / POINT
        t = np.clip((OUTER - speeds) / (OUTER - INNER), 0, 1)
        self._share = t * t * (3 - 2 * t)  # a smooth step

    def take(self, sources: Array) -> tuple[Array, Array]:
        """The sources less the core's share, and that share's [4, harmonic × radial function]."""
        own = self._share * sources[self._near]
        rest = sources.copy()
        rest[self._near] -= own
        return rest, (self._angular @ (own[:, :, None] * self._radii)).reshape(4, -1)

    def give(self, coefficients: Array, fields: Array) -> None:
        """Blend in the fields that have these `coefficients` [9, harmonic, radial function]."""
        summed = np.array([np.vecdot(self._angular.T @ each, self._radii) for each in coefficients])
        fields[self._near] += self._share * (summed - fields[self._near])
