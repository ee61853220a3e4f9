"""The checked objects that a case file stands for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from spectralkin.cases import checks, grids, memory
from spectralkin.cases.case_file import CaseFile
from spectralkin.cases.correlations_section import warn_if_left_behind
from spectralkin.cases.document import Document
from spectralkin.cases.electrons_section import check_none_left_behind
from spectralkin.cases.gridding import grids_for, surroundings
from spectralkin.cases.kernel_section import AnyKernel, KernelSection, kernel_identity
from spectralkin.cases.nonideal import Survey
from spectralkin.cases.quantities import reduced
from spectralkin.cases.scheme_choice import suitable_scheme
from spectralkin.cases.space_section import described_space
from spectralkin.cases.starts import (
    Plan,
    Start,
    carried_background,
    carried_inflow,
    earlier_runs,
    grid_shape,
    own_plasma,
    plan_species,
)
from spectralkin.collisions.base import Operator, check_age
from spectralkin.collisions.collision import CollisionOperator, MixtureOperator
from spectralkin.kernels.catalogue import FAMILY
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.kernels.implied import implied_plasma
from spectralkin.mesh.mesh import Mesh
from spectralkin.output.fusion import reacting_pairs
from spectralkin.output.run_file import file_size
from spectralkin.plasma.units import Plasma
from spectralkin.solver.times import kept_times
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.terms.correlations.start import Correlations
from spectralkin.terms.electrons.electrons import Electrons, field_alone
from spectralkin.terms.field import Field
from spectralkin.terms.sources import Loss, Source
from spectralkin.terms.term import Physics
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.species import Species

FASTER = "This case is symmetric about x: `grid: {shape: axisymmetric}` runs it many times faster."


@dataclass(frozen=True)
class Case:
    keys: CaseFile
    kernel: AnyKernel
    plasma: Plasma | None
    starts: Sequence[Start]
    scheme: str
    times: Array
    kept: Array
    age: float
    mesh: Mesh | None
    field: Field | None
    electrons: Electrons | None
    inflow: Sequence[Array] | None
    """Each species' f beyond the two ends, if that is not the first state's."""
    correlations: Correlations | None

    @property
    def species(self) -> list[Species]:
        return [each.species for each in self.starts]

    @property
    def terms(self) -> list[Physics]:
        plans = [each.plan for each in self.starts]
        sources = [Source(plan.source, plan.label or None) for plan in plans if plan.source]
        losses = [Loss(plan.loss, plan.label or None) for plan in plans if plan.loss]
        return [*filter(None, [self.electrons, self.correlations]), *sources, *losses]

    @property
    def cells(self) -> int:
        return self.mesh.cells if self.mesh else 1

    def memory(self, ranks: int = 1) -> float:
        """In bytes, for each process."""
        cells = math.ceil(self.cells / ranks)
        return memory.needed(self.keys, self.kernel, self.species, cells)

    @property
    def disk(self) -> int:
        own = [each.grid for each in self.species]
        return file_size(own, self.cells, len(self.times), len(self.kept))

    @property
    def hint(self) -> str | None:
        """How to run it faster, if that is known."""
        is_cube = grids.shape_of(self.species[0].grid) == grids.CUBE
        if not is_cube or isinstance(self.kernel, CrossSection):
            return None
        return FASTER if checks.is_axisymmetric(self.starts, self.mesh, self.times) else None

    @property
    def notice(self) -> str | None:
        """That its ions are left ideal, if that matters."""
        if self.correlations or self.plasma is None:
            return None
        around = surroundings(self.kernel, self.plasma, self.mesh, self.field, self.times)
        plans = [each.plan for each in self.starts]
        return Survey(plans, around, self.plasma, self.electrons).ideal_notice()

    def operator(self) -> Operator:
        first = self.species[0]
        if isinstance(self.kernel, CrossSection):
            from spectralkin.collisions.boltzmann import BoltzmannOperator

            assert isinstance(first.grid, VelocityGrid)
            return BoltzmannOperator(first.grid, self.kernel, self.keys.threads)
        options = (self.kernel, self.scheme, self.keys.threads, self.keys.tolerance)
        if first.name:
            return MixtureOperator(self.species, *options)
        return CollisionOperator(first.grid, *options)

    def _described_electrons(self) -> dict[str, Any] | None:
        if self.electrons is None or self.keys.electrons is None:
            return None
        return self.keys.electrons.model_dump() | {"field": self.electrons.field}

    def resolved(self) -> dict[str, Any]:
        """Everything that sets the result, with defaults filled in and units converted.

        A run resumes only if this is as it was, so a key is left out until a case uses it.
        """
        own = [each.described for each in self.starts]
        optional = {
            "age": self.age if self.age < math.inf else None,
            "space": self.mesh and described_space(self.mesh),
            "field": self.field and self.keys.field and self.keys.field.model_dump(),
            "electrons": self._described_electrons(),
            "correlations": self.keys.correlations and self.keys.correlations.model_dump(),
            "fusion": self.keys.fusion or None,
        }
        return {
            "kernel": kernel_identity(self.kernel),
            **({"species": own} if self.keys.species else own[0]),
            "scheme": self.scheme,
            "plasma": self.plasma and self.plasma.as_dict(),
            "tolerance": self.keys.tolerance,
            "time_tolerance": self.keys.time_tolerance,
            "times": self.times.tolist(),
        } | {key: value for key, value in optional.items() if value is not None}


def _kernel_and_plasma(
    keys: CaseFile, document: Document, default_kernel: str
) -> tuple[AnyKernel, Plasma | None]:
    """Either may imply the other."""
    plasma = keys.plasma.build() if keys.plasma else own_plasma(keys, document.folder)
    if keys.kernel is None and plasma is None:
        raise InputError(f"{document.name} needs a `kernel`, or a `plasma` to choose one for.")
    section = keys.kernel or KernelSection(name=default_kernel)
    if section.is_none:
        return None, plasma
    kernel = section.build(plasma, document.folder)
    return kernel, plasma or implied_plasma(kernel)


def _age(keys: CaseFile, plasma: Plasma | None, starts: Sequence[Start]) -> float:
    if keys.age is not None:
        return check_age(reduced(keys.age, "s", plasma))
    return min((run.age for run in earlier_runs(starts)), default=math.inf)


def _field_and_electrons(
    keys: CaseFile, plasma: Plasma | None, mesh: Mesh | None, plans: Sequence[Plan]
) -> tuple[Field | None, Electrons | None]:
    """A case has at most one of them, since electrons make their own field."""
    field = keys.field.build(plasma) if keys.field else None
    if keys.electrons:
        return None, keys.electrons.build(plasma, mesh, earlier_runs(plans)).in_field(field)
    check_none_left_behind(earlier_runs(plans))
    return field_alone(field), None


def load_case(
    document: Document,
    default_kernel: str = FAMILY,
    ranks: int = 1,
    resumed: dict[str, Any] | None = None,
) -> Case:
    """`resumed` is the resolved case of the run that this one goes on with."""
    keys = document.as_a(CaseFile)
    if keys.sweep is not None:
        raise InputError(f"{document.name} has a `sweep`. Run it with `spectralkin sweep`.")
    kernel, plasma = _kernel_and_plasma(keys, document, default_kernel)
    shape = grid_shape(keys, document.folder)
    if isinstance(kernel, CrossSection):
        checks.check_boltzmann(keys, shape)
    mesh = keys.space.build(plasma) if keys.space else None
    times = keys.times.build(plasma)
    keep = keys.keep if isinstance(keys.keep, str | None) else keys.keep.build(plasma)
    kept = kept_times(times, keep, mesh is not None)

    plans = plan_species(keys, document.folder, plasma, mesh, shape)
    field, electrons = _field_and_electrons(keys, plasma, mesh, plans)
    around = surroundings(kernel, plasma, mesh, field, times, electrons)
    section = keys.correlations
    correlations = section.build(plasma, mesh, earlier_runs(plans)) if section else None
    if correlations and plasma:
        heating = Survey(plans, around, plasma, electrons).heating(correlations)
        around = replace(around, heating=heating)
    else:
        warn_if_left_behind(earlier_runs(plans))
    starts = list(map(Start.on, grids_for(plans, shape, around, resumed or {}), plans))
    species = [each.species for each in starts]
    memory.check_fits(keys, kernel, species, math.ceil((mesh.cells if mesh else 1) / ranks))

    if keys.fusion:
        reacting_pairs(species, plasma)  # which refuses a plasma with no fuel
    checks.check_electrons(species, plasma)
    for start in starts:
        checks.check_loss(start, mesh, times)
    first = [checks.first_samples(each, mesh) for each in starts]
    born = [checks.born_samples(each, mesh, times) for each in starts]
    scheme = "spectral" if isinstance(kernel, CrossSection) else keys.scheme
    if scheme == "auto" and resumed and any(plan.source for plan in plans):
        scheme = resumed["scheme"]  # later times could change the choice
    elif scheme == "auto":
        scheme = suitable_scheme(starts, first, born, mesh, kernel is not None, bool(electrons))

    if mesh and field and field.poisson:
        field = replace(field, background=carried_background(starts, mesh))
    age = _age(keys, plasma, starts)
    inflow = carried_inflow(starts, mesh)
    return Case(
        keys,
        kernel,
        plasma,
        starts,
        scheme,
        times,
        kept,
        age,
        mesh,
        field,
        electrons,
        inflow,
        correlations,
    )
