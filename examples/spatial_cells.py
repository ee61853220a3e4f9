"""A small Vlasov solver of your own, which takes its collisions from spectralkin.

A wave of density streams in a periodic box, and is pushed by its own electric field. Streaming and
the field shift f in Fourier space. Between their halves comes one implicit step of the collisions,
for all cells at once, which makes the whole step of second order (Strang's splitting).
"""

import numpy as np

import spectralkin as sk

grid = sk.AxisymmetricGrid(points=32, half_width=6.0)
collisions = sk.CollisionOperator(grid, sk.load_kernel("cm2-plasma-2", coupling=0.5))

cells, length, dt = 16, 20.0, 0.2
x = length * np.arange(cells) / cells
vx = grid.mesh[0]
waves = 2 * np.pi * np.fft.rfftfreq(cells, length / cells)
density = 1 + 0.1 * np.cos(2 * np.pi * x / length)
f = density[:, None, None] * sk.initial_state("maxwellian").on(grid)  # [cell, vx, v⊥]


def field(f: np.ndarray) -> np.ndarray:
    """E, from dE/dx = n − 1."""
    charge = np.fft.rfft((f * grid.weights).sum(axis=(1, 2)))
    return np.fft.irfft(np.append(0, charge[1:] / (1j * waves[1:])), cells)


def stream(f: np.ndarray, time: float) -> np.ndarray:
    shift = np.exp(-1j * waves[:, None, None] * vx * time)
    return np.fft.irfft(shift * np.fft.rfft(f, axis=0), cells, axis=0)


def push(f: np.ndarray, time: float) -> np.ndarray:
    in_vx = 2 * np.pi * np.fft.rfftfreq(len(vx), grid.spacing)
    shift = np.exp(-1j * np.outer(field(f), in_vx) * time)[..., None]
    return np.fft.irfft(shift * np.fft.rfft(f, axis=1), len(vx), axis=1)


def report(time: float, f: np.ndarray) -> None:
    electric = np.mean(field(f) ** 2) / 2
    total = electric + grid.moments(f.mean(axis=0)).energy
    print(f"t = {time:4.1f}: field energy {electric:.5f}, total energy {total:.5f}")


report(0, f)
for count in range(1, 61):
    f = push(stream(f, dt / 2), dt / 2)
    f = collisions.step(f, dt, local=True)  # each cell has the kernel of its own n and T
    f = stream(push(f, dt / 2), dt / 2)
    if count % 15 == 0:
        report(count * dt, f)
