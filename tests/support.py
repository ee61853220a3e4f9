import sys
from pathlib import Path

import numpy as np

import spectralkin as sk
from spectralkin.collisions.base import check_age
from spectralkin.collisions.response import Conditions
from spectralkin.velocity.invariants import norms

ROOT = Path(__file__).parent.parent
PROGRAM = [sys.executable, "-m", "spectralkin"]
SKEWED = sk.GaussianMixture(
    [0.6, 0.4], [[0.9, 0.2, -0.3], [-0.6, 0.5, 0.6]], [[0.6, 0.8, 0.7], [0.9, 0.5, 0.6]]
)


def relative(found, expected):
    return np.linalg.norm(np.subtract(found, expected)) / np.linalg.norm(expected)


def rates_and_projected_share(operator, f, age):
    """Each species' rate, and how much of them, in the L2 norm, was added to make them conserve."""
    cells = [each.reshape(1, -1) for each in operator.states_of(f)]
    found = operator.evaluate(cells, Conditions(check_age(age), operator.is_mixture))
    sizes = [norms(rate, a.lattice) for rate, a in zip(found.rates, operator.species, strict=True)]
    rates = [r.reshape(a.grid.shape) for r, a in zip(found.rates, operator.species, strict=True)]
    return rates, (found.response.projection / sum(sizes))[0]


def put_noise_in_place_of_rates(operator, monkeypatch):
    """Before the projection, each point's rate gets a random factor and sign."""
    scheme = type(operator.species[0].grid.scheme(operator.scheme, operator.workers))
    divergence = scheme.divergence

    def noise(self, sources, fields, rate):
        stiffness = divergence(self, sources, fields, rate)
        rate *= np.random.default_rng(0).normal(size=rate.shape)
        return stiffness

    monkeypatch.setattr(scheme, "divergence", noise)


def anisotropic(u, r, s):
    g = np.exp(-(u**2) / 8 - r**2 / 16)
    return g, g * (1 + 0.1 * s**2 / (1 + u**2))


def drift(run):
    invariants = np.column_stack([run.mass, run.momentum, run.energy])
    recomputed = np.array([run.grid.moments(f).as_array() for f in run.f])
    return max(abs(each - each[0]).max() for each in (invariants, recomputed))
