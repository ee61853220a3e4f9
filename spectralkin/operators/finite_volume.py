"""The finite-volume scheme: df/dt = −Πᵀ L Π log f, with L symmetric and semi-definite.

Π takes from log f the Maxwellian that fits it best. So whatever L is, the scheme conserves mass,
momentum and energy, keeps every Maxwellian, and never lowers the entropy. L has three parts, and
a smoothness θ in [0, 1] at each cell vertex shares the work between them:

- where f is smooth, the weak form of the operator, with fourth-order gradients at the vertices;
- a sixth-order penalty on the hourglass modes that those gradients cannot see;
- where f is rough, Scharfetter–Gummel fluxes across cell faces with the diagonal of D. They are
  linear in f, so a front moves into empty cells at its true speed, and without stiffness.

Beside an empty cell θ = 0, and only the last part acts, which cannot drain it: f stays ≥ 0.
"""

import numpy as np
from scipy.special import exprel

from spectralkin.grid import Array, VelocityGrid
from spectralkin.operators import faces, vertices
from spectralkin.operators.invariants import moment_sums, resolved_moments
from spectralkin.operators.lattice import FieldSolver, Lattice
from spectralkin.operators.workers import Workers

EMPTY = 1e-40  # of the mean of f: the value that stands for zero under the logarithm


class FiniteVolumeScheme:
    keeps_positive = True

    @staticmethod
    def lattice(grid: VelocityGrid) -> Lattice:
        return Lattice(grid.points - 1, grid.spacing)

    def __init__(self, grid: VelocityGrid, fields: FieldSolver, workers: Workers) -> None:
        self._grid, self._fields, self._workers = grid, fields, workers
        n, lattice = grid.points, self.lattice(grid)
        self._vertex_axis = lattice.axis
        self._filled, self._log = np.empty((2, n, n, n))
        self._face_weights = np.zeros((3, n + 1, n + 1, n + 1))
        self._sources, self._shares = lattice.zeros(4), lattice.zeros(3)
        self._padded = np.zeros((7, n + 3, n + 3, n + 3))
        self._hourglass = np.zeros((n + 2, n + 2, n + 2))

    def __call__(self, f: Array, rate: Array) -> float:
        grid, split, h, n = self._grid, self._workers.split, self._grid.spacing, self._grid.points
        filled, log, weights, padded = self._filled, self._log, self._face_weights, self._padded
        moments = resolved_moments(f, grid, self._workers)
        floor = EMPTY * moments.mass / (2 * grid.half_width) ** 3

        def take_logarithm(start: int, stop: int) -> None:
            np.log(np.maximum(f[start:stop], floor, out=filled[start:stop]), out=log[start:stop])

        split(take_logarithm, n)

        # Face k lies below cell k. Across it, the log of the state's own Maxwellian changes by:
        v = self._vertex_axis - moments.mean[:, None]
        jump = np.pad(-v * h / moments.temperature, ((0, 0), (1, 1)))
        up, down = 1 / exprel(jump), 1 / exprel(-jump)
        sums = np.empty((n, 2, 3, n + 1))
        split(faces.weigh, n, filled, log, jump, up, down, weights, sums)
        weight, excess = sums.sum(axis=0)[..., 1:-1]
        tilt = _tilt(weight, v, excess.sum(axis=1), (excess * v).sum())  # Π's part beyond that
        slope = (jump + tilt)[:, 1:-1] / h

        split(vertices.gather, n - 1, filled, log, slope, h, self._sources, self._shares)
        production, stiffness = np.empty((2, n - 1))
        steepness = ((up + down) / 2)[:, 1:-1].copy()
        for exact in (False, True):
            fields = self._fields(self._sources, moments, exact)
            arguments = (self._sources, self._shares, fields, steepness)
            split(vertices.fluxes, n - 1, *arguments, padded, production, stiffness)
            # Fields from a coarser lattice are semi-definite only to their accuracy.
            if production.sum() >= -1e-20 * stiffness.max() * moments.mass / h**5:
                break

        split(vertices.hourglass, n, log, padded[6], self._hourglass)

        def diverge(start: int, stop: int) -> None:
            vertices.diverge(start, stop, padded[:3], self._hourglass, h, rate)
            faces.diffuse(start, stop, f, weights, padded[3:6], up, down, tilt, h, rate)

        split(diverge, n)
        _, *momentum, energy = moment_sums(rate, grid, self._workers) / h**4
        repair = _tilt(weight, v, np.array(momentum), energy - moments.mean @ momentum)
        split(faces.drift, n, weights, repair, rate)
        return float(stiffness.max()) / h**2


def _tilt(weight: Array, v: Array, total: Array, work: float) -> Array:
    """α + βv on the faces, such that Σ weight (α + βv) = total and Σ weight v·(α + βv) = work."""
    mass = weight.sum(axis=1, keepdims=True)
    centre = (weight * v).sum(axis=1, keepdims=True) / mass
    spread = (weight * (v - centre) ** 2).sum()
    beta = (work - total @ centre[:, 0]) / spread if spread > 0 else 0.0
    return np.pad(total[:, None] / mass + beta * (v - centre), ((0, 0), (1, 1)))
