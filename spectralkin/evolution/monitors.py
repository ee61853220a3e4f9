"""What is watched at each saved time, and whether the grid suits a state."""

from dataclasses import dataclass

import numpy as np

from spectralkin.grid import Array, VelocityGrid

MOST_UNRESOLVED = 0.05  # share of a state's norm in the shortest waves, for the spectral scheme
MOST_UNDERSHOOT = 0.01  # of the maximum of f
SPECTRAL_REMEDY = "Use more points, or the scheme 'finite-volume', which keeps f ≥ 0."


@dataclass(frozen=True)
class Snapshot:
    """The state at one time, its monitors, and what a run needs to go on from it."""

    time: float
    f: Array
    mass: float
    momentum: Array
    energy: float
    entropy: float
    entropy_production: float
    minimum: float
    steps: int
    evaluations: int
    next_step: float


def entropy_production(f: Array, rate: Array, grid: VelocityGrid) -> float:
    """dS/dt = −∫ log f · ∂f/∂t dv. A cell that is not positive counts as the least that is."""
    return -grid.integrate(np.log(np.maximum(f, f[f > 0].min())) * rate)


def unresolved_share(f: Array) -> float:
    """The part of the norm of f in waves beyond 80% of the Nyquist wave along some axis."""
    power = np.abs(np.fft.fftn(f)) ** 2
    long = np.abs(np.fft.fftfreq(len(f))) <= 0.4
    return float(np.sqrt(max(1 - power[np.ix_(long, long, long)].sum() / power.sum(), 0.0)))


def why_unresolved(f: Array) -> str | None:
    """Why Fourier derivatives would ring on this state, if they would."""
    if (share := unresolved_share(f)) > MOST_UNRESOLVED:
        return f"{share:.0%} of it is in the grid's shortest waves"
    high = f > 0.1 * f.max()
    if any((np.roll(high, side, axis) & (f == 0)).any() for axis in range(3) for side in (1, -1)):
        return "it has sharp fronts beside empty cells"
    return None


def edge_share(f: Array) -> float:
    """The part of the mass in the outermost layer of cells."""
    return float(1 - f[1:-1, 1:-1, 1:-1].sum() / f.sum())
