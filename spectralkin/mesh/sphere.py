"""The sphere 0 ≤ x ≤ length, in which x is the radius and v_x the radial velocity."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectralkin.mesh.boundaries import INSULATED, Boundary, check_boundary
from spectralkin.mesh.mesh import Mesh, Potential
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError


@dataclass(frozen=True)
class Sphere(Mesh):
    """Shells of equal thickness, out to the radius `length`. The `boundary` is the outer one.

    `speed` is that of the surface: a number, a formula in t, a table, or "follow".
    """

    length: float
    cells: int
    boundary: Boundary = "mirror"
    speed: Any = None
    dimensions = 3

    def __post_init__(self) -> None:
        if not isinstance(self.length, numbers.Real) or not 0 < float(self.length) < math.inf:
            raise InputError(f"The radius must be a positive number, not {self.length!r}.")
        if not isinstance(self.cells, numbers.Integral) or self.cells < 3:
            raise InputError(f"A sphere needs at least 3 cells, not {self.cells!r}.")
        object.__setattr__(self, "boundary", check_boundary(self.boundary))
        if self.boundary == "periodic":
            raise InputError(
                "A sphere cannot be periodic: it has a centre and a surface. Make its boundary "
                "a mirror, absorbing, an inflow or a wall."
            )
        self._check_speed()

    @property
    def boundaries(self) -> tuple[Boundary, Boundary]:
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

        is_insulated = shielding > 0 and self.ends[1] in INSULATED
        links = self.areas / self.spacing  # the flux of E through each face, over the fall of φ
        links[-1] *= 0 if is_insulated else 2  # the surface is half a cell from the last centre
        bands = [-links[:-1], links[:-1] + links[1:] + shielding**2 * self.volumes]
        values = solveh_banded(bands, charge * self.volumes, check_finite=False)
        on_faces = np.append(0, -np.diff(values, append=0) * links[1:] / self.areas[1:])
        at_surface = values[-1] if is_insulated else 0.0
        return Potential((on_faces[:-1] + on_faces[1:]) / 2, values, (0.0, at_surface))
