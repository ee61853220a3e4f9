"""What `scheme: auto` takes: the spectral scheme, unless Fourier derivatives would ring.

On the cube, a change to this rule would keep stored runs from resuming.
"""

from collections.abc import Sequence

import numpy as np

from spectralkin.cases.starts import Start, earlier_runs
from spectralkin.mesh.mesh import Mesh
from spectralkin.output.forecast import cools_too_far_for_spectral
from spectralkin.output.resolution import why_unresolved
from spectralkin.system.arrays import Array

EXPANDS = 20.0  # a ratio of densities that is as good as a vacuum


def _cools_too_far(
    starts: Sequence[Start], first: Sequence[Array], born: Sequence[Array | None]
) -> bool:
    """What a source adds counts as a species of its own, since it must come to rest too."""
    species, totals = [], []
    for start, f in [*zip(starts, first, strict=True), *zip(starts, born, strict=True)]:
        if f is not None:
            species.append(start.species)
            totals.append(start.species.grid.moments(f.sum(axis=0)).as_array())
    return len(species) > 1 and cools_too_far_for_spectral(species, np.array(totals))


def _began_in_finite_volume(starts: Sequence[Start]) -> bool:
    """A run that began from a file of format 1 or 2 chose afresh, and must still resume."""
    files = [run.stored.attributes for run in earlier_runs(starts)]
    return any(
        each.get("scheme") == "finite-volume" and each["format_version"] > 2 for each in files
    )


def suitable_scheme(
    starts: Sequence[Start],
    first: Sequence[Array],
    born: Sequence[Array | None],
    mesh: Mesh | None,
    collides: bool,
    has_electrons: bool = False,
) -> str:
    """`first` and `born` are a few cells of each species' first state and of its source."""
    if _began_in_finite_volume(starts):
        return "finite-volume"
    if mesh and not {*mesh.ends} <= {"periodic", "mirror", "inflow"}:
        return "finite-volume"  # beside a wall, f has a front in vx
    # A species that starts empty is what its source makes it.
    states = [f if f.any() or new is None else new for f, new in zip(first, born, strict=True)]
    cells = [f for each in states if each.any() for f in each]
    if not cells or not all(f.any() for f in cells):
        return "finite-volume"  # as it has beside a vacuum
    totals = sum(f.reshape(len(f), -1).sum(axis=1) / f.sum() for f in first if f.any())
    if has_electrons and np.max(totals) > EXPANDS * np.min(totals):
        return "finite-volume"  # electrons drive the thinnest ions to the grid's edge
    cells += [f for each in born if each is not None for f in each if f.any()]
    if any(map(why_unresolved, cells)):
        return "finite-volume"
    return "finite-volume" if collides and _cools_too_far(starts, first, born) else "spectral"
