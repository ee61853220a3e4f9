"""Gaussian test functions, ψ = exp(−|v − c|² / 2w²)."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from spectralkin.grid import Array

# (width, radius of the ball of centres, count). The first width is that of the score's blur.
FAMILIES = ((0.35, 2.6, 128), (0.6, 3.2, 64), (1.1, 4.0, 64))


@dataclass(frozen=True)
class Gaussians:
    centres: Array  # [3, count], float32
    widths: Array

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Gaussians":
        centres, widths = [], []
        for width, radius, count in FAMILIES:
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
