"""The collision fields as a plain sum over pairs: the readable twin of the convolution."""

import numpy as np

from spectralkin.grid import Array, Moments
from spectralkin.kernels.analytic import Kernel
from spectralkin.operators.lattice import TENSOR_COMPONENTS, Lattice


def pair_tensor(kernel: Kernel, v: Array, others: Array) -> Array:
    """ω(v, v') [others, 3, 3], for velocities measured from the mean, with v' ≠ v."""
    u, r = v - others, v + others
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

    def __init__(self, kernel: Kernel, lattice: Lattice) -> None:
        self.kernel, self.lattice = kernel, lattice

    def __call__(self, sources: Array, moments: Moments, exact: bool = False) -> Array:
        mesh = np.meshgrid(*[self.lattice.axis] * 3, indexing="ij")
        velocities = np.stack(mesh, axis=-1).reshape(-1, 3) - moments.mean
        weight, push = sources[0].ravel(), sources[1:].reshape(3, -1).T
        fields = np.empty((9, len(velocities)))
        for here, v in enumerate(velocities):
            others = np.arange(len(velocities)) != here
            omega = pair_tensor(self.kernel, v, velocities[others])
            diffusion = np.tensordot(weight[others], omega, 1)
            fields[:6, here] = [diffusion[component] for component in TENSOR_COMPONENTS]
            fields[6:, here] = np.einsum("nij,nj->i", omega, push[others])
        return fields.reshape(9, *sources.shape[1:]) * self.lattice.spacing**3
