"""The checked objects that a case file stands for."""

import functools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from spectralkin.cases import checks, gridding, grids, memory
from spectralkin.cases.case_file import CaseFile, SpeciesSection
from spectralkin.cases.correlations_section import (
    CorrelationsSection,
    has_correlations,
    warn_if_left_behind,
)
from spectralkin.cases.document import Document
from spectralkin.cases.electrons_section import check_none_left_behind
from spectralkin.cases.fusion_section import PRODUCTS, ash_species, with_earlier_products
from spectralkin.cases.kernel_section import AnyKernel, KernelSection, kernel_identity
from spectralkin.cases.quantities import formula, reduced
from spectralkin.cases.starts import (
    Plan,
    carried_background,
    carried_inflow,
    earlier_runs,
    plan_species,
    reference_plasma,
    stored_shape,
)
from spectralkin.collisions.base import Operator, check_age
from spectralkin.collisions.collision import CollisionOperator, MixtureOperator
from spectralkin.kernels.catalogue import FAMILY
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.kernels.implied import implied_plasma
from spectralkin.kernels.onnx_file import OnnxKernel
from spectralkin.mesh.mesh import Mesh
from spectralkin.output.run_file import file_size
from spectralkin.plasma.profiles import Profile
from spectralkin.plasma.units import Plasma
from spectralkin.solver.times import kept_times
from spectralkin.system.arrays import Array
from spectralkin.system.errors import DataWarning, InputError
from spectralkin.terms.correlations.start import Correlations
from spectralkin.terms.electrons.electrons import Electrons, field_alone
from spectralkin.terms.field import Field
from spectralkin.terms.fusion.fusion import Fusion, nuclei_of
from spectralkin.terms.sources import Loss, Source
from spectralkin.terms.term import Physics
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.remap import Distribution
from spectralkin.velocity.species import Species, electrons_among


