"""What every picture shares: style, labels, units, and saving."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure, SubFigure

from spectralkin.analysis.sections import plane_extent
from spectralkin.plasma.units import BOLTZMANN, ELEMENTARY_CHARGE, Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.storage import atomic
from spectralkin.velocity.grid import Grid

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
    labels = [str(line.get_label()) for line in lines]
    axes.legend(lines, labels, edgecolor="none", framealpha=0.7, fontsize=9, **options)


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
    return f"t = {time * scale:.3g} {unit}" if time else "t = 0"


def _is_physical(plasma: Plasma) -> bool:
    """Whether it is more than a coupling, so that its user thinks in metres and electronvolts."""
    bare = Plasma.at_coupling(1.0)
    return (plasma.density, plasma.mass, plasma.charge) != (bare.density, bare.mass, bare.charge)


def _suited(value: float, units: dict[str, float]) -> tuple[float, str]:
    """The largest unit that a value is not below: its size, and its name for a label."""
    names = list(units)  # in rising order
    name = [names[0], *(each for each in names if units[each] <= value)][-1]
    return units[name], f"  [{name}]"


def length_scale(plasma: Plasma | None, longest: float) -> tuple[float, str]:
    """λ_D in a unit that suits lengths up to the longest, and the end of a label."""
    if plasma is None or not _is_physical(plasma):
        return 1.0, r" / $\lambda_D$"
    units = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1.0}
    size, label = _suited(longest * plasma.length_unit, units)
    return plasma.length_unit / size, label


def temperature_scale(plasma: Plasma | None) -> tuple[float, str]:
    """The reference temperature in a unit that suits it, and the end of a label."""
    if plasma is None or not _is_physical(plasma):
        return 1.0, " / $T$"
    electronvolt = ELEMENTARY_CHARGE / BOLTZMANN
    units = {"K": 1.0, "eV": electronvolt, "keV": 1e3 * electronvolt}
    size, label = _suited(1.001 * plasma.temperature, units)  # so that 1 keV is not 1000 eV
    return plasma.temperature / size, label


def pretty_units(units: str) -> str:
    """
    >>> pretty_units("m^-3 s^-1"), pretty_units("n kT sigma"), pretty_units("1")
    ('m⁻³ s⁻¹', 'n kT σ', '')
    """
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    units = re.sub(r"\^(-?\d+)", lambda power: power[1].translate(raised), units)
    return "" if units == "1" else literal(units.replace("sigma", "σ").replace("omega", "ω"))


def axis_name(grid: Grid, axis: int) -> str:
    return AXIS_NAMES[axis] if len(grid.shape) == 3 else ("$v_x$", "$v_y$", "$v_z$")[axis]


def draw_planes(
    panels: Sequence[Axes] | Array,
    images: Sequence[Array],
    grid: Grid,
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
    drawn = []
    for axes, image in zip(panels, images, strict=True):
        drawn.append(
            axes.imshow(
                image.T,
                origin="lower",
                extent=plane_extent(grid),
                interpolation="spline36",
                interpolation_stage="data",
                vmax=top,
                **style,
            )
        )
        axes.set(xlim=(-limit, limit), ylim=(-limit, limit))
        axes.set_xlabel(f"{axis_name(grid, plane[0])} / σ")
        axes.set_ylabel(f"{axis_name(grid, plane[1])} / σ")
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
