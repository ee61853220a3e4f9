"""What every picture shares: style, labels, projections of f, and saving."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure, SubFigure

from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.storage import atomic
from spectralkin.velocity.cube.grid import VelocityGrid

VIEW = 4.0  # thermal speeds either side of zero
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f7f7f")
AXIS_NAMES = ("$v_1$", "$v_2$", "$v_3$")


def literal(text: object) -> str:
    """A user's text, with nothing in it read as mathematics."""
    return str(text).replace("$", r"\$")


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def stacked(figure: Figure, *heights: float) -> list[SubFigure]:
    rows = figure.add_gridspec(len(heights), height_ratios=heights)
    return [figure.add_subfigure(rows[row]) for row in range(len(heights))]


def legend(axes: Axes, **options: Any) -> None:
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    axes.legend(
        lines, [str(line.get_label()) for line in lines], frameon=False, fontsize=9, **options
    )


def time_scale(plasma: Plasma | None, longest: float = 1.0) -> tuple[float, str]:
    """The length of 1/ω_p in a unit that suits times up to the longest, and that unit."""
    if plasma is None:
        return 1.0, r"$\omega_p^{-1}$"
    units = (("fs", 1e-15), ("ps", 1e-12), ("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0))
    name, size = next(
        (unit for unit in units if max(longest, 1) * plasma.time_unit < 1000 * unit[1]), units[-1]
    )
    return plasma.time_unit / size, name


def time_label(time: float, plasma: Plasma | None) -> str:
    scale, unit = time_scale(plasma, time)
    return f"t = {time * scale:.3g} {unit}"


def telling_plane(f: Array) -> tuple[int, int]:
    """The v₁–v₂ plane, unless f is far from round only in the v₁–v₃ plane."""
    flat, upright = (np.linalg.norm(p - p.T) for p in (f.sum(axis=2), f.sum(axis=1)))
    line = f.sum(axis=(1, 2))
    is_product = np.linalg.norm(f.sum(axis=2) - np.outer(line, line) / f.sum()) < 0.1 * upright
    return (0, 2) if upright > 8 * flat and is_product else (0, 1)


def projection(f: Array, grid: VelocityGrid, plane: tuple[int, int] = (0, 1)) -> Array:
    return f.sum(axis=3 - sum(plane)) * grid.spacing


def mid_plane(f: Array, plane: tuple[int, int] = (0, 1)) -> Array:
    return f.take([(len(f) - 1) // 2, len(f) // 2], 3 - sum(plane)).mean(axis=3 - sum(plane))


def marginal(f: Array, grid: VelocityGrid, axis: int) -> Array:
    return f.sum(axis=tuple({0, 1, 2} - {axis})) * grid.spacing**2


def speed_distribution(f: Array, grid: VelocityGrid) -> tuple[Array, Array]:
    """4πv² times the mean of f over directions, exact for the Fourier interpolant of f."""
    size = 2 * grid.points
    waves = 2 * np.pi * np.fft.fftfreq(size, grid.spacing)
    phase = np.exp(-1j * waves * grid.axis[0])
    spectrum = np.fft.fftn(f, (size,) * 3, (0, 1, 2)) * np.einsum("x,y,z->xyz", phase, phase, phase)
    square = np.rint(np.fft.fftfreq(size) * size).astype(int) ** 2
    shells = np.bincount(
        (square[:, None, None] + square[:, None] + square).ravel(), spectrum.real.ravel()
    )
    speeds = np.linspace(0, grid.half_width, 200)
    mean = np.sinc(np.outer(speeds, np.sqrt(np.arange(len(shells))) * waves[1]) / np.pi) @ shells
    return speeds, 4 * np.pi * speeds**2 * mean / size**3


def view_limit(f: Array, grid: VelocityGrid) -> float:
    moments = grid.moments(f)
    return min(grid.half_width, VIEW * max(moments.temperature, 0) ** 0.5 + abs(moments.mean).max())


def draw_planes(
    panels: Sequence[Axes] | Array,
    images: Sequence[Array],
    grid: VelocityGrid,
    label: str,
    plane: tuple[int, int] = (0, 1),
    limit: float = VIEW,
    signed: bool = False,
) -> list[Any]:
    """Images of a velocity plane on one colour scale, with one colour bar."""
    top = max(float(abs(image).max()) for image in images)
    style: dict[str, Any] = (
        {"cmap": "RdBu_r", "vmin": -top} if signed else {"cmap": "magma", "vmin": 0}
    )
    drawn, edge = [], grid.half_width
    for axes, image in zip(panels, images, strict=True):
        drawn.append(
            axes.imshow(
                image.T,
                origin="lower",
                extent=(-edge, edge, -edge, edge),
                interpolation="spline36",
                interpolation_stage="data",
                vmax=top,
                **style,
            )
        )
        axes.set(xlim=(-limit, limit), ylim=(-limit, limit))
        axes.set(xlabel=f"{AXIS_NAMES[plane[0]]} / σ", ylabel=f"{AXIS_NAMES[plane[1]]} / σ")
        axes.label_outer()
    panels[0].figure.colorbar(drawn[0], ax=list(panels), label=label, shrink=0.9, pad=0.02)
    return drawn


def check_picture_name(path: Path) -> None:
    known = sorted(
        set(FigureCanvasBase.get_supported_filetypes()) & {"png", "pdf", "svg", "jpg", "eps"}
    )
    if path.suffix.lower().lstrip(".") not in known:
        raise InputError(f"{path} must end in one of: {', '.join('.' + each for each in known)}.")


def save_figure(figure: Figure, path: Path, dpi: int = 150) -> None:
    check_picture_name(path)
    with atomic(path) as temporary:
        figure.savefig(temporary, dpi=dpi)
