"""The finite-volume scheme, on the spectral scheme's nodes and weights.

A smoothness θ in [0, 1] at each point shares the flux D g − f F between two forms: fourth-order
`differences` of log f where f is smooth, and Chang–Cooper fluxes across `faces` at fronts, beside
empty points, and for a species that is only a point or two wide. Both vanish on a Maxwellian.
"""

from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.workers import Scratch
from spectralkin.velocity.axisymmetric import differences, faces
from spectralkin.velocity.interface import Sources
from spectralkin.velocity.invariants import EMPTY, add_moments
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.maxwellian import Maxwellians


class Kept(NamedTuple):
    theta: Array
    gain: Array
    smooth: Array
    """θf × (1, X, checkerboard of log f)"""
    rough: Array
    """(g, X), from the faces."""
    flows: Array
    """Those across the faces, once `divergence` has filled them."""


@compiled
def _blend(
    f: Array, velocities: Array, offset: Array, curvature: Array, kept: Kept, values: Array
) -> None:
    """Turn the differences of log f into the smooth parts, and fill the sources."""
    for cell in range(len(f)):
        theta, smooth = kept.theta[cell], kept.smooth[cell]
        for k in range(len(theta)):
            values[cell, 0, k] = f[cell, k]
            smooth[0, k] = theta[k] * f[cell, k]
        for axis in range(2):
            w, g, checkerboard = smooth[0], smooth[1 + axis], smooth[3 + axis]
            level, bend = offset[cell, axis], curvature[cell]
            for k in range(len(w)):
                g[k] = w[k] * (g[k] - level - bend * velocities[axis, k])
                checkerboard[k] *= w[k]
            for k in range(len(w)):
                values[cell, 1 + axis, k] = g[k] + (1 - theta[k]) * kept.rough[cell, axis, k]


@compiled
def _finish(
    kept: Kept, fields: Array, spacings: Array, volumes: Array, losses: Array, rate: Array
) -> Array:
    """Turn gains of particles into the rate. Gives each cell's stiffness.

    The faces' part is Gershgorin's bound. That of the differences is their greatest response to a
    wave on a level state, times the gain.
    """
    stiffness = np.empty(len(rate))
    along, across = 1 / spacings[0], 1 / spacings[1]
    for cell in range(len(rate)):
        own, bound = fields[cell], losses[cell]
        for k in range(len(volumes)):
            rate[cell, k] /= volumes[k]
        for k in range(len(volumes)):
            diffusion = own[0, k] * along**2 + own[1, k] * across**2
            drift = abs(own[3, k]) * along + abs(own[4, k]) * across
            bound[k] = 2 * bound[k] / volumes[k] + kept.gain[cell, k] * (diffusion + drift / 2)
        top = 0.0
        for k in range(len(volumes)):
            top = max(top, bound[k])
        stiffness[cell] = top
    return stiffness


class FiniteVolumeScheme:
    keeps_positive = True

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self._stencils = differences.stencils(lattice)
        self._faces = faces.faces(lattice)
        self._scratch = Scratch()

    def sources(self, f: Array, maxwellians: Maxwellians) -> Sources:
        cells, size = f.shape
        scratch, stencils = self._scratch, self._stencils
        offset = np.ascontiguousarray(maxwellians.offset)
        curvature = np.ascontiguousarray(maxwellians.curvature)
        kept = Kept(
            theta=scratch("theta", cells, size),
            gain=scratch("gain", cells, size),
            smooth=scratch("smooth", cells, 5, size),
            rough=scratch("rough", cells, 4, size),
            flows=scratch("flows", cells, 2, 2, size),
        )
        filled = np.maximum(f, differences.TINY, out=scratch("filled", cells, size))
        differences.smoothness(filled, stencils, kept.theta, kept.gain)
        log = np.log(filled, out=filled)
        differences.differentiate(log, stencils, kept.smooth)
        positive = np.maximum(f, 0.0, out=filled)
        faces.rough_slopes(positive, offset, curvature, self._faces, kept.rough)
        values = scratch("sources", cells, 3, size)
        _blend(positive, self.lattice.velocities, offset, curvature, kept, values)
        return Sources(f, maxwellians, values, offset, curvature, kept)

    def divergence(self, sources: Sources, fields: Array, rate: Array) -> Array:
        kept: Kept = sources.kept
        volumes = self.lattice.weights
        losses = self._scratch("losses", *rate.shape)
        losses[:] = 0.0
        rate[:] = 0.0
        differences.add_smooth_part(kept.smooth, fields, self._stencils, volumes, rate)
        faces.one_way_flows(
            kept.rough, sources.offset, sources.curvature, fields, self._faces, kept.flows
        )
        faces.add_rough_part(sources.f, kept.theta, kept.flows, self._faces.strides, rate, losses)
        return _finish(kept, fields, self._stencils.spacings, volumes, losses, rate)

    def conserve(self, sources: Sources, rate: Array, missing: Array) -> None:
        """The faces carry the momentum and energy, so that no empty point is drained."""
        own = sources.maxwellians
        growth = missing[:, 0] / np.maximum(own.density, EMPTY)  # only round-off
        rate += growth[:, None] * sources.f
        _, momentum, _, _, energy = (missing - growth[:, None] * own.invariants).T
        mean = own.mean[:, 0].copy()
        h = self.lattice.spacing
        wanted = np.column_stack([momentum / h, (energy - mean * momentum) / h**2])
        positive = np.maximum(sources.f, 0.0, out=self._scratch("filled", *rate.shape))
        volumes = self.lattice.weights
        left = faces.bias_flows(
            positive, sources.kept.flows, wanted, mean, self._faces, volumes, rate
        )
        # Only a partner that is colder than this grid can hold asks for more than that.
        cells = np.flatnonzero(left.any(axis=1))
        if cells.size:
            rest = np.zeros((len(cells), 5))
            rest[:, 1] = left[cells, 0] * h
            rest[:, 4] = left[cells, 1] * h**2 + mean[cells] * rest[:, 1]
            part = rate[cells]
            add_moments(part, own.of_cells(cells).values(), rest, self.lattice)
            rate[cells] = part
