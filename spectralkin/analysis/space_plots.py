"""Pictures of a run in space: profiles, maps over x and t, and phase space."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from spectralkin.analysis import drawing, monitor_plots, sections
from spectralkin.analysis.drawing import literal, new_figure, time_label
from spectralkin.analysis.monitor_plots import (
    Runs,
    curve_name,
    curve_style,
    in_any,
    panels,
    row_count,
    shared_plasma,
    spread,
    titled,
)
from spectralkin.analysis.quantities import Quantity, added_by_terms, profile_names, quantity
from spectralkin.output.stored_run import StoredRun
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError

MOST_CURVES = 5
MOST_PANELS = 4


def _x(run: StoredRun, runs: Runs) -> tuple[Array, str]:
    """The centres of the cells, and their label."""
    if run.x is None:
        raise InputError(f"{run.path} is uniform, and this picture is of a run with a `space`.")
    longest = max(each.x[-1] for each in runs if each.x is not None)
    scale, unit = drawing.length_scale(shared_plasma(runs), longest)
    return scale * run.x, ("radius" if run.is_sphere else "$x$") + unit


def _draw_evolution(axes: Axes, run: StoredRun, values: Array) -> None:
    """One curve at several times."""
    indices = spread(run.saved, MOST_CURVES)
    for order, index in enumerate(indices):
        colour = colormaps["viridis"](order / len(indices))
        label = time_label(run.times[index], run.plasma)
        axes.plot(
            _x(run, [run])[0], values[index], "-" if order else ":", color=colour, label=label
        )


def _draw_overlay(axes: Axes, runs: Runs, found: Sequence[tuple[StoredRun, Quantity]]) -> None:
    """Several curves, each at the last time, and dotted at the first."""
    for run, each in found:
        x = _x(run, runs)[0]
        for key, values in each.curves.items():
            style = curve_style(axes, key)
            if run.saved > 1 and "ls" not in style:
                axes.plot(x, values[0], ":", **style)
            label = curve_name(run, key, runs)
            if len({each.times[-1] for each in runs}) > 1:
                label += ", " + time_label(run.times[-1], run.plasma)
            axes.plot(x, values[-1], label=label, **style)
    last, first = (time_label(runs[0].times[index], runs[0].plasma) for index in (-1, 0))
    if len({each.times[-1] for each in runs}) == 1:
        axes.set_title(f"{last};  dotted, {first}", fontsize=9)


def _draw_profiles(figure: FigureBase, runs: Runs, names: Sequence[str]) -> None:
    explained = set()
    for axes, name in panels(figure, names):
        found = [(run, each) for run in runs if (each := quantity(run, name)).curves]
        run, first = found[0]
        if len(runs) == len(first.curves) == 1:
            _draw_evolution(axes, run, *first.curves.values())
        else:
            _draw_overlay(axes, runs, found)
        axes.set(xlabel=_x(run, runs)[1], ylabel=first.label)
        monitor_plots.fit_scale(axes, name, first.is_logarithmic)
        if (labels := tuple(axes.get_legend_handles_labels()[1])) not in explained:
            explained.add(labels)
            monitor_plots.explain_curves(axes)


def _mapped(run: StoredRun, name: str) -> Quantity:
    found = quantity(run, name)
    curves = {key: each for key, each in found.curves.items() if not key.endswith(" maxwellian")}
    return found._replace(curves=curves)


def _draw_maps(figure: FigureBase, run: StoredRun, runs: Runs, columns: list[Quantity]) -> None:
    x, x_label = _x(run, runs)
    scale, unit = drawing.time_scale(run.plasma, run.times[-1])
    rows = max(len(each.curves) for each in columns)
    grid = figure.subplots(rows, len(columns), squeeze=False, sharex=True, sharey=True)
    for column, each in zip(grid.T, columns, strict=True):
        for axes in column[len(each.curves) :]:
            axes.set_visible(False)
        for axes, (key, values) in zip(column, each.curves.items(), strict=False):
            top = np.nanmax(abs(values), initial=1e-300)
            signed = {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
            style = signed if each.is_signed else {"cmap": "magma"}
            mesh = axes.pcolormesh(x, run.times * scale, values, rasterized=True, **style)
            figure.colorbar(mesh, ax=axes, label=each.label)
            axes.set_title(curve_name(run, key, runs))
        if each.curves:
            axes = column[len(each.curves) - 1]
            axes.set_xlabel(x_label)
            axes.tick_params(labelbottom=True)
    for axes in grid[:, 0]:
        axes.set_ylabel(f"$t$  [{unit}]")


def _phase_plane(run: StoredRun, index: int, species: int) -> Array:
    """f summed over the velocities across x, [vx, x]. It is read cell by cell."""
    grid = run.species[species].grid
    cells = range(len(_x(run, [run])[0]))
    return np.transpose(
        [sections.marginal(run.states((index, c), species), grid, 0) for c in cells]
    )


def _draw_phase_plane(axes: Axes, run: StoredRun, species: int, image: Array, top: float) -> None:
    grid = run.species[species].grid
    x, x_label = _x(run, [run])
    extent = (0, x[0] + x[-1], *sections.plane_extent(grid)[:2])
    options: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "spline36"}
    axes.imshow(image, "magma", extent=extent, vmin=0, vmax=top, **options)
    name = literal(run.species[species].name)
    axes.set(xlabel=x_label, ylabel=f"{drawing.axis_name(grid, 0)} / σ  {name}")


def _draw_phase_space(figure: FigureBase, run: StoredRun) -> None:
    indices = spread(len(kept_times(run)), MOST_PANELS)
    for species, row in enumerate(figure.subplots(len(run.species), len(indices), squeeze=False)):
        images = [_phase_plane(run, index, species) for index in indices]
        for axes, index, image in zip(row, indices, images, strict=True):
            _draw_phase_plane(axes, run, species, image, np.max(images))
            axes.set_title(time_label(run.f_times[index], run.plasma))
            axes.label_outer()
        figure.colorbar(axes.images[0], ax=row, label="marginal of $f$  [σ⁻¹]", pad=0.02)


def kept_times(run: StoredRun) -> Array:
    if not len(run.f_times):
        raise InputError(f"{run.path} has not kept f at any time. Set `keep` in its case.")
    return run.f_times


def profiles(runs: Runs, names: Sequence[str] = ()) -> Figure:
    names = names or in_any(runs, profile_names)
    rows = row_count(names)
    figure = new_figure(max(4 * math.ceil(len(names) / rows), 8), 0.4 + 3.3 * rows)
    _draw_profiles(figure, runs, names)
    return titled(figure, runs)


def maps(runs: Runs, names: Sequence[str] = ()) -> Figure:
    names = names or in_any(runs, profile_names)
    columns = [[_mapped(run, name) for name in names] for run in runs]
    heights = [3.0 * max(1, *(len(each.curves) for each in own)) for own in columns]
    figure = new_figure(max(4 * len(names), 8), 0.6 + sum(heights))
    for part, run, own in zip(drawing.stacked(figure, *heights), runs, columns, strict=True):
        if any(each.curves for each in own):
            _draw_maps(part, run, runs, own)
    return titled(figure, runs)


def phase_space(runs: Runs) -> Figure:
    heights = [3.0 * len(run.species) for run in runs]
    figure = new_figure(13, 0.4 + sum(heights))
    for part, run in zip(drawing.stacked(figure, *heights), runs, strict=True):
        _draw_phase_space(part, run)
    return titled(figure, runs)


def _totals(run: StoredRun) -> list[str]:
    has_field = run.monitors.get("field_energy", np.zeros(1)).any()
    energies = ["field_energy"] if has_field else []
    return ["entropy", "conservation", *energies, "energies", *added_by_terms(run, ())]


def summary(runs: Runs) -> Figure:
    shown = [run for run in runs if len(run.f_times)]
    names = in_any(runs, profile_names)
    totals = in_any(runs, _totals)
    heights = [3.2 * row_count(names), *(2.6 * len(run.species) for run in shown)]
    heights.append(2.8 * row_count(totals))
    figure = new_figure(13, 0.4 + sum(heights))
    top, *middle, bottom = drawing.stacked(figure, *heights)
    _draw_profiles(top, runs, names)
    for part, run in zip(middle, shown, strict=True):
        _draw_phase_space(part, run)
    monitor_plots.draw_monitors(bottom, runs, totals)
    return titled(figure, runs)


def _phase_space_frames(run: StoredRun, figure: Figure, most: int) -> Iterator[float]:
    indices = spread(len(run.f_times), most)
    column = figure.subplots(len(run.species), squeeze=False)[:, 0]
    images = [[_phase_plane(run, i, species) for i in indices] for species in range(len(column))]
    for species, (axes, own) in enumerate(zip(column, images, strict=True)):
        _draw_phase_plane(axes, run, species, own[0], np.max(own))
    for order, index in enumerate(indices):
        for axes, own in zip(column, images, strict=True):
            axes.images[0].set_data(own[order])
        yield run.f_times[index]


def _profile_frames(run: StoredRun, figure: Figure, most: int) -> Iterator[float]:
    names = profile_names(run)
    x, x_label = _x(run, [run])
    figure.set_figheight(max(6, 1.8 * len(names)))
    lines = []
    for axes, name in zip(figure.subplots(len(names), sharex=True), names, strict=True):
        found = quantity(run, name)
        for key, values in found.curves.items():
            style = curve_style(axes, key)
            axes.update_datalim([(0, np.nanmin(values)), (x[-1], np.nanmax(values))])
            lines.append((axes.plot(x, values[0], label=literal(key), **style)[0], values))
        axes.set(xlabel=x_label, ylabel=found.label)
        axes.label_outer()
        if len(found.curves) > 1:
            monitor_plots.explain_curves(axes, loc="upper right")
    for index in spread(run.saved, most):
        for line, values in lines:
            line.set_ydata(values[index])
        yield run.times[index]


def frames(run: StoredRun, figure: Figure, most: int) -> Iterator[float]:
    """Draw each frame, and give its time: phase space, or if little of f was kept, profiles."""
    return (_phase_space_frames if len(run.f_times) > 2 else _profile_frames)(run, figure, most)
