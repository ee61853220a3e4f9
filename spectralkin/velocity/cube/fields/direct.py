"""The collision fields as a plain sum over pairs: the readable twin of the fast solvers."""

import numpy as np

from spectralkin.kernels.analytic import CM1, Kernel
from spectralkin.system.arrays import Array
from spectralkin.velocity.interface import TENSOR_COMPONENTS, Pair
from spectralkin.velocity.lattice import Lattice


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

    name = "the sum over all pairs"
    reach = np.inf

    def __init__(self, target: Lattice, source: Lattice) -> None:
        self._target = target
        self._source = source

    def _of_cell(self, cell: int, sources: Array, pair: Pair, fields: Array) -> None:
        kernel = pair.kernel.at(*pair.conditions[cell].tolist())
        if kernel.terms is not None:  # its tilt is the caller's
            kernel = CM1(kernel.radial)
        mass, other_mass = pair.masses
        to_u = pair.stretch[cell]
        to_r = np.sqrt(2 / (mass + other_mass) / pair.reference[cell])
        others = self._source.velocities.T - pair.centre[cell]
        sources = sources * self._source.weights * pair.amplitude[cell]
        for here, v in enumerate(self._target.velocities.T - pair.centre[cell]):
            is_apart = abs(v - others).max(axis=1) > 1e-9 * self._target.spacing
            u = to_u * (v - others[is_apart])
            r = to_r * (mass * v + other_mass * others[is_apart])
            omega = pair_tensor(kernel, u, r)
            diffusion = np.tensordot(sources[0, is_apart], omega, 1)
            fields[:6, here] = [diffusion[component] for component in TENSOR_COMPONENTS[3]]
            fields[6:, here] = np.einsum("nij,jn->i", omega, sources[1:, is_apart])

    def __call__(self, sources: Array, pair: Pair, fields: Array) -> None:
        for cell in range(len(sources)):
            self._of_cell(cell, sources[cell], pair, fields[cell])
