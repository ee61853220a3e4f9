"""The slab 0 ≤ x ≤ length."""

import functools
import math
import numbers
from dataclasses import dataclass

import numpy as np

from spectralkin.mesh.boundaries import BOUNDARIES, INSULATED, Boundary, Wall
from spectralkin.mesh.mesh import Mesh, Potential
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, choose


@dataclass(frozen=True)
class Slab(Mesh):
    """Equal cells over a length in Debye lengths. `boundary` is one for both ends, or a pair."""

    length: float
    cells: int
    boundary: Boundary | tuple[Boundary, Boundary] = "periodic"
    dimensions = 1

    def __post_init__(self) -> None:
        if not isinstance(self.length, numbers.Real) or not 0 < float(self.length) < math.inf:
            raise InputError(f"The length must be a positive number, not {self.length!r}.")
        if not isinstance(self.cells, numbers.Integral) or self.cells < 1:
            raise InputError(f"cells must be a whole number from 1 up, not {self.cells!r}.")
        ends = self.ends
        if (ends[0] == "periodic") != (ends[1] == "periodic"):
            raise InputError("One end cannot be periodic alone. Make both periodic, or neither.")
        if ends[0] != "periodic" and self.cells < 3:
            raise InputError(f"A slab with ends needs at least 3 cells, not {self.cells}.")

    @functools.cached_property
    def ends(self) -> tuple[Boundary, Boundary]:
        given = self.boundary if isinstance(self.boundary, tuple | list) else (self.boundary,) * 2
        if len(given) != 2:
            raise InputError(f"A slab has two ends, left and right, not {len(given)}.")
        left, right = (
            e if isinstance(e, Wall) else choose(e, BOUNDARIES, "boundary") for e in given
        )
        return left, right

    @property
    def volumes(self) -> Array:
        return np.full(self.cells, self.spacing)

    @property
    def areas(self) -> Array:
        return np.ones(self.cells + 1)

    def _by_images(self, charge: Array, shielding: float) -> tuple[Array, Array]:
        """E and φ by Fourier series, with E = 0 at an insulated end and φ = 0 at an earthed one.

        Images of the charge, of the same sign or the opposite, make that a periodic problem.
        """
        if self.ends[0] != "periodic":
            left, right = (1 if end in INSULATED else -1 for end in self.ends)
            charge = np.concatenate([charge, right * charge[::-1]])
            charge = np.concatenate([charge, left * right * charge])
        k = 2 * np.pi * np.fft.rfftfreq(len(charge), self.spacing)
        square = k**2 + shielding**2
        waves = np.fft.rfft(charge) / np.where(square > 0, square, np.inf)
        field, values = np.fft.irfft([-1j * k * waves, waves], len(charge))
        return field[: self.cells], values[: self.cells]

    def potential(self, charge: Array, shielding: float) -> Potential:
        """With no shielding and no earth, the field of a net charge leaves by the inflows."""
        field, values = self._by_images(charge, shielding)
        is_insulated = np.array([end in INSULATED for end in self.ends])
        is_inflow = np.array([end == "inflow" for end in self.ends])
        # With nothing to fix φ, the series has left out the mean charge. Its field is added below.
        is_floating = not shielding and (is_insulated.all() or self.ends[0] == "periodic")
        net = float(charge.mean()) if is_floating else 0.0
        if not is_inflow.any():
            return Potential(field, values, neutralised=net)
        distance = self.x - self.length * is_inflow[0] / is_inflow.sum()  # from where E = 0
        field = field + net * distance
        values = values - net * distance**2 / 2
        at_ends = (values[[0, -1]] + field[[0, -1]] * [0.5, -0.5] * self.spacing) * is_insulated
        # With this zero of φ, a charge q that flows in brings the energy q φ.
        zero = at_ends[is_inflow].mean() if is_floating else 0.0
        return Potential(field, values - zero, (at_ends[0] - zero, at_ends[1] - zero))
