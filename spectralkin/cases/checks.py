"""What can be seen to be wrong with a case before it runs."""

import itertools
import warnings
from collections.abc import Sequence

import numpy as np

from spectralkin.cases import history
from spectralkin.cases.case_file import CaseFile
from spectralkin.cases.grids import CUBE
from spectralkin.cases.initial_file import FileState
from spectralkin.cases.starts import Plan
from spectralkin.collisions.collision import NO_BOLTZMANN
from spectralkin.mesh.boundaries import Inflow, Wall
from spectralkin.mesh.mesh import Mesh
from spectralkin.plasma.own_units import quoted
from spectralkin.plasma.profiles import HELD, Profile, Spread
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
from spectralkin.velocity.frame import Frame
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.species import Species, electrons_among

SAMPLES = 9  # cells that are looked at
TENTH = 1.28  # thermal speeds beyond which a tenth of a Maxwellian lies, on one side


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=3)


def _sampled(mesh: Mesh | None) -> slice:
    return slice(None, None, mesh.cells // SAMPLES + 1) if mesh else slice(None)


def _reach(spreads: Sequence[Spread], speeds: float) -> tuple[float, float, float]:
    """The least and greatest v_x, and the greatest other component, so far from any lump's mean."""
    means = np.vstack([each.mean[each.density > 0] for each in spreads])
    widths = speeds * np.sqrt(np.vstack([each.variances[each.density > 0] for each in spreads]))
    across = (abs(means) + widths)[:, 1:].max()
    return (means - widths)[:, 0].min(), (means + widths)[:, 0].max(), across


def _cut_off(spreads: Sequence[Spread], grid: Grid) -> str | None:
    """If the grid misses a tenth or more of some lump, however thin, the remedy."""
    if not any(each.density.any() for each in spreads):
        return None
    low, high, across = _reach(spreads, TENTH)
    wanted = _reach(spreads, 5.5)
    if isinstance(grid, AxisymmetricGrid):
        if grid.range[0] < low and high < grid.range[1] and across < grid.radius:
            return None
        return "Use a range of about [{:.3g}, {:.3g}] and a radius of {:.3g}.".format(*wanted)
    if max(-low, high, across) < grid.axis[-1] + grid.lattice.spacing / 2:
        return None
    return f"Use a half_width of about {np.abs(wanted).max():.3g}."


def _check_held(whose: str, f: Array, meant: float, spreads: Sequence[Spread], grid: Grid) -> None:
    held = (f.reshape(len(f), -1) @ grid.lattice.weights).mean()
    if meant and not held:
        raise InputError(
            f"{whose} is empty: it is zero on every cell of the grid. Check its units, density "
            "and temperature, and the grid's extent."
        )
    if abs(held - meant) > HELD * meant:
        _warn(
            f"{whose} has the mass {held:.3g} on this grid, not {meant:.3g}. Either the grid cuts "
            "it off or does not resolve it, or it is not normalised, which scales its rate."
        )
    elif remedy := _cut_off(spreads, grid):
        _warn(f"{whose} has a thin part, such as a beam, that the grid cuts off. {remedy}")


def _of(what: str, plan: Plan) -> str:
    return f"{what} of {plan.label}" if plan.label else what


def check_fixed_grid(plan: Plan, grid: Grid, mesh: Mesh | None, times: Array) -> None:
    """Warn if a grid that the case fixes does not hold the first state, or the source."""
    whose = _of("The initial state", plan)
    x, length = (mesh.x[_sampled(mesh)], mesh.length) if mesh else (None, None)
    if isinstance(plan.state, Profile):
        f = plan.on(grid, Frame.at_rest(1 if x is None else len(x)), _sampled(mesh))
        spreads = plan.state.spreads(x, length)
        _check_held(whose, f, sum(each.density.mean() for each in spreads), spreads, grid)
    elif not mesh and not plan.label and isinstance(plan.state, FileState):
        _check_held(whose, plan.on(grid, Frame.at_rest(1), slice(1)), 1.0, [], grid)
    if (source := plan.source) is None:
        return
    x = mesh.x if mesh else None
    time = history.strongest_time(source, x, length, times)
    if x is not None:  # it may be in only a few cells
        cells = np.flatnonzero(sum(each.density for each in source.spreads(x, length, time)))
        x = x[cells[:: len(cells) // SAMPLES + 1]]
    if x is None or len(x):
        spreads = source.spreads(x, length, time)
        whose = _of("The source", plan)
        try:
            rate = source.on(grid, x, length, time)
        except InputError as error:
            raise InputError(f"{whose}: {error}") from None
        _check_held(whose, rate, sum(each.density.mean() for each in spreads), spreads, grid)


def check_loss(plan: Plan, mesh: Mesh | None, times: Array) -> None:
    if (loss := plan.loss) is None:
        return
    x, length = (mesh.x, mesh.length) if mesh else (None, None)
    for time in history.quadrature([loss], x, length, times)[0]:
        if (least := loss(x, length, time).min()) < 0:
            raise InputError(
                f"{_of('The loss', plan)}, '{loss.text}', is {least:.4g} at t = "
                f"{quoted(time, 's', loss.origin.plasma)}. It cannot be negative: "
                "to add particles, give a `source`."
            )


def check_boltzmann(keys: CaseFile, shape: str) -> None:
    if keys.species:
        raise InputError(NO_BOLTZMANN)
    if keys.scheme == "finite-volume":
        raise InputError("The Boltzmann operator has only the spectral scheme.")
    if keys.space and keys.space.is_sphere:
        raise InputError(
            "The Boltzmann operator works only on the cube, which a sphere cannot have. Use a "
            "kernel such as landau or cm2-plasma-2."
        )
    if shape != CUBE:
        raise InputError(
            "The Boltzmann operator works only on the cube. Give the grid `shape: cube`, or use a "
            "kernel such as landau or cm2-plasma-2."
        )


def check_electrons(species: Sequence[Species], plasma: Plasma | None) -> None:
    electrons = list(itertools.compress(species, electrons_among(species)))
    if electrons and plasma and plasma.screening:
        _warn(
            f"Electrons count twice: as the species {electrons[0].name}, and as the plasma's "
            f"screening of {plasma.screening:g}, which stands for electrons too. Leave one out, "
            "unless they are different electrons."
        )


def is_axisymmetric(plans: Sequence[Plan], mesh: Mesh | None, times: Array) -> bool:
    """Whether the case is known to be symmetric about x. A state from a file is not looked at."""
    x, length = (mesh.x, mesh.length) if mesh else (None, None)
    for end in mesh.boundaries if mesh else ():
        if isinstance(end, Wall) and any(end.velocity):
            return False
        if isinstance(end, Inflow) and any(each.text not in ("0", "0.0") for each in end.mean[1:]):
            return False
    for plan in plans:
        if not isinstance(plan.state, Profile) or not plan.state.is_axisymmetric(x, length):
            return False
        if source := plan.source:
            nodes = history.quadrature(source.formulas, x, length, times)[0]
            if not all(source.is_axisymmetric(x, length, time) for time in nodes):
                return False
    return True
