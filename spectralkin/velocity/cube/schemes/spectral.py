"""The spectral scheme: df/dt = div(D g − f F) at the cell centres, with Fourier derivatives.

g is (∇ − ∇log M)(f − M), so the grid's own Maxwellian M stays exactly, even where the grid's edge
cuts it off.
"""

import numpy as np

from spectralkin.collisions.equilibrium import Equilibrium
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.workers import Scratch, Workers
from spectralkin.velocity.cube.fields.lattice import Lattice
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.cube.schemes.interface import Sources

CORE = 4.5  # thermal speeds within which D sets the damping; in the corners it is only rough


def fourier_derivative(points: int, spacing: float) -> Array:
    """d/dv as a matrix. On lines this short, BLAS applies it as fast as two transforms would."""
    waves, index = 2j * np.pi * np.fft.rfftfreq(points, spacing), np.arange(points)
    matrix = np.fft.irfft(waves, points)[index[:, None] - index]
    return (matrix - matrix.T) / 2


@compiled
def _flux(
    start: int, stop: int, sources: Array, fields: Array, bells: Array, largest: Array
) -> None:
    """Turn g into the flux. `largest` gets the top along y of k·Dk at k = (±1, ±1, ±1).

    The first is over the grid. The second fades where the product of the bells is below 1.
    """
    for x in range(start, stop):
        bound, inner = largest[0, x], largest[1, x]
        for y in range(sources.shape[2]):
            plain = bells[0, x] * bells[1, y]
            for z in range(sources.shape[3]):
                f, gx = sources[0, x, y, z], sources[1, x, y, z]
                gy, gz = sources[2, x, y, z], sources[3, x, y, z]
                xx, yy, zz = fields[0, x, y, z], fields[1, x, y, z], fields[2, x, y, z]
                xy, xz, yz = fields[3, x, y, z], fields[4, x, y, z], fields[5, x, y, z]
                sources[1, x, y, z] = xx * gx + xy * gy + xz * gz - f * fields[6, x, y, z]
                sources[2, x, y, z] = xy * gx + yy * gy + yz * gz - f * fields[7, x, y, z]
                sources[3, x, y, z] = xz * gx + yz * gy + zz * gz - f * fields[8, x, y, z]
                mixed = max(xy + abs(xz + yz), abs(xz - yz) - xy)
                top = xx + yy + zz + 2 * mixed
                bound[z] = max(bound[z], top)
                inner[z] = max(inner[z], top * min(plain * bells[2, z], 1.0))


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

    def __init__(self, grid: VelocityGrid) -> None:
        self.lattice, self._scratch = Lattice(grid.points, grid.spacing), Scratch()
        self._derivative = fourier_derivative(grid.points, grid.spacing)
        self._signs = (-1.0) ** np.arange(grid.points)
        # Of those that have a derivative:
        self._shortest_wave = np.pi / grid.half_width * ((grid.points - 1) // 2)

    def sources(self, f: Array, equilibrium: Equilibrium, workers: Workers) -> Sources:
        values, excess = self._scratch("sources", 4, *f.shape), self._scratch("excess", *f.shape)
        equilibrium.add_to(f, excess, times=-1.0)
        gradients = [self._derivative - np.diag(s) for s in equilibrium.slope(self.lattice.axis)]

        def differentiate(start: int, stop: int) -> None:
            values[0, start:stop] = f[start:stop]
            _along_axes(start, stop, gradients, [excess] * 3, list(values[1:]))

        workers.split(differentiate, len(f))
        return Sources(f, equilibrium, values, equilibrium.offset, equilibrium.curvature)

    def secure(self, sources: Sources, fields: Array) -> None:
        """It promises no more than its resolution gives."""

    def diverge(self, sources: Sources, fields: Array, rate: Array, workers: Workers) -> float:
        n, values, largest = len(rate), sources.values, np.zeros((2, *rate.shape[:2]))
        excess, terms = self._scratch("excess", *rate.shape), self._scratch("terms", 2, *rate.shape)
        own = sources.equilibrium
        squares = (self.lattice.axis - own.mean[:, None]) ** 2 / own.variance
        workers.split(_flux, n, values, fields, np.exp((CORE**2 / 3 - squares) / 2), largest)
        stiffness, inner = (float(each.max()) * self._shortest_wave**2 for each in largest)
        damping = inner / 12 if n % 2 == 0 else 0.0
        wave_x = (self._signs @ excess.reshape(n, -1)).reshape(n, n)

        def differentiate(start: int, stop: int) -> None:
            _along_axes(start, stop, [self._derivative] * 3, list(values[1:]), [rate, *terms])
            _finish(start, stop, rate, terms, excess, wave_x, damping)

        workers.split(differentiate, n)
        return stiffness

    def conserve(self, sources: Sources, rate: Array, exchange: Array, workers: Workers) -> None:
        sources.equilibrium.set_moments(rate, exchange)


def _along_axes(
    start: int, stop: int, matrices: list[Array], arrays: list[Array], out: list[Array]
) -> None:
    """Apply the i-th matrix along the i-th axis of the i-th array, for some planes of `out`."""
    planes, n = slice(start, stop), len(arrays[0])
    np.matmul(matrices[0][planes], arrays[0].reshape(n, -1), out=out[0][planes].reshape(-1, n * n))
    np.matmul(matrices[1], arrays[1][planes], out=out[1][planes])
    np.matmul(arrays[2][planes].reshape(-1, n), matrices[2].T, out=out[2][planes].reshape(-1, n))
