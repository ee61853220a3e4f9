"""Yukawa forces with no cut-off, by Ewald's sum. LAMMPS has such a sum only for Coulomb's.

With b = κ/2α, the potential exp(−κr)/r is split into

    a short part, [exp(κr) erfc(αr + b) + exp(−κr) erfc(αr − b)] / 2r, a table for LAMMPS,
    a smooth part, whose Fourier transform is 4π exp(−(k² + κ²)/4α²) / (k² + κ²).

The smooth part is summed on a mesh with cubic B-splines: the smooth particle-mesh Ewald method.
"""

import math

import numpy as np
from scipy import fft, special

from spectralkin.system.arrays import Array

STENCIL = np.arange(-1, 3)  # the points that a cubic B-spline touches, from the one below an ion
BATCH = 2048  # ions at a time, so that their 64 weights each stay in the cache


def short_part(r: Array, screening: float, splitting: float) -> tuple[Array, Array]:
    """The potential and the force between two unit charges."""
    shift = screening / (2 * splitting)
    gaussian = np.exp(-((splitting * r) ** 2) - shift**2)
    rising = gaussian * special.erfcx(splitting * r + shift)  # exp(κr) alone could overflow
    falling = np.exp(-screening * r) * special.erfc(splitting * r - shift)
    potential = (rising + falling) / (2 * r)
    slope = screening * (rising - falling) / 2 - 2 * splitting / math.sqrt(math.pi) * gaussian
    return potential, (potential - slope) / r


def _splines(offset: Array) -> tuple[Array, Array]:
    """The weights of the stencil's points, and their derivatives, along a new last axis."""
    rest = 1 - offset
    weights = [rest**3, 4 - 3 * offset**2 * (1 + rest), 4 - 3 * rest**2 * (1 + offset), offset**3]
    slopes = [-(rest**2), offset * (3 * offset - 4), rest * (4 - 3 * rest), offset**2]
    return np.stack(weights, axis=-1) / 6, np.stack(slopes, axis=-1) / 2


class SmoothPart:
    """The smooth part in a periodic box. The energy leaves out that of the uniform mean field."""

    def __init__(
        self, charges: Array, sides: Array, shape: list[int], screening: float, splitting: float
    ) -> None:
        self._charges = charges
        self._shape = shape
        self._spacing = sides / shape
        phases = np.meshgrid(
            2 * np.pi * fft.fftfreq(shape[0]),
            2 * np.pi * fft.fftfreq(shape[1]),
            2 * np.pi * fft.rfftfreq(shape[2]),
            indexing="ij",
        )
        wavevectors = np.stack(phases, axis=-1) / self._spacing
        squares = screening**2 + np.sum(wavevectors**2, axis=-1)
        squares[0, 0, 0] = np.inf  # the mean field
        blur = np.prod((2 + np.cos(phases)) / 3, axis=0)  # the transform of the spline's weights
        transform = 4 * np.pi * np.exp(-squares / (4 * splitting**2)) / squares
        self._influence = transform / blur**2 / self._spacing.prod()

        shift = screening / (2 * splitting)
        at_origin = 2 * splitting / math.sqrt(math.pi) * math.exp(-(shift**2))
        at_origin -= screening * math.erfc(shift)
        short_integral = math.pi / splitting**2 * special.exprel(-(shift**2))
        self_energy = at_origin * np.sum(charges**2) / 2
        short_mean_field = short_integral * charges.sum() ** 2 / (2 * sides.prod())
        self._offset = self_energy + short_mean_field

    def __call__(self, positions: Array) -> tuple[float, Array]:
        """The energy, and the force on each ion."""
        below, offset = np.divmod(positions / self._spacing, 1)
        weights, slopes = _splines(offset)  # [ion, axis, point]
        points = (below.astype(int)[..., None] + STENCIL) % np.array(self._shape)[:, None]
        batches = [slice(first, first + BATCH) for first in range(0, len(positions), BATCH)]

        charge = np.zeros(self._shape)
        for ions in batches:
            x, y, z = weights[ions].transpose(1, 0, 2)
            shares = np.einsum("ni,nj,nk->nijk", self._charges[ions, None] * x, y, z)
            np.add.at(charge.ravel(), self._indices(points[ions]).ravel(), shares.ravel())
        potential = fft.irfftn(self._influence * fft.rfftn(charge), self._shape)

        gradient = np.empty_like(positions)
        for ions in batches:
            near = potential.ravel()[self._indices(points[ions])]
            gradient[ions] = _gradient(near, weights[ions], slopes[ions])
        forces = -self._charges[:, None] * gradient / self._spacing
        forces -= forces.mean(axis=0)  # the mesh would otherwise take a little momentum
        return float(np.vdot(charge, potential)) / 2 - self._offset, forces

    def _indices(self, points: Array) -> Array:
        """Into the flattened mesh, as [ion, 4, 4, 4]."""
        x, y, z = points.transpose(1, 0, 2)
        rows = (x[:, :, None] * self._shape[1] + y[:, None, :]) * self._shape[2]
        return rows[..., None] + z[:, None, None, :]


def _gradient(near: Array, weights: Array, slopes: Array) -> Array:
    """Of the spline through each ion's 4 × 4 × 4 values, for each step of the mesh."""
    value = np.einsum("nijk,ni->njk", near, weights[:, 0])
    slope = np.einsum("nijk,ni->njk", near, slopes[:, 0])
    along_x = np.einsum("njk,nj,nk->n", slope, weights[:, 1], weights[:, 2])
    along_y = np.einsum("njk,nj,nk->n", value, slopes[:, 1], weights[:, 2])
    along_z = np.einsum("njk,nj,nk->n", value, weights[:, 1], slopes[:, 2])
    return np.column_stack([along_x, along_y, along_z])
