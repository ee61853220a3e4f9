"""Pictures of one run, or of several overlaid. In space, f is averaged over x for those here."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from spectralkin.analysis import drawing, monitor_plots, space_plots
from spectralkin.analysis.drawing import AXIS_NAMES, COLOURS, new_figure, time_label
from spectralkin.analysis.monitor_plots import Runs, curve_name, draw_monitor, spread, titled
from spectralkin.output.stored_run import StoredRun
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.system.storage import atomic
from spectralkin.velocity.cube.grid import VelocityGrid

MOST_PANELS, MOST_FRAMES = 5, 200


class View(NamedTuple):
    """One species of one run."""

    run: StoredRun
    species: int
    name: str

    @property
    def grid(self) -> VelocityGrid:
        return self.run.species[self.species].grid

    def f(self, index: int) -> Array:
        return self.run.states(index, self.species).reshape(-1, *self.grid.shape).mean(axis=0)

    def kept(self, most: int) -> dict[int, str]:
        """Some of the times at which f was kept, with their labels."""
        times, name = space_plots.kept_times(self.run), self.name and f"{self.name}, "
        return {i: name + time_label(times[i], self.run.plasma) for i in spread(len(times), most)}

    def framing(self) -> tuple[tuple[int, int], float]:
        """The plane to show, and how far out."""
        ends = [f for index in self.kept(2) if (f := self.f(index)).any()] or [self.f(0) + 1]
        return drawing.telling_plane(ends[0]), max(drawing.view_limit(f, self.grid) for f in ends)


def _by_species(runs: Runs) -> list[list[View]]:
    """Views that can share their axes."""
    found: dict[str, list[View]] = {}
    for run in runs:
        for index, each in enumerate(run.species):
            found.setdefault(each.name, []).append(
                View(run, index, curve_name(run, each.name, runs))
            )
    return list(found.values())


def _slice_label(plane: tuple[int, int]) -> str:
    return f"$f$ at {AXIS_NAMES[3 - sum(plane)]} = 0  [σ⁻³]"


def _draw_slices(figure: FigureBase, views: list[View]) -> None:
    chosen, (plane, limit) = [view.kept(MOST_PANELS) for view in views], views[0].framing()
    panels = figure.subplots(len(views), max(map(len, chosen)), squeeze=False)
    used, images, extents = [], [], []
    for row, view, labels in zip(panels, views, chosen, strict=True):
        for axes in row[len(labels) :]:
            axes.set_visible(False)
        for axes, (index, label) in zip(row, labels.items(), strict=False):
            axes.set_title(label, fontsize=11)
            used.append(axes)
            images.append(drawing.mid_plane(view.f(index), plane))
            extents.append(view.grid.half_width * np.array([-1, 1, -1, 1]))
    drawn = drawing.draw_planes(used, images, views[0].grid, _slice_label(plane), plane, limit)
    for image, extent in zip(drawn, extents, strict=True):
        image.set_extent(extent)


def _draw_curves(
    axes: Axes, views: list[View], curve: Callable[[Array, Any], tuple[Array, Array]]
) -> None:
    """One run at several times; or several runs, each at its first and last."""
    for number, view in enumerate(views):
        labels = view.kept(MOST_PANELS if len(views) == 1 else 2)
        for order, (index, label) in enumerate(labels.items()):
            style: dict[str, Any] = {"color": colormaps["viridis"](order / len(labels))}
            if len(views) > 1:
                style = {"color": COLOURS[number % len(COLOURS)], "ls": "-" if order else ":"}
            axes.plot(*curve(view.f(index), view.grid), label=label, **style)


def _draw_marginal(axes: Axes, views: list[View], axis: int) -> None:
    _draw_curves(axes, views, lambda f, grid: (grid.axis, drawing.marginal(f, grid, axis)))
    limit = views[0].framing()[1]
    axes.set(
        xlabel=f"{AXIS_NAMES[axis]} / σ", ylabel="marginal density  [σ⁻¹]", xlim=(-limit, limit)
    )


def _draw_marginals(figure: FigureBase, views: list[View]) -> None:
    for axis, axes in enumerate(figure.subplots(1, 3, sharey=True)):
        _draw_marginal(axes, views, axis)
        axes.label_outer()
    drawing.legend(axes)


def _draw_speed(axes: Axes, views: list[View]) -> None:
    _draw_curves(axes, views, drawing.speed_distribution)
    limit = min(1.25 * views[0].framing()[1], views[0].grid.half_width)
    axes.set(xlabel="$|v|$ / σ", ylabel="speed distribution  [σ⁻¹]", xlim=(0, limit))
    drawing.legend(axes)


def _rows(
    runs: Runs, width: float, height: Callable[[list[View]], float], draw: Callable[..., None]
) -> Figure:
    """A row for each species."""
    groups = _by_species(runs)
    figure = new_figure(width, 0.5 + sum(map(height, groups)))
    for part, views in zip(drawing.stacked(figure, *map(height, groups)), groups, strict=True):
        draw(part, views)
    return titled(figure, runs)


def summary(runs: Runs) -> Figure:
    if any(run.x is not None for run in runs):
        return space_plots.summary(runs)
    groups = _by_species([run for run in runs if len(run.f_times)])
    heights = [(3.3 if len(groups) == 1 else 3.1) * len(views) for views in groups]
    figure = new_figure(13, 3.6 + sum(heights))
    *tops, bottom = drawing.stacked(figure, *heights, 3.2)
    for top, views in zip(tops, groups, strict=True):
        _draw_slices(top, views)
    panels = bottom.subplots(1, 4)
    if len(groups) == 1:
        _draw_marginal(panels[0], groups[0], 0)
        _draw_speed(panels[1], groups[0])
    names = ("temperature", "velocity", "entropy", "conservation")
    for axes, name in list(zip(panels, names, strict=True))[2 * (len(groups) == 1) :]:
        draw_monitor(axes, runs, name)
    return titled(figure, runs)


PICTURES: dict[str, Callable[[Runs], Figure]] = {
    "summary": summary,
    "slices": lambda runs: _rows(runs, 13, lambda views: 3.1 * len(views), _draw_slices),
    "marginals": lambda runs: _rows(runs, 12, lambda _: 3.3, _draw_marginals),
    "speed": lambda runs: _rows(
        runs, 9, lambda _: 4.3, lambda f, views: _draw_speed(f.subplots(), views)
    ),
    "monitors": monitor_plots.monitors,
    "profiles": space_plots.profiles,
    "maps": space_plots.maps,
    "phase-space": space_plots.phase_space,
    "field": monitor_plots.field,
}


def opened(path: str) -> StoredRun:
    run = StoredRun(path)
    if not run.saved:
        raise InputError(f"{path} has no saved times yet. Finish it with --resume.")
    if not run.species[0].name and "density" not in run.monitors:  # format 1
        with run.opened() as whole:
            run.monitors = {name: each.values for name, each in whole.variables().items()}
    return run


def _slice_frames(run: StoredRun, figure: Figure, most: int) -> Iterator[float]:
    views, drawn = [each[0] for each in _by_species([run])], list[Any]()
    indices = list(views[0].kept(most))
    for axes, view in zip(figure.subplots(1, len(views), squeeze=False)[0], views, strict=True):
        plane, limit = view.framing()
        images = [drawing.mid_plane(view.f(index), plane) for index in indices]
        brightest = [max(images, key=np.max)]
        drawn.append(
            (
                *drawing.draw_planes(
                    [axes], brightest, view.grid, _slice_label(plane), plane, limit
                ),
                images,
            )
        )
        axes.set_title(view.name)
    for order, index in enumerate(indices):
        for picture, images in drawn:
            picture.set_data(images[order].T)
        yield run.f_times[index]


def animate(run: StoredRun, path: Path) -> None:
    """As a GIF."""
    is_uniform = run.x is None
    figure = new_figure(5.2 * len(run.species), 4.3) if is_uniform else new_figure(7, 6)
    count = len(run.f_times) if is_uniform or len(run.f_times) > 2 else run.saved
    writer = PillowWriter(fps=min(max(count // 4, 1), 20))
    with atomic(path) as temporary:
        writer.setup(figure, temporary, dpi=100)
        for time in (_slice_frames if is_uniform else space_plots.frames)(run, figure, MOST_FRAMES):
            figure.suptitle(time_label(time, run.plasma))
            writer.grab_frame()
        writer.finish()
