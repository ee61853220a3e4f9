"""The collision fields as a plain sum over pairs: the readable twin of the fast solvers."""

import numpy as np

from spectralkin.kernels.analytic import Kernel
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Workers
from spectralkin.velocity.cube.fields.lattice import TENSOR_COMPONENTS, Lattice, Pair


def pair_tensor(kernel: Kernel, u: Array, r: Array) -> Array:
    """ω [pair, 3, 3], from the vectors u ≠ 0 and r [pair, 3]."""
    s = np.cross(u, r)
    u_norm, r_norm, s_norm = (np.linalg.norm(x, axis=1) for x in (u, r, s))
    g_r, g_s = kernel(u_norm, r_norm, s_norm)
    u_unit = u / u_norm[:, None]
    s_unit = np.divide(s, s_norm[:, None], out=np.zeros_like(s), where=s_norm[:, None] > 1e-10)
    transverse = np.eye(3) - u_unit[:, :, None] * u_unit[:, None, :]
    along_s = s_unit[:, :, None] * s_unit[:, None, :]
    return g_r[:, None, None] * (transverse - along_s) + g_s[:, None, None] * along_s


class DirectFields:
    """A field solver that costs O(N²)."""

    reach = np.inf

    def __init__(self, target: Lattice, source: Lattice) -> None:
        self._lattices, self._volume = (target, source), source.spacing**3

    def __call__(self, sources: Array, pair: Pair, fields: Array, workers: Workers) -> None:
        targets, others = (
            np.stack(np.meshgrid(*[each.axis] * 3, indexing="ij"), -1).reshape(-1, 3) - pair.centre
            for each in self._lattices
        )
        weight, gradient = sources[0].ravel(), sources[1:].reshape(3, -1).T
        (mass, other_mass), flat = pair.masses, fields.reshape(9, -1)
        to_r = np.sqrt(2 / (mass + other_mass) / pair.reference)
        for here, v in enumerate(targets):
            apart = abs(v - others).max(axis=1) > 1e-9 * self._lattices[0].spacing
            u, r = (
                pair.stretch * (v - others[apart]),
                to_r * (mass * v + other_mass * others[apart]),
            )
            omega = pair_tensor(pair.kernel, u, r)
            diffusion = np.tensordot(weight[apart], omega, 1)
            flat[:6, here] = [diffusion[component] for component in TENSOR_COMPONENTS]
            flat[6:, here] = np.einsum("nij,nj->i", omega, gradient[apart])
        fields *= pair.amplitude * self._volume
