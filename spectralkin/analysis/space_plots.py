"""Pictures of a run in space: profiles, maps over x and t, and phase space."""

from collections.abc import Iterator

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from spectralkin.analysis import drawing
from spectralkin.analysis.drawing import COLOURS, literal, new_figure, time_label
from spectralkin.analysis.monitor_plots import (
    Runs,
    curve_name,
    draw_monitor,
    moment,
    spread,
    titled,
)
from spectralkin.output.stored_run import StoredRun
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError

X_LABEL, MOST_CURVES, MOST_PANELS = r"$x$ / $\lambda_D$", 5, 4
VACUUM = 1e-6  # of the largest density: below it, a velocity or a temperature is not drawn


def _x(run: StoredRun) -> Array:
    if run.x is None:
        raise InputError(f"{run.path} is uniform, and this picture is of a run with a `space`.")
    return run.x


def _quantities(runs: Runs) -> list[str]:
    has_field = all(
        abs(run.monitors.get("electric_field", np.zeros(1))).max() > 1e-12 for run in runs
    )
    return ["density", "velocity", "temperature", *["electric_field"] * has_field]


def _profiles(run: StoredRun, name: str) -> tuple[str, dict[str, Array]]:
    label, found = moment(run, name)
    if name in ("velocity", "temperature"):
        densities = moment(run, "density")[1]
        found = {k: np.where(n > VACUUM * n.max(), found[k], np.nan) for k, n in densities.items()}
    return label, found


def _draw_profiles(figure: FigureBase, runs: Runs) -> None:
    """One species at several times; or several, each at its first and last."""
    names, is_alone = _quantities(runs), len(runs) == len(runs[0].species) == 1
    for axes, name in zip(figure.subplots(1, len(names)), names, strict=True):
        curves = [(run, *each) for run in runs for each in _profiles(run, name)[1].items()]
        for number, (run, species, values) in enumerate(curves):
            indices = spread(run.saved, MOST_CURVES if is_alone else 2)
            for order, index in enumerate(indices):
                label = ", ".join(
                    filter(
                        None,
                        (curve_name(run, species, runs), time_label(run.times[index], run.plasma)),
                    )
                )
                colour = (
                    colormaps["viridis"](order / len(indices))
                    if is_alone
                    else COLOURS[number % len(COLOURS)]
                )
                axes.plot(_x(run), values[index], "-" if order else ":", color=colour, label=label)
        axes.set(xlabel=X_LABEL, ylabel=moment(runs[0], name)[0])
        if name == names[0]:
            drawing.legend(axes)


def _draw_maps(figure: FigureBase, run: StoredRun, runs: Runs) -> None:
    names, (scale, unit) = _quantities([run]), drawing.time_scale(run.plasma, run.times[-1])
    panels = figure.subplots(len(run.species), len(names), squeeze=False, sharex=True, sharey=True)
    for column, name in zip(panels.T, names, strict=True):
        label, found = _profiles(run, name)
        for axes in column[len(found) :]:
            axes.set_visible(False)
        for axes, (species, values) in zip(column, found.items(), strict=False):
            top, is_signed = (
                np.nanmax(abs(values), initial=1e-300),
                name in ("velocity", "electric_field"),
            )
            style = (
                {"cmap": "RdBu_r", "vmin": -top, "vmax": top} if is_signed else {"cmap": "magma"}
            )
            mesh = axes.pcolormesh(_x(run), run.times * scale, values, rasterized=True, **style)
            figure.colorbar(mesh, ax=axes, label=label)
            axes.set(title=curve_name(run, species, runs), xlabel=X_LABEL, ylabel=f"$t$  [{unit}]")
            axes.label_outer()


def _phase_plane(run: StoredRun, index: int, species: int) -> Array:
    """f summed over the other two velocities, [vx, x]. It is read cell by cell."""
    sums = [run.states((index, cell), species).sum(axis=(1, 2)) for cell in range(len(_x(run)))]
    return np.transpose(sums) * run.species[species].grid.spacing ** 2


