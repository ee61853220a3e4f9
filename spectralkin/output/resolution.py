"""Measures of how well a grid holds a state. Each takes one f, in the grid's shape."""

import math

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.velocity.grid import Grid

MOST_UNRESOLVED = 0.05  # share of a state's norm in the shortest waves, for the spectral scheme
MOST_UNDERSHOOT = 0.01  # of the maximum of f
FAST = 5.5  # thermal speeds; the MD behind the older kernels had hardly an ion beyond it
SPECTRAL_REMEDY = "Use more points, or the scheme 'finite-volume', which keeps f ≥ 0."


def _whole_plane(f: Array) -> Array:
    """An axisymmetric state with its mirror image across the axis."""
    return np.hstack([f[:, ::-1], f]) if f.ndim == 2 else f


def unresolved_share(f: Array) -> float:
    """The part of the norm of f in waves beyond 80% of the Nyquist wave along some axis."""
    power = abs(np.fft.fftn(_whole_plane(f) / abs(f).max())) ** 2
    is_long = np.ix_(*(abs(np.fft.fftfreq(points)) <= 0.4 for points in power.shape))
    return math.sqrt(max(1 - power[is_long].sum() / power.sum(), 0.0))


def why_unresolved(f: Array) -> str | None:
    """Why spectral derivatives would ring on this state, if they would."""
    if (share := unresolved_share(f)) > MOST_UNRESOLVED:
        return f"{share:.0%} of it is in the grid's shortest waves"
    f = _whole_plane(f)
    is_high = f > 0.1 * f.max()
    for axis in range(f.ndim):
        if ((np.roll(is_high, 1, axis) | np.roll(is_high, -1, axis)) & (f == 0)).any():
            return "it has sharp fronts beside empty cells"
    return None


def edge_weights(grid: Grid) -> Array:
    """The volume of each point of the outermost layer, and zero inside it, [point]."""
    weights = grid.weights
    inside = [slice(0 if name == "vperp" else 1, -1) for name in grid.axis_names]
    weights[*inside] = 0.0
    return weights.ravel()


def has_fast_ions(f: Array, grid: Grid, scale: float = 1.0) -> bool:
    """Whether far more ions are fast than in a Maxwellian as wide as the state's widest axis."""
    fast = FAST / scale
    moments = grid.moments(f)
    squares = [(v - mean) ** 2 for v, mean in zip(grid.mesh, moments.mean, strict=False)]
    variances = [grid.integrate(f * square) / moments.mass for square in squares]
    if "vperp" in grid.axis_names:
        variances[1] /= 2  # v⊥ has two directions
    x = fast / math.sqrt(max(grid.lattice.coarsest_spacing**2, *variances))
    if scale**2 * moments.temperature < 1:  # the kernel's speeds are the reference plasma's
        x = max(x, FAST)
    # A Maxwellian's share of particles beyond x thermal speeds:
    thermal = math.erfc(x / math.sqrt(2)) + math.sqrt(2 / math.pi) * x * math.exp(-x * x / 2)
    beyond, far = (
        grid.integrate(f * (sum(squares) > speed**2)) / moments.mass
        for speed in (fast, fast + 2 / scale)
    )
    # The constants allow for the tails of a sampled state, and for spectral ringing.
    return beyond > 3 * thermal + 2e-5 or far > thermal / 100 + 1e-7
