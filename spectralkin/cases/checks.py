"""What can be seen to be wrong with a case before it runs."""

import itertools
import warnings
from collections.abc import Sequence

import numpy as np

from spectralkin.cases.case_file import CaseFile
from spectralkin.cases.earlier_run import RunState
from spectralkin.cases.grids import CUBE
from spectralkin.cases.outlook import history
from spectralkin.cases.starts import Start
from spectralkin.collisions.collision import NO_BOLTZMANN
from spectralkin.mesh.boundaries import Wall
from spectralkin.mesh.mesh import Mesh
from spectralkin.plasma.profiles import HELD, Profile, Spread
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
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
    held = grid.integrate(f) / len(f)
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


def _of(what: str, species: Species) -> str:
    return f"{what} of {species.name}" if species.name else what


def first_samples(start: Start, mesh: Mesh | None) -> Array:
    """A few cells of the first state, after a warning if the grid does not hold them."""
    f = start.cells(mesh, _sampled(mesh))
    whose = _of("The initial state", start.species)
    is_whole_plasma = not mesh and not start.species.name
    if isinstance(start.state, Profile):
        x, length = (mesh.x[_sampled(mesh)], mesh.length) if mesh else (None, None)
        spreads = start.state.spreads(x, length)
        meant = sum(each.density.mean() for each in spreads)
        _check_held(whose, f, meant, spreads, start.species.grid)
    elif is_whole_plasma and not isinstance(start.state, RunState):
        _check_held(whose, f, 1.0, [], start.species.grid)
    if is_whole_plasma and not f.any() and not start.plan.source:
        raise InputError(f"{whose} is empty, and there is no source. Check its density.")
    return f


def born_samples(start: Start, mesh: Mesh | None, times: Array) -> Array | None:
    """As `first_samples`, for about as much as the source adds in the run."""
    source, grid = start.plan.source, start.species.grid
    if source is None:
        return None
    x, length = (mesh.x, mesh.length) if mesh else (None, None)
    born, time = history.births(source, x, length, times)
    spreads = source.spreads(x, length, time)
    if x is not None:  # it may be in only a few cells
        cells = np.flatnonzero(sum(each.density for each in spreads))
        if not len(cells):
            return None
        x = x[cells[:: len(cells) // SAMPLES + 1]]
        spreads = source.spreads(x, length, time)
    whose = _of("The source", start.species)
    try:
        rate = source.on(grid, x, length, time)
    except InputError as error:
        raise InputError(f"{whose}: {error}") from None
    meant = sum(each.density.mean() for each in spreads)
    _check_held(whose, rate, meant, [*spreads, *born], grid)
    total = sum(each.density.mean() for each in born)
    count = len(mesh.x[_sampled(mesh)]) if mesh else 1
    return rate * (total / meant * count / len(rate)) if meant else None


def check_loss(start: Start, mesh: Mesh | None, times: Array) -> None:
    if (loss := start.plan.loss) is None:
        return
    x, length = (mesh.x, mesh.length) if mesh else (None, None)
    for time in history.quadrature([loss], x, length, times)[0]:
        if (least := loss(x, length, time).min()) < 0:
            raise InputError(
                f"{_of('The loss', start.species)}, '{loss.text}', is {least:.4g} at t = "
                f"{time:.4g}. It cannot be negative: to add particles, give a `source`."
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


def is_axisymmetric(starts: Sequence[Start], mesh: Mesh | None, times: Array) -> bool:
    """Whether the case is known to be symmetric about x. A state from a file is not looked at."""
    x, length = (mesh.x, mesh.length) if mesh else (None, None)
    if mesh and any(isinstance(end, Wall) and any(end.velocity) for end in mesh.ends):
        return False
    for start in starts:
        if not isinstance(start.state, Profile) or not start.state.is_axisymmetric(x, length):
            return False
        if source := start.plan.source:
            nodes = history.quadrature(source.formulas, x, length, times)[0]
            if not all(source.is_axisymmetric(x, length, time) for time in nodes):
                return False
    return True
