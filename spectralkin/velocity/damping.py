"""Damping of the shortest waves in v_x, which streaming would else bring back.

Streaming turns a wave in x of the wave number k into ever finer ripples in v_x. A lattice takes
those beyond its spacing for coarser ones, and a wave that had died returns. So the finest are
damped as they pass, at a rate in proportion to the k that they are seen to have.
"""

import functools

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.velocity.invariants import invariants, norms, reweight
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.maxwellian import maxwellians

ORDER = 16  # of the filter: it takes 0.4% of a wave of four points, and keeps the low moments
RATE = 6.0  # over k times the spacing; what comes back is then under a thousandth
FAINT = 1e-7  # of g: ripples below this are left


@functools.lru_cache(maxsize=32)
def _high_pass(points: int) -> Array:
    phases = np.pi * np.arange(points) / points
    waves = np.cos(np.outer(np.arange(points) + 0.5, phases))
    return 2 / points * (waves * np.sin(phases / 2) ** ORDER) @ waves.T


def ripples(g: Array, lattice: Lattice) -> Array:
    """The shortest waves of what g has beyond its Maxwellian."""
    excess = g - maxwellians(lattice, invariants(g, lattice)).values()
    return (_high_pass(len(lattice.axis)) @ lattice.lines(excess)).reshape(g.shape)


def damp(g: Array, own: Array, lattice: Lattice, phases: Array, keeps_positive: bool) -> None:
    """In place, given its `own` ripples, and the phase by which neighbouring velocities parted."""
    cells = np.flatnonzero(norms(own, lattice) > FAINT * norms(g, lattice))
    share = -np.expm1(-RATE * phases[cells])
    old = g[cells]
    new = old - share[:, None] * own[cells]
    if keeps_positive:
        np.maximum(new, old / 2, out=new)
    reweight(new, invariants(old, lattice), lattice)
    g[cells] = new
