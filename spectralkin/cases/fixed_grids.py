"""Whether a grid whose extent the case fixes holds what is put on it."""

import warnings
from collections.abc import Sequence

import numpy as np

from spectralkin.cases.case_species import CaseSpecies
from spectralkin.cases.run_state import RunState
from spectralkin.cases.sample_times import places, sample_times
from spectralkin.plasma.profiles import HELD, Profile, Spread
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
from spectralkin.velocity.grid import Grid

SAMPLES = 9  # cells that are looked at
TENTH = 1.28  # thermal speeds beyond which a tenth of a Maxwellian lies, on one side
REMEDY = "Leave out the grid's extent, so that it follows the plasma"


def _reach(spreads: Sequence[Spread], speeds: float) -> tuple[float, float, float]:
    """The least and greatest v_x, and the greatest other component, so far from any lump's mean."""
    means = np.vstack([each.mean[each.density > 0] for each in spreads])
    widths = speeds * np.sqrt(np.vstack([each.variances[each.density > 0] for each in spreads]))
    across = (abs(means) + widths)[:, 1:].max()
    return (means - widths)[:, 0].min(), (means + widths)[:, 0].max(), across


def _wanted_extent(spreads: Sequence[Spread], grid: Grid) -> str | None:
    """If the grid misses a tenth or more of some lump, however thin."""
    low, high, across = _reach(spreads, TENTH)
    wanted = _reach(spreads, 5.5)
    if isinstance(grid, AxisymmetricGrid):
        if grid.range[0] < low and high < grid.range[1] and across < grid.radius:
            return None
        return "a range of about [{:.3g}, {:.3g}] and a radius of {:.3g}".format(*wanted)
    if max(-low, high, across) < grid.half_width:
        return None
    return f"a half_width of about {np.abs(wanted).max():.3g}"


def _check_profile(
    member: CaseSpecies, what: str, profile: Profile, grid: Grid, time: float | None = None
) -> None:
    x, length = places(member.mesh)
    with member.named_errors():
        cells = np.flatnonzero(sum(each.density for each in profile.spreads(x, length, time)))
        if not len(cells):
            return
        x = None if x is None else x[cells[:: len(cells) // SAMPLES + 1]]
        spreads = profile.spreads(x, length, time)
        held = meant = sum(each.density.mean() for each in spreads)
        if "points" in member.given:
            held = grid.integrate(profile.on(grid, x, length, time).mean(axis=0))
    if not held:
        raise InputError(
            f"{member.its(what)} is empty: it is zero on every point of the grid. Check its "
            "units, density and temperature, and the grid's extent."
        )
    if abs(held - meant) > HELD * meant:
        fault = f"has the mass {held:.3g} on this grid, not {meant:.3g}. {REMEDY}"
    elif wanted := _wanted_extent(spreads, grid):
        fault = (
            f"has a thin part, such as a beam, that the grid cuts off. {REMEDY}, or use {wanted}"
        )
    else:
        return
    warnings.warn(f"{member.its(what)} {fault}.", AccuracyWarning, stacklevel=2)


def check_fixed_grid(member: CaseSpecies, grid: Grid, times: Array) -> None:
    """Of its first state, and of its source when that is strongest."""
    state, source = member.state, member.source
    if isinstance(state, Profile):
        _check_profile(member, "The initial state", state, grid)
    elif isinstance(state, RunState) and (share := state.share_on(grid)) < 1 - HELD:
        raise InputError(
            f"The state in {state.run.path} does not fit: the grid holds {share:.0%} of its mass. "
            f"{REMEDY}."
        )
    if source:
        samples = sample_times(source.formulas, member.mesh, times)
        lumps = (source.spreads(*places(member.mesh), time) for time in samples)
        rates = [sum(each.density.sum() for each in own) for own in lumps]
        _check_profile(member, "The source", source, grid, float(samples[np.argmax(rates)]))
