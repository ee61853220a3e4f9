"""The kinds of boundary, and what each puts beyond an end of the mesh for one species.

Here f is [v_x, point of the plane], after any leading axis of cells.
"""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.velocity.species import Species


@dataclass(frozen=True)
class Wall:
    """A diffuse wall: it gives back every particle, from a Maxwellian of its own.

    Its velocity is along the wall, so the first component is zero.
    """

    temperature: float = 1.0
    velocity: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if (
            not isinstance(self.temperature, numbers.Real)
            or not 0 < float(self.temperature) < math.inf
        ):
            raise InputError(f"A wall's temperature must be positive, not {self.temperature!r}.")
        if (
            np.shape(self.velocity) != (3,)
            or not np.isfinite(self.velocity).all()
            or self.velocity[0]
        ):
            raise InputError(
                "A wall moves only along itself, so its velocity is [0, vy, vz], not "
                f"{self.velocity}."
            )
        object.__setattr__(self, "velocity", tuple(map(float, self.velocity)))


Boundary = str | Wall


class End:
    """An absorbing end, where nothing enters. The other kinds change that.

    `inward` is +1 at the left end and −1 at the right. `outside` is the plasma beyond an inflow.
    """

    sets_inflow = True
    """Whether what enters is `entering`, and not reconstructed from the ghost cells."""

    def __init__(self, boundary: Boundary, inward: int, species: Species, outside: Array) -> None:
        self.inward_speeds = inward * species.lattice.axis[:, None]
        self._enters = self.inward_speeds > 0

    def entering(self, on_face: Array) -> Array:
        """f of the particles that enter, given that of those that leave."""
        return np.zeros_like(on_face)

    def ghosts(self, inside: Array) -> Array:
        """The ghost cells beyond the end, from those inside it. Both are counted away from it.

        What leaves is extrapolated. What enters is reflected about its value on the face.
        """
        slope = inside[0] - inside[1]
        leaving = inside[0] + slope * np.arange(1, len(inside) + 1)[:, None, None]
        reflected = 2 * self.entering(inside[0] + slope / 2) - inside
        return np.where(self._enters, reflected, leaving)


class Inflow(End):
    def __init__(self, boundary: Boundary, inward: int, species: Species, outside: Array) -> None:
        super().__init__(boundary, inward, species, outside)
        self._entering = outside * self._enters

    def entering(self, on_face: Array) -> Array:
        return self._entering


class Mirror(End):
    sets_inflow = False

    def __init__(self, boundary: Boundary, inward: int, species: Species, outside: Array) -> None:
        super().__init__(boundary, inward, species, outside)
        low, high = species.lattice.axis[[0, -1]]
        if not math.isclose(-low, high, rel_tol=1e-12):
            raise InputError(
                "A mirror reverses vx, so it needs a grid whose range is centred on zero, and not "
                f"{species.grid.description}."
            )

    def ghosts(self, inside: Array) -> Array:
        return inside[:, ::-1]


class DiffuseWall(End):
    def __init__(self, boundary: Boundary, inward: int, species: Species, outside: Array) -> None:
        super().__init__(boundary, inward, species, outside)
        assert isinstance(boundary, Wall)
        lattice = species.lattice
        if any(boundary.velocity) and not lattice.plane[1].any():
            raise InputError(
                f"A wall that slides at {list(boundary.velocity)} breaks the symmetry about x, "
                "which an axisymmetric grid needs. Use the cube, or a wall at rest."
            )
        self._volumes = lattice.plane[0]
        along, across = lattice.square_distances(np.array([boundary.velocity]))
        emitted = np.exp(-species.mass * (along.T + across) / (2 * boundary.temperature))
        emitted *= self._enters
        if not self._flow(emitted) > 1e-30:
            raise InputError(
                f"The grid cannot hold the Maxwellian of a wall at the temperature "
                f"{boundary.temperature:g} and the velocity {list(boundary.velocity)}."
            )
        self._unit_flow = emitted / self._flow(emitted)

    def _flow(self, f: Array) -> float:
        """The flux of particles inwards."""
        return float((self.inward_speeds * f).sum(axis=0) @ self._volumes)

    def entering(self, on_face: Array) -> Array:
        return -self._flow(on_face * ~self._enters) * self._unit_flow


ENDS: dict[str, type[End]] = {"inflow": Inflow, "mirror": Mirror, "absorbing": End}
BOUNDARIES = ("periodic", *ENDS)
INSULATED = ("mirror", "inflow")  # the ends with E = 0; the others are earthed, with φ = 0


def make_end(boundary: Boundary, inward: int, species: Species, outside: Array) -> End:
    kind = DiffuseWall if isinstance(boundary, Wall) else ENDS[boundary]
    return kind(boundary, inward, species, outside)