@dataclass(frozen=True)
class Case:
    keys: CaseFile
    kernel: AnyKernel
    plasma: Plasma | None
    plans: Sequence[Plan]
    species: Sequence[Species]
    """On the grids that the case gives, or else on those to begin measuring from."""
    given: Sequence[dict[str, Any]]
    """The arguments of each grid that do not follow the plasma."""
    scheme: str
    local: bool
    times: Array
    kept: Array
    age: float
    mesh: Mesh | None
    field: Field | None
    electrons: Electrons | None
    inflow: Sequence[Distribution | None]
    """Each species' f beyond the two ends, if that is not the first state's."""
    correlations: Correlations | None
    correlations_section: CorrelationsSection | None
    fusion: Fusion | None

    @property
    def shape(self) -> str:
        return grids.shape_of(self.species[0].grid)

    @property
    def has_fixed_grids(self) -> bool:
        return all(gridding.is_whole(each, self.shape) for each in self.given)

    @property
    def describes_state(self) -> bool:
        return all(isinstance(each.state, Profile) for each in self.plans)

    @property
    def terms(self) -> list[Physics]:
        plans = self.plans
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

    def operator(self) -> Operator:
        first = self.species[0]
        if isinstance(self.kernel, CrossSection):
            from spectralkin.collisions.boltzmann import BoltzmannOperator

            assert isinstance(first.grid, VelocityGrid)
            return BoltzmannOperator(first.grid, self.kernel, self.keys.threads)
        options = (
            self.kernel,
            "spectral" if self.scheme == "auto" else self.scheme,
            self.keys.threads,
            self.keys.tolerance,
        )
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
        own = []
        for plan, given in zip(self.plans, self.given, strict=True):
            particle = {"name": plan.label, "mass": plan.mass, "charge": plan.charge}
            grid = {"grid": grids.described(self.shape, given)}
            own.append((particle if plan.label else {}) | plan.described | grid)
        optional = {
            "age": self.age if self.age < math.inf else None,
            "space": self.mesh and self.keys.space and self.keys.space.described(self.mesh),
            "field": self.field and self.keys.field and self.keys.field.model_dump(),
            "electrons": self._described_electrons(),
            "correlations": self.correlations_section and self.correlations_section.model_dump(),
            "fusion": self.fusion and self.fusion.described,
            "local": self.local,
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
    plasma = reference_plasma(keys, document.folder)
    if keys.kernel is None and plasma is None:
        raise InputError(f"{document.name} needs a `kernel`, or a `plasma` to choose one for.")
    section = keys.kernel or KernelSection(name=default_kernel)
    if section.is_none:
        return None, plasma
    kernel = section.build(plasma, document.folder, is_local=keys.local)
    return kernel, plasma or implied_plasma(kernel)


def _age(keys: CaseFile, plasma: Plasma | None, plans: Sequence[Plan]) -> float:
    if keys.age is not None:
        return check_age(reduced(keys.age, "s", plasma))
    return min((run.age for run in earlier_runs(plans)), default=math.inf)


def _field_and_electrons(
    keys: CaseFile, plasma: Plasma | None, mesh: Mesh | None, plans: Sequence[Plan]
) -> tuple[Field | None, Electrons | None]:
    """A case has at most one of them, since electrons make their own field."""
    field = keys.field.build(plasma) if keys.field else None
    if keys.electrons:
        return None, keys.electrons.build(plasma, mesh, earlier_runs(plans)).in_field(field)
    check_none_left_behind(earlier_runs(plans))
    return field_alone(field), None


def _mesh(keys: CaseFile, plasma: Plasma | None) -> Mesh | None:
    if keys.space is None:
        return None
    densities = {}
    for label, section in (keys.species or {}).items():
        densities[label] = formula(
            section.density, "m^-3", plasma, section.particle(label, plasma)[0]
        )
    return keys.space.build(plasma, densities)


def _wants_correlations(
    kernel: AnyKernel,
    plans: Sequence[Plan],
    species: Sequence[Species],
    has_field: bool,
    has_bath: bool,
) -> bool:
    """A learned kernel is that of correlated ions. In space, they would clump without a field."""
    ions = [
        a
        for a, is_electron in zip(species, electrons_among(species), strict=True)
        if not is_electron
    ]
    repel = len({each.charge > 0 for each in ions}) == 1
    if not (isinstance(kernel, OnnxKernel) and kernel.coupling and repel):
        return False
    if plans[0].mesh:
        return has_field
    return has_bath or len(plans) > 1 or bool(plans[0].source or plans[0].loss)


def _stored_grids(resumed: dict[str, Any]) -> dict[str, dict[str, Any]]:
    listed = resumed.get("species", [resumed]) if resumed else []
    return {each.get("name", ""): each.get("grid", {}) for each in listed}


def _with_ash(
    keys: CaseFile,
    planned: Callable[[CaseFile], list[Plan]],
    plasma: Plasma | None,
    times: Array,
    stored: Sequence[str],
) -> CaseFile:
    """With more species, for the products that need them. A resumed run has the `stored` ones."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        plans = planned(keys)
    earlier = {a.name: run for run in earlier_runs(plans) for a in run.stored.species}
    labels = [*(stored or ash_species(plans, plasma, times)), *earlier]
    species = dict(keys.species or {})
    for label in (each for each in labels if each in PRODUCTS and each not in species):
        own: dict[str, Any] = {"density": 0, "initial": "maxwellian"}
        if run := earlier.get(label):
            own = {"initial": {"file": str(run.path.absolute()), "frame": run.frame}}
        species[label] = SpeciesSection.model_validate(
            own | {"source": {"density": 0}} if keys.source else own
        )
    return keys.model_copy(update={"species": species})


def load_case(
    document: Document,
    default_kernel: str = FAMILY,
    ranks: int = 1,
    resumed: dict[str, Any] | None = None,
) -> Case:
    """`resumed` is the resolved case of the run that this one goes on with.

    Whatever the case leaves to a default is then read from that, and is not chosen again.
    """
    keys = document.as_a(CaseFile)
    resumed = resumed or {}
    if keys.sweep is not None:
        raise InputError(f"{document.name} has a `sweep`. Run it with `spectralkin sweep`.")
    kernel, plasma = _kernel_and_plasma(keys, document, default_kernel)
    mesh = _mesh(keys, plasma)
    times = keys.times.build(plasma)
    keep = keys.keep if isinstance(keys.keep, str | None) else keys.keep.build(plasma)
    kept = kept_times(times, keep, mesh is not None)

    stored = _stored_grids(resumed)
    shape = next((each.get("shape", grids.CUBE) for each in stored.values()), None)
    shape = keys.grid_shape(shape or stored_shape(keys, document.folder))
    if isinstance(kernel, CrossSection):
        checks.check_boltzmann(keys, shape := shape or grids.CUBE)
    fusion = keys.fusion.build(resumed.get("fusion")) if keys.fusion else None
    planned = functools.partial(
        plan_species, folder=document.folder, plasma=plasma, mesh=mesh, shape=shape or grids.CUBE
    )
    if fusion and fusion.burn and keys.species:
        keys = _with_ash(keys, planned, plasma, times, list(stored))
    plans = planned(keys)
    shape = shape or gridding.default_shape(keys, plans, mesh, times)
    given = [
        gridding.given_arguments(keys, a, shape, plasma, stored.get(a.label, {})) for a in plans
    ]
    species = []
    for index, (plan, own) in enumerate(zip(plans, given, strict=True)):
        grid = gridding.first_grid(plan, own, shape)
        species.append(Species(plan.label, grid, plan.mass, plan.charge))
        plans[index] = replace(plan, is_exact=not own.keys() - {"points"})
    memory.check_fits(keys, kernel, species, math.ceil((mesh.cells if mesh else 1) / ranks))
    if mesh:
        gridding.check_ends(mesh, [each.grid for each in species])
    for plan, each, own in zip(plans, species, given, strict=True):
        checks.check_loss(plan, mesh, times)
        if gridding.is_whole(own, shape):
            checks.check_fixed_grid(plan, each.grid, mesh, times)
    if fusion:  # which refuses a plasma with no fuel
        nuclei_of([(each.name, each.mass, each.charge) for each in species], plasma)
    checks.check_electrons(species, plasma)

    runs = earlier_runs(plans)
    field, electrons = _field_and_electrons(keys, plasma, mesh, plans)
    if mesh and field and field.poisson:
        field = replace(field, background=carried_background(plans, mesh))
    section = keys.correlations
    if resumed and "correlations" not in keys.model_fields_set:
        section = CorrelationsSection() if "correlations" in resumed else None
    elif "correlations" not in keys.model_fields_set:
        has_field = bool(electrons or (field and field.poisson))
        is_wanted = _wants_correlations(kernel, plans, species, has_field, bool(electrons))
        section = CorrelationsSection() if is_wanted or any(map(has_correlations, runs)) else None
    if section is None:
        warn_if_left_behind(runs)
    scheme = resumed.get("scheme", "auto") if keys.scheme == "auto" else keys.scheme
    return Case(
        keys,
        kernel,
        plasma,
        plans,
        species,
        given,
        "spectral" if isinstance(kernel, CrossSection) else scheme,
        keys.local if "local" in keys.model_fields_set else resumed.get("local", True),
        times,
        kept,
        _age(keys, plasma, plans),
        mesh,
        field,
        electrons,
        carried_inflow(plans, shape, mesh),
        section.build(plasma, mesh, runs) if section else None,
        section,
        with_earlier_products(fusion, runs, mesh.cells if mesh else 1),
    )
