"""The bulk term, of Dougherty's form: each ion's diffusion against the whole plasma.

    C_a = div[μ_a(v) f_a (∇log f_a − m_a α − m_a β v)]

α and β are those that conserve the total momentum and energy. So the term keeps the Maxwellian, and
raises the entropy.
"""

from collections.abc import Sequence

import numpy as np

from spectralkin.collisions.collective import Collective
from spectralkin.collisions.colliding import Colliding
from spectralkin.collisions.gaussians import gaussian
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.small_matrices import solve_semidefinite


@compiled
def _sum_balance(
    values: Array,
    offset: Array,
    curvature: Array,
    diffusivity: Array,
    velocities: Array,
    volumes: Array,
    system: Array,
) -> None:
    """Fill [G | p], [cell, 4, 5]. The species gains the momentum and energy G m (α, β) − p."""
    axes = len(velocities)
    for cell in range(len(values)):
        gram = system[cell]
        for i in range(axes):
            level = first = second = pull = work = 0.0
            for k in range(len(volumes)):
                v = velocities[i, k]
                w = volumes[k] * diffusivity[cell, k] * values[cell, 0, k]
                g = volumes[k] * diffusivity[cell, k] * values[cell, 1 + i, k]
                level += w
                first += w * v
                second += w * v * v
                pull += g
                work += g * v
            gram[3, 3] += second
            gram[3, 4] += work + offset[cell, i] * first + curvature[cell] * second
            if i == 0 or axes == 3:  # a ring has no momentum across the axis
                gram[i, i] = level
                gram[i, 3] = gram[3, i] = first
                gram[i, 4] = pull + offset[cell, i] * level + curvature[cell] * first


@compiled
def _balance(masses: Array, systems: Array, slopes: Array, gains: Array) -> None:
    """Fill m (α, β) and the invariants that it gives, for each species and cell."""
    gram = np.empty((4, 4))
    common = np.empty(4)
    for cell in range(systems.shape[1]):
        gram[:] = 0.0
        common[:] = 0.0
        for a in range(len(masses)):
            for p in range(4):
                common[p] += masses[a] * systems[a, cell, p, 4]
                for q in range(4):
                    gram[p, q] += masses[a] ** 2 * systems[a, cell, p, q]
        solve_semidefinite(gram, common)
        for a in range(len(masses)):
            for p in range(4):
                slopes[a, cell, p] = masses[a] * common[p]
                gains[a, cell, 1 + p] = -systems[a, cell, p, 4]
                for q in range(4):
                    gains[a, cell, 1 + p] += systems[a, cell, p, q] * masses[a] * common[q]


@compiled
def _add_fields(
    slope: Array,
    offset: Array,
    curvature: Array,
    diffusivity: Array,
    velocities: Array,
    fields: Array,
) -> None:
    """D gains μ I, and F gains μ times the part of the common slope that g does not leave out."""
    axes = len(velocities)
    for cell in range(len(fields)):
        for i in range(axes):
            level = slope[cell, i] - offset[cell, i]
            rise = slope[cell, 3] - curvature[cell]
            diffusion = fields[cell, i]
            friction = fields[cell, fields.shape[1] - axes + i]
            for k in range(len(diffusion)):
                diffusion[k] += diffusivity[cell, k]
            for k in range(len(friction)):
                friction[k] += diffusivity[cell, k] * (level + rise * velocities[i, k])


def add_bulk(ions: Sequence[Colliding], terms: Sequence[Collective], centre: Array) -> None:
    """Add the term to each one's fields, and to its gains."""
    shape = (len(ions), len(centre))
    systems = np.zeros((*shape, 4, 5))
    diffusivities = []
    for own, term, system in zip(ions, terms, systems, strict=True):
        lattice = own.lattice
        mu = gaussian(lattice, centre, term.bulk_variance, term.diffusivity)
        sources = (own.sources.values, own.sources.offset, own.sources.curvature)
        _sum_balance(*sources, mu, lattice.velocities, lattice.weights, system)
        diffusivities.append(mu)

    slopes = np.empty((*shape, 4))
    gains = np.zeros((*shape, 5))
    _balance(np.array([each.mass for each in ions]), systems, slopes, gains)
    for own, mu, slope, gain in zip(ions, diffusivities, slopes, gains, strict=True):
        left_out = (own.sources.offset, own.sources.curvature)
        _add_fields(slope, *left_out, mu, own.lattice.velocities, own.fields)
        if len(ions) > 1:
            own.gains[:] += own.mass * gain
