"""The separated kernel's radial functions, applied before and after its convolutions.

Each radial function has four sources and nine fields. For the term a P they are (w, g) and (D, F).
For the term c (û × v)(û × v')ᵀ, as û × v = û × v', they are (w, v × g), and two cross products with
v turn the convolutions into D and F.

In between, values are in a `unit` near the largest source, so that single precision can hold them.
"""

import math

import numpy as np

from spectralkin.grid import Array
from spectralkin.operators.workers import compiled

NEGLIGIBLE = 1e-24  # of the unit; cutting there keeps clear of subnormal numbers, which are slow
Radial = tuple[Array, float, int, float]  # axes, scale, count_a and unit, as the loops take them


def unit_of(sources: Array) -> float:
    """A power of two, so that dividing by it rounds nothing."""
    return math.ldexp(0.5, math.frexp(sources[0].max())[1])


@compiled
def _radial(square: float, vz: Array, scale: float, count_a: int, out: Array) -> None:
    """All radial functions along the line of cells that has vx² + vy² = square."""
    for k in range(len(out)):
        degree = k if k < count_a else k - count_a
        for z in range(len(vz)):
            if k == 0:
                out[k, z] = 1.0
                continue
            rest = scale / (square + vz[z] ** 2 + scale)  # 1 − x
            if degree == 0:
                out[k, z] = np.sqrt(rest)
            elif degree == 1:
                out[k, z] = (1 - 2 * rest) * out[k - 1, z]
            else:
                out[k, z] = 2 * (1 - 2 * rest) * out[k - 1, z] - out[k - 2, z]


@compiled
def spread(
    sources: Array, x: int, axes: Array, scale: float, count_a: int, unit: float, out: Array
) -> None:
    """Multiply one plane of the sources by every radial function, into out[y, source, z]."""
    points, vx, vz = axes.shape[1], axes[0, x], axes[2]
    radial, turned = np.empty((out.shape[1] // 4, points)), np.empty((4, points))
    for y in range(points):
        vy = axes[1, y]
        _radial(vx**2 + vy**2, vz, scale, count_a, radial)
        for k in range(len(radial)):
            if k == count_a:
                for z in range(points):
                    gx, gy, gz = sources[1, x, y, z], sources[2, x, y, z], sources[3, x, y, z]
                    turned[0, z], turned[1, z] = sources[0, x, y, z], vy * gz - vz[z] * gy
                    turned[2, z], turned[3, z] = vz[z] * gx - vx * gz, vx * gy - vy * gx
            for part in range(4):
                line = sources[part, x, y] if k < count_a else turned[part]
                for z in range(points):
                    value = radial[k, z] * line[z] / unit
                    out[y, 4 * k + part, z] = value if abs(value) > NEGLIGIBLE else 0.0


@compiled
def collect(
    planes: Array, x: int, axes: Array, scale: float, count_a: int, unit: float, out: Array
) -> None:
    """Sum convolutions, planes[y, field, z], over the radial functions, into D and F."""
    points, vx, vz = axes.shape[1], axes[0, x], axes[2]
    radial, t = np.empty((planes.shape[1] // 9, points)), np.empty((9, points))
    for y in range(points):
        vy = axes[1, y]
        _radial(vx**2 + vy**2, vz, scale, count_a, radial)
        t[:] = 0.0
        for part in range(9):
            for z in range(points):
                out[part, x, y, z] = unit * planes[y, part, z]
            for k in range(1, len(radial)):
                line = out[part, x, y] if k < count_a else t[part]
                for z in range(points):
                    line[z] += unit * radial[k, z] * planes[y, 9 * k + part, z]
        if len(radial) == count_a:
            continue
        for z in range(points):
            a, b, c = vx, vy, vz[z]
            xx, yy, zz, xy, xz, yz = t[0, z], t[1, z], t[2, z], t[3, z], t[4, z], t[5, z]
            out[0, x, y, z] += c * c * yy + b * b * zz - 2 * b * c * yz
            out[1, x, y, z] += c * c * xx + a * a * zz - 2 * a * c * xz
            out[2, x, y, z] += b * b * xx + a * a * yy - 2 * a * b * xy
            out[3, x, y, z] += a * c * yz + b * c * xz - c * c * xy - a * b * zz
            out[4, x, y, z] += a * b * yz + b * c * xy - b * b * xz - a * c * yy
            out[5, x, y, z] += a * b * xz + a * c * xy - a * a * yz - b * c * xx
            out[6, x, y, z] += c * t[7, z] - b * t[8, z]
            out[7, x, y, z] += a * t[8, z] - c * t[6, z]
            out[8, x, y, z] += b * t[6, z] - a * t[7, z]
