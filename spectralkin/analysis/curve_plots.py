"""Pictures of a few curves: waves and mixtures beside the MD, and the energy loss of a fast ion."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectralkin.analysis.drawing import COLOURS, legend, literal, new_figure
from spectralkin.analysis.moment_scores import Curves, curve_errors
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


def curves_picture(times: Array, md: Curves, models: Mapping[str, Curves]) -> Figure:
    figure = new_figure(5.5 * len(md), 4)
    for axes, key in zip(figure.subplots(1, len(md), squeeze=False)[0], md, strict=True):
        draw_curves(axes, key, times, md, models)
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
