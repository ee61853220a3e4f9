"""Smoothing, gradients and fluxes of profiles [cell, column] over the whole of any mesh."""

import math

import numpy as np

from spectralkin.mesh.mesh import Mesh
from spectralkin.system.arrays import Array

TINY = 1e-200  # keeps a quotient finite between two empty cells


class Stencils:
    """Beyond an end that is not periodic lies the mirror image. `reach` is that of the smoothing.

    Smoothing multiplies a wave by about exp(−reach² k²). It is a few steps of diffusion, so it
    conserves, keeps a density positive, and is symmetric.
    """

    def __init__(self, mesh: Mesh, reach: float) -> None:
        count = mesh.cells
        self._spacing = mesh.spacing
        self._volumes = mesh.volumes[:, None]
        self._areas = mesh.areas[:, None]
        self._is_periodic = mesh.ends[0] == "periodic"
        places = np.arange(-2, count + 2)
        reflected = np.where(places < 0, -1 - places, np.minimum(places, 2 * count - 1 - places))
        self._padded = places % count if self._is_periodic else reflected

        links = np.array([self._areas[:-1], self._areas[1:]]) / (self._volumes * mesh.spacing)
        # Diffusion of a vector along x: it has a sign in a mirror, and turns in a sphere.
        of_vector = (np.diff(self._areas, axis=0) / self._volumes) ** 2 / 2
        for side, end in enumerate(mesh.ends):
            if end not in ("periodic", "inflow", "absorbing"):
                of_vector[-side] += 2 * links[side, -side]
        self._passes = math.ceil(2 * reach**2 * (links.sum(axis=0) + of_vector).max())
        time = reach**2 / max(self._passes, 1)
        self._left, self._right = time * links
        self._kept_of_vector = 1 - time * of_vector

    def smooth(self, values: Array, is_vector: bool = False) -> Array:
        for _ in range(self._passes):
            steps = np.diff(values[self._padded[1:-1]], axis=0)
            spread = self._right * steps[1:] - self._left * steps[:-1]
            values = spread + (self._kept_of_vector * values if is_vector else values)
        return values

    def gradient_over(self, values: Array, density: Array) -> Array:
        """(1/density) ∂values/∂x, to fourth order.

        Each pair of cells shares its difference by their densities. So the gradient of a pressure
        conserves momentum, and is finite beside a vacuum.
        """
        values = values[self._padded]
        density = density[self._padded, None] + TINY
        near = (values[2:-1] - values[1:-2]) / (density[2:-1] + density[1:-2])
        far = (values[2:] - values[:-2]) / (density[2:] + density[:-2])
        return (8 * (near[1:] + near[:-1]) - (far[2:] + far[:-2])) / (6 * self._spacing)

    def fluxes(self, gains: Array, entering: Array, currents: Array) -> Array:
        """Through each whole face, from what each cell gains by them.

        `entering` is the flux through the left end. A periodic mesh has none, and there the fluxes
        have the mean of the cells' `currents`.
        """
        fluxes = np.zeros((len(gains) + 1, gains.shape[1]))
        np.cumsum(-self._volumes * gains, axis=0, out=fluxes[1:])
        if not self._is_periodic:
            return fluxes + entering
        fluxes[-1] = 0.0
        return fluxes + (self._areas[0] * currents - fluxes[1:]).mean(axis=0)

    def upwind(self, values: Array, fluxes: Array) -> Array:
        """Values [cell, ...] on the faces, to third order, from the side that the flux leaves."""
        padded = values[self._padded]
        from_left = 5 * padded[1:-2] + 2 * padded[2:-1] - padded[:-3]
        from_right = 5 * padded[2:-1] + 2 * padded[1:-2] - padded[3:]
        return np.where(fluxes > 0, from_left, from_right) / 6

    def harmonic_mean(self, values: Array) -> Array:
        """On the faces, of positive values."""
        inverses = 1 / values[self._padded[1:-1]]
        return 2 / (inverses[1:] + inverses[:-1])

    def divergence(self, fluxes: Array) -> Array:
        return (fluxes[1:] - fluxes[:-1]) / self._volumes[:, 0]
