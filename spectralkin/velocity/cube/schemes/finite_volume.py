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

from spectralkin.collisions.equilibrium import Equilibrium, moment_sums
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.workers import Scratch, Workers
from spectralkin.velocity.cube.fields.lattice import Lattice
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.cube.schemes import faces, vertices
from spectralkin.velocity.cube.schemes.interface import Sources

EMPTY = 1e-40  # of the mean of f: the value that stands for zero under the logarithm


@compiled
def _fit_line(weight: Array, v: Array, total: Array, work: float) -> tuple[Array, float]:
    """α and β with, over the faces, Σ weight (α + βv) = total and Σ weight v·(α + βv) = work."""
    mass, centre, spread = np.zeros(3), np.zeros(3), 0.0
    for axis in range(3):
        for face in range(len(v)):
            mass[axis] += weight[axis, face + 1]
            centre[axis] += weight[axis, face + 1] * v[face]
        centre[axis] /= mass[axis]
        work -= total[axis] * centre[axis]
        for face in range(len(v)):
            spread += weight[axis, face + 1] * (v[face] - centre[axis]) ** 2
    beta = work / spread if spread > 0 else 0.0
    for axis in range(3):
        centre[axis] = total[axis] / mass[axis] - beta * centre[axis]
    return centre, beta


@compiled
def _on_faces(alpha: Array, beta: float, v: Array) -> Array:
    """α + βv, and zero on the walls."""
    values = np.zeros((3, len(v) + 2))
    for axis in range(3):
        for face in range(len(v)):
            values[axis, face + 1] = alpha[axis] + beta * v[face]
    return values


@compiled
def _bernoulli(jump: Array, up: Array, down: Array) -> None:
    """x/(eˣ − 1), of the jump and of its opposite."""
    for axis in range(3):
        for face in range(jump.shape[1]):
            x = jump[axis, face]
            up[axis, face] = x / np.expm1(x) if x else 1.0
            down[axis, face] = -x / np.expm1(-x) if x else 1.0


class FiniteVolumeScheme:
    keeps_positive = True

    def __init__(self, grid: VelocityGrid) -> None:
        self.lattice, self._scratch = Lattice(grid.points - 1, grid.spacing), Scratch()
        self._points, self._volume = grid.points, (2 * grid.half_width) ** 3

    def _kept(self) -> tuple[Array, Array, Array, Array]:
        """What lasts from the sources to the rate: log f, the vertices' shares, the faces' weights,
        and along each axis the faces' total weight, Bernoulli factors and tilt."""
        n, scratch = self._points, self._scratch
        shares, weights = (
            scratch("shares", 3, *self.lattice.shape),
            scratch("weights", 3, *[n + 1] * 3),
        )
        return scratch("log", n, n, n), shares, weights, scratch("lines", 4, 3, n + 1)

    def sources(self, f: Array, equilibrium: Equilibrium, workers: Workers) -> Sources:
        n, h, v = self._points, self.lattice.spacing, self.lattice.axis
        log, shares, weights, (weight, up, down, tilt) = self._kept()
        filled, floor = self._scratch("filled", n, n, n), EMPTY * equilibrium.density / self._volume

        def take_logarithm(start: int, stop: int) -> None:
            np.log(np.maximum(f[start:stop], floor, out=filled[start:stop]), out=log[start:stop])

        workers.split(take_logarithm, n)
        # Face k lies below cell k. Across it, the log of the state's own Maxwellian changes by:
        jump = _on_faces(h * equilibrium.offset, h * equilibrium.curvature, v)
        _bernoulli(jump, up, down)
        sums = np.empty((n, 2, 3, n + 1))
        workers.split(faces.weigh, n, filled, log, jump, up, down, weights, sums)
        weight[:], excess = sums.sum(axis=0)
        alpha, beta = _fit_line(weight, v, excess.sum(axis=1), (excess[:, 1:-1] @ v).sum())
        tilt[:] = _on_faces(alpha, beta, v)  # Π's part beyond that Maxwellian
        offset, curvature = equilibrium.offset + alpha / h, equilibrium.curvature + beta / h
        values, slope = (
            self._scratch("sources", 4, *self.lattice.shape),
            offset[:, None] + curvature * v,
        )
        workers.split(vertices.gather, n - 1, filled, log, slope, h, values, shares)
        return Sources(f, equilibrium, values, offset, curvature)

    def secure(self, sources: Sources, fields: Array) -> None:
        """An exact F never takes more entropy than D makes. Scale down one that does."""
        made, taken = vertices.production(sources.values, self._kept()[1][1], fields)
        if taken > made:
            fields[6:] *= max(made, 0.0) / taken

    def diverge(self, sources: Sources, fields: Array, rate: Array, workers: Workers) -> float:
        n, h = self._points, self.lattice.spacing
        log, shares, weights, (_, up, down, tilt) = self._kept()
        padded, hourglass = (
            self._scratch("padded", 7, *[n + 3] * 3),
            self._scratch("hourglass", *[n + 2] * 3),
        )
        stiffness, steepness = np.empty(n - 1), (up[:, 1:-1] + down[:, 1:-1]) / 2
        workers.split(
            vertices.fluxes, n - 1, sources.values, shares, fields, steepness, padded, stiffness
        )
        workers.split(vertices.hourglass, n, log, padded[6], hourglass)

        def differentiate(start: int, stop: int) -> None:
            vertices.diverge(start, stop, padded[:3], hourglass, h, rate)
            faces.diffuse(start, stop, sources.f, weights, padded[3:6], up, down, tilt, h, rate)

        workers.split(differentiate, n)
        return float(stiffness.max()) / h**2

    def conserve(self, sources: Sources, rate: Array, exchange: Array, workers: Workers) -> None:
        _, _, weights, (weight, *_) = self._kept()
        excess = (moment_sums(rate, sources.equilibrium.axis) - exchange) / self.lattice.spacing**4
        line = _fit_line(weight, self.lattice.axis, excess[1:4], excess[4])
        workers.split(faces.drift, self._points, weights, _on_faces(*line, self.lattice.axis), rate)
