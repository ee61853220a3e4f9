"""The sum over all pairs, compiled, against which the fast fields' errors are measured."""

import numpy as np

import spectralkin as sk
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.velocity.cube.lattices import width_of
from spectralkin.velocity.interface import Pair
from spectralkin.velocity.lattice import Lattice

TABLE = (768, 192, 32)  # in u, r and sin²θ


@compiled
def _sum_pairs(v: Array, sources: Array, table: Array, scale: Array, out: Array) -> None:
    for here in range(v.shape[1]):
        x, y, z = v[0, here], v[1, here], v[2, here]
        xx = yy = zz = xy = xz = yz = fx = fy = fz = 0.0
        for there in range(v.shape[1]):
            if there == here:
                continue
            ux, uy, uz = x - v[0, there], y - v[1, there], z - v[2, there]
            sx, sy, sz = uy * z - uz * y, uz * x - ux * z, ux * y - uy * x  # s/2
            u2, s2 = ux * ux + uy * uy + uz * uz, sx * sx + sy * sy + sz * sz + 1e-20
            r2 = (2 * x - ux) ** 2 + (2 * y - uy) ** 2 + (2 * z - uz) ** 2 + 1e-10
            i, j = int(np.sqrt(u2) * scale[0]), int(np.sqrt(r2) * scale[1])
            k = min(int(4 * s2 / (u2 * r2) * TABLE[2]), TABLE[2] - 1)
            a = table[i, j, k, 0]
            b, c = a / u2, (table[i, j, k, 1] - a) / s2
            oxx, oyy, ozz = (
                a - b * ux * ux + c * sx * sx,
                a - b * uy * uy + c * sy * sy,
                a - b * uz * uz + c * sz * sz,
            )
            oxy, oxz, oyz = (
                c * sx * sy - b * ux * uy,
                c * sx * sz - b * ux * uz,
                c * sy * sz - b * uy * uz,
            )
            w, gx, gy, gz = (
                sources[0, there],
                sources[1, there],
                sources[2, there],
                sources[3, there],
            )
            xx, yy, zz = xx + w * oxx, yy + w * oyy, zz + w * ozz
            xy, xz, yz = xy + w * oxy, xz + w * oxz, yz + w * oyz
            fx += oxx * gx + oxy * gy + oxz * gz
            fy += oxy * gx + oyy * gy + oyz * gz
            fz += oxz * gx + oyz * gy + ozz * gz
        out[here] = xx, yy, zz, xy, xz, yz, fx, fy, fz


class TabulatedSum:
    """A field solver that reads the kernel from the nearest entry of a table."""

    name = "the sum over all pairs, from a table"
    reach = np.inf

    def __init__(self, kernel: sk.Kernel, lattice: Lattice) -> None:
        self._lattice = lattice
        longest = 1.1 * np.sqrt(3) * width_of(lattice)
        self._scale = np.array(TABLE[:2]) / longest
        u, r, sine = np.meshgrid(*((np.arange(n) + 0.5) / n for n in TABLE), indexing="ij")
        u, r = longest * u, longest * r
        self._table = np.stack(kernel(u, r, u * r * np.sqrt(sine)), axis=-1).astype(np.float32)

    def __call__(self, sources: Array, pair: Pair, fields: Array) -> None:
        sums = np.empty((self._lattice.size, 9))
        for cell, centre in enumerate(pair.centre):
            v = self._lattice.velocities - centre[:, None]
            _sum_pairs(v, sources[cell], self._table, self._scale, sums)
            fields[cell] = sums.T * self._lattice.weights


def summed_operator(grid: sk.VelocityGrid, kernel: sk.Kernel, scheme: str) -> sk.CollisionOperator:
    """A kernel of u alone is summed exactly by its modes, at the tightest tolerance."""
    if kernel.is_convolution:
        return sk.CollisionOperator(grid, kernel, scheme, tolerance=1e-7)
    operator = sk.CollisionOperator(grid, kernel, scheme, method="direct")
    engine = operator._engine
    engine.solvers._built[0, 0, True] = TabulatedSum(kernel, engine.schemes[0].lattice)
    return operator
