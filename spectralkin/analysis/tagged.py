"""Self-diffusion in MD, from how long tagged ions remember their velocities.

D = ∫₀^∞ ⟨v(t₀)·v(t₀ + t)⟩/3 dt,   over all ions, and all t₀ at which the plasma has settled
"""

import numpy as np

from spectralkin.system.arrays import Array

TAGGED = 20_000  # ions of each replica
SETTLED = 0.15  # of the first departure from the Maxwellian
FADED, MOST_LEFT = 0.04, 0.15  # of the memory: where its tail begins, and the most left to the tail


def first_settled(velocities: Array) -> int:
    """The first frame of [frame, ion, 3] from which low moments are nearly the Maxwellian's."""
    squares = (velocities**2).sum(axis=2)
    stress = velocities.mT @ velocities / squares.sum(axis=1)[:, None, None] * 3 - np.eye(3)
    kurtosis = (squares**2).mean(axis=1) / squares.mean(axis=1) ** 2 - 5 / 3
    departure = np.hypot(np.linalg.norm(stress, axis=(1, 2)), kurtosis)
    is_near = departure < SETTLED + 4 / np.sqrt(velocities.shape[1])
    return int(np.append(is_near, True).argmax())


def self_diffusion(times: Array, velocities: Array) -> float | None:
    """In σ²/ω_p; or None, unless the frames are evenly spaced and outlast the memory."""
    first = first_settled(velocities)
    count, steps = len(times) - first, np.diff(times)
    if count < 12 or np.ptp(steps) > 1e-3 * steps[0]:
        return None
    settled = (velocities[first:] - velocities[first:].mean(axis=1, keepdims=True)).reshape(
        count, -1
    )
    products = settled @ settled.T / settled.shape[1]
    memory = np.array([products.diagonal(lag).mean() for lag in range(count - 2)], float)
    last = int(np.append(memory[:-1] < FADED * memory[0], True).argmax())
    if last < 4 or memory[last] > MOST_LEFT * memory[0]:
        return None
    end, before = max(memory[last], 1e-9), 2 * last // 3
    tail = end * (last - before) / np.log(max(memory[before] / end, 1.5))
    return float((np.trapezoid(memory[: last + 1]) + tail) * steps[0])
