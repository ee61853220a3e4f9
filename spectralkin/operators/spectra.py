"""The Fourier transforms of a separated kernel's terms.

Each term is A_kl(|u|) P or C_kl(|u|) û ûᵀ. A component of either is even or odd along each axis, so
its transform is real, and one octant holds it. Components differ only by an exchange of axes.
"""

import numpy as np

from spectralkin.grid import Array
from spectralkin.operators.separation import SeparatedKernel


def term_table(count_a: int, count_c: int) -> Array:
    """For each pair of radial functions the index of their term, or −1 if they have none."""
    table = np.full((count_a + count_c,) * 2, -1)
    first = 0
    for offset, count in ((0, count_a), (count_a, count_c)):
        k, m = np.add(np.triu_indices(count), offset)
        table[k, m] = table[m, k] = first + np.arange(len(k))
        first += len(k)
    return table


def _transform(values: Array, x: Array, y: Array, z: Array) -> Array:
    return np.tensordot(x, y @ (values @ z.T), 1)


def kernel_spectra(
    kernel: SeparatedKernel, angles: Array, weight: float, real: type, restriction: Array | None
) -> Array:
    """Spectra [ky, kx, term, component, kz], times `weight` along each axis.

    `angles` are the waves' phases per cell. For a lattice coarser than the kernel's own,
    `restriction` [coarse offset, fine offset] carries values between their signed offsets.
    """
    lattice = kernel.lattice
    reach = lattice.points - 1 if restriction is None else len(restriction) // 2
    waves = np.exp(1j * np.outer(angles, np.arange(-reach, reach + 1))) * lattice.spacing * weight
    if restriction is not None:
        waves = waves @ restriction
    forward, backward = waves[:, lattice.points - 1 :], waves[:, lattice.points - 1 :: -1]
    even, odd = (forward + backward).real, (forward - backward).imag
    even[:, 0] /= 2

    squares = lattice.square_offsets()
    offset = np.arange(lattice.points)
    along_xx = offset[:, None, None] ** 2 / np.maximum(squares, 1)
    along_xy = np.outer(offset, offset)[..., None] / np.maximum(squares, 1)
    terms = [
        (matrices[:, k, m], diagonal, mixed)
        for matrices, diagonal, mixed in (
            (kernel.a, 1 - along_xx, -along_xy),
            (kernel.c, along_xx, along_xy),
        )
        for k, m in zip(*np.triu_indices(matrices.shape[1]), strict=True)
    ]
    spectra: Array = np.empty((len(even), len(even), len(terms), 6, len(even)), real)
    shells, by_square = lattice.shells(), np.zeros(squares.max() + 1)
    for index, (profile, diagonal, mixed) in enumerate(terms):
        by_square[shells] = profile
        radial = by_square[squares]
        xx = _transform(radial * diagonal, even, even, even)
        xy = -_transform(radial * mixed, odd, odd, even)
        components = [xx, xx.transpose(1, 0, 2), xx.T, xy, xy.transpose(0, 2, 1), xy.T]
        for component, spectrum in enumerate(components):
            spectra[:, :, index, component] = spectrum.transpose(1, 0, 2)
    return spectra
