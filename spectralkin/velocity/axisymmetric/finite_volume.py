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
from spectralkin.velocity.axisymmetric.stencils import stencils
from spectralkin.velocity.interface import Sources
from spectralkin.velocity.invariants import add_moments
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.maxwellian import Maxwellians


class Kept(NamedTuple):
    smooth: differences.Smooth
    rough: Array
    """X, from the faces."""
    flows: Array
    """Those across the faces, once `divergence` has filled them."""


@compiled
def _finish(smooth: Array, losses: Array, inverse_volumes: Array, rate: Array) -> Array:
    """Turn gains of particles into the rate. Gives each cell's stiffness.

    That is the `smooth` part's, and Gershgorin's bound from the `losses` across the faces.
    """
    stiffness = np.empty(len(rate))
    for cell in range(len(rate)):
        bound = losses[cell]
        for k in range(len(bound)):
            rate[cell, k] *= inverse_volumes[k]
        for k in range(len(bound)):
            bound[k] = 2 * bound[k] * inverse_volumes[k] + smooth[cell, k]
        stiffness[cell] = greatest(bound)
    return stiffness


class FiniteVolumeScheme:
    keeps_positive = True

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self._stencils = stencils(lattice)
        self._faces = faces.faces(lattice)
        self._scratch = Scratch()

    def _work_arrays(self, cells: int, size: int) -> Kept:
        scratch = self._scratch
        smooth = differences.Smooth(
            theta=scratch("theta", cells, size),
            gain=scratch("gain", cells, size),
            inverse=scratch("inverse", cells, size),
            parts=scratch("parts", cells, 5, size),
            share=scratch("share", cells, size),
            stiffness=scratch("stiffness", cells, size),
        )
        return Kept(smooth, scratch("rough", cells, 2, size), scratch("flows", cells, 2, 2, size))

    def sources(self, f: Array, maxwellians: Maxwellians) -> Sources:
        cells, size = f.shape
        kept = self._work_arrays(cells, size)
        slope = (
            np.ascontiguousarray(maxwellians.offset),
            np.ascontiguousarray(maxwellians.curvature),
        )
        filled = np.maximum(f, differences.TINY, out=self._scratch("filled", cells, size))
        differences.smoothness(filled, self._stencils, kept.smooth)
        log = np.log(filled, out=filled)
        values = self._scratch("sources", cells, 3, size)
        differences.smooth_slopes(f, log, *slope, self._stencils, kept.smooth, values)
        faces.rough_slopes(values, *slope, self._faces, kept.smooth.theta, kept.rough)
        return Sources(f, maxwellians, values, *slope, kept)

    def divergence(self, sources: Sources, fields: Array, rate: Array) -> Array:
        smooth, rough, flows = sources.kept
        losses = self._scratch("filled", *rate.shape)
        differences.smooth_part(smooth, fields, self._stencils, rate)
        faces.one_way_flows(rough, sources.offset, sources.curvature, fields, self._faces, flows)
        faces.add_rough_part(sources.f, smooth.share, flows, self._faces.strides, rate, losses)
        return _finish(smooth.stiffness, losses, self._stencils.inverse_volumes, rate)

    def conserve(self, sources: Sources, rate: Array, missing: Array) -> None:
        own = sources.maxwellians
        left = np.array(missing, float, order="C")
        held = np.ascontiguousarray(own.invariants)
        flows = sources.kept.flows
        bias_flows(sources.values, held, flows, self._faces, self.lattice.weights, left, rate)
        if left.any():  # as when a partner is colder than this grid can hold
            add_moments(rate, own.values(), left, self.lattice)
