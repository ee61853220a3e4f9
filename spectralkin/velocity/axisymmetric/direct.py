"""The fields as a plain sum over pairs of rings: the readable twin of the fast solvers."""

import math

import numpy as np

from spectralkin.kernels.analytic import CM1
from spectralkin.system.arrays import Array
from spectralkin.velocity.cube.fields.direct import pair_tensor
from spectralkin.velocity.interface import Pair
from spectralkin.velocity.lattice import Lattice


class DirectFields:
    """It costs O(N²), and is of second order in the spacing for a kernel that is singular."""

    name = "direct sum"
    reach = math.inf

    def __init__(self, target: Lattice, source: Lattice) -> None:
        self._target = target
        # The target lies at the angle 0. By symmetry, half of each source's ring is enough.
        count = max(len(source.areas), 12)
        self._angles = np.pi * (np.arange(count) + 0.5) / count
        vx, v_perp = source.velocities
        self._others = self._around_rings(vx, v_perp)
        self._volumes = np.repeat(source.weights, count) / count

    def _around_rings(self, along: Array, across: Array) -> Array:
        """Vectors [point × angle, 3], from their parts along x and away from the axis."""
        x = np.outer(along, np.ones_like(self._angles))
        y = np.outer(across, np.cos(self._angles))
        z = np.outer(across, np.sin(self._angles))
        return np.column_stack([x.ravel(), y.ravel(), z.ravel()])

    def __call__(self, sources: Array, pair: Pair, fields: Array) -> None:
        mass, other_mass = pair.masses
        for cell, (w, g_x, g_perp) in enumerate(sources):
            kernel = pair.kernel.at(*pair.conditions[cell])
            if kernel.terms is not None:  # its tilt is the caller's
                kernel = CM1(kernel.radial)
            volumes = pair.amplitude[cell] * self._volumes
            weight = volumes * np.repeat(w, len(self._angles))
            gradient = volumes[:, None] * self._around_rings(g_x, g_perp)
            others = self._others - pair.centre[cell]
            to_r = math.sqrt(2 / (mass + other_mass) / pair.reference[cell])
            for point, (vx, v_perp) in enumerate(self._target.velocities.T):
                v = np.array([vx, v_perp, 0.0]) - pair.centre[cell]
                u = pair.stretch[cell] * (v - others)
                omega = pair_tensor(kernel, u, to_r * (mass * v + other_mass * others))
                diffusion = np.tensordot(weight, omega, 1)
                fields[cell, :3, point] = diffusion[0, 0], diffusion[1, 1], diffusion[0, 1]
                fields[cell, 3:, point] = np.einsum("nij,nj->i", omega, gradient)[:2]
