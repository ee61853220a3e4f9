"""The spectral scheme: df/dt = div(D g − f F), with Fourier derivatives.

The push g = ∇f + f (v − v̄)/T stands for ∇f. As ωu = 0, its second term changes nothing in an exact
sum, but it makes g vanish for the Maxwellian, which then stays put under an approximate one.
"""

import numpy as np
from scipy.linalg import circulant

from spectralkin.grid import Array, VelocityGrid
from spectralkin.operators.invariants import make_conservative, resolved_moments
from spectralkin.operators.lattice import FieldSolver, Lattice
from spectralkin.operators.workers import Workers, compiled


def fourier_derivative(points: int, spacing: float) -> Array:
    """d/dv as a matrix. On lines this short, BLAS applies it as fast as two transforms would."""
    waves = 2j * np.pi * np.fft.rfftfreq(points, spacing)
    matrix = circulant(np.fft.irfft(waves, points))
    return (matrix - matrix.T) / 2


@compiled
def _flux(start: int, stop: int, sources: Array, fields: Array, largest: Array) -> None:
    """Turn the push into the flux. `largest` gets each plane's top k·Dk at k = (±1, ±1, ±1)."""
    bound = np.empty(sources.shape[3])
    for x in range(start, stop):
        bound[:] = 0.0
        for y in range(sources.shape[2]):
            for z in range(sources.shape[3]):
                f, gx = sources[0, x, y, z], sources[1, x, y, z]
                gy, gz = sources[2, x, y, z], sources[3, x, y, z]
                xx, yy, zz = fields[0, x, y, z], fields[1, x, y, z], fields[2, x, y, z]
                xy, xz, yz = fields[3, x, y, z], fields[4, x, y, z], fields[5, x, y, z]
                sources[1, x, y, z] = xx * gx + xy * gy + xz * gz - f * fields[6, x, y, z]
                sources[2, x, y, z] = xy * gx + yy * gy + yz * gz - f * fields[7, x, y, z]
                sources[3, x, y, z] = xz * gx + yz * gy + zz * gz - f * fields[8, x, y, z]
                mixed = max(xy + abs(xz + yz), abs(xz - yz) - xy)
                bound[z] = max(bound[z], xx + yy + zz + 2 * mixed)
        largest[x] = bound.max()


@compiled
def _finish(
    start: int, stop: int, rate: Array, more: Array, f: Array, wave_x: Array, damping: float
) -> None:
    """Add the other two terms of the divergence, and damp each line's Nyquist wave.

    That wave has no Fourier derivative, so nothing else would. `wave_x` holds it for lines along x.
    """
    points = len(rate)
    sign = 1.0 - 2.0 * (np.arange(points) % 2)
    wave_y = np.empty(points)
    for x in range(start, stop):
        wave_y[:] = 0.0
        for y in range(points):
            for z in range(points):
                wave_y[z] += sign[y] * f[x, y, z]
        for y in range(points):
            wave_z = 0.0
            for z in range(points):
                wave_z += sign[z] * f[x, y, z]
            for z in range(points):
                waves = sign[x] * wave_x[y, z] + sign[y] * wave_y[z] + sign[z] * wave_z
                rate[x, y, z] += more[0, x, y, z] + more[1, x, y, z] - damping * waves / points


class SpectralScheme:
    keeps_positive = False

    @staticmethod
    def lattice(grid: VelocityGrid) -> Lattice:
        return Lattice(grid.points, grid.spacing)

    def __init__(self, grid: VelocityGrid, fields: FieldSolver, workers: Workers) -> None:
        self._grid, self._fields, self._workers = grid, fields, workers
        self._derivative = fourier_derivative(grid.points, grid.spacing)
        self._sources, self._terms = self.lattice(grid).zeros(4), self.lattice(grid).zeros(2)
        self.last_fields = self._sources[:0]

    def __call__(self, f: Array, rate: Array, known: Array | None = None) -> float:
        """Fill `rate`, and give the stiffness. Fields that are `known` are not computed."""
        grid, workers, sources = self._grid, self._workers, self._sources
        moments = resolved_moments(f, grid, workers)
        drifts = (grid.axis - moments.mean[:, None]) / moments.temperature
        pushes = [self._derivative + np.diag(drift) for drift in drifts]

        def push(start: int, stop: int) -> None:
            sources[0, start:stop] = f[start:stop]
            _along_axes(start, stop, pushes, [f] * 3, list(sources[1:]))

        workers.split(push, grid.points)
        self.last_fields = fields = self._fields(sources, moments) if known is None else known
        largest = np.empty(grid.points)
        workers.split(_flux, grid.points, sources, fields, largest)
        shortest_wave = np.pi / grid.half_width * ((grid.points - 1) // 2)  # that has a derivative
        stiffness = float(largest.max()) * shortest_wave**2
        damping = stiffness / 12 if grid.points % 2 == 0 else 0.0
        wave_x = np.tensordot((-1.0) ** np.arange(grid.points), f, 1)

        def diverge(start: int, stop: int) -> None:
            terms = [rate, *self._terms]
            _along_axes(start, stop, [self._derivative] * 3, list(sources[1:]), terms)
            _finish(start, stop, rate, self._terms, f, wave_x, damping)

        workers.split(diverge, grid.points)
        make_conservative(rate, moments, grid, workers)
        return stiffness


def _along_axes(
    start: int, stop: int, matrices: list[Array], arrays: list[Array], out: list[Array]
) -> None:
    """Apply the i-th matrix along the i-th axis of the i-th array, for some planes of `out`."""
    planes, n = slice(start, stop), len(arrays[0])
    np.matmul(matrices[0][planes], arrays[0].reshape(n, -1), out=out[0][planes].reshape(-1, n * n))
    np.matmul(matrices[1], arrays[1][planes], out=out[1][planes])
    np.matmul(arrays[2][planes].reshape(-1, n), matrices[2].T, out=out[2][planes].reshape(-1, n))
