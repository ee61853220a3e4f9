"""Axisymmetric grids that hold the velocities that a run will have, and few others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spectralkin.cases.outlook import flows, pushes
from spectralkin.cases.outlook.electrons import ElectronOutlook
from spectralkin.cases.outlook.lumps import Lumps, Population
from spectralkin.cases.outlook.slowing import slowing_paths
from spectralkin.mesh.boundaries import Wall
from spectralkin.mesh.mesh import Mesh
from spectralkin.plasma.formulas import Expression
from spectralkin.system.arrays import TINY, Array
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid


class Margin(NamedTuple):
    reach: float
    """Thermal speeds from a mean to the edge."""
    spacing: float
    """In the least thermal speed."""


# The first of these that needs no more than AFFORDABLE points is taken, or else the last. That one
# leaves out 2e-6 of a Maxwellian on each side, and is just fine enough for the spectral scheme.
MARGINS = (Margin(5.8, 0.5), Margin(5.2, 0.62), Margin(4.6, 0.75))
AFFORDABLE = 40 * 20
FEWEST = (32, 16)
MOST = (256, 128)
RESOLVED = 1e-3  # a lump of a smaller share is held, but need not be resolved
# With no collisions, a wave of length L recurs at t = L/Δv. A run may last this share of that time.
BEFORE_RECURRENCE = 0.7
MOST_AGAINST_RECURRENCE = 128  # points in v_x


@dataclass(frozen=True)
class Surroundings:
    """What acts on the species in a run."""

    mesh: Mesh | None
    x: Array | None
    """The points at which the species are given."""
    times: Array
    strength: float | None
    """Landau's, or about that of the kernel, if the plasma collides."""
    shielding: float | None = None
    """That of Poisson's equation, if it is solved."""
    applied: Expression | None = None
    heating: float = 0.0
    """The most that the ions' correlations add to T."""
    electrons: ElectronOutlook | None = None

    @property
    def length(self) -> float | None:
        return self.mesh.length if self.mesh else None

    @property
    def coarsest_spacing(self) -> float:
        """In v_x, if the longest wave is not to recur during the run."""
        ends = self.mesh.ends if self.mesh else ()
        if self.strength is not None or not self.length or {*ends} - {"periodic", "mirror"}:
            return math.inf
        wavelength = self.length if "periodic" in ends else 2 * self.length
        return BEFORE_RECURRENCE * wavelength / (float(np.ptp(self.times)) + TINY)


def _pushes(species: Sequence[Population], around: Surroundings) -> list[pushes.Push]:
    mixture = pushes.Mixture(species)
    found = []
    if around.mesh and around.shielding is not None:
        found.append(pushes.of_own_field(mixture, around.mesh, around.shielding))
    if around.applied:
        found += pushes.of_applied_field(
            mixture, around.applied, around.x, around.mesh, around.times, around.strength
        )
    return found


def outlook(species: Sequence[Population], around: Surroundings) -> list[Lumps]:
    """For each species, the lumps that it starts as, is born as, or may come to."""
    mesh = around.mesh
    collides = around.strength is not None
    estimates = []  # each has a list of lumps for each species
    if collides or (mesh and around.shielding is not None):
        estimates.append(flows.maxwellians(species, [a.first for a in species], mesh, collides))
        estimates.append(flows.maxwellians(species, [a.last for a in species], mesh, collides))
    if collides:
        targets = around.electrons.targets(species) if around.electrons else []
        estimates.append(slowing_paths([*species, *targets]))
    if around.electrons:
        duration = float(np.ptp(around.times))
        estimates.append(around.electrons.lumps(species, mesh, duration, collides))
    walls = [end for end in (mesh.ends if mesh else ()) if isinstance(end, Wall)]
    low, high, heat = sum(map(np.array, _pushes(species, around)), np.zeros((3, len(species))))

    found = []
    for index, each in enumerate(species):
        several = [Lumps.of(spread) for spread in (*each.first, *each.born)]
        several += [Lumps.maxwellians(0.0, wall.temperature / each.mass) for wall in walls]
        for estimate in estimates:
            several += estimate[index]
        lumps = Lumps.joined(several)
        if not lumps.share.any():  # it stays empty
            lumps = Lumps.maxwellians(0.0, 1 / each.mass)
        if around.heating:
            lumps = Lumps.joined([lumps, lumps.moved(0.0, around.heating / each.mass)])
        pushed = [lumps.moved(shift[index], heat[index] * collides) for shift in (low, high)]
        found.append(Lumps.joined([lumps, *pushed]))
    return found


def _count(wanted: float, multiple: int, axis: int) -> int:
    count = multiple * math.ceil(wanted / multiple - 1e-6)
    return min(max(count, FEWEST[axis]), MOST[axis])


def _extent(margin: Margin, lumps: Lumps, mesh: Mesh | None) -> dict[str, Any]:
    lumps = lumps.where(lumps.share > math.exp(-(margin.reach**2) / 2))
    reach = np.sqrt(margin.reach**2 + 2 * np.log(lumps.share))
    low = float((lumps.vx - reach * lumps.along).min())
    high = float((lumps.vx + reach * lumps.along).max())
    ends = mesh.ends if mesh else ()
    if "mirror" in ends or any(isinstance(end, Wall) for end in ends):
        high = max(high, -low)  # a mirror needs this, and it puts a wall's front between two points
        low = -high
    # A ring's area grows with its radius, so as little is left out only a little further away.
    radius = float((lumps.v_perp + (reach + 0.3) * lumps.across).max())
    return {"range": (low, high), "radius": radius}


def _points_wanted(margin: Margin, lumps: Lumps, extent: dict[str, Any]) -> tuple[float, float]:
    resolved = lumps.where(lumps.share > RESOLVED)
    along = np.ptp(extent["range"]) / (margin.spacing * resolved.along.min())
    across = extent["radius"] / (margin.spacing * resolved.across.min())
    return along, across - 0.75  # M rings are a radius over M + ¾ apart


def _grid_with(
    margin: Margin, lumps: Lumps, given: dict[str, Any], around: Surroundings
) -> tuple[AxisymmetricGrid, bool]:
    """The grid, and whether the margin can be afforded."""
    arguments = _extent(margin, lumps, around.mesh) | given
    along, across = _points_wanted(margin, lumps, arguments)
    points = [_count(along, 4, axis=0), _count(across, 2, axis=1)]
    if "points" in given:
        is_afforded = along <= given["points"][0] and across <= given["points"][1]
    else:
        is_afforded = math.prod(points) <= AFFORDABLE
    unrepeated = min(np.ptp(arguments["range"]) / around.coarsest_spacing, MOST_AGAINST_RECURRENCE)
    points[0] = _count(max(along, unrepeated), 4, axis=0)
    arguments.setdefault("points", tuple(points))
    return AxisymmetricGrid(**arguments), is_afforded


def grid_for(lumps: Lumps, given: dict[str, Any], around: Surroundings) -> AxisymmetricGrid:
    """`given` are the arguments of the grid that the case sets."""
    options = [_grid_with(margin, lumps, given, around) for margin in MARGINS]
    return next((grid for grid, is_afforded in options if is_afforded), options[-1][0])
