"""What lies beyond one end of the slab, for one species."""

import numpy as np

from spectralkin.mesh.slab import Boundary, Wall
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.velocity.species import Species


class End:
    """`inward` is +1 at the left end and −1 at the right. `first` is the initial state there."""

    def __init__(self, kind: Boundary, inward: int, species: Species, first: Array) -> None:
        self.kind, self._speeds = kind, inward * species.axis
        self._enters = (self._speeds > 0)[:, None, None]
        self._shape = first * (kind == "inflow")
        if isinstance(kind, Wall):
            squares = sum(
                (v - own) ** 2 for v, own in zip(species.grid.mesh, kind.velocity, strict=True)
            )
            self._shape = np.exp(-species.mass * squares / (2 * kind.temperature))
            if not (given := self._flow(self._shape * self._enters)) > 1e-30:
                raise InputError(
                    f"The grid cannot hold the Maxwellian of a wall at the temperature "
                    f"{kind.temperature:g} and the velocity {list(kind.velocity)}."
                )
            self._shape = self._shape / given
        self._shape = self._shape * self._enters

    def _flow(self, f: Array) -> float:
        return float(self._speeds @ f.sum(axis=(1, 2)))

    @property
    def is_open(self) -> bool:
        """Whether what enters is set here, and not by cells beyond the end."""
        return self.kind not in ("periodic", "mirror")

    def entering(self, on_face: Array) -> Array:
        """f of the particles that enter, given that of those that leave."""
        if isinstance(self.kind, Wall):
            return -self._flow(on_face * ~self._enters) * self._shape
        return self._shape

    def ghosts(self, inside: Array) -> Array:
        """The cells beyond the end, from those inside it. Both are counted away from the end."""
        if self.kind == "mirror":
            return inside[:, ::-1]
        slope = inside[0] - inside[1]
        leaving = inside[0] + slope * np.arange(1, len(inside) + 1)[:, None, None, None]
        return np.where(self._enters, 2 * self.entering(inside[0] + slope / 2) - inside, leaving)
