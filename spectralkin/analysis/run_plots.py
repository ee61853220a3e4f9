"""Pictures of one run, or of several overlaid. In space, f is averaged over x for those here."""

import copy
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from spectralkin.analysis import (
    burn_plots,
    drawing,
    monitor_plots,
    quantities,
    sections,
    space_plots,
)
from spectralkin.analysis.drawing import COLOURS, axis_name, new_figure, time_label
from spectralkin.analysis.monitor_plots import Runs, curve_name, in_any, page, panels, spread
from spectralkin.output.stored_run import StoredRun
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, suggestion
from spectralkin.system.storage import atomic
from spectralkin.velocity.grid import Grid

MOST_PANELS = 5
MOST_FRAMES = 200


class View(NamedTuple):
    """One species of one run."""

    run: StoredRun
    species: int
    name: str

    @property
    def grid(self) -> Grid:
        return self.run.species[self.species].grid

    def f(self, index: int) -> Array:
        cells = self.run.states(index, self.species).reshape(-1, *self.grid.shape)
        return np.average(cells, axis=0, weights=self.run.volume_shares)

    def kept(self, most: int) -> dict[int, str]:
        """Some of the times at which f was kept, with their labels."""
        times, name = space_plots.kept_times(self.run), self.name and f"{self.name}, "
        return {i: name + time_label(times[i], self.run.plasma) for i in spread(len(times), most)}

    def samples(self) -> list[Array]:
        """A few of its states that are not empty, to choose what to show."""
        return [f for index in self.kept(3) if (f := self.f(index)).any()] or [self.f(0) + 1]


def _by_species(runs: Runs) -> list[list[View]]:
    """Views that can share their axes."""
    found: dict[str, list[View]] = {}
    for run in runs:
        for index, each in enumerate(run.species):
            found.setdefault(each.name, []).append(
                View(run, index, curve_name(run, each.name, runs))
            )
    return list(found.values())


def _window(views: list[View]) -> Array:
    """The least and the greatest velocity to show, [axis, 2]. On a cube, all are alike."""
    ranges = np.array(
        [
            [sections.visible_range(f, view.grid, axis) for axis in range(3)]
            for view in views
            for f in view.samples()
        ]
    )
    if len(views[0].grid.shape) == 3:
        return abs(ranges).max() * np.array([[-1, 1]] * 3)
    return np.column_stack([ranges[..., 0].min(axis=0), ranges[..., 1].max(axis=0)])


def _speed(views: list[View]) -> tuple[float, str]:
    return drawing.scale(views[0].run.plasma, "m/s", abs(_window(views)).max())


def _plane(views: list[View]) -> tuple[int, int]:
    return sections.telling_plane(views[0].samples()[0])


def _draw_planes(
    shown: Sequence[tuple[Axes, View, Array]], views: list[View], plane: tuple[int, int]
) -> list[Any]:
    """Each image in its axes, all on one scale of colour and of velocity."""
    used, owners, images = zip(*shown, strict=True)
    speed = factor, unit = _speed(views)
    label = f"$f/n$ at {axis_name(views[0].grid, 3 - sum(plane))} = 0  [({unit})⁻³]"
    scaled = [image / factor**3 for image in images]
    drawn = drawing.draw_planes(used, scaled, views[0].grid, label, plane, speed=speed)
    window = factor * _window(views)
    for axes, view, image in zip(used, owners, drawn, strict=True):
        image.set_extent(factor * np.array(sections.plane_extent(view.grid)))
        axes.set(xlim=window[plane[0]], ylim=window[plane[1]], facecolor=image.cmap(0))
    return drawn


def _draw_slices(figure: FigureBase, views: list[View]) -> None:
    chosen = [view.kept(MOST_PANELS) for view in views]
    plane = _plane(views)
    rows = figure.subplots(len(views), max(map(len, chosen)), squeeze=False)
    shown = []
    for row, view, labels in zip(rows, views, chosen, strict=True):
        for axes in row[len(labels) :]:
            axes.set_visible(False)
        for axes, (index, label) in zip(row, labels.items(), strict=False):
            axes.set_title(label, fontsize=11)
            shown.append((axes, view, sections.mid_plane(view.f(index), view.grid, plane)))
    _draw_planes(shown, views, plane)


def _draw_curves(
    axes: Axes, views: list[View], curve: Callable[[Array, Any], tuple[Array, Array]]
) -> None:
    """One run at several times; or several runs, each at its first and last."""
    factor = _speed(views)[0]
    for number, view in enumerate(views):
        labels = view.kept(MOST_PANELS if len(views) == 1 else 2)
        for order, (index, label) in enumerate(labels.items()):
            style: dict[str, Any] = {"color": colormaps["viridis"](order / len(labels))}
            if len(views) > 1:
                style = {"color": COLOURS[number % len(COLOURS)], "ls": "-" if order else ":"}
            velocities, values = curve(view.f(index), view.grid)
            axes.plot(factor * velocities, values / factor, label=label, **style)
    if drawing.is_wide(tops := [np.max(line.get_ydata()) for line in axes.lines]):
        axes.set(yscale="log", ylim=(drawing.shading(tops).vmin, 2 * max(tops)))


def _draw_marginal(axes: Axes, views: list[View], axis: int) -> None:
    def curve(f: Array, grid: Grid) -> tuple[Array, Array]:
        return sections.marginal_axis(grid, axis), sections.marginal(f, grid, axis)

    _draw_curves(axes, views, curve)
    factor, unit = _speed(views)
    axes.set(
        xlabel=f"{axis_name(views[0].grid, axis)}  [{unit}]", xlim=factor * _window(views)[axis]
    )
    axes.set(ylabel=f"marginal of $f/n$  [({unit})⁻¹]")


