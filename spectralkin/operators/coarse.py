"""The collision fields on a coarser lattice than the state's.

D and F are integrals of the state, so they are much smoother than it is. Sources and kernel are
carried to a coarse lattice by the transpose of spline interpolation, and the fields come back by
the interpolation itself. That keeps the operator symmetric, and takes the kernel's long waves from
the fine lattice, singular part and all. The coarse lattice moves with the mean velocity, so a
drifting state is treated exactly like one at rest.
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from spectralkin.grid import Array
from spectralkin.operators.convolution import Convolution
from spectralkin.operators.lattice import Lattice
from spectralkin.operators.separation import SeparatedKernel
from spectralkin.operators.small_convolution import SmallConvolution
from spectralkin.operators.workers import Workers

LARGEST_SMALL = 40
SPLINE_DEGREE = 7
REACH = 24  # coarse spacings beyond which a cardinal spline is below 1e-6


def _interpolator(nodes: Array, values: Array) -> BSpline:
    natural = [(order, np.zeros(values.shape[1:])) for order in (4, 5, 6)]
    return make_interp_spline(nodes, values, SPLINE_DEGREE, bc_type=(natural, natural))


def _offset_restriction(fine: Lattice, coarse: Lattice) -> Array:
    """[coarse offset, fine offset], with the kernel taken as level beyond its last offset."""
    nodes = np.arange(-REACH, REACH + 1.0)
    cardinal = _interpolator(nodes, 1.0 * (nodes == 0))
    ratio = fine.spacing / coarse.spacing
    last = fine.points - 1 + int(REACH / ratio)
    offsets = np.arange(-last, last + 1)
    distance = offsets * ratio - np.arange(1 - coarse.points, coarse.points)[:, None]
    weights = cardinal(np.clip(distance, -REACH, REACH))
    level = np.clip(offsets, 1 - fine.points, fine.points - 1) + fine.points - 1
    return weights @ np.eye(2 * fine.points - 1)[level] / weights.sum(axis=1, keepdims=True)


class CoarseConvolution:
    def __init__(self, kernel: SeparatedKernel, workers: Workers, points: int, real: type) -> None:
        self._fine, self._workers = kernel.lattice, workers
        self._coarse = coarse = Lattice(points, kernel.lattice.width / (points - 1))
        restriction = _offset_restriction(self._fine, coarse)
        convolver = SmallConvolution if points <= LARGEST_SMALL else Convolution
        self._convolution = convolver(kernel, workers, real, restriction)
        self._spline = _interpolator(coarse.axis, np.eye(points))
        self._sources, self._fields = coarse.zeros(4), coarse.zeros(9)
        self._planes = np.empty((4, self._fine.points, points, points))

    def __call__(self, sources: Array, axes: Sequence[Array] | Array, fields: Array) -> None:
        spacing, points = self._coarse.spacing, self._coarse.points
        mean = self._fine.axis[0] - np.array(axes)[:, :1]
        shift = mean - spacing * np.round(mean / spacing)
        to_x, to_y, to_z = self._spline(self._fine.axis - shift)  # each [fine, coarse]
        planes, coarse_fields = self._planes, self._fields.reshape(9, points, -1)

        def restrict(start: int, stop: int) -> None:
            for source, plane in zip(sources, planes, strict=True):
                lines = source[start:stop].reshape(-1, len(to_z)) @ to_z
                np.matmul(to_y.T, lines.reshape(stop - start, -1, points), out=plane[start:stop])

        def interpolate(start: int, stop: int) -> None:
            for coarse, field in zip(coarse_fields, fields, strict=True):
                lines = to_y @ (to_x[start:stop] @ coarse).reshape(-1, points, points)
                out = field[start:stop].reshape(-1, len(to_z))
                np.matmul(lines.reshape(-1, points), to_z.T, out=out)

        self._workers.split(restrict, self._fine.points)
        np.matmul(
            to_x.T, planes.reshape(4, len(to_x), -1), out=self._sources.reshape(4, points, -1)
        )
        self._convolution(self._sources, self._coarse.axis + shift - mean, self._fields)
        self._workers.split(interpolate, self._fine.points)
