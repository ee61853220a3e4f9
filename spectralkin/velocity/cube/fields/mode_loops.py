"""The loops of `modes`: a cube to its cosines and sines, their products, and the way back.

A cube is first folded into eight octants, one for each class of parity. Class 4 i + 2 j + k is odd
along x if i is 1, and so on.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.system.small_products import greatest, multiply
from spectralkin.velocity.interface import ROWS_OF_D

FLOOR = 1e-20  # of the largest source; it keeps tails clear of single precision's subnormal numbers
PARITIES = (0, 0, 0, 6, 5, 3)  # the class of each component of the kernel's tensor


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
def _stages_for(matrix: Array) -> tuple[Array, ...]:
    """Room for the first two products of `_through_axes`, each as it is written and as read."""
    old, new = matrix.shape
    first = np.empty((old * old, new), matrix.dtype)
    second = np.empty((old * new, new), matrix.dtype)
    return first, first.reshape(old, -1).T, second, second.reshape(old, -1).T


@inlined
def _through_axes(
    octant: Array, matrices: Array, kind: int, stages: tuple[Array, ...], out: Array
) -> None:
    """From [old, old²] to [new², new], by the matrices [parity, old, new] of one class.

    Each product sums over the first axis, and puts the new one last.
    """
    multiply(octant.T, matrices[kind >> 2], stages[0])
    multiply(stages[1], matrices[kind >> 1 & 1], stages[2])
    multiply(stages[3], matrices[kind & 1], out)


@inlined
def _sign(kind: int, odd: int) -> int:
    """sin k(v − v') is sin cos' − cos sin', so each odd axis swaps parity and gives a sign."""
    return 1 if kind & odd == 0 or kind & odd == odd else -1


@inlined
def _product(spectrum: Array, waves: Array, field: int, kind: int, adds: bool, out: Array) -> None:
    """One class of D_ij = W_ij ∗ w, or of F_i = Σ W_ij ∗ g_j. It `adds` to out, or sets it."""
    real = out.dtype.type
    if field < 6:
        odd = PARITIES[field]
        sign = real(_sign(kind, odd))
        for m in range(len(out)):
            value = sign * spectrum[field, m] * waves[0, kind ^ odd, m]
            out[m] = out[m] + value if adds else value
    else:
        x, y, z = ROWS_OF_D[field - 6]
        odd_x, odd_y, odd_z = PARITIES[x], PARITIES[y], PARITIES[z]
        sign_x = real(_sign(kind, odd_x))
        sign_y = real(_sign(kind, odd_y))
        sign_z = real(_sign(kind, odd_z))
        for m in range(len(out)):
            along_x = sign_x * spectrum[x, m] * waves[1, kind ^ odd_x, m]
            along_y = sign_y * spectrum[y, m] * waves[2, kind ^ odd_y, m]
            value = along_x + along_y + sign_z * spectrum[z, m] * waves[3, kind ^ odd_z, m]
            out[m] = out[m] + value if adds else value


@compiled
def peaks(sources: Array) -> Array:
    """The largest |w| of each cell."""
    found = np.empty(len(sources))
    sizes = np.empty(sources.shape[2])
    for cell in range(len(sources)):
        for k in range(len(sizes)):
            sizes[k] = abs(sources[cell, 0, k])
        found[cell] = greatest(sizes)
    return found


@compiled
def to_waves(
    start: int,
    stop: int,
    cubes: Array,
    scales: Array,
    tilts: Array,
    matrices: Array,
    waves: Array,
) -> None:
    """Some of the sources [cell × 4, x, y, z] to their waves [cell × 4, class, mode].

    Each cell has a scale, and a row of the `tilts` if there are any. The matrices are
    [parity, point, mode].
    """
    _, half, count = matrices.shape
    lines = np.empty((8, half))
    octants = np.empty((8, half, half, half), waves.dtype)
    given = octants.reshape(8, half, half**2)
    found = waves.reshape(len(waves), 8, count**2, count)
    stages = _stages_for(matrices[0])
    tilted = np.empty(cubes.shape[1:])
    flat_tilted = tilted.reshape(-1)
    flat = cubes.reshape(len(cubes), -1)
    for cube in range(start, stop):
        cell = cube // 4
        if len(tilts):
            for k in range(len(flat_tilted)):
                flat_tilted[k] = flat[cube, k] * tilts[cell, k]
        _fold(tilted if len(tilts) else cubes[cube], scales[cell], lines, octants)
        for kind in range(8):
            _through_axes(given[kind], matrices, kind, stages, found[cube, kind])


@compiled
def to_fields(
    start: int,
    stop: int,
    spectra: Array,
    which: Array,
    waves: Array,
    scales: Array,
    tilts: Array,
    matrices: Array,
    fields: Array,
) -> None:
    """Some of the fields [cell × 9, x, y, z], from the sum over terms of spectrum × waves.

    Waves are [cell, term, source, class, mode], and `which` [cell, term] picks their spectra.
    """
    _, count, half = matrices.shape
    product = np.empty(count**3, waves.dtype)
    given = product.reshape(count, count**2)
    lines = np.empty((8, half))
    octants = np.empty((8, half, half, half), waves.dtype)
    found = octants.reshape(8, half**2, half)
    stages = _stages_for(matrices[0])
    for cube in range(start, stop):
        cell, field = divmod(cube, 9)
        for kind in range(8):
            for term in range(which.shape[1]):
                spectrum = spectra[which[cell, term]]
                _product(spectrum, waves[cell, term], field, kind, term > 0, product)
            _through_axes(given, matrices, kind, stages, found[kind])
        _unfold(octants, scales[cell], lines, fields[cube])
        if len(tilts):
            flat = fields[cube].reshape(-1)
            for k in range(len(flat)):
                flat[k] *= tilts[cell, k]
