"""Turning a tolerance into a number of radial functions and the size of a coarse lattice.

Both are chosen by the rates that they give for probe states. An error in the kernel largely
averages out in the rate, so its own size would ask for far more functions than are needed.
"""

import numpy as np

from spectralkin.grid import Array
from spectralkin.kernels.analytic import Kernel
from spectralkin.operators.coarse import CoarseConvolution
from spectralkin.operators.convolution import Convolution
from spectralkin.operators.lattice import Lattice
from spectralkin.operators.separation import Counts, KernelFit, SeparatedKernel
from spectralkin.operators.workers import Workers

Convolver = Convolution | CoarseConvolution
Probe = tuple[tuple[float, tuple[float, float, float], float], ...]  # lobes: weight, centre, width

LARGEST_IN_DOUBLE = 48  # points; beyond this the transforms wait on memory
COARSE_SIZES = (12, 16, 20, 24, 28, 32, 40, 48, 64, 80)
# Shares of the tolerance. The two errors are independent, so they add in squares.
SEPARATION_SHARE, LATTICE_SHARE = 0.5, 0.5
# One probe is as sharp as the paper's states, one is nearly a Maxwellian, and one has a beam.
SHARP: Probe = (
    (0.45, (0.9, 0.3, -0.2), 0.5),
    (0.25, (-0.6, 1.0, 0.5), 0.43),
    (0.3, (-0.85, -1.3, 0), 0.8),
)
MILD: Probe = ((0.5, (0.55, 0.2, 0), 0.94), (0.5, (-0.55, -0.2, 0), 0.94))
BEAM: Probe = ((0.8, (-0.55, 0, -0.2), 0.72), (0.2, (2.2, 0, 0.8), 0.65))
SHARP_WIDTH = 2.5  # the cube root of (∫f)²/∫f², which is 3.5 for the Maxwellian


def _probe_sources(probe: Probe, lattice: Lattice, scale: float, temperature: float) -> Array:
    """f and ∇f + f v/T."""
    axis = lattice.axis
    mesh = (axis[:, None, None], axis[:, None], axis)
    sources = lattice.zeros(4)
    for weight, centre, width in probe:
        offsets = [(v / scale - c) / width for v, c in zip(mesh, centre, strict=True)]
        x, y, z = (np.exp(-(offset**2) / 2) for offset in offsets)
        lobe = weight / width**3 * x * y * z
        sources[0] += lobe
        for push, v, offset in zip(sources[1:], mesh, offsets, strict=True):
            push += lobe * (v / temperature - offset / (width * scale))
    return sources


def _rough_rate(convolver: Convolver, sources: Array, lattice: Lattice) -> Array:
    """div(D g − w F) by central differences, which is enough to compare two sets of fields."""
    rate, fields = np.zeros_like(sources[0]), lattice.zeros(9)
    convolver(sources, [lattice.axis] * 3, fields)
    for axis, row in enumerate(((0, 3, 4), (3, 1, 5), (4, 5, 2))):
        flux = sum(fields[part] * push for part, push in zip(row, sources[1:], strict=True))
        rate += np.gradient(flux - sources[0] * fields[6 + axis], axis=axis)
    return rate


def _gap(rate: Array, reference: Array) -> float:
    return float(np.linalg.norm(rate - reference) / (np.linalg.norm(reference) + 1e-300))


def make_convolver(
    kernel: SeparatedKernel, workers: Workers, points: int, tolerance: float
) -> Convolver:
    # Single precision halves the cost, and its round-off is far below a loose tolerance.
    real = np.float32 if tolerance > 5e-4 else np.float64
    if points < kernel.lattice.points:
        return CoarseConvolution(kernel, workers, points, real)
    return Convolution(kernel, workers, real if points > LARGEST_IN_DOUBLE else np.float64)


def choose_counts(
    kernel: Kernel, lattice: Lattice, temperature: float, tolerance: float, workers: Workers
) -> tuple[Counts, float]:
    """The fewest functions that change no probe's rate, and the best fit's own error."""
    thermal = np.sqrt(temperature)
    small = Lattice(16, min(0.6 * thermal, lattice.width / 15))
    fit = KernelFit(kernel, small, temperature, tolerance)
    probes = [_probe_sources(probe, small, thermal, temperature) for probe in (SHARP, MILD, BEAM)]

    def rates(counts: Counts) -> list[Array]:
        convolver = Convolution(fit.separated(counts), workers)
        return [_rough_rate(convolver, sources, small) for sources in probes]

    counts = fit.enough_functions()
    error, references = fit.separated(counts).error, rates(counts)
    for less_a, less_c in ((1, 1), (0, 1), (1, 0)):
        while (fewer := (counts[0] - less_a, counts[1] - less_c))[0] > 0 and fewer[1] >= 0:
            if max(map(_gap, rates(fewer), references)) > SEPARATION_SHARE * tolerance:
                break
            counts = fewer
    return counts, error


def probe_scale(f: Array, lattice: Lattice, temperature: float) -> float:
    """The thermal speed, made smaller in steps until the sharp probe is as concentrated as f."""
    width = lattice.spacing * (f.sum() ** 2 / np.vdot(f, f)) ** (1 / 3)
    steps = np.ceil(3 * np.log2(SHARP_WIDTH * np.sqrt(temperature) / width))
    return float(np.sqrt(temperature) * 2 ** (-np.clip(steps, 0, 12) / 3))


def choose_points(
    kernel: SeparatedKernel, temperature: float, scale: float, tolerance: float, workers: Workers
) -> int:
    """The first size at which the sharp probe's rate agrees with that at the next."""
    lattice = kernel.lattice
    fewest = lattice.width / (0.7 * scale)
    sizes = [size for size in COARSE_SIZES if fewest <= size <= 0.88 * lattice.points]
    sources, last_size, last_rate = _probe_sources(SHARP, lattice, scale, temperature), 0, None
    for size in (*sizes, lattice.points) if sizes else ():
        rate = _rough_rate(make_convolver(kernel, workers, size, tolerance), sources, lattice)
        if last_rate is not None and _gap(last_rate, rate) <= LATTICE_SHARE * tolerance:
            return last_size
        last_size, last_rate = size, rate
    return lattice.points
