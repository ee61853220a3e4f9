"""What every collision operator does: check its states, and take a batch cell by cell."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.collisions.equilibrium import Equilibrium
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.workers import Workers, serial_blas
from spectralkin.velocity.cube.fields.trend import Fill, computed
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.species import Species

# A spectral result dips below zero, and a caller's own time loop must be able to feed it back.
ALLOWED_UNDERSHOOT = 0.05


@dataclass
class Response:
    """Roughly how a cell's rate answers a change of its state, species by species."""

    equilibria: list[Equilibrium | None]
    slow: Array
    """The rate at which like collisions relax the broadest features."""
    fast: Array
    """The stiffness: an estimate, from above, of the spectral radius of the Jacobian."""
    friction: Array
    """[a, b]: the force between two species, over the difference of their mean velocities."""
    beyond: str | None = None
    """How the cell is outside the kernel's range, if it is."""

    @classmethod
    def at_rest(cls, count: int) -> "Response":
        return cls([None] * count, np.zeros(count), np.zeros(count), np.zeros((count, count)))


def check_age(age: float | None) -> float:
    """The age as a number. A settled plasma's is infinite."""
    if age is not None and not (isinstance(age, numbers.Real) and float(age) >= 0):
        raise InputError(f"The age must be a time from 0 up, in 1/ω_p, not {age!r}.")
    return math.inf if age is None else float(age)


def check_states(
    f: ArrayLike, grid: VelocityGrid, undershoot: float = ALLOWED_UNDERSHOOT, label: str = "f"
) -> Array:
    """f as contiguous float64, if it is a state or a batch of states on the grid."""
    values = np.asarray(f)
    if values.dtype.kind not in "fiub":
        raise InputError(f"f must be an array of real numbers, not of {values.dtype}.")
    if values.shape[-3:] != grid.shape:
        raise InputError(
            f"f has the shape {values.shape}, but its last three axes must be {grid.shape}."
        )
    values = np.ascontiguousarray(values, float)
    for index in np.ndindex(values.shape[:-3]):
        name = f"{label}{list(index) if index else ''}"
        low, high = values[index].min(), values[index].max()
        if not np.isfinite(low) or not np.isfinite(high):
            raise InputError(f"{name} is not finite: it holds NaN or infinity.")
        if low == high == 0 and not index and label == "f":  # one cell or species may be a vacuum
            raise InputError(f"{name} is empty: it is zero everywhere, so it has no mass.")
        if low < -undershoot * high or (low < 0 and values[index].sum() <= 0):
            raise InputError(
                f"{name} is negative: it runs from {low:.3g} to {high:.3g}. If it came from the "
                "spectral scheme, use more points or scheme='finite-volume'."
            )
    return values


class Operator(ABC):
    """States → their rates, for some species that each have a velocity grid."""

    kernel: Any
    scheme: str
    keeps_positive: bool = False
    ages: bool = False
    """Whether it changes with the plasma's age."""

    def __init__(self, species: Sequence[Species], threads: int) -> None:
        self.species, self.workers = tuple(species), Workers(threads)

    @property
    def is_mixture(self) -> bool:
        return bool(self.species[0].name)

    @abstractmethod
    def evaluate(
        self,
        states: Sequence[Array],
        rates: Sequence[Array],
        age: float,
        is_local: bool,
        workers: Workers,
        fill: Fill = computed,
    ) -> Response:
        """Fill the rates of one cell. Its states are contiguous float64, and are not checked.

        `fill` gives the fields of a species on itself, where there are such fields.
        """

    def reach(self, is_local: bool) -> float:
        """The speed, in thermal speeds, beyond which its rates are rough."""
        return math.inf

    def states_of(self, f: Any, undershoot: float = ALLOWED_UNDERSHOOT) -> list[Array]:
        """Each species' checked state, from an array, or for a mixture from a dictionary."""
        if not self.is_mixture:
            return [check_states(f, self.species[0].grid, undershoot)]
        names = [each.name for each in self.species]
        if not isinstance(f, Mapping) or set(f) != set(names):
            raise InputError(f"f must be a dictionary with a state for each of {', '.join(names)}.")
        states = [
            check_states(f[a.name], a.grid, undershoot, f"f[{a.name!r}]") for a in self.species
        ]
        if len({each.shape[:-3] for each in states}) > 1:
            raise InputError("The species' states must have the same leading axes.")
        return states

    def rates(self, states: Sequence[Array], age: float | None, is_local: bool) -> list[Array]:
        rates, held = [np.empty_like(f) for f in states], check_age(age)
        cells = list(np.ndindex(states[0].shape[:-3]))

        def fill(cell: int, workers: Workers) -> None:
            own = [[each[cells[cell]] for each in arrays] for arrays in (states, rates)]
            self.evaluate(own[0], own[1], held, is_local, workers)

        with serial_blas():
            self.workers.map(fill, len(cells))
        return rates


class SingleOperator(Operator):
    """f → df/dt for one species."""

    @property
    def grid(self) -> VelocityGrid:
        return self.species[0].grid

    def __call__(self, f: ArrayLike, *, age: float | None = None, local: bool = False) -> Array:
        """Leading axes of f are a batch of cells.

        With `local`, each cell has the kernel of its own density and temperature. With no `age`,
        the kernel is the settled one.
        """
        return self.rates(self.states_of(f), age, local)[0]
