"""Acceleration along x, ∂f/∂t = −a ∂f/∂v_x, for every term that has a force."""

import functools

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.terms import upwind
from spectralkin.terms.state import PhaseSpace, State

RADIANS = 1.5  # of an oscillation in a step; third-order steps are stable up to √3
# In finite volume, f on a face is at most this multiple of the f that it leaves, and a step moves f
# by at most the inverse in spacings. That keeps f ≥ 0, and passes a Maxwellian's bulk unchanged.
STEEPEST = 2.5


@functools.lru_cache(maxsize=32)
def _fourier_derivative(points: int, spacing: float) -> Array:
    """d/dv as a matrix. On lines this short, BLAS applies it as fast as two transforms would."""
    waves = 2j * np.pi * np.fft.rfftfreq(points, spacing)
    index = np.arange(points)
    matrix = np.fft.irfft(waves, points)[index[:, None] - index]
    return (matrix - matrix.T) / 2


def accelerate(state: State, accelerations: Array, rate: State) -> None:
    """Add it to the rate. The accelerations are [own cell, species]."""
    space = state.space

    def add(cells: slice) -> None:
        for index, species in enumerate(space.species):
            lattice = species.lattice
            f = lattice.lines(state[index][cells])
            out = lattice.lines(rate[index][cells])
            own = accelerations[cells, index]
            if space.keeps_positive:
                upwind.push(f, own / lattice.spacing, STEEPEST, out)
            else:
                derivative = _fourier_derivative(len(lattice.axis), lattice.spacing)
                out -= (own[:, None, None] * derivative) @ f

    space.workers.chunks(add, space.cells, sum(state.widths.values()))


def acceleration_frequency(space: PhaseSpace, accelerations: Array) -> float:
    """One over the longest stable step, for the accelerations [cell, species] of the whole mesh."""
    spacings = [each.lattice.spacing for each in space.species]
    crossings = float(abs(accelerations / spacings).max())
    return crossings * (STEEPEST if space.keeps_positive else np.pi / RADIANS)
