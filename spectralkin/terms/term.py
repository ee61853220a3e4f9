"""What a term of the kinetic equation can do. A term overrides only what it has."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

from spectralkin.system.arrays import Array
from spectralkin.terms.state import Account, State


class Variable(NamedTuple):
    """Something that the run file keeps at each saved time."""

    values: Any
    """With the axis x, a term gives those of its process's own cells."""
    axes: tuple[str, ...] = ()
    """After `time`. A uniform run leaves x out."""
    units: str = ""
    supplies: str = ""
    """For the total of an account: whether it is of mass, momentum or energy."""


class Term:
    """Its methods are called on every process alike, so they may gather from the others.

    A rate depends only on the state and the time, so that a resumed run is the same run.
    """

    name: str = "a term"
    """For a message."""
    accounts: Sequence[Account] = ()
    is_isolating: bool = True
    """Whether it brings nothing from outside, so that the entropy cannot fall."""
    is_steady: bool = True
    """Whether it has no formula in t."""
    keeps_momentum: bool = True
    """Whether its accounts hold all the momentum that it gives."""
    is_stiff: bool = False
    """Whether it has a stiff part, besides or in place of an explicit one."""
    may_split: bool = False
    """Whether its stiff part stays right under Strang's splitting, however long the step."""
    has_energy_error: bool = False
    """Whether its truncation error changes the total energy, which each step then puts back."""
    needs_local_kernel: bool = False
    """Whether kernels must follow the cell even in a uniform run of one species."""
    has_mean_field: bool = False
    """Whether it has the ions' own electric field, which resists their compression."""
    least_norms: Mapping[str, float] = {}
    """For a block that may be near zero: the size that its errors are measured against."""

    def blocks(self) -> Mapping[str, Array]:
        """The first values of the blocks that it adds to the state: a number for each own cell."""
        return {}

    def join(self, terms: Sequence["Term"], first: State) -> None:
        """Called once all terms exist, to fill in a block whose first values depend on theirs."""

    def add_rate(self, state: State, time: float, rate: State) -> None:
        """Add its explicit part to the rate, and what that brings from outside to its accounts."""

    def count_supplies(self, state: State, time: float, rate: State) -> None:
        """Once all rates are added: add to each account the potential energy of what enters."""

    def frequency(self, state: State, time: float) -> float:
        """One over the longest stable step of its explicit part, which is its CFL limit."""
        return 0.0

    def accelerations(self, state: State, time: float) -> Array | None:
        """Those of its force, [cell of the whole mesh, species], for the limit on the step."""
        return None

    def resolved_step(self, state: State, time: float, step: float, tolerance: float) -> float:
        """The longest step, up to this one, that follows what its formulas in t do."""
        return step

    def stiff_rate(self, state: State, time: float) -> State:
        raise NotImplementedError

    def solve_stiff(self, b: State, time: float, weight: float) -> State:
        """The x for which x = b + weight · stiff_rate(x)."""
        raise NotImplementedError

    def damp(self, defect: State, state: State, time: float, weight: float) -> None:
        """Apply (1 − weight · J)⁻¹ roughly, in place, where J is its stiff part's Jacobian.

        An error that a stiff term will soon erase then does not shorten the step.
        """

    def screening(self, state: State) -> Array | None:
        """1/λ_e in each own cell, if it sets how the ions' collisions are screened."""
        return None

    def energy(self, state: State, time: float) -> float:
        """What it holds over the whole mesh."""
        return 0.0

    def entropy(self, state: State) -> float:
        """That of its own blocks, over the whole mesh."""
        return 0.0

    def variables(self, state: State, time: float) -> Mapping[str, Variable]:
        """What it adds to the run file at a saved time, besides its blocks and accounts."""
        return {}

    def constants(self) -> Mapping[str, Any]:
        """What it took from the first state, which a run that starts from this one needs."""
        return {}

    def advice(self, state: State, time: float) -> Mapping[str, str]:
        """Warnings at a saved time, by their kinds. Each kind is given once in a run."""
        return {}


@runtime_checkable
class Physics(Protocol):
    """What a user adds to a run, such as a `Field` or a `Source`."""

    def term(self, first: State) -> Term | None:
        """Its term, for a run that starts from these f. None if it would do nothing there."""
