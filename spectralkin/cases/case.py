"""A case file, and the checked objects that it stands for."""

import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny

from spectralkin.cases.document import Document
from spectralkin.cases.initial import StateSection
from spectralkin.cases.initial_file import FileSection
from spectralkin.cases.kernel_section import KernelSection, implied_plasma, kernel_identity
from spectralkin.cases.schema import (
    Count,
    PlasmaSection,
    Positive,
    Section,
    Speed,
    Time,
    one_of,
    reduced,
)
from spectralkin.errors import AccuracyWarning, InputError
from spectralkin.evolution.monitors import MOST_UNDERSHOOT, why_unresolved
from spectralkin.evolution.solver import TIME_TOLERANCE, check_times
from spectralkin.footprint import boltzmann_memory, check_memory, memory_needed
from spectralkin.grid import Array, VelocityGrid
from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.catalogue import FAMILY
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.operators.base import Operator, check_states
from spectralkin.operators.collision import DEFAULT_TOLERANCE, SCHEMES, CollisionOperator
from spectralkin.units import Plasma

MOST_TIMES = 100_000


class GridSection(Section):
    points: Annotated[Count, Field(ge=8, le=10**6)] | None = None
    half_width: Speed | None = None


class EvenTimes(Section):
    start: Time = 0.0
    stop: Time
    count: Annotated[Count, Field(ge=2, le=MOST_TIMES)]


class ListedTimes(Section):
    values: Annotated[list[Time], Field(min_length=1, max_length=MOST_TIMES)]


def _times(given: Any) -> EvenTimes | ListedTimes:
    if isinstance(given, dict):
        return EvenTimes.model_validate(given)
    if not isinstance(given, list):
        comma = " It has a decimal comma, or lacks its brackets." if "," in str(given) else ""
        raise InputError(f"Expected a list such as [0, 0.5, 1], not '{given}'.{comma}")
    return ListedTimes(values=given)


def _initial(given: Any) -> FileSection | StateSection:
    if isinstance(given, str) and set(given) & set("./\\*"):
        given = {"file": given}
    is_file = isinstance(given, dict) and "name" not in given
    return FileSection.model_validate(given) if is_file else StateSection.model_validate(given)


class CaseFile(Section):
    kernel: KernelSection | None = None
    initial: Annotated[SerializeAsAny[FileSection | StateSection], BeforeValidator(_initial)]
    times: Annotated[EvenTimes | ListedTimes, BeforeValidator(_times)]
    grid: GridSection | None = None
    scheme: Annotated[str, one_of(("auto", *SCHEMES), "scheme")] = "auto"
    plasma: PlasmaSection | None = None
    tolerance: Annotated[Positive, Field(ge=1e-7, lt=1)] = DEFAULT_TOLERANCE
    time_tolerance: Annotated[Positive, Field(ge=1e-10, lt=1)] = TIME_TOLERANCE
    threads: Annotated[Count, Field(le=1024)] = 1
    sweep: Any = None


@dataclass(frozen=True)
class Case:
    source: CaseFile
    kernel: Kernel | CrossSection
    plasma: Plasma | None
    grid: VelocityGrid
    scheme: str
    f0: Array
    times: Array

    @property
    def memory(self) -> float:
        return _memory(self.source, self.kernel, self.grid, self.scheme)

    def operator(self) -> Operator:
        threads = self.source.threads
        if isinstance(self.kernel, CrossSection):
            from spectralkin.operators.boltzmann import BoltzmannOperator

            return BoltzmannOperator(self.grid, self.kernel, threads)
        return CollisionOperator(
            self.grid, self.kernel, self.scheme, threads, self.source.tolerance
        )

    def resolved(self) -> dict[str, Any]:
        """Everything that sets the result, with defaults filled in and units converted."""
        initial = self.source.initial.model_dump(exclude_none=True)
        if "file" in initial:
            initial["file"] = Path(initial["file"]).name
        return {
            "kernel": kernel_identity(self.kernel),
            "initial": initial,
            "grid": asdict(self.grid),
            "scheme": self.scheme,
            "plasma": self.plasma and asdict(self.plasma),
            "tolerance": self.source.tolerance,
            "time_tolerance": self.source.time_tolerance,
            "times": self.times.tolist(),
        }


