"""What can be seen to be wrong with a case before it runs, and the scheme that suits it."""

import warnings
from collections.abc import Sequence

import numpy as np

from spectralkin.cases.earlier_run import RunState
from spectralkin.cases.grid_choice import width_to_hold
from spectralkin.cases.starts import Start, earlier_runs
from spectralkin.collisions.equilibrium import moment_sums
from spectralkin.kernels.analytic import Kernel
from spectralkin.mesh.slab import Slab
from spectralkin.output.forecast import cools_too_far_for_spectral
from spectralkin.output.resolution import why_unresolved
from spectralkin.plasma.profiles import Profile
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError
from spectralkin.velocity.species import Species, electrons_among

SAMPLES = 9  # cells that are looked at


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=3)


def checked_samples(start: Start, slab: Slab | None) -> Array:
    """A few cells of the first state, after a warning if the grid does not hold their mass."""
    which = slice(None, None, slab.cells // SAMPLES + 1) if slab else slice(None)
    f = start.cells(slab, which)
    grid, label = start.species.grid, start.species.name
    whose = f"The initial state of {label}" if label else "The initial state"
    is_whole_plasma = not slab and not label
    held = grid.integrate(f) / len(f)
    spreads = []
    if isinstance(start.state, Profile):
        x, length = (slab.x[which], slab.length) if slab else (None, None)
        spreads = start.state.spreads(x, length)
        meant = float(sum(lump[0].mean() for lump in spreads))
    elif is_whole_plasma and not isinstance(start.state, RunState):
        meant = 1.0
    else:
        meant = held
    if not held and (meant or is_whole_plasma):
        raise InputError(
            f"{whose} is empty: it is zero on every cell of the grid. Check its units, density "
            "and temperature, and the grid's half_width."
        )
    if abs(held - meant) > 0.02 * meant:
        _warn(
            f"{whose} has the mass {held:.3g} on this grid, not {meant:.3g}. Either the grid cuts "
            "it off or does not resolve it, or it is not normalised, which scales its rate."
        )
    elif width := width_to_hold(spreads, grid):
        _warn(
            f"{whose} has a thin part, such as a beam, that the grid cuts off at "
            f"{grid.half_width:.3g}. Use a half_width of about {width:.3g}."
        )
    return f


def check_density(start: Start, f: Array, kernel: Kernel) -> None:
    """One uniform species has the reference plasma's kernel, whatever its own density."""
    density = start.species.grid.integrate(f)
    if isinstance(start.state, Profile):
        density = float(sum(lump[0][0] for lump in start.state.spreads(None, None)))
    elif not isinstance(start.state, RunState):
        return  # an array that is not normalised has had its warning
    if abs(density - 1) > 0.05:
        _warn(
            f"The state's density is {density:.3g} times the one at which the kernel {kernel.name} "
            "holds. Give that density to the plasma, or list the state under `species`, where the "
            "kernel follows it."
        )


def check_electrons(species: Sequence[Species], plasma: Plasma | None) -> None:
    electrons = [
        a.name for a, is_one in zip(species, electrons_among(species), strict=True) if is_one
    ]
    if electrons and plasma and plasma.screening:
        _warn(
            f"Electrons count twice: as the species {electrons[0]}, and as the plasma's screening "
            f"of {plasma.screening:g}, which stands for electrons too. Leave one out, unless they "
            "are different electrons."
        )


def suitable_scheme(
    starts: Sequence[Start], samples: Sequence[Array], slab: Slab | None, collides: bool
) -> str:
    """Spectral, unless Fourier derivatives would ring."""
    for run in earlier_runs(starts):
        attributes = run.stored.attributes
        # Runs that began from a file of an older format chose afresh, and must still resume.
        if attributes.get("scheme") == "finite-volume" and attributes["format_version"] > 2:
            return "finite-volume"
    if slab and not {*slab.ends} <= {"periodic", "mirror", "inflow"}:
        return "finite-volume"  # beside a wall, f has a front in vx
    cells = [f for each in samples if each.any() for f in each]
    if not cells or any(not f.any() or why_unresolved(f) for f in cells):
        return "finite-volume"  # as it has beside a vacuum
    species = [each.species for each in starts]
    sums = [moment_sums(f.sum(0, float), a.axis) for a, f in zip(species, samples, strict=True)]
    if collides and cools_too_far_for_spectral(species, np.array(sums)):
        return "finite-volume"
    return "spectral"
