"""Each species' grid: what the case gives, then what its file has, then what it needs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from spectralkin.cases.earlier_run import RunState
from spectralkin.cases.grid_choice import Needs, choose_grids
from spectralkin.cases.grids import AXISYMMETRIC, CUBE, arguments_of
from spectralkin.cases.initial_file import FileState
from spectralkin.cases.outlook import history
from spectralkin.cases.outlook.choice import Surroundings, grid_for, outlook
from spectralkin.cases.outlook.electrons import ElectronOutlook
from spectralkin.cases.outlook.lumps import Population
from spectralkin.cases.starts import Plan
from spectralkin.kernels.analytic import Kernel, Landau
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.mesh.boundaries import Wall
from spectralkin.mesh.mesh import Mesh
from spectralkin.plasma import symmetry
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.profiles import Profile, Spread
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.terms.electrons.electrons import Electrons
from spectralkin.terms.field import Field
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.grid import Grid

MOST_PLACES = 4096  # points in x that are looked at
HOPELESS = 4.0  # thermal speeds in a spacing: a first state's mass is then wrong by half
Arguments = dict[str, Any]


def surroundings(
    kernel: Kernel | CrossSection | None,
    plasma: Plasma | None,
    mesh: Mesh | None,
    field: Field | None,
    times: Array,
    electrons: Electrons | None = None,
) -> Surroundings:
    x = mesh.x[:: mesh.cells // MOST_PLACES + 1] if mesh else None
    strength = shielding = applied = None
    if isinstance(kernel, Landau):
        strength = kernel.strength
    elif kernel is not None:  # with no plasma, no friction can be counted on
        strength = Landau.from_plasma(plasma).strength if plasma else 0.0
    if field and field.poisson:
        shielding = plasma.screening / math.sqrt(3 * plasma.coupling) if plasma else 0.0
    if field and isinstance(field.applied, Expression):
        applied = field.applied
        applied(x, mesh.length if mesh else None, times[0])  # refuses x without a space
    fluid = ElectronOutlook.of(electrons, plasma, mesh, x, strength) if electrons else None
    return Surroundings(mesh, x, times, strength, shielding, applied, electrons=fluid)


def _fixed(plan: Plan, shape: str) -> dict[str, Any]:
    """The arguments of its grid that are not left to be chosen."""
    if isinstance(plan.state, FileState):
        return plan.state.with_own_grid(plan.given, plan.mass)
    if isinstance(plan.state, RunState):
        own = arguments_of(plan.state.own_grid, shape)
        for key, value in plan.given.items():
            if not np.allclose(value, own[key], rtol=1e-9, atol=0):
                own[key] = value
        return own
    return plan.given


def _born(plan: Plan, around: Surroundings) -> list[Spread]:
    if plan.source is None:
        return []
    return history.births(plan.source, around.x, around.length, around.times)[0]


def _cubes(
    plans: Sequence[Plan], fixed: Sequence[Arguments], around: Surroundings
) -> Sequence[Grid]:
    needs = []
    for plan, given in zip(plans, fixed, strict=True):
        first = (
            plan.state.spreads(around.x, around.length) if isinstance(plan.state, Profile) else []
        )
        needs.append(Needs(plan.mass, given, [*first, *_born(plan, around)]))
    if around.electrons:
        species = [population(plan, around) for plan in plans]
        duration = float(np.ptp(around.times))
        later = around.electrons.spreads(
            species, around.mesh, duration, around.strength is not None
        )
        needs = [each._replace(later=own) for each, own in zip(needs, later, strict=True)]
    plan = plans[0]
    parts = plan.state.parts if isinstance(plan.state, Profile) else ()
    is_plain = len(parts) <= 1 and not plan.source and all(each.name != "shell" for each in parts)
    if is_plain and not (around.mesh or plan.label or around.heating or around.electrons):
        return [VelocityGrid(**needs[0].given)]
    return choose_grids(needs, around.mesh, around.strength is not None, around.heating)


def population(plan: Plan, around: Surroundings) -> Population:
    x, length = around.x, around.length
    if isinstance(plan.state, FileState):  # taken to be at the reference temperature
        ones = np.ones(1 if x is None else len(x))
        first = [Spread(ones, np.zeros((len(ones), 3)), np.outer(ones, np.ones(3) / plan.mass))]
    else:
        first = plan.state.spreads(x, length)
    survival = history.survival(plan.loss, x, length, around.times) if plan.loss else 1.0
    return Population(plan.mass, plan.charge, first, _born(plan, around), survival)


def _check_choice(name: str, species: Population, grid: AxisymmetricGrid) -> None:
    held = [each.variances[each.density > 0] for each in species.first]
    speed = math.sqrt(max((each.max() for each in held if each.size), default=math.inf))
    if grid.lattice.coarsest_spacing > HOPELESS * speed > 0:
        raise InputError(
            f"The run may take {name} to speeds of {grid.half_width:.3g} σ, and no grid that is "
            f"chosen holds both those and its first thermal speed, {speed:.3g} σ. Check the fields "
            "and the flows, end the run sooner, or give the grid's points, range and radius."
        )


def _check_ends(mesh: Mesh, grids: Sequence[AxisymmetricGrid]) -> None:
    for end in mesh.ends:
        if isinstance(end, Wall) and any(end.velocity):
            raise symmetry.refusal("A wall", f"it slides along itself, at {list(end.velocity)}")
    for low, high in (grid.range for grid in grids):
        if "mirror" in mesh.ends and abs(low + high) > 1e-9 * high:
            raise InputError(
                f"A mirror turns vx into −vx, so it needs a range that is symmetric, not {low:g} "
                f"to {high:g}. Give a half_width in its place."
            )
        if any(isinstance(end, Wall) for end in mesh.ends) and not low < 0 < high:
            raise InputError(f"A wall needs vx of both signs, not only {low:g} to {high:g}.")


def _as_resumed(plans: Sequence[Plan], shape: str, resumed: dict[str, Any]) -> list[Arguments]:
    """A run that goes on keeps the grids that were chosen for it, whatever times it gains."""
    stored = {each.get("name", ""): each.get("grid") for each in resumed.get("species", [resumed])}
    depends_on_times = shape == AXISYMMETRIC or any(plan.source for plan in plans)
    depends_on_times |= "electrons" in resumed
    found = []
    for plan in plans:
        grid = dict(stored.get(plan.label) or {})
        found.append(grid if grid.pop("shape", CUBE) == shape and depends_on_times else {})
    return found


def grids_for(
    plans: Sequence[Plan], shape: str, around: Surroundings, resumed: dict[str, Any]
) -> Sequence[Grid]:
    """`resumed` is the resolved case of a run that goes on, or is empty."""
    before = _as_resumed(plans, shape, resumed)
    fixed = [stored | _fixed(plan, shape) for stored, plan in zip(before, plans, strict=True)]
    if shape == CUBE:
        return _cubes(plans, fixed, around)
    species = [population(plan, around) for plan in plans]
    lumps = outlook(species, around)
    grids = [grid_for(own, given, around) for own, given in zip(lumps, fixed, strict=True)]
    for plan, each, grid, given in zip(plans, species, grids, fixed, strict=True):
        if not given:
            _check_choice(plan.label or "the plasma", each, grid)
    if around.mesh:
        _check_ends(around.mesh, grids)
    return grids
