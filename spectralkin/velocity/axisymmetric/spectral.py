"""The spectral scheme: df/dt = div(D g − f F) at the nodes, with derivatives from series.

The series are in cos(k v_x) and J₀(q v⊥), with no slope at the grid's edge. The divergence is minus
the adjoint of the gradient, so no particles leave. Only a constant has no derivative: unlike a
Fourier series on an even number of points, these have no Nyquist wave that would need damping.

g is (∇ − ∇log M)(f − M), so the grid's own Maxwellian M stays exactly, even where the grid's edge
cuts it off.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.interface import Sources
from spectralkin.velocity.invariants import add_moments
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.maxwellian import Maxwellians


def cosine_derivative(points: int, spacing: float) -> Array:
    """d/dv_x as a matrix."""
    waves = np.pi * np.arange(points) / (points * spacing)
    phases = np.outer((np.arange(points) + 0.5) * spacing, waves)
    return -2 / points * (waves * np.sin(phases)) @ np.cos(phases).T


def bessel_derivative(radii: Array, areas: Array) -> Array:
    """d/dv⊥ as a matrix."""
    from scipy.special import j0, j1, jn_zeros

    edge = np.sqrt(areas.sum() / np.pi)
    waves = np.append(0, jn_zeros(1, len(radii) - 1)) / edge
    phases = np.outer(radii, waves)
    return -(waves * j1(phases)) @ np.linalg.inv(j0(phases))


@compiled
def _subtract_drift(
    f: Array, excess: Array, slope_x: Array, slope_perp: Array, values: Array
) -> None:
    """Turn (·, ∇excess) into (f, g)."""
    for cell in range(len(f)):
        for i in range(f.shape[1]):
            for j in range(f.shape[2]):
                values[cell, 0, i, j] = f[cell, i, j]
                values[cell, 1, i, j] -= slope_x[cell, i] * excess[cell, i, j]
                values[cell, 2, i, j] -= slope_perp[cell, j] * excess[cell, i, j]


@compiled
def _flux(values: Array, fields: Array, wave_x: float, wave_perp: float, flux: Array) -> Array:
    """Fill D g − f F. Gives each cell's greatest k·Dk, for the shortest waves."""
    stiffness = np.empty(len(values))
    bound = np.empty(values.shape[2])
    for cell in range(len(values)):
        f, g_x, g_perp = values[cell, 0], values[cell, 1], values[cell, 2]
        xx, perp, mixed = fields[cell, 0], fields[cell, 1], fields[cell, 2]
        for k in range(len(f)):
            flux[cell, 0, k] = xx[k] * g_x[k] + mixed[k] * g_perp[k] - f[k] * fields[cell, 3, k]
        for k in range(len(f)):
            flux[cell, 1, k] = mixed[k] * g_x[k] + perp[k] * g_perp[k] - f[k] * fields[cell, 4, k]
        for k in range(len(f)):
            diagonal = xx[k] * wave_x**2 + perp[k] * wave_perp**2
            bound[k] = diagonal + 2 * abs(mixed[k]) * wave_x * wave_perp
        top = 0.0
        for k in range(len(f)):
            top = max(top, bound[k])
        stiffness[cell] = top
    return stiffness


class SpectralScheme:
    keeps_positive = False

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        areas = lattice.areas
        along = cosine_derivative(len(lattice.axis), lattice.spacing)
        across = bessel_derivative(lattice.axes[1], areas)
        # Those of v_x multiply a state from the left, and those of v⊥ from the right.
        self._gradient = (along, across.T.copy())
        self._divergence = (-along.T.copy(), -areas[:, None] * across / areas)
        roots = np.sqrt(areas)
        self._shortest_waves = (
            np.pi / lattice.spacing,
            float(np.linalg.norm(roots[:, None] * across / roots, 2)),
        )

    def sources(self, f: Array, maxwellians: Maxwellians) -> Sources:
        vx, v_perp = self.lattice.axes
        offset, curvature = maxwellians.offset, maxwellians.curvature
        excess = self.lattice.lines(f - maxwellians.values())
        values = np.empty((len(f), 3, *self.lattice.shape))
        np.matmul(self._gradient[0], excess, out=values[:, 1])
        np.matmul(excess, self._gradient[1], out=values[:, 2])
        slope_x = offset[:, :1] + curvature[:, None] * vx
        slope_perp = curvature[:, None] * v_perp
        _subtract_drift(self.lattice.lines(f), excess, slope_x, slope_perp, values)
        return Sources(f, maxwellians, values.reshape(len(f), 3, -1), offset, curvature)

    def divergence(self, sources: Sources, fields: Array, rate: Array) -> Array:
        flux = np.empty((len(rate), 2, self.lattice.size))
        stiffness = _flux(sources.values, fields, *self._shortest_waves, flux)
        flux = flux.reshape(len(rate), 2, *self.lattice.shape)
        lines = self.lattice.lines(rate)
        np.matmul(self._divergence[0], flux[:, 0], out=lines)
        lines += flux[:, 1] @ self._divergence[1]
        return stiffness

    def conserve(self, sources: Sources, rate: Array, missing: Array) -> None:
        add_moments(rate, sources.maxwellians.values(), missing, self.lattice)
