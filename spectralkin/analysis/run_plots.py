"""Pictures of one run, or of several overlaid."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from spectralkin.analysis import drawing
from spectralkin.analysis.drawing import AXIS_NAMES, COLOURS, literal, new_figure, time_label
from spectralkin.errors import InputError
from spectralkin.evolution.stored_run import StoredRun
from spectralkin.grid import Array
from spectralkin.storage import atomic

Runs = Sequence[StoredRun]
MOST_PANELS, MOST_FRAMES = 5, 200


def _spread(run: StoredRun, most: int) -> list[int]:
    if not run.saved:
        raise InputError(f"{run.path} has no saved times yet. Finish it with --resume.")
    return sorted({round(index) for index in np.linspace(0, run.saved - 1, min(most, run.saved))})


def _name(run: StoredRun) -> str:
    return literal(Path(run.path).stem)


def _slice_label(plane: tuple[int, int]) -> str:
    return f"$f$ at {AXIS_NAMES[3 - sum(plane)]} = 0  [σ⁻³]"


def _draw_slices(figure: FigureBase, runs: Runs) -> None:
    chosen = [_spread(run, MOST_PANELS) for run in runs]
    panels = figure.subplots(len(runs), max(map(len, chosen)), squeeze=False)
    first = runs[0].states(0)
    plane, limit = drawing.telling_plane(first), drawing.view_limit(first, runs[0].grid)
    used, images, extents = [], [], []
    for row, run, indices in zip(panels, runs, chosen, strict=True):
        for axes in row[len(indices) :]:
            axes.set_visible(False)
        for axes, index in zip(row, indices, strict=False):
            name = f"{_name(run)}, " if len(runs) > 1 else ""
            axes.set_title(name + time_label(run.times[index], run.plasma), fontsize=11)
            used.append(axes)
            images.append(drawing.mid_plane(run.states(index), plane))
            extents.append(run.grid.half_width * np.array([-1, 1, -1, 1]))
    drawn = drawing.draw_planes(used, images, runs[0].grid, _slice_label(plane), plane, limit)
    for image, extent in zip(drawn, extents, strict=True):
        image.set_extent(extent)


def _draw_curves(
    axes: Axes, runs: Runs, curve: Callable[[Array, Any], tuple[Array, Array]]
) -> None:
    """One run at several times; or several runs, each at its first and last."""
    for number, run in enumerate(runs):
        indices = _spread(run, MOST_PANELS if len(runs) == 1 else 2)
        for order, index in enumerate(indices):
            label = time_label(run.times[index], run.plasma)
            style: dict[str, Any] = {"color": colormaps["viridis"](order / len(indices))}
            if len(runs) > 1:
                label = f"{_name(run)}, {label}"
                style = {"color": COLOURS[number % len(COLOURS)], "ls": "-" if order else ":"}
            axes.plot(*curve(run.states(index), run.grid), label=label, **style)


def _draw_marginal(axes: Axes, runs: Runs, axis: int) -> None:
    _draw_curves(axes, runs, lambda f, grid: (grid.axis, drawing.marginal(f, grid, axis)))
    limit = drawing.view_limit(runs[0].states(0), runs[0].grid)
    axes.set(
        xlabel=f"{AXIS_NAMES[axis]} / σ", ylabel="marginal density  [σ⁻¹]", xlim=(-limit, limit)
    )


def _draw_speed(axes: Axes, runs: Runs) -> None:
    _draw_curves(axes, runs, drawing.speed_distribution)
    limit = min(1.25 * drawing.view_limit(runs[0].states(0), runs[0].grid), runs[0].grid.half_width)
    axes.set(xlabel="$|v|$ / σ", ylabel="speed distribution  [σ⁻¹]", xlim=(0, limit))
    drawing.legend(axes)


def _drifts(run: StoredRun) -> dict[str, Array]:
    drifts = {}
    for name in ("mass", "momentum", "energy"):
        values = run.monitors[name].reshape(run.saved, -1)
        drifts[name] = np.maximum(np.linalg.norm(values - values[0], axis=1), 1e-17)
    return drifts


def _draw_monitor(axes: Axes, runs: Runs, name: str) -> None:
    shared = all(run.plasma == runs[0].plasma for run in runs)
    scale, unit = drawing.time_scale(runs[0].plasma if shared else None)
    curves: list[tuple[str, Array, Array]] = []
    for run in runs:
        _spread(run, 1)
        if name != "conservation":
            curves.append((_name(run), run.times, run.monitors[name]))
        elif len(runs) == 1:
            curves += [(key, run.times, drift) for key, drift in _drifts(run).items()]
        else:
            curves.append((_name(run), run.times, np.max(list(_drifts(run).values()), axis=0)))
    for number, (label, times, values) in enumerate(curves):
        axes.plot(
            times * scale, values, "o-", ms=3, label=label, color=COLOURS[number % len(COLOURS)]
        )
    labels = {
        "entropy": r"entropy  $-\int f \,\log f \,dv$",
        "entropy_production": r"entropy production  [$\omega_p$]",
        "minimum": "minimum of $f$  [σ⁻³]",
        "conservation": "drift of the invariants",
    }
    axes.set(xlabel=f"$t$  [{unit}]", ylabel=labels[name])
    if name == "conservation":
        axes.set(yscale="log", ylim=(3e-18, max(1e-11, *(10 * c[2].max() for c in curves))))
    if len(curves) > 1:
        drawing.legend(axes)


def _titled(figure: Figure, runs: Runs) -> Figure:
    title = "σ = √(kT/m)"
    if (plasma := runs[0].plasma) is not None and all(run.plasma == plasma for run in runs):
        title += f" = {plasma.velocity_unit / 1e3:.4g} km/s,  Γ = {plasma.coupling:.3g}"
    if len(runs) == 1:
        kernel, scheme = (literal(runs[0].attributes.get(key, "")) for key in ("kernel", "scheme"))
        title = f"{kernel},  {scheme} scheme on {runs[0].grid.points}³ points;  {title}"
    figure.suptitle(title)
    return figure


def summary(runs: Runs) -> Figure:
    figure = new_figure(13, 3.6 + 3.3 * len(runs))
    top, bottom = drawing.stacked(figure, 3.3 * len(runs), 3.2)
    _draw_slices(top, runs)
    panels = bottom.subplots(1, 4)
    _draw_marginal(panels[0], runs, 0)
    _draw_speed(panels[1], runs)
    _draw_monitor(panels[2], runs, "entropy")
    _draw_monitor(panels[3], runs, "conservation")
    return _titled(figure, runs)


def slices(runs: Runs) -> Figure:
    figure = new_figure(max(3 * min(runs[0].saved, MOST_PANELS) + 1.5, 8), 0.6 + 3.1 * len(runs))
    _draw_slices(figure, runs)
    return _titled(figure, runs)


def marginals(runs: Runs) -> Figure:
    figure = new_figure(12, 3.8)
    for axis, axes in enumerate(figure.subplots(1, 3, sharey=True)):
        _draw_marginal(axes, runs, axis)
        axes.label_outer()
    drawing.legend(axes)
    return _titled(figure, runs)


def speed(runs: Runs) -> Figure:
    figure = new_figure(9, 4.8)
    _draw_speed(figure.subplots(), runs)
    return _titled(figure, runs)


def monitors(runs: Runs) -> Figure:
    figure = new_figure(10, 6.5)
    names = ("entropy", "entropy_production", "conservation", "minimum")
    for axes, name in zip(figure.subplots(2, 2).flat, names, strict=True):
        _draw_monitor(axes, runs, name)
    return _titled(figure, runs)


PICTURES = {each.__name__: each for each in (summary, slices, marginals, speed, monitors)}


def animate(run: StoredRun, path: Path) -> None:
    """The mid-plane slice through time, as a GIF."""
    indices, first = _spread(run, MOST_FRAMES), run.states(0)
    plane, limit = drawing.telling_plane(first), drawing.view_limit(first, run.grid)
    images = [drawing.mid_plane(run.states(index), plane) for index in indices]
    figure = new_figure(5.2, 4.3)
    axes, brightest = figure.subplots(), max(images, key=np.max)
    (drawn,) = drawing.draw_planes([axes], [brightest], run.grid, _slice_label(plane), plane, limit)
    writer = PillowWriter(fps=min(max(len(images) // 4, 1), 20))
    with atomic(path) as temporary, writer.saving(figure, temporary, dpi=100):
        for index, image in zip(indices, images, strict=True):
            drawn.set_data(image.T)
            axes.set_title(time_label(run.times[index], run.plasma))
            writer.grab_frame()
