"""The loops of `modes`: a cube to its cosines and sines, their products, and the way back.

A cube is first folded into eight octants, one for each class of parity. Class 4 i + 2 j + k is odd
along x if i is 1, and so on.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.cube.fields.products import through_axes

FLOOR = 1e-20  # of the largest source; it keeps tails clear of single precision's subnormal numbers
PARITIES = (0, 0, 0, 6, 5, 3)  # the class of each component of the kernel's tensor
PLACES = (0, 3, 4, 3, 1, 5, 4, 5, 2)  # the component that holds entry 3 i + j of the tensor


@inlined
def _fold(cube: Array, scale: float, lines: Array, octants: Array) -> None:
    half = octants.shape[1]
    upper = len(cube) - half  # the first point of the upper half
    for x in range(half):
        for y in range(half):
            for corner in range(4):
                i = half - 1 - x if corner & 2 else upper + x
                j = half - 1 - y if corner & 1 else upper + y
                for z in range(half):
                    high = scale * cube[i, j, np.uintp(upper + z)]
                    low = scale * cube[i, j, np.uintp(half - 1 - z)]
                    lines[2 * corner, z] = high + low + FLOOR
                    lines[2 * corner + 1, z] = high - low + FLOOR
            for k in range(2):
                for z in range(half):
                    a, b, c, d = lines[k, z], lines[2 + k, z], lines[4 + k, z], lines[6 + k, z]
                    octants[k, x, y, z] = (a + b) + (c + d)
                    octants[2 + k, x, y, z] = (a - b) + (c - d)
                    octants[4 + k, x, y, z] = (a + b) - (c + d)
                    octants[6 + k, x, y, z] = (a - b) - (c - d)


@inlined
def _unfold(octants: Array, scale: float, lines: Array, cube: Array) -> None:
    half = octants.shape[1]
    upper = len(cube) - half
    for x in range(half):
        for y in range(half):
            for k in range(2):
                for z in range(half):
                    a, b = scale * octants[k, x, y, z], scale * octants[2 + k, x, y, z]
                    c, d = scale * octants[4 + k, x, y, z], scale * octants[6 + k, x, y, z]
                    lines[k, z] = (a + b) + (c + d)
                    lines[2 + k, z] = (a - b) + (c - d)
                    lines[4 + k, z] = (a + b) - (c + d)
                    lines[6 + k, z] = (a - b) - (c - d)
            for corner in range(4):
                i = half - 1 - x if corner & 2 else upper + x
                j = half - 1 - y if corner & 1 else upper + y
                even, odd = 2 * corner, 2 * corner + 1
                for z in range(half):
                    cube[i, j, np.uintp(upper + z)] = lines[even, z] + lines[odd, z]
                for z in range(half):
                    cube[i, j, np.uintp(half - 1 - z)] = lines[even, z] - lines[odd, z]


@inlined
def _add_product(spectrum: Array, odd: int, waves: Array, out: Array) -> None:
    """sin k(v − v') is sin cos' − cos sin', so each odd axis swaps parity and gives a sign."""
    for kind in range(8):
        other = kind ^ odd
        if kind & odd == 0 or kind & odd == odd:
            for k in range(len(spectrum)):
                out[kind, k] += spectrum[k] * waves[other, k]
        else:
            for k in range(len(spectrum)):
                out[kind, k] -= spectrum[k] * waves[other, k]


@compiled
def to_waves(
    cubes: Array, scales: Array, matrices: Array, octants: Array, rooms: Array, waves: Array
) -> None:
    """Scaled cubes to their waves [cube, parity, mode]. `octants` and `rooms` are work arrays."""
    lines = np.empty((8, octants.shape[1]))
    for cube in range(len(cubes)):
        _fold(cubes[cube], scales[cube], lines, octants)
        through_axes(octants.reshape(8, -1), matrices, rooms, waves[cube])


@compiled
def to_fields(
    start: int,
    stop: int,
    spectra: Array,
    which: Array,
    waves: Array,
    scales: Array,
    matrices: Array,
    product: Array,
    octants: Array,
    rooms: Array,
    fields: Array,
) -> None:
    """Fill the cubes of `fields` from `start` to `stop`. Each cell has nine.

    Waves are [cell, term, source, parity, mode], and `which` [cell, term] picks their spectra.
    """
    lines = np.empty((8, octants.shape[1]))
    for cube in range(start, stop):
        cell, field = divmod(cube, 9)
        product[:] = 0.0
        for term in range(which.shape[1]):
            for j in range(1 if field < 6 else 3):  # D_ij = W_ij ∗ w, and F_i = Σ W_ij ∗ g_j
                place = field if field < 6 else PLACES[3 * (field - 6) + j]
                source = waves[cell, term, 0 if field < 6 else 1 + j]
                _add_product(spectra[which[cell, term], place], PARITIES[place], source, product)
        through_axes(product, matrices, rooms, octants.reshape(8, -1))
        _unfold(octants, scales[cell], lines, fields[cube])
