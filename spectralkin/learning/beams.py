"""What a thin beam of the plasma's own ions says about the operator that ages.

The misses are the solver's own, in three means over the beam: its drift, its energy, and the share
that is in the thermal core. How they answer to each probe is estimated from test ions in a fixed
Maxwellian. Their part of degree l in the angle, F(v) = v² f_l(v), follows

    ∂F/∂t = ∂/∂v [v² D∥ (∂/∂v + v) F/v²] − l(l + 1) D⊥ F/v² − ν F + what the jumps give back
"""

import itertools
from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.linalg import expm

from spectralkin.analysis.moments import MomentHistory
from spectralkin.kernels.analytic import Kernel
from spectralkin.learning import probes
from spectralkin.learning.beam_runs import BeamRun, in_core
from spectralkin.learning.histories import AGES, hats
from spectralkin.learning.observations import MODEL_ERROR
from spectralkin.system.arrays import Array

WINDOWS = (0.5, 1, 1.5, 2, 3, 4, 6, 9, 13, 20)  # the ages at which the means are compared
# Relaxations have far more rows. This cuts the training beams' late misses from 10% to 5%, and adds
# 3% to the relaxations' χ².
IMPORTANCE = 2.0
SPEEDS = np.arange(0.125, 14, 0.25)  # of the test ions


def _diffusivities(kernel: Kernel, v: Array) -> Array:
    """D∥ and D⊥ of an ion in the Maxwellian, by quadrature over the relative velocity."""
    assert kernel.terms is not None
    u = np.arange(0.1, 20, 0.2)
    nodes, weights = leggauss(40)
    turn = ((nodes + 1) / 2) ** 3  # the angle crowds about v, where a fast ion's partners are
    cosine = 1 - 2 * turn
    weights = weights * 3 * ((nodes + 1) / 2) ** 2
    other = np.sqrt(
        abs(v[:, None, None] ** 2 + u[:, None] * (u[:, None] - 2 * cosine * v[:, None, None]))
    )
    met = np.exp(-(other**2) / 2) * (1 + kernel.terms.tilt(other)) / np.sqrt(2 * np.pi)
    by_angle = np.einsum("vuc,u->vc", met, 0.2 * u**2 * kernel.radial(u)) * weights
    pairs = np.array([by_angle @ (1 - cosine**2), by_angle @ (1 + cosine**2) / 2])
    return pairs * (1 + kernel.terms.tilt(v)) + kernel.terms.bulk(v)


def _test_ion_operators(kernel: Kernel) -> Array:
    """For l = 0 and 1, as [l, speed, speed]. They are linear in the probes."""
    assert kernel.terms is not None
    along, across = _diffusivities(kernel, SPEEDS)
    step = SPEEDS[1] - SPEEDS[0]
    faces = SPEEDS[1:] - step / 2
    # Scharfetter and Gummel's flux, in which the friction far outweighs the diffusion.
    outward = faces**3 / step * (along[1:] + along[:-1]) / 2 / np.expm1(faces * step)
    fluxes = outward[:, None] * (
        np.eye(len(SPEEDS))[:-1] - np.exp(faces * step)[:, None] * np.eye(len(SPEEDS))[1:]
    )
    slowing = -np.diff(fluxes / SPEEDS**2, axis=0, prepend=0, append=0)
    jumps = kernel.terms.wide_angle(SPEEDS)
    landing = SPEEDS**2 * np.exp(-(SPEEDS**2) / 2)
    given_back = np.outer(landing / landing.sum(), jumps)
    return slowing - np.diag(jumps) + np.array([given_back, -np.diag(2 * across / SPEEDS**2)])


class Beam:
    """A beam, as an observation for the fit. Its `plasma` has the beam's energy as heat."""

    def __init__(self, label: str, md: MomentHistory) -> None:
        self.label = label
        self.md = md
        self._run = run = BeamRun(label, md, WINDOWS)
        self.plasma = replace(md.plasma, temperature=md.plasma.temperature * run.heat)
        self._changes = np.diff(run.seen)  # which have independent noise
        self._errors = np.hypot(run.noise(self._changes), MODEL_ERROR * self._changes) / IMPORTANCE
        self._by_probe: Array | None = None

    def _derivatives(self, weights: Array) -> Array:
        """Of the means, as [mean, time, age × probe]."""
        if self._by_probe is None:
            self._by_probe = np.array([_test_ion_operators(k) for k in probes.probes(self.plasma)])
        speeds = SPEEDS * np.sqrt(self._run.heat)  # in σ
        drift, square, _ = self._run.seen[:, 0]
        variance = (square - drift**2) / 3
        first = speeds * np.exp(-((speeds - drift) ** 2) / (2 * variance))
        mean_cosine = np.maximum(1 - variance / (speeds * drift), 0)
        state = np.array([first, first * mean_cosine])[..., None] / first.sum()
        tangents = np.zeros((2, len(SPEEDS), len(AGES), probes.COUNT))
        found = [np.zeros((3, weights.size))]
        edges = np.union1d(self._run.times, AGES[self._run.times[-1] > AGES])
        for start, end in itertools.pairwise(edges):
            step = end - start
            shares = np.append(hats(AGES[:-1], np.array([start + step / 2]))[0], 0)
            half = expm(step / 2 * np.tensordot(shares @ weights, self._by_probe, 1))
            state = half @ state
            pushes = (half @ self._by_probe @ state)[..., 0].transpose(1, 2, 0)
            tangents = np.einsum("lij,ljap->liap", half @ half, tangents, optimize=True)
            tangents += step * shares[:, None] * pushes[:, :, None]
            state = half @ state
            if end in self._run.times:
                even, odd = tangents.reshape(2, len(SPEEDS), -1)
                found.append(np.array([speeds @ odd, speeds**2 @ even, in_core(speeds) @ even]))
        return np.stack(found, axis=1)

    def _misses(self, kernel: Kernel) -> Array:
        means = self._run.modelled(kernel.at(self.md.plasma.coupling))
        return ((np.diff(means) - self._changes) / self._errors).ravel()

    def linearised(self, kernel: Kernel, weights: Array) -> tuple[Array, Array]:
        matrix = np.diff(self._derivatives(weights), axis=1) / self._errors[..., None]
        return self._misses(kernel), matrix.reshape(-1, weights.size)

    def seen_and_modelled(self, kernel: Kernel) -> tuple[Array, Array]:
        seen = (self._changes / self._errors).ravel()
        size = np.linalg.norm(seen)
        return seen / size, (seen + self._misses(kernel)) / size