def _draw_phase_plane(axes: Axes, run: StoredRun, species: int, image: Array, top: float) -> None:
    edge, length = run.species[species].grid.half_width, _x(run)[0] + _x(run)[-1]
    options = {"origin": "lower", "aspect": "auto", "interpolation": "spline36", "cmap": "magma"}
    axes.imshow(image, extent=(0, length, -edge, edge), vmin=0, vmax=top, **options)  # type: ignore[arg-type]
    axes.set(xlabel=X_LABEL, ylabel=f"$v_1$ / σ  {literal(run.species[species].name)}")


def _draw_phase_space(figure: FigureBase, run: StoredRun) -> None:
    indices = spread(len(kept_times(run)), MOST_PANELS)
    for species, row in enumerate(figure.subplots(len(run.species), len(indices), squeeze=False)):
        images = [_phase_plane(run, index, species) for index in indices]
        for axes, index, image in zip(row, indices, images, strict=True):
            _draw_phase_plane(axes, run, species, image, np.max(images))
            axes.set_title(time_label(run.f_times[index], run.plasma))
            axes.label_outer()
        figure.colorbar(axes.images[0], ax=row, label="$f$ summed over $v_2$, $v_3$", pad=0.02)


def kept_times(run: StoredRun) -> Array:
    if not len(run.f_times):
        raise InputError(f"{run.path} has not kept f at any time. Set `keep` in its case.")
    return run.f_times


def profiles(runs: Runs) -> Figure:
    figure = new_figure(4 * len(_quantities(runs)), 3.7)
    _draw_profiles(figure, runs)
    return titled(figure, runs)


def maps(runs: Runs) -> Figure:
    heights = [3.3 * len(run.species) for run in runs]
    figure = new_figure(4 * len(_quantities(runs)), 0.4 + sum(heights))
    for part, run in zip(drawing.stacked(figure, *heights), runs, strict=True):
        _draw_maps(part, run, runs)
    return titled(figure, runs)


def phase_space(runs: Runs) -> Figure:
    heights = [3.0 * len(run.species) for run in runs]
    figure = new_figure(13, 0.4 + sum(heights))
    for part, run in zip(drawing.stacked(figure, *heights), runs, strict=True):
        _draw_phase_space(part, run)
    return titled(figure, runs)


def summary(runs: Runs) -> Figure:
    shown = [run for run in runs if len(run.f_times)]
    heights = [3.2, *(2.8 * len(run.species) for run in shown), 2.8]
    figure = new_figure(13, 0.4 + sum(heights))
    top, *middle, bottom = drawing.stacked(figure, *heights)
    _draw_profiles(top, runs)
    for part, run in zip(middle, shown, strict=True):
        _draw_phase_space(part, run)
    names = [
        "entropy",
        "conservation",
        *["field_energy"] * all(run.monitors["field_energy"].any() for run in runs),
    ]
    for axes, name in zip(bottom.subplots(1, len(names)), names, strict=True):
        draw_monitor(axes, runs, name)
    return titled(figure, runs)


def frames(run: StoredRun, figure: Figure, most: int) -> Iterator[float]:
    """Draw each frame, and give its time: phase space, or if little of f was kept, profiles."""
    if len(run.f_times) > 2:
        indices, panels = (
            spread(len(run.f_times), most),
            figure.subplots(len(run.species), squeeze=False)[:, 0],
        )
        images = [
            [_phase_plane(run, i, species) for i in indices] for species in range(len(panels))
        ]
        for species, (axes, own) in enumerate(zip(panels, images, strict=True)):
            _draw_phase_plane(axes, run, species, own[0], np.max(own))
        for order, index in enumerate(indices):
            for axes, own in zip(panels, images, strict=True):
                axes.images[0].set_data(own[order])
            yield run.f_times[index]
        return
    names, lines = _quantities([run]), []
    for axes, name in zip(figure.subplots(len(names), sharex=True), names, strict=True):
        label, found = _profiles(run, name)
        for values in found.values():
            axes.update_datalim([(0, np.nanmin(values)), (_x(run)[-1], np.nanmax(values))])
            lines.append((axes.plot(_x(run), values[0])[0], values))
        axes.set(xlabel=X_LABEL, ylabel=label)
        axes.label_outer()
    for index in spread(run.saved, most):
        for line, values in lines:
            line.set_ydata(values[index])
        yield run.times[index]