def _memory(
    source: CaseFile, kernel: Kernel | CrossSection, grid: VelocityGrid, scheme: str
) -> float:
    if isinstance(kernel, CrossSection):
        return boltzmann_memory(grid, kernel.isotropic)
    return memory_needed(grid, scheme, source.tolerance)


def _grid(source: CaseFile, folder: Path, plasma: Plasma | None) -> VelocityGrid:
    given = source.grid.model_dump(exclude_none=True) if source.grid else {}
    if "half_width" in given:
        given["half_width"] = reduced(given["half_width"], "m/s", plasma)
    fixed = source.initial.own_grid(folder) if isinstance(source.initial, FileSection) else {}
    for key in given.keys() & fixed.keys():
        if abs(given[key] / fixed[key] - 1) > 1e-9:
            raise InputError(
                f"The grid has {key} = {given[key]:g}, but the shape of the initial state's file "
                f"has {fixed[key]:g}. Leave it out to take the file's."
            )
    return VelocityGrid(**(given | fixed))


def _initial_state(
    source: CaseFile, folder: Path, grid: VelocityGrid, plasma: Plasma | None
) -> Array:
    if isinstance(source.initial, FileSection):
        f0 = source.initial.load(folder, grid, plasma)
    else:
        f0 = source.initial.build().on(grid)
    if f0.dtype.kind == "f" and not f0.any():
        raise InputError(
            "The initial state is empty: it is zero on every cell of the grid. Check its units and "
            "temperature, and the grid's half_width."
        )
    f0 = check_states(f0, grid, MOST_UNDERSHOOT)
    mass = grid.integrate(f0)
    if abs(mass - 1) > 0.02:
        warnings.warn(
            f"The initial state has the mass {mass:.3g} on this grid, not 1. Either the grid cuts "
            "it off or does not resolve it, or it is not normalised, which scales its rate.",
            AccuracyWarning,
            stacklevel=2,
        )
    elif isinstance(source.initial, StateSection):
        return f0 / mass
    return f0


def load_case(document: Document) -> Case:
    source, folder = document.as_a(CaseFile), document.folder
    if source.sweep is not None:
        raise InputError(f"{document.name} has a `sweep`. Run it with `spectralkin sweep`.")
    plasma = source.plasma.build() if source.plasma else None
    if plasma is None and isinstance(source.initial, FileSection):
        plasma = source.initial.own_plasma(folder)
    if source.kernel is None and plasma is None:
        raise InputError(f"{document.name} needs a `kernel`, or a `plasma` to choose one for.")
    kernel = (source.kernel or KernelSection(name=FAMILY)).build(plasma, folder)
    plasma = plasma or implied_plasma(kernel)

    if isinstance(source.times, EvenTimes):
        ends = [reduced(time, "s", plasma) for time in (source.times.start, source.times.stop)]
        times = check_times(np.linspace(ends[0], ends[1], source.times.count))
    else:
        times = check_times([reduced(time, "s", plasma) for time in source.times.values])

    grid, scheme = _grid(source, folder, plasma), source.scheme
    check_memory(grid, _memory(source, kernel, grid, scheme))
    f0 = _initial_state(source, folder, grid, plasma)
    if isinstance(kernel, CrossSection):
        if scheme == "finite-volume":
            raise InputError("The Boltzmann operator has only the spectral scheme.")
        scheme = "spectral"
    elif scheme == "auto":
        scheme = "finite-volume" if why_unresolved(f0) else "spectral"
    return Case(source, kernel, plasma, grid, scheme, f0, times)
