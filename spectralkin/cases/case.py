"""The checked objects that a case file stands for."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spectralkin.cases.case_file import CaseFile, SpeciesSection
from spectralkin.cases.document import Document
from spectralkin.cases.grid_choice import Needs, choose_grids, width_to_hold
from spectralkin.cases.grids import GridSection, with_fixed
from spectralkin.cases.initial import StateSum
from spectralkin.cases.initial_file import FileSection, FileState
from spectralkin.cases.kernel_section import KernelSection, implied_plasma, kernel_identity
from spectralkin.cases.schema import formula, reduced
from spectralkin.collisions.base import Operator, check_age, check_states
from spectralkin.collisions.collision import NO_BOLTZMANN, CollisionOperator, MixtureOperator
from spectralkin.collisions.equilibrium import moment_sums
from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.catalogue import FAMILY
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.mesh.slab import Slab
from spectralkin.output.foresight import cools_too_far_for_spectral
from spectralkin.output.run_file import check_species_name, file_size
from spectralkin.output.watch import MOST_UNDERSHOOT, why_unresolved
from spectralkin.plasma.profiles import Profile
from spectralkin.plasma.units import Plasma
from spectralkin.solver.solve import kept_times
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError
from spectralkin.system.memory import boltzmann_memory, check_memory, operator_memory, run_memory
from spectralkin.terms.field import Field
from spectralkin.velocity.cube.fields.choice import may_separate
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.species import Species

SAMPLES = 9  # cells that are looked at to choose a scheme


class Start(NamedTuple):
    """One species, and where its first state comes from."""

    species: Species
    state: Profile | FileState
    described: Any

    def cells(self, slab: Slab | None, which: slice = slice(None)) -> Array:
        """f [cell, vx, vy, vz]"""
        x, length = (slab.x[which], slab.length) if slab else (None, None)
        f = self.state.on(self.species.grid, x, length)
        label = f"f of {self.species.name}" if self.species.name else "f"
        if f.dtype.kind == "f" and not f.any():
            return f
        checked = check_states(f if slab else f[0], self.species.grid, MOST_UNDERSHOOT, label)
        return checked.reshape(f.shape)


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


def _starts(
    source: CaseFile, folder: Path, plasma: Plasma | None, slab: Slab | None, collides: bool
) -> list[Start]:
    x, length = (slab.x[:: slab.cells // 4096 + 1], slab.length) if slab else (None, None)
    found, needs = [], []
    for name, section in (source.species or {"": SpeciesSection()}).items():
        check_species_name(name)
        mass, charge = section.particle(name, plasma) if name else (1.0, 1.0)
        initial = section.initial or source.initial or StateSum.model_validate("maxwellian")
        given = (source.grid or GridSection()).given(plasma, mass) | section.grid.given(plasma)
        state: Profile | FileState
        if isinstance(initial, FileSection):
            density = formula(section.density, "m^-3", plasma)
            state = FileState(initial, folder, name, plasma, slab, density)
            needs.append(Needs(mass, with_fixed(given, state.own_grid()), []))
        else:
            state = initial.profile(plasma, mass, section.density)
            needs.append(Needs(mass, given, state.spreads(x, length)))
        described = initial.described()
        found.append(
            (name, mass, charge, state, [section.density, described] if name else described)
        )
    if slab or source.species or (isinstance(state, Profile) and len(state.parts) > 1):
        grids = choose_grids(needs, slab, collides)
    else:
        grids = [VelocityGrid(**needs[0].given)]
    return [
        Start(Species(name, grid, mass, charge), state, described)
        for (name, mass, charge, state, described), grid in zip(found, grids, strict=True)
    ]


def _checked_samples(start: Start, slab: Slab | None) -> Array:
    """A few cells of the first state, after a warning if the grid does not hold their mass."""
    which = slice(None, None, slab.cells // SAMPLES + 1) if slab else slice(None)
    f, grid = start.cells(slab, which), start.species.grid
    whose = f"The initial state{start.species.name and f' of {start.species.name}'}"
    held = f.sum() * grid.cell_volume / len(f)
    if isinstance(start.state, Profile):
        x, length = (slab.x[which], slab.length) if slab else (None, None)
        spreads = start.state.spreads(x, length)
        meant = float(sum(lump[0].mean() for lump in spreads))
    else:
        spreads, meant = [], held if slab or start.species.name else 1.0
    if not held and (meant or not (slab or start.species.name)):
        raise InputError(
            f"{whose} is empty: it is zero on every cell of the grid. Check its units, density "
            "and temperature, and the grid's half_width."
        )
    if abs(held - meant) > 0.02 * meant:
        warnings.warn(
            f"{whose} has the mass {held:.3g} on this grid, not {meant:.3g}. Either the grid cuts "
            "it off or does not resolve it, or it is not normalised, which scales its rate.",
            AccuracyWarning,
            stacklevel=2,
        )
    elif width := width_to_hold(spreads, grid):
        warnings.warn(
            f"{whose} has a thin part, such as a beam, that the grid cuts off at "
            f"{grid.half_width:.3g}. Use a half_width of about {width:.3g}.",
            AccuracyWarning,
            stacklevel=2,
        )
    return f


def _check_density(start: Start, kernel: Kernel) -> None:
    """One uniform species has the reference plasma's kernel, whatever its own density."""
    spreads = start.state.spreads(None, None) if isinstance(start.state, Profile) else []
    if spreads and abs((density := float(sum(each[0][0] for each in spreads))) - 1) > 0.05:
        warnings.warn(
            f"The state's density is {density:.3g} times the one at which the kernel {kernel.name} "
            "holds. Give that density to the plasma, or list the state under `species`, where the "
            "kernel follows it.",
            AccuracyWarning,
            stacklevel=2,
        )


