"""Bessel functions of the orders 0 to 2, and their zeros, to round-off.

SciPy has them, and the tests compare the two. But importing them from it takes a tenth of a short
run.
"""

import functools

import numpy as np

from spectralkin.system.arrays import Array

FAR = 25.0  # beyond this, the terms of Hankel's series fall to 1e-16
HANKEL_TERMS = 18
ANGLES = 15  # the midpoint rule over a quarter turn is then wrong by J₅₈(x), under 1e-16 up to FAR
NEWTON_STEPS = 3  # McMahon's estimate of a zero is within 0.003


def _by_bessels_integral(order: int, x: Array) -> Array:
    angles = np.pi / 2 * (np.arange(ANGLES) + 0.5) / ANGLES
    wave = np.sin if order % 2 else np.cos
    return wave(np.outer(x, np.sin(angles))) @ wave(order * angles) / ANGLES


def _by_hankels_series(order: int, x: Array) -> Array:
    k = np.arange(1, HANKEL_TERMS)
    terms = np.append(1, np.cumprod(1j * (4 * order**2 - (2 * k - 1) ** 2) / (8 * k)))[::-1]
    even = np.polyval(terms[1::2].real, x**-2)
    odd = np.polyval(terms[::2].imag, x**-2) / x
    phase = x - (2 * order + 1) * np.pi / 4
    return np.sqrt(2 / (np.pi * x)) * (even * np.cos(phase) - odd * np.sin(phase))


def bessel(order: int, x: Array) -> Array:
    """J_order(x), for x ≥ 0."""
    values = np.empty(x.shape)
    is_near = x < FAR
    values[is_near] = _by_bessels_integral(order, x[is_near])
    values[~is_near] = _by_hankels_series(order, x[~is_near])
    return values


@functools.cache
def bessel_zeros(order: int, count: int) -> Array:
    """The first positive zeros of J₀ or J₁."""
    phases = np.pi * (np.arange(1, count + 1) + order / 2 - 1 / 4)
    x = phases - (4 * order**2 - 1) / (8 * phases)
    for _ in range(NEWTON_STEPS):
        value = bessel(order, x)
        x -= value / (order * value / x - bessel(order + 1, x))
    x.flags.writeable = False
    return x
