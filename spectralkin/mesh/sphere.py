"""The sphere 0 ≤ x ≤ length, in which x is the radius and v_x the radial velocity."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from spectralkin.mesh.boundaries import BOUNDARIES, INSULATED, Boundary, Wall
from spectralkin.mesh.mesh import Mesh, Potential
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, choose


@dataclass(frozen=True)
class Sphere(Mesh):
    """Shells of equal thickness, out to the radius `length`. The `boundary` is the outer one."""

    length: float
    cells: int
    boundary: Boundary = "mirror"
    dimensions = 3

    def __post_init__(self) -> None:
        if not isinstance(self.length, numbers.Real) or not 0 < float(self.length) < math.inf:
            raise InputError(f"The radius must be a positive number, not {self.length!r}.")
        if not isinstance(self.cells, numbers.Integral) or self.cells < 3:
            raise InputError(f"A sphere needs at least 3 cells, not {self.cells!r}.")
        if not isinstance(self.boundary, Wall):
            object.__setattr__(self, "boundary", choose(self.boundary, BOUNDARIES, "boundary"))
        if self.boundary == "periodic":
            raise InputError(
                "A sphere cannot be periodic: it has a centre and a surface. Make its boundary "
                "a mirror, absorbing, an inflow or a wall."
            )

    @property
    def ends(self) -> tuple[Boundary, Boundary]:
        """A particle that passes the centre comes out with its radial velocity reversed."""
        return "mirror", self.boundary

    @property
    def _radii(self) -> Array:
        return np.arange(self.cells + 1) * self.spacing

    @property
    def volumes(self) -> Array:
        return 4 * np.pi / 3 * np.diff(self._radii**3)

    @property
    def areas(self) -> Array:
        return 4 * np.pi * self._radii**2

    def potential(self, charge: Array, shielding: float) -> Potential:
        """By finite volumes. With no shielding, Gauss's law alone fixes E, and φ = 0 outside."""
        from scipy.linalg import solveh_banded

        is_insulated = shielding > 0 and self.boundary in INSULATED
        links = self.areas / self.spacing  # the flux of E through each face, over the fall of φ
        links[-1] *= 0 if is_insulated else 2  # the surface is half a cell from the last centre
        bands = [-links[:-1], links[:-1] + links[1:] + shielding**2 * self.volumes]
        values = solveh_banded(bands, charge * self.volumes, check_finite=False)
        on_faces = np.append(0, -np.diff(values, append=0) * links[1:] / self.areas[1:])
        at_surface = values[-1] if is_insulated else 0.0
        return Potential((on_faces[:-1] + on_faces[1:]) / 2, values, (0.0, at_surface))
