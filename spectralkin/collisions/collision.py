"""The collision operators of Landau, CM1 and CM2 kernels, for one species or a mixture."""

import itertools
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.collisions.base import Operator, Response, SingleOperator
from spectralkin.collisions.cell import Collisions
from spectralkin.kernels.analytic import Kernel, Landau
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, choose
from spectralkin.system.memory import check_memory, operator_memory
from spectralkin.system.workers import Workers, serial_blas
from spectralkin.velocity.cube.fields.choice import METHODS, may_separate
from spectralkin.velocity.cube.fields.trend import Fill, computed
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.cube.schemes import SCHEMES
from spectralkin.velocity.species import Species

DEFAULT_TOLERANCE = 1e-2
NO_BOLTZMANN = "There is no Boltzmann operator for mixtures. Use the kernel landau or cm2-plasma."
PairKernels = Mapping[tuple[str, str], Kernel]


class _FokkerPlanck(Operator):
    """What the operators for one species and for several share."""

    tolerance: float
    method: str
    _collisions: Collisions

    def _set_up(
        self,
        kernels: dict[tuple[int, int], Kernel],
        scheme: str,
        tolerance: float,
        method: str,
        as_given: bool = False,
    ) -> None:
        if not isinstance(tolerance, numbers.Real) or not 1e-7 <= tolerance < 1:
            raise InputError(f"The tolerance must lie between 1e-7 and 1, not {tolerance!r}.")
        self.tolerance, self.scheme = float(tolerance), choose(scheme, SCHEMES, "scheme")
        self.method = choose(method, METHODS, "method")
        grids = [each.grid for each in self.species]
        is_separated = any(may_separate(kernel, self.tolerance) for kernel in kernels.values())
        check_memory(max(grids, key=lambda grid: grid.points), operator_memory(grids, is_separated))
        for kernel in set(kernels.values()):
            kernel.check(max(np.sqrt(a.mass) * a.grid.half_width for a in self.species))
        self._collisions = Collisions(
            self.species, kernels, self.scheme, self.tolerance, self.method, as_given
        )
        self.keeps_positive = self._collisions.schemes[0].keeps_positive
        self.ages = any(kernel.ages for kernel in kernels.values())

    def evaluate(
        self,
        states: Sequence[Array],
        rates: Sequence[Array],
        age: float,
        is_local: bool,
        workers: Workers,
        fill: Fill = computed,
    ) -> Response:
        if self.kernel is None:
            for rate in rates:
                rate[:] = 0.0
            return Response.at_rest(len(states))
        return self._collisions(states, rates, age, is_local, workers, fill)

    def reach(self, is_local: bool) -> float:
        if self.kernel is None:
            return np.inf
        return self._collisions.solver(0, 0, is_local).reach

    def __reduce__(self) -> tuple[Any, ...]:
        where = self.species if isinstance(self, MixtureOperator) else self.species[0].grid
        options = (self.scheme, self.workers.threads, self.tolerance, self.method)
        return type(self), (where, getattr(self, "_pairs", self.kernel), *options)


class CollisionOperator(_FokkerPlanck, SingleOperator):
    """df/dt = div ∫ ω(v, v') [f' ∇f − f ∇'f'] dv'. With no kernel, nothing collides.

    `tolerance` is the relative error allowed in the rate, against the sum over all pairs of cells.
    `method="direct"` takes that sum itself, at O(N²) cost, as a check.

    >>> from spectralkin import Landau, initial_state
    >>> grid = VelocityGrid(points=24)
    >>> rate = CollisionOperator(grid, Landau(strength=1.0))(initial_state("trimodal").on(grid))
    >>> abs(grid.moments(rate).energy) < 1e-14
    True
    """

    kernel: Kernel | None

    def __init__(
        self,
        grid: VelocityGrid,
        kernel: Kernel | None,
        scheme: str = "spectral",
        threads: int = 1,
        tolerance: float = DEFAULT_TOLERANCE,
        method: str = "fft",
    ) -> None:
        super().__init__([Species("", grid)], threads)
        if not isinstance(kernel, Kernel | None):
            raise InputError(
                f"The kernel must be Landau, CM1, CM2 or come from load_kernel, not {kernel!r}. "
                "A cross-section goes to BoltzmannOperator."
            )
        self.kernel = kernel
        self._set_up({(0, 0): kernel} if kernel else {}, scheme, tolerance, method)
        with serial_blas():
            self.reach(is_local=False)  # a kernel that will not do says so here, not in a run


class MixtureOperator(_FokkerPlanck):
    """Collisions between every pair of species. States and rates are dictionaries, by name.

    One kernel is carried over to each pair by its masses and charges, and follows the density and
    temperature of the state. A pair with an electron takes Landau. Or `kernel` maps pairs of names
    to their W_ab, which are used as they are.

    >>> from spectralkin import Landau, initial_state
    >>> light = Species("H", VelocityGrid(24, 8.0))
    >>> heavy = Species("X", VelocityGrid(24, 3.0), mass=4)
    >>> f = {"H": initial_state("maxwellian", temperature=1.5).on(light.grid),
    ...      "X": initial_state("maxwellian", temperature=0.5 / 4).on(heavy.grid)}
    >>> rates = MixtureOperator([light, heavy], Landau(1.0))(f)
    >>> light.grid.moments(rates["H"]).energy < 0 < heavy.grid.moments(rates["X"]).energy
    True
    """

    kernel: Kernel | None

    def __init__(
        self,
        species: Sequence[Species],
        kernel: Kernel | PairKernels | None,
        scheme: str = "spectral",
        threads: int = 1,
        tolerance: float = DEFAULT_TOLERANCE,
        method: str = "fft",
    ) -> None:
        species = list(species)
        if not species or not all(isinstance(each, Species) and each.name for each in species):
            raise InputError(f"A mixture is a list of named Species, not {species!r}.")
        if len({each.name for each in species}) < len(species):
            raise InputError("Two species have the same name. Give each its own.")
        super().__init__(species, threads)
        self._pairs = kernel
        pairs = itertools.combinations_with_replacement(range(len(species)), 2)
        kernels = (
            {(a, b): _kernel_of(kernel, species[a], species[b]) for a, b in pairs} if kernel else {}
        )
        self.kernel = kernels[0, 0] if kernel and isinstance(kernel, Mapping) else kernel or None  # type: ignore[assignment]
        self._set_up(kernels, scheme, tolerance, method, isinstance(kernel, Mapping))

    def __call__(self, f: Mapping[str, ArrayLike], *, age: float | None = None) -> dict[str, Array]:
        rates = self.rates(self.states_of(f), age, is_local=True)
        return {each.name: rate for each, rate in zip(self.species, rates, strict=True)}


def _kernel_of(kernel: Kernel | PairKernels | object, a: Species, b: Species) -> Kernel:
    if isinstance(kernel, Mapping):
        kernel = kernel.get((a.name, b.name), kernel.get((b.name, a.name)))
        if kernel is None:
            raise InputError(f"There is no kernel for the pair ('{a.name}', '{b.name}').")
    elif isinstance(kernel, Kernel) and kernel.thermal and (a.is_electron or b.is_electron):
        return Landau.from_plasma(kernel.coupling or 0)
    if isinstance(kernel, CrossSection):
        raise InputError(NO_BOLTZMANN)
    if not isinstance(kernel, Kernel):
        raise InputError(
            f"The kernel must be Landau, CM1, CM2 or come from load_kernel, not {kernel!r}."
        )
    return kernel
