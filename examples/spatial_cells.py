"""Collisions in a row of spatial cells, inside a time loop of your own."""

import numpy as np

import spectralkin as sk

grid = sk.VelocityGrid(points=24, half_width=6.0)
collide = sk.CollisionOperator(grid, sk.Landau(strength=0.2), scheme="finite-volume")

cells, width, step = 8, 1.0, 0.02
flows = 0.5 * np.sin(2 * np.pi * np.arange(cells) / cells)
f = np.array([sk.initial_state("maxwellian", mean=[0, flow, 0]).on(grid) for flow in flows])
vx = grid.mesh[0]


def streaming(f: np.ndarray) -> np.ndarray:
    """−vx ∂f/∂x, upwind and periodic."""
    behind, ahead = f - np.roll(f, 1, axis=0), np.roll(f, -1, axis=0) - f
    return -vx * np.where(vx > 0, behind, ahead) / width


before = grid.moments(f.sum(axis=0))
for _ in range(25):
    f = f + step * (streaming(f) + collide(f))  # one call takes the whole batch
print(f"energy: {before.energy:.12f} before, {grid.moments(f.sum(axis=0)).energy:.12f} after")
