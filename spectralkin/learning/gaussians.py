"""Gaussian test functions, ψ = exp(−|v − c|² / 2w²)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.stats import qmc

from spectralkin.system.arrays import Array

# (width, radius of the ball of centres, count, weight). The first width is the score's blur.
FAMILIES = ((0.35, 2.8, 128, 1.0), (0.6, 3.2, 64, 0.4), (1.1, 4.0, 64, 0.4))


@dataclass(frozen=True)
class Gaussians:
    centres: Array  # [3, count], float32
    widths: Array

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Gaussians":
        centres, widths = [], []
        for width, radius, count, _ in FAMILIES:
            volume, height, turn = qmc.Sobol(3, rng=rng).random(count).T
            z, angle = 2 * height - 1, 2 * np.pi * turn
            ring = np.sqrt(1 - z**2)
            directions = np.array([ring * np.cos(angle), ring * np.sin(angle), z])
            centres.append(radius * np.cbrt(volume) * directions)
            widths += [width] * count
        return cls(np.hstack(centres).astype(np.float32), np.array(widths, np.float32))

    def __call__(self, velocities: Array) -> Array:
        """[particle, function]"""
        powers = np.column_stack([velocities, (velocities**2).sum(axis=1)])
        exponents = np.vstack([self.centres, np.full_like(self.widths, -0.5)]) / self.widths**2
        values = powers @ exponents - (self.centres**2).sum(axis=0) / (2 * self.widths**2)
        # The floor keeps later products clear of subnormal numbers, which are slow.
        return np.exp(np.maximum(values, -30, out=values), out=values)

    def mean(self, velocities: Array) -> Array:
        blocks = np.array_split(velocities, len(velocities) // 1024 + 1)
        return np.sum([self(block).sum(axis=0) for block in blocks], 0, float) / len(velocities)

    def modes(self) -> tuple[Array, Array, Array]:
        """The combinations whose means each decay alone, if f diffuses to equilibrium.

        Gives their rates for a unit diffusivity, and the matrices to the modes and back.
        """
        c, a = self.centres.T.astype(float), 1 / self.widths.astype(float) ** 2
        # Under the Maxwellian, a product of two is a Gaussian of this precision and mean.
        precision = a[:, None] + a + 1
        pull = a[:, None] * c
        mean = (pull[:, None] + pull) / precision[..., None]
        square = a * (c**2).sum(axis=1)
        exponent = square[:, None] + square - precision * (mean**2).sum(axis=2)
        overlap = precision**-1.5 * np.exp(-exponent / 2)
        slopes = np.outer(a, a) * (3 / precision + ((mean - c[:, None]) * (mean - c)).sum(axis=2))
        stiffness = overlap * slopes
        average = (a + 1) ** -1.5 * np.exp(-square / (2 * (a + 1)))
        overlap += np.diag(1e-5 * overlap.diagonal()) - np.outer(average, average)
        rates, vectors = eigh(stiffness, overlap)
        return rates, vectors.T, overlap @ vectors
