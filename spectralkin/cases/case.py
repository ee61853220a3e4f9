"""The checked objects that a case file stands for."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from spectralkin.cases import checks
from spectralkin.cases.case_file import CaseFile
from spectralkin.cases.document import Document
from spectralkin.cases.kernel_section import KernelSection, kernel_identity
from spectralkin.cases.schema import reduced
from spectralkin.cases.starts import (
    Start,
    carried_background,
    earlier_runs,
    own_plasma,
    plan_species,
    with_grids,
)
from spectralkin.collisions.base import Operator, check_age
from spectralkin.collisions.collision import NO_BOLTZMANN, CollisionOperator, MixtureOperator
from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.catalogue import FAMILY
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.kernels.implied import implied_plasma
from spectralkin.mesh.slab import Slab
from spectralkin.output.run_file import file_size
from spectralkin.plasma.units import Plasma
from spectralkin.solver.times import kept_times
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.memory import boltzmann_memory, check_memory, operator_memory, run_memory
from spectralkin.terms.field import Field
from spectralkin.velocity.cube.fields.choice import may_separate
from spectralkin.velocity.species import Species


@dataclass(frozen=True)
class Case:
    source: CaseFile
    kernel: Kernel | CrossSection | None
    plasma: Plasma | None
    starts: Sequence[Start]
    scheme: str
    times: Array
    kept: Array
    age: float
    slab: Slab | None
    field: Field | None
    background: float | None
    """That of Poisson's equation, if it is carried on from an earlier run."""

    @property
    def species(self) -> list[Species]:
        return [each.species for each in self.starts]

    @property
    def cells(self) -> int:
        return self.slab.cells if self.slab else 1

    def memory(self, ranks: int = 1) -> float:
        """In bytes, for each process."""
        return _memory(self.source, self.kernel, self.species, math.ceil(self.cells / ranks))

    @property
    def disk(self) -> int:
        grids = [each.grid for each in self.species]
        return file_size(grids, self.cells, len(self.times), len(self.kept))

    def operator(self) -> Operator:
        threads, first = self.source.threads, self.species[0]
        if isinstance(self.kernel, CrossSection):
            from spectralkin.collisions.boltzmann import BoltzmannOperator

            return BoltzmannOperator(first.grid, self.kernel, threads)
        options = (self.kernel, self.scheme, threads, self.source.tolerance)
        if first.name:
            return MixtureOperator(self.species, *options)
        return CollisionOperator(first.grid, *options)

    def resolved(self) -> dict[str, Any]:
        """Everything that sets the result, with defaults filled in and units converted."""
        first, field = self.starts[0], self.field
        if first.species.name:
            own = [asdict(each.species) | {"initial": each.described} for each in self.starts]
            states: dict[str, Any] = {"species": own}
        else:
            states = {"initial": first.described, "grid": asdict(first.species.grid)}
        optional = {
            "age": self.age if self.age < math.inf else None,
            "space": self.slab and asdict(self.slab),
            "field": field and self.source.field and self.source.field.model_dump(),
        }
        return {
            "kernel": kernel_identity(self.kernel),
            **states,
            "scheme": self.scheme,
            "plasma": self.plasma and self.plasma.as_dict(),
            "tolerance": self.source.tolerance,
            "time_tolerance": self.source.time_tolerance,
            "times": self.times.tolist(),
        } | {key: value for key, value in optional.items() if value is not None}


def _memory(
    source: CaseFile, kernel: Kernel | CrossSection | None, species: Sequence[Species], cells: int
) -> float:
    grids = [each.grid for each in species]
    if isinstance(kernel, CrossSection):
        return boltzmann_memory(grids[0], kernel.isotropic) + run_memory(grids, cells)
    is_separated = kernel is not None and may_separate(kernel, source.tolerance)
    return operator_memory(grids, is_separated) + run_memory(grids, cells)


def _check_memory(species: Sequence[Species], needed: float, cells: int) -> None:
    largest = max((each.grid for each in species), key=lambda grid: math.prod(grid.shape))
    try:
        check_memory(largest, needed, cells)
    except InputError as error:
        if len(species) <= 4:
            raise
        raise InputError(
            f"There are {len(species)} species, and memory grows as the square of their count. "
            f"Merge those that are alike, if you can. {error}"
        ) from None


def _kernel_and_plasma(
    keys: CaseFile, name: str, folder: Path, default_kernel: str
) -> tuple[Kernel | CrossSection | None, Plasma | None]:
    """Either may imply the other."""
    plasma = keys.plasma.build() if keys.plasma else own_plasma(keys, folder)
    if keys.kernel is None and plasma is None:
        raise InputError(f"{name} needs a `kernel`, or a `plasma` to choose one for.")
    section = keys.kernel or KernelSection(name=default_kernel)
    if section.is_none:
        return None, plasma
    kernel = section.build(plasma, folder)
    if isinstance(kernel, CrossSection) and keys.species:
        raise InputError(NO_BOLTZMANN)
    if isinstance(kernel, CrossSection) and keys.scheme == "finite-volume":
        raise InputError("The Boltzmann operator has only the spectral scheme.")
    return kernel, plasma or implied_plasma(kernel)


def _age(keys: CaseFile, plasma: Plasma | None, starts: Sequence[Start]) -> float:
    if keys.age is not None:
        return check_age(reduced(keys.age, "s", plasma))
    return min((run.age for run in earlier_runs(starts)), default=math.inf)


def load_case(document: Document, default_kernel: str = FAMILY, ranks: int = 1) -> Case:
    keys = document.as_a(CaseFile)
    if keys.sweep is not None:
        raise InputError(f"{document.name} has a `sweep`. Run it with `spectralkin sweep`.")
    kernel, plasma = _kernel_and_plasma(keys, document.name, document.folder, default_kernel)
    slab = keys.space.build(plasma) if keys.space else None
    times = keys.times.build(plasma)
    keep = keys.keep if isinstance(keys.keep, str | None) else keys.keep.build(plasma)
    kept = kept_times(times, keep, slab is not None)
    field = keys.field.build(plasma) if keys.field else None
    if field:
        field.external(slab, times[0])

    collides = kernel is not None
    starts = with_grids(plan_species(keys, document.folder, plasma, slab), slab, collides)
    species = [each.species for each in starts]
    cells = math.ceil((slab.cells if slab else 1) / ranks)
    _check_memory(species, _memory(keys, kernel, species, cells), cells)
    checks.check_electrons(species, plasma)
    samples = [checks.checked_samples(each, slab) for each in starts]
    if slab is None and not keys.species and isinstance(kernel, Kernel) and kernel.thermal:
        checks.check_density(starts[0], samples[0], kernel)

    scheme = "spectral" if isinstance(kernel, CrossSection) else keys.scheme
    if scheme == "auto":
        scheme = checks.suitable_scheme(starts, samples, slab, collides)
    background = carried_background(starts, slab) if slab and field and field.poisson else None
    age = _age(keys, plasma, starts)
    return Case(keys, kernel, plasma, starts, scheme, times, kept, age, slab, field, background)
