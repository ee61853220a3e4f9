"""What a case settles of each species' grid. The rest follows the plasma."""

from collections.abc import Sequence
from typing import Any

from spectralkin.cases import checks
from spectralkin.cases.case_file import CaseFile
from spectralkin.cases.grids import AXISYMMETRIC, CUBE, build_grid
from spectralkin.cases.initial_file import FileState
from spectralkin.cases.starts import Plan
from spectralkin.mesh.boundaries import Wall
from spectralkin.mesh.mesh import Mesh
from spectralkin.plasma import symmetry
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
from spectralkin.velocity.grid import Grid

Arguments = dict[str, Any]
FIRST_POINTS, FIRST_REACH = 32, 6.0  # of a grid that has yet to be measured against its state


def default_shape(keys: CaseFile, plans: Sequence[Plan], mesh: Mesh | None, times: Array) -> str:
    """Axisymmetric, if the case is so. One uniform species is cheap on the cube, and keeps it."""
    sections = keys.grid_sections
    if any(isinstance(each.points, tuple) or each.range or each.radius for each in sections):
        return AXISYMMETRIC
    is_plain = not (mesh or keys.species or keys.electrons or keys.source or keys.correlations)
    if is_plain or any(each.half_width for each in sections):
        return CUBE
    return AXISYMMETRIC if checks.is_axisymmetric(plans, mesh, times) else CUBE


def given_arguments(
    keys: CaseFile, plan: Plan, shape: str, plasma: Plasma | None, stored: Arguments
) -> Arguments:
    """`stored` is the grid in the case of a run that goes on. Up to format 3 it has them all."""
    given = keys.grid_sections[0].given(shape, plasma, plan.mass) | plan.grid.given(shape, plasma)
    if isinstance(plan.state, FileState):
        given = plan.state.with_own_points(given)
    stored = {key: value for key, value in stored.items() if key != "shape"}
    return {key: tuple(a) if isinstance(a, list) else a for key, a in stored.items()} | given


def is_whole(given: Arguments, shape: str) -> bool:
    return given.keys() >= (
        {"points", "half_width"} if shape == CUBE else {"points", "range", "radius"}
    )


def first_grid(plan: Plan, given: Arguments, shape: str) -> Grid:
    usual = {"points": FIRST_POINTS, "half_width": FIRST_REACH / plan.mass**0.5}
    return build_grid(shape, usual | given)


def check_ends(mesh: Mesh, grids: Sequence[Grid]) -> None:
    walls = [end for end in mesh.boundaries if isinstance(end, Wall)]
    for grid in grids:
        if not isinstance(grid, AxisymmetricGrid):
            continue
        for wall in walls:
            if any(wall.velocity):
                raise symmetry.refusal(
                    "A wall", f"it slides along itself, at {list(wall.velocity)}"
                )
        low, high = grid.range
        if (walls or "mirror" in mesh.ends) and not low < 0 < high:
            raise InputError(
                f"A wall or a mirror needs vx of both signs, not only {low:g} to {high:g}."
            )
