import sys
from pathlib import Path

import numpy as np

import spectralkin as sk

ROOT = Path(__file__).parent.parent
PROGRAM = [sys.executable, "-m", "spectralkin"]
SKEWED = sk.GaussianMixture(
    [0.6, 0.4], [[0.9, 0.2, -0.3], [-0.6, 0.5, 0.6]], [[0.6, 0.8, 0.7], [0.9, 0.5, 0.6]]
)


def relative(found, expected):
    return np.linalg.norm(np.subtract(found, expected)) / np.linalg.norm(expected)


def anisotropic(u, r, s):
    g = np.exp(-(u**2) / 8 - r**2 / 16)
    return g, g * (1 + 0.1 * s**2 / (1 + u**2))


def drift(run):
    invariants = np.column_stack([run.mass, run.momentum, run.energy])
    recomputed = np.array([run.grid.moments(f).as_array() for f in run.f])
    return max(abs(each - each[0]).max() for each in (invariants, recomputed))
