"""The slab 0 ≤ x ≤ length."""

import functools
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
class Slab(Mesh):
    """Equal cells over a length in Debye lengths. `boundary` is one for both ends, or a pair.

    `speed` is that of the right end: a number, a formula in t, a table, or "follow".
    """

    length: float
    cells: int
    boundary: Boundary | tuple[Boundary, Boundary] = "periodic"
    speed: Any = None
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
        self._check_speed()

    @functools.cached_property
    def boundaries(self) -> tuple[Boundary, Boundary]:
        given = self.boundary if isinstance(self.boundary, tuple | list) else (self.boundary,) * 2
        if len(given) != 2:
            raise InputError(f"A slab has two ends, left and right, not {len(given)}.")
        return check_boundary(given[0]), check_boundary(given[1])

    @property
    def volumes(self) -> Array:
        return np.full(self.cells, self.spacing)

    @property
    def areas(self) -> Array:
        return np.ones(self.cells + 1)

    def _by_series(self, charge: Array, shielding: float) -> tuple[Array, Array, Array]:
        """E, φ and φ at the ends, by Fourier series. With no shielding, less the mean charge's.

        Between ends, an image of the charge makes that a periodic problem, with E = 0 at both. An
        image of the opposite sign would earth an end, but its jump would make the series ring.
        """
        if self.ends[0] != "periodic":
            charge = np.concatenate([charge, charge[::-1]])
        k = 2 * np.pi * np.fft.rfftfreq(len(charge), self.spacing)
        square = k**2 + shielding**2
        waves = np.fft.rfft(charge) / np.where(square > 0, square, np.inf)
        spectra = [-1j * k * waves, waves, waves * np.exp(-0.5j * k * self.spacing)]
        field, values, on_faces = np.fft.irfft(spectra, len(charge))
        return field[: self.cells], values[: self.cells], on_faces[[0, self.cells % len(charge)]]

    def _in_vacuum(self, x: Array, shielding: float) -> tuple[Array, Array]:
        """E and φ [x, 2] of the two fields that have no charge."""
        if not shielding:
            return np.outer(np.ones_like(x), [0, -1]), np.column_stack([np.ones_like(x), x])
        values = np.exp(-shielding * np.column_stack([x, self.length - x]))
        return values * [shielding, -shielding], values

    def potential(self, charge: Array, shielding: float) -> Potential:
        """With no shielding and no earth, the field of a net charge leaves by the inflows."""
        field, values, at_ends = self._by_series(charge, shielding)
        net = 0.0 if shielding else float(charge.mean())
        if self.is_closed:
            return Potential(field, values, neutralised=net)
        is_inflow = np.array([end == "inflow" for end in self.ends])
        is_earthed = np.array([end not in INSULATED for end in self.ends])
        lets_out = is_earthed if is_earthed.any() else is_inflow
        x = np.append(self.x, [0, self.length])  # the ends come last
        distance = x - self.length * lets_out[0] / lets_out.sum()  # from where the mean has no E
        field = np.append(field, [0, 0]) + net * distance
        values = np.append(values, at_ends) - net * distance**2 / 2
        if is_earthed.any():
            fields, potentials = self._in_vacuum(x, shielding)
            conditions = np.where(is_earthed[:, None], potentials[-2:], fields[-2:])
            amounts = np.linalg.solve(conditions, -values[-2:] * is_earthed)
            field, values = field + fields @ amounts, values + potentials @ amounts
        elif not shielding:  # with this zero of φ, a charge q that flows in brings the energy q φ
            values -= values[-2:][is_inflow].mean()
        return Potential(field[:-2], values[:-2], (values[-2], values[-1]))