def _draw_marginals(figure: FigureBase, views: list[View]) -> None:
    row = figure.subplots(1, max(len(view.grid.shape) for view in views), sharey=True)
    for axis, axes in enumerate(row):
        _draw_marginal(axes, views, axis)
        axes.label_outer()
    drawing.legend(row[-1])


def _draw_speed(axes: Axes, views: list[View]) -> None:
    _draw_curves(axes, views, sections.speed_distribution)
    limit = min(1.25 * abs(_window(views)).max(), views[0].grid.half_width)
    factor, unit = _speed(views)
    axes.set(xlabel=f"$|v|$  [{unit}]", ylabel=f"speeds  [({unit})⁻¹]", xlim=(0, factor * limit))
    drawing.legend(axes)


def _rows(runs: Runs, width: float, height: float, draw: Callable[..., None]) -> Figure:
    """A row for each species."""
    return page(runs, [(height, draw, views) for views in _by_species(runs)], width)


def _histories(run: StoredRun) -> list[str]:
    """Of a uniform run: the moments that change or differ, the terms' variables, and the checks."""

    def differs(name: str) -> bool:
        values = np.array(list(quantities.quantity(run, name).curves.values()))
        if name == "density":  # species differ in it as a matter of course
            values = values / np.maximum(values.max(axis=1, keepdims=True), 1e-300)
        values = values[np.isfinite(values)]
        least = 0.02 if name == "anisotropy" else 1e-3  # as a share, for a panel of its own
        return values.size > 0 and np.ptp(values) > least * max(abs(values).max(), 1e-3)

    added = [*quantities.added_by_terms(run, ("x",)), *quantities.added_by_terms(run, ())]
    moments = filter(differs, (*quantities.FLUID, "anisotropy"))
    return [*moments, *added, "energies", "entropy", "conservation"]


def summary(runs: Runs) -> Figure:
    if any(run.x is not None for run in runs):
        return space_plots.summary(runs)
    groups = _by_species([run for run in runs if len(run.f_times)])
    names = [*(["marginal", "speed"] if len(groups) == 1 else []), *in_any(runs, _histories)]

    def draw(axes: Axes, runs: Runs, name: str) -> None:
        if name == "marginal":
            _draw_marginal(axes, groups[0], 0)
        elif name == "speed":
            _draw_speed(axes, groups[0])
        else:
            monitor_plots.draw_monitor(axes, runs, name)

    slices = [(3.0 * len(views), _draw_slices, views) for views in groups]
    return page(runs, [*slices, panels(runs, names, draw), *burn_plots.rows(runs)])


PICTURES: dict[str, Callable[..., Figure]] = {
    "summary": summary,
    "slices": lambda runs: _rows(runs, 13, 3.1 * len(runs), _draw_slices),
    "marginals": lambda runs: _rows(runs, 12, 3.3, _draw_marginals),
    "speed": lambda runs: _rows(runs, 9, 4.3, lambda f, views: _draw_speed(f.subplots(), views)),
    "monitors": monitor_plots.monitors,
    "profiles": space_plots.profiles,
    "maps": space_plots.maps,
    "phase-space": space_plots.phase_space,
    "field": monitor_plots.field,
    "burn": burn_plots.burn,
    "fluorescence": space_plots.spectra,
}


def _is_profile(runs: Runs, name: str) -> bool:
    curves = [each for run in runs for each in quantities.quantity(run, name).curves.values()]
    if not curves:
        known = [each for run in runs for each in in_any([run], quantities.all_names)]
        raise InputError(f"{runs[0].path} has no variable '{name}'. {suggestion(name, known)}")
    return any(each.ndim == 2 for each in curves)


def picture(runs: Runs, kind: str = "summary", names: Sequence[str] = (), **options: Any) -> Figure:
    """One of PICTURES; or with `names`, only those variables, as profiles, maps or histories."""
    if monitor_plots.shared_plasma(runs) is None:
        runs = [copy.copy(run) for run in runs]
        for run in runs:
            run.plasma = None  # so that they are overlaid in reduced units
    if not names:
        return PICTURES[kind](runs, **options)
    are_profiles = [_is_profile(runs, name) for name in names]
    if kind not in ("summary", "profiles", "maps", "monitors"):
        raise InputError(f"The {kind} plot has no choice of variables. Profiles and maps do.")
    if all(are_profiles):
        return (space_plots.maps if kind == "maps" else space_plots.profiles)(runs, names)
    if any(are_profiles) or kind in ("profiles", "maps"):
        total = names[are_profiles.index(False)]
        raise InputError(f"'{total}' depends on time alone. Draw it apart from profiles and maps.")
    return monitor_plots.histories(runs, names)


def opened(path: str) -> StoredRun:
    run = StoredRun(path)
    if not run.saved:
        raise InputError(f"{path} has no saved times yet. Finish it with --resume.")
    if not run.species[0].name and "density" not in run.monitors:  # format 1
        with run.opened() as whole:
            run.variables = whole.variables()
            run.monitors = {name: each.values for name, each in run.variables.items()}
    return run


def _slice_frames(run: StoredRun, figure: Figure, most: int) -> Iterator[float]:
    views = [each[0] for each in _by_species([run])]
    indices = list(views[0].kept(most))
    drawn = []
    for axes, view in zip(figure.subplots(1, len(views), squeeze=False)[0], views, strict=True):
        plane = _plane([view])
        images = [sections.mid_plane(view.f(index), view.grid, plane) for index in indices]
        (brightest,) = _draw_planes([(axes, view, max(images, key=np.max))], [view], plane)
        drawn.append((brightest, np.array(images) / _speed([view])[0] ** 3))
        axes.set_title(view.name)
    for order, index in enumerate(indices):
        for shown, images in drawn:
            shown.set_data(images[order].T)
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