def _scheme(
    source: CaseFile, kernel: Kernel | CrossSection | None, slab: Slab | None, starts: list[Start]
) -> str:
    species = [each.species for each in starts]
    samples = [_checked_samples(each, slab) for each in starts]
    if isinstance(kernel, CrossSection):
        if source.scheme == "finite-volume":
            raise InputError("The Boltzmann operator has only the spectral scheme.")
        return "spectral"
    if source.scheme != "auto":
        return source.scheme
    cells = [f for each in samples if each.any() for f in each]
    # Beside a vacuum or a wall, f has a front in vx, on which Fourier derivatives ring.
    has_front = slab is not None and not {*slab.ends} <= {"periodic", "mirror", "inflow"}
    has_front = has_front or not cells or any(not f.any() or why_unresolved(f) for f in cells)
    sums = [moment_sums(f.sum(0, float), a.axis) for a, f in zip(species, samples, strict=True)]
    cools = kernel is not None and cools_too_far_for_spectral(species, np.array(sums))
    return "finite-volume" if has_front or cools else "spectral"


def load_case(document: Document, default_kernel: str = FAMILY, ranks: int = 1) -> Case:
    source, folder = document.as_a(CaseFile), document.folder
    if source.sweep is not None:
        raise InputError(f"{document.name} has a `sweep`. Run it with `spectralkin sweep`.")
    plasma = source.plasma.build() if source.plasma else None
    if plasma is None and isinstance(source.initial, FileSection):
        plasma = source.initial.own_plasma(folder)
    if source.kernel is None and plasma is None:
        raise InputError(f"{document.name} needs a `kernel`, or a `plasma` to choose one for.")
    section = source.kernel or KernelSection(name=default_kernel)
    kernel = None if section.is_none else section.build(plasma, folder)
    if source.species and isinstance(kernel, CrossSection):
        raise InputError(NO_BOLTZMANN)
    plasma = plasma or (implied_plasma(kernel) if kernel else None)

    times, slab = source.times.build(plasma), source.space.build(plasma) if source.space else None
    keep = source.keep if isinstance(source.keep, str | None) else source.keep.build(plasma)
    age = check_age(None if source.age is None else reduced(source.age, "s", plasma))
    field = source.field.build(plasma) if source.field else None
    if field:
        field.external(slab, times[0])
    starts = _starts(source, folder, plasma, slab, kernel is not None)
    species, cells = (
        [each.species for each in starts],
        math.ceil((slab.cells if slab else 1) / ranks),
    )
    largest = max((each.grid for each in species), key=lambda grid: grid.points)
    check_memory(largest, _memory(source, kernel, species, cells), cells)
    if slab is None and not source.species and isinstance(kernel, Kernel) and kernel.thermal:
        _check_density(starts[0], kernel)
    scheme = _scheme(source, kernel, slab, starts)
    kept = kept_times(times, keep, slab is not None)
    return Case(source, kernel, plasma, starts, scheme, times, kept, age, slab, field)
