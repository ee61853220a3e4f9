"""The finite-volume scheme, on the spectral scheme's nodes and weights.

A smoothness θ in [0, 1] at each point shares the flux D g − f F between two forms: fourth-order
`differences` of log f where f is smooth, and Chang–Cooper fluxes across `faces` at fronts, beside
empty points, and for a species that is only a point or two wide. Both vanish on a Maxwellian.
"""

from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.small_products import greatest
from spectralkin.system.workers import Scratch
from spectralkin.velocity.axisymmetric import differences, faces
from spectralkin.velocity.axisymmetric.bias import bias_flows
from spectralkin.velocity.interface import Sources
from spectralkin.velocity.invariants import add_moments
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.maxwellian import Maxwellians


class Kept(NamedTuple):
    theta: Array
    gain: Array
    smooth: Array
    """θf × (1, X, checkerboard of log f)"""
    rough: Array
    """X, from the faces."""
    flows: Array
    """Those across the faces, once `divergence` has filled them."""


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
        stiffness[cell] = greatest(bound)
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
            rough=scratch("rough", cells, 2, size),
            flows=scratch("flows", cells, 2, 2, size),
        )
        filled = np.maximum(f, differences.TINY, out=scratch("filled", cells, size))
        differences.smoothness(filled, stencils, kept.theta, kept.gain)
        log = np.log(filled, out=filled)
        values = scratch("sources", cells, 3, size)
        differences.smooth_slopes(
            f, log, offset, curvature, stencils, kept.theta, kept.smooth, values
        )
        faces.rough_slopes(values, offset, curvature, self._faces, kept.theta, kept.rough)
        return Sources(f, maxwellians, values, offset, curvature, kept)

    def divergence(self, sources: Sources, fields: Array, rate: Array) -> Array:
        kept: Kept = sources.kept
        volumes = self.lattice.weights
        losses = self._scratch("losses", *rate.shape)
        differences.smooth_part(kept.smooth, fields, self._stencils, volumes, rate)
        faces.one_way_flows(
            kept.rough, sources.offset, sources.curvature, fields, self._faces, kept.flows
        )
        faces.add_rough_part(sources.f, kept.theta, kept.flows, self._faces.strides, rate, losses)
        return _finish(kept, fields, self._stencils.spacings, volumes, losses, rate)

    def conserve(self, sources: Sources, rate: Array, missing: Array) -> None:
        own = sources.maxwellians
        left = np.array(missing, float, order="C")
        held = np.ascontiguousarray(own.invariants)
        flows = sources.kept.flows
        bias_flows(sources.values, held, flows, self._faces, self.lattice.weights, left, rate)
        if left.any():  # as when a partner is colder than this grid can hold
            add_moments(rate, own.values(), left, self.lattice)
