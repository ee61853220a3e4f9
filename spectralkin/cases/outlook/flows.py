"""The Maxwellians that a plasma passes through, as it mixes, expands and is compressed."""

import math
from collections.abc import Sequence

import numpy as np

from spectralkin.cases.outlook.lumps import Fluid, Lumps, Population
from spectralkin.mesh.boundaries import Boundary, Wall
from spectralkin.mesh.mesh import Mesh
from spectralkin.plasma.profiles import Spread
from spectralkin.system.arrays import TINY, Array

ALIKE = 20.0  # species within this ratio of mass share their heat long before the others do
TRACE = 0.01  # of Σ n Z²: a rarer group is stopped by the others before it collides with itself
ESCAPE = math.sqrt(15)  # thermal speeds: a gas that expands to this speed has cooled to zero
HELD = 1e-6  # of the densest point: a thinner one is a vacuum
# A converging shock speeds up as radius^−0.45 (Guderley), and more slowly before it is strong.
FOCUSING = 0.35
CORE = 0.03  # the share that the hot centre of a sphere counts as: its tails hold little mass


def maxwellians(
    species: Sequence[Population],
    stage: Sequence[Sequence[Spread]],
    mesh: Mesh | None,
    collides: bool,
) -> list[list[Lumps]]:
    """For each species. `stage` has the spreads of each, at the start or at the end of the run.

    Without collisions, a plasma's own field can still mix the species that are alike.
    """
    members = [(each.mass, spreads) for each, spreads in zip(species, stage, strict=True)]
    if not any(spread.density.any() for spreads in stage for spread in spreads):
        return [[] for _ in species]
    whole = Fluid.of(members)
    scattering = np.array(
        [
            each.charge**2 * sum(spread.density.sum() for spread in spreads)
            for each, spreads in zip(species, stage, strict=True)
        ]
    )
    found = []
    for each in species:
        alike = [b for b, other in enumerate(species) if 1 / ALIKE < other.mass / each.mass < ALIKE]
        groups = [whole] if collides else []
        if scattering[alike].sum() > TRACE * scattering.sum():
            groups.append(Fluid.of(members[b] for b in alike))
        lumps = []
        for group in groups:
            lumps.append(_at_rest_in(whole, group, each.mass))
            if mesh:
                lumps.append(_at_rest_in(whole.mixed(), group.mixed(), each.mass))
                lumps += _driven(whole, group, each.mass, mesh)
                lumps += _squeezed(whole, group, each.mass, mesh)
            if mesh and mesh.dimensions == 3:
                lumps.append(_focused(whole, group, each.mass, mesh))
        found.append(lumps)
    return found


def _at_rest_in(whole: Fluid, group: Fluid, mass: float) -> Lumps:
    temperature = group.temperature_about(whole.velocity)
    return Lumps.maxwellians(whole.velocity, temperature / mass, group.share)


def _cooled(lumps: Lumps, mach: Array | float) -> Lumps:
    """After a rarefaction. No even grid follows one all the way, so speeds halve at most."""
    factor = np.maximum(1 - mach / ESCAPE, 0.5)
    return lumps._replace(along=factor * lumps.along, across=factor * lumps.across)


def _driven(whole: Fluid, group: Fluid, mass: float, mesh: Mesh) -> list[Lumps]:
    """What differences in the flux of momentum drive. A standing shock has none."""
    pressure = whole.density * whole.temperature
    flux = pressure + whole.momentum * whole.velocity
    is_held = whole.share > HELD
    least = flux.min() if is_held.all() and "absorbing" not in mesh.ends else 0.0
    contrast = np.log(flux + TINY) - np.log(least + TINY)
    mach = np.minimum(contrast / 3, 1.0)  # about that of a shock tube
    flow = float((mach * np.sqrt(pressure / (whole.inertia + TINY)))[is_held].max())
    lumps = _at_rest_in(whole, group, mass)
    shocked = [lumps.moved(shift, heat=flow**2 / 3) for shift in (-flow, flow)]
    return [*shocked, _cooled(lumps, mach)]


def _reflects(end: Boundary) -> bool:
    return end == "mirror" or isinstance(end, Wall)


def _squeezed(whole: Fluid, group: Fluid, mass: float, mesh: Mesh) -> list[Lumps]:
    """Where flows part, and where they meet each other or a wall."""
    velocity = whole.velocity[whole.share > HELD]
    left, right = mesh.ends
    images = [-velocity[::-1] if _reflects(end) else velocity[:0] for end in mesh.ends]
    line = np.concatenate([images[0], velocity, velocity if left == "periodic" else images[1]])
    parting = (line - np.minimum.accumulate(line)).max() / 2
    meeting = (np.maximum.accumulate(line) - line).max() / 2

    square = whole.density * whole.temperature / (whole.inertia + TINY) + TINY  # p/ρ
    lumps = _at_rest_in(whole, group, mass)
    found = [_cooled(lumps, parting / np.sqrt(square))]
    if left == "periodic" or _reflects(left) or _reflects(right):  # else the mixed mesh serves
        # Rankine and Hugoniot's conditions, for a piston at that speed.
        shock = 2 / 3 * meeting + np.sqrt((2 / 3 * meeting) ** 2 + 5 / 3 * square)
        warming = (1 + shock * meeting / square) * (1 - meeting / shock) - 1
        # Ions take the heat of a shock before they share it with the electrons.
        heat = warming * whole.temperature * np.minimum(whole.density / (group.density + TINY), 2)
        rest = float(whole.mixed().velocity[0]) if left == "periodic" else 0.0
        found.append(Lumps.maxwellians(rest, lumps.along**2 + heat / mass, group.share))
    return found


def _focused(whole: Fluid, group: Fluid, mass: float, sphere: Mesh) -> Lumps:
    """The centre of a sphere, once what flows or is pushed inwards has come within two cells."""
    pressure = whole.density * whole.temperature + TINY
    mach = np.minimum(np.log(pressure / np.minimum.accumulate(pressure)) / 3, 1.0)
    speeds = np.maximum(-whole.velocity, 0) + mach * np.sqrt(pressure / (whole.inertia + TINY))
    cells = np.linspace(0, sphere.cells, len(speeds))
    speed = (speeds * np.maximum(cells / 2, 1) ** FOCUSING)[whole.share > HELD].max()
    centre = _at_rest_in(whole.mixed(), group.mixed(), mass).moved(0.0, heat=speed**2 / 3)
    return centre._replace(vx=np.zeros(1), share=np.full(1, CORE))
