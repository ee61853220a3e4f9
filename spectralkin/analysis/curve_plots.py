"""Pictures of a few curves: waves and mixtures beside the MD, and the energy loss of a fast ion."""

import math
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectralkin.analysis.drawing import COLOURS, legend, literal, new_figure
from spectralkin.analysis.moment_scores import Curves, curve_errors, profiles, temperatures
from spectralkin.analysis.moments import MomentHistory, Values
from spectralkin.analysis.stopping import bohr_loss
from spectralkin.kernels.analytic import Kernel
from spectralkin.system.arrays import Array

TIME_LABEL = r"$t$  [$\omega_p^{-1}$]"


def draw_curves(
    axes: Axes, key: str, times: Array, md: Curves, models: Mapping[str, Curves]
) -> None:
    axes.plot(times, md[key], "ko", ms=3, label="MD")
    for number, (name, curves) in enumerate(models.items()):
        label = f"{literal(name)}: {curve_errors(curves, md)[key]:.3f}"
        axes.plot(times, curves[key], color=COLOURS[number % len(COLOURS)], label=label)
    axes.set(xlabel=TIME_LABEL, ylabel=f"{literal(key)}, over its first")
    if md[key].min() < -0.5:  # it swings, and would leave the legend no free corner
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + (high - low) * (len(models) + 1) / 8)
    legend(axes)


def draw_beside_md(axes: Axes, x: Array, md: Array, models: Mapping[str, Array]) -> None:
    axes.plot(x, md, "ko", ms=3, label="MD")
    for number, (name, values) in enumerate(models.items()):
        axes.plot(x, values, color=COLOURS[number % len(COLOURS)], label=literal(name))


def moments_picture(
    md: MomentHistory, seen: Curves, curves: Mapping[str, Curves], values: Mapping[str, Values]
) -> Figure:
    """The curves, and then each temperature against time, or each profile at the last time."""

    def shown(own: Values) -> Curves:
        if md.x is None:
            return temperatures(md, own)
        return {key: each[-1] for key, each in profiles(own).items()}

    others = shown(md.values)
    count = len(seen) + len(others)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = new_figure(5 * columns, 3.7 * rows)
    panels = (figure.add_subplot(rows, columns, index + 1) for index in range(count))
    for key in seen:
        draw_curves(next(panels), key, md.times, seen, curves)
    x, label = (md.times, TIME_LABEL) if md.x is None else (md.x, r"$x$  [$\lambda_D$]")
    when = "" if md.x is None else f" at t = {md.times[-1]:g}"
    for key, axes in zip(others, panels, strict=True):
        models = {name: shown(own)[key] for name, own in values.items()}
        draw_beside_md(axes, x, others[key], models)
        axes.set(xlabel=label, ylabel=literal(key) + when)
        if not seen:
            legend(axes)
    return figure


def energy_loss_picture(kernel: Kernel, speeds: Array, losses: Array) -> Figure:
    figure = new_figure(7, 4.4)
    axes = figure.subplots()
    axes.plot(speeds, losses, color=COLOURS[0], label=literal(kernel.name))
    if kernel.coupling:
        fast = speeds[speeds >= 4]
        axes.plot(fast, bohr_loss(kernel.coupling, fast), "k:", label="Bohr's law, unscreened")
    axes.set(
        xlabel="$v$ / σ", ylabel=r"energy loss  [$kT\,\omega_p$]", ylim=(0, None), xlim=(0, None)
    )
    legend(axes)
    return figure
