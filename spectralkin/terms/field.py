"""The electric field along x: the plasma's own, and one that is applied."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.mesh.slab import Slab
from spectralkin.plasma.formulas import Expression
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError


@dataclass(frozen=True)
class Field:
    """In units of m σ ω_p/q.

    With `poisson`, the plasma has its own field, from −φ'' + shielding² φ = ρ − ρ̄, where ρ̄ is the
    first mean density of charge. `shielding` is λ_D/λ, which is κ/√(3Γ). `applied` is a number, a
    formula in x and t, or a function (x, t).
    """

    poisson: bool = False
    applied: float | str | Expression | Callable[[Array, float], ArrayLike] | None = None
    shielding: float = 0.0

    def __post_init__(self) -> None:
        if (
            not isinstance(self.shielding, numbers.Real)
            or not 0 <= float(self.shielding) < math.inf
        ):
            raise InputError(f"The shielding must be a number from 0 up, not {self.shielding!r}.")
        if isinstance(self.applied, str | numbers.Real):
            object.__setattr__(self, "applied", Expression(str(self.applied)))
        elif self.applied is not None and not callable(self.applied):
            raise InputError(
                f"An applied field is a number, a formula or a function, not {self.applied!r}."
            )

    def external(self, slab: Slab | None, time: float) -> Array:
        """The applied field in each cell."""
        x = slab.x if slab else np.zeros(1)
        if isinstance(self.applied, Expression):
            return self.applied(x, slab.length, time) if slab else self.applied(time=time)
        values = np.broadcast_to(self.applied(x, time) if callable(self.applied) else 0.0, x.shape)
        if not np.isfinite(values).all():
            raise InputError(f"The applied field is not finite at t = {time:.4g}.")
        return values


def own_field(excess: Array, slab: Slab, shielding: float) -> tuple[Array, Array]:
    """E and φ of an excess of charge, by Fourier series.

    A wall or an absorbing end is earthed, φ = 0. A mirror or an inflow has E = 0. Images of the
    charge, of the opposite sign or the same, make either into a periodic problem.
    """
    if slab.ends[0] != "periodic":
        left, right = (1 if end in ("mirror", "inflow") else -1 for end in slab.ends)
        excess = np.concatenate([excess, right * excess[::-1]])
        excess = np.concatenate([excess, left * right * excess])
    k = 2 * np.pi * np.fft.rfftfreq(len(excess), slab.spacing)
    stiffness = k**2 + shielding**2
    waves = np.fft.rfft(excess) / np.where(stiffness > 0, stiffness, np.inf)
    field, potential = (np.fft.irfft(each, len(excess)) for each in (-1j * k * waves, waves))
    return field[: slab.cells], potential[: slab.cells]
