"""The cube of velocities."""

import functools
import math
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.velocity.cube.lattices import cubic_lattice
from spectralkin.velocity.grid import FEWEST_POINTS, Grid, Moments
from spectralkin.velocity.lattice import Lattice

if TYPE_CHECKING:
    from spectralkin.system.workers import Workers
    from spectralkin.velocity.interface import FieldProblem, FieldSolver, Scheme


@dataclass(frozen=True)
class VelocityGrid(Grid):
    """`points`³ cell centres in the cube [−half_width, half_width]³, in units of √(kT/m)."""

    points: int = 48
    half_width: float = 6.0
    axis_names = ("vx", "vy", "vz")

    def __post_init__(self) -> None:
        if not isinstance(self.points, numbers.Integral) or self.points < FEWEST_POINTS:
            raise InputError(
                f"points must be a whole number of at least {FEWEST_POINTS}, not {self.points!r}."
            )
        if not isinstance(self.half_width, numbers.Real) or not 0 < self.half_width < math.inf:
            raise InputError(f"half_width must be a positive number, not {self.half_width!r}.")
        object.__setattr__(self, "points", int(self.points))
        object.__setattr__(self, "half_width", float(self.half_width))

    @property
    def spacing(self) -> float:
        return 2 * self.half_width / self.points

    @property
    def shape(self) -> tuple[int, int, int]:
        return (self.points,) * 3

    @property
    def cell_volume(self) -> float:
        return self.spacing**3

    @functools.cached_property
    def lattice(self) -> Lattice:
        return cubic_lattice(self.points, self.spacing)

    @property
    def description(self) -> str:
        return f"{self.points}³ points in ±{self.half_width:g} σ"

    def attributes(self) -> dict[str, Any]:
        return {"half_width": self.half_width}

    def scheme(self, name: str, workers: "Workers") -> "Scheme":
        if name == "spectral":
            from spectralkin.velocity.cube.schemes.spectral import SpectralScheme

            return SpectralScheme(self.lattice)
        from spectralkin.velocity.cube.schemes.finite_volume import FiniteVolumeScheme

        return FiniteVolumeScheme(self.lattice)

    def field_solver(self, problem: "FieldProblem") -> "FieldSolver":
        from spectralkin.velocity.cube.fields.choice import field_solver

        return field_solver(problem)

    def integrate(self, values: Array) -> float:
        return float(values.sum()) * self.cell_volume

    def sampled_maxwellian(self, moments: Moments) -> Array:
        """The Maxwellian of the given moments at the cell centres, scaled to their mass."""
        temperature = max(moments.temperature, self.spacing**2 / 100)
        x, y, z = (
            np.exp(-((v - mean) ** 2) / (2 * temperature))
            for v, mean in zip(self.mesh, moments.mean, strict=True)
        )
        bell = x * y * z
        return bell * (moments.mass / self.integrate(bell))

    def maxwellian(self, moments: Moments) -> Array:
        """The Maxwellian whose moments, summed on this grid, are the given ones."""
        return self.with_moments(self.sampled_maxwellian(moments), moments)

    def with_moments(self, f: Array, moments: Moments) -> Array:
        """f · exp(a + b·v + c v²), with a, b and c set by Newton's method to give the moments."""
        target = moments.as_array()
        scale = moments.mass * (2 * moments.energy / moments.mass) ** np.array([0, *[0.5] * 3, 1])
        axis = self.axis
        for _ in range(30):
            missing = target - self.moments(f).as_array()
            if np.abs(missing / scale).max() < 2e-15:
                break
            a, *b, c = np.linalg.lstsq(self.invariant_products(f), missing, rcond=None)[0]
            x, y, z = (np.exp(a / 3 + slope * axis + c * axis**2 / 2) for slope in b)
            f = f * (x[:, None] * y)[:, :, None] * z
        return f

    def invariant_products(self, weight: Array) -> Array:
        """The 5 × 5 matrix ∫ weight · eᵢ eⱼ dv over the invariants e = (1, v, v²/2)."""
        powers = self.axis[:, None] ** np.arange(5)
        sums = np.einsum("xyc,xa,yb->abc", weight @ powers, powers, powers, optimize=True)
        unit = np.eye(3, dtype=int)
        exponents = np.vstack([np.zeros((1, 3), int), unit, 2 * unit])
        pairs = exponents[:, None] + exponents[None, :]
        combine = np.zeros((5, 7))
        combine[:4, :4] = np.eye(4)
        combine[4, 4:] = 0.5
        products = sums[pairs[..., 0], pairs[..., 1], pairs[..., 2]]
        return combine @ products @ combine.T * self.cell_volume

    def histogram(self, velocities: ArrayLike) -> Array:
        """The density of particles [count, 3], cell by cell. Those outside the grid are lost."""
        velocities = np.asarray(velocities)
        cells = np.floor((velocities + self.half_width) / self.spacing).astype(np.int64)
        cells = cells[((cells >= 0) & (cells < self.points)).all(axis=1)]
        counts = np.bincount(np.ravel_multi_index(cells.T, self.shape), minlength=self.points**3)
        return counts.reshape(self.shape) / (len(velocities) * self.cell_volume)


HISTOGRAM_GRID = VelocityGrid(points=40, half_width=6.0)  # on which the solver meets the MD
