"""Pictures of a kernel, of its fit, and of its relaxation beside the MD's."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure, FigureBase

from spectralkin.analysis import drawing, sections
from spectralkin.analysis.drawing import COLOURS, literal, new_figure, time_label
from spectralkin.analysis.histograms import Histograms
from spectralkin.analysis.scores import Errors
from spectralkin.kernels.analytic import Kernel
from spectralkin.output.run import Run
from spectralkin.system.arrays import Array

SPEEDS = np.linspace(0.1, 6, 80)


def kernel_map(kernel: Kernel, s: float | None = None) -> Array:
    """(g_r², g_s²) over SPEEDS in (u, r): at one s, or averaged over s at equilibrium."""
    u, r = np.meshgrid(SPEEDS, SPEEDS, indexing="ij")
    if s is not None:
        return np.where(s <= u * r, kernel(u, r, np.minimum(s, u * r)), np.nan)
    sine = np.sqrt(1 - ((np.arange(12) + 0.5) / 12) ** 2)
    return np.mean(kernel(u[..., None], r[..., None], (u * r)[..., None] * sine), axis=-1)


def draw_kernel_maps(figure: FigureBase, maps: Mapping[str, Array]) -> None:
    """A row for each map: g_r², g_s² and their difference, on shared scales."""
    panels = figure.subplots(len(maps), 3, squeeze=False, sharex=True, sharey=True)
    values = np.array(list(maps.values()))
    top = np.nanmax(values)
    split = max(np.nanmax(abs(values[:, 0] - values[:, 1])), 1e-3 * top)
    for row, (title, (g_r, g_s)) in zip(panels, maps.items(), strict=True):
        for axes, image, name in zip(
            row, (g_r, g_s, g_r - g_s), ("$g_r^2$", "$g_s^2$", "$g_r^2 - g_s^2$"), strict=True
        ):
            low, high, cmap = (-split, split, "RdBu_r") if axes is row[2] else (0, top, "viridis")
            mesh = axes.pcolormesh(SPEEDS, SPEEDS, image.T, cmap=cmap, rasterized=True)
            mesh.set_clim(low, high)
            axes.set(title=f"{name}, {title}", xlabel="$u$ / σ", ylabel="$r$ / σ", aspect=1)
            axes.label_outer()
    for columns in (panels[:, :2], panels[:, 2:]):
        mesh, shrink = columns[0, 0].collections[0], min(0.9, 2 / len(maps))
        figure.colorbar(mesh, ax=columns, label=r"$\sigma^2 \omega_p$", shrink=shrink)


def kernel_picture(kernel: Kernel) -> Figure:
    figure = new_figure(12, 4)
    draw_kernel_maps(figure, {"mean over $s$": kernel_map(kernel)})
    figure.suptitle(literal(kernel.name))
    return figure


def fit_picture(kernel: Kernel, fits: Mapping[str, tuple[Array, Array]]) -> Figure:
    """The kernel, and how well it gives the changes in the MD that it was fitted to."""
    figure = new_figure(12, 4.2 + max(4, 0.17 * len(fits)))
    top, bottom = drawing.stacked(figure, 4, max(4, 0.17 * len(fits)))
    draw_kernel_maps(top, {"mean over $s$": kernel_map(kernel)})
    scatter, bars = bottom.subplots(1, 2)
    measured, modelled = np.concatenate(list(fits.values()), axis=1)
    scatter.plot(measured, modelled, ".", ms=2, alpha=0.4, color=COLOURS[0], rasterized=True)
    scatter.axline((0, 0), slope=1, color="black", lw=0.8)
    scatter.set(xlabel=r"weighted change of $\langle\psi\rangle$ in the MD", ylabel="by the kernel")
    residuals = [np.linalg.norm(model - md) for md, model in fits.values()]
    bars.barh(range(len(fits)), residuals, color=COLOURS[0], tick_label=list(map(literal, fits)))
    bars.set(xlabel="residual of the weak form, relative to the change")
    bars.tick_params(axis="y", labelsize=8)
    figure.suptitle(literal(kernel.name))
    return figure


def draw_against_md(
    figure: FigureBase, md: Histograms, runs: Mapping[str, Run], start: float, times: Array
) -> None:
    """For each time a row: the MD's projection on a plane, each kernel's, and each one's error."""
    plane = sections.telling_plane(md.density(start))
    panels = figure.subplots(len(times), 1 + 2 * len(runs), squeeze=False)
    images, errors = [], []
    for row, time in zip(panels, times, strict=True):
        states = [
            md.density(time),
            *(run.f[abs(run.times - time).argmin()] for run in runs.values()),
        ]
        flat = [sections.projection(f, md.grid, plane) for f in states]
        images += flat
        errors += [each - flat[0] for each in flat[1:]]
        names = [
            f"MD, {time_label(time - start, replace(md.plasma, written={'s'}))}",
            *map(literal, runs),
        ]
        for axes, name in zip(row, names + [f"{name} − MD" for name in names[1:]], strict=True):
            axes.set_title(name, fontsize=9)
    left, right = panels[:, : 1 + len(runs)].ravel(), panels[:, 1 + len(runs) :].ravel()
    drawing.draw_planes(left, images, md.grid, "projected $f$  [σ⁻²]", plane)
    drawing.draw_planes(right, errors, md.grid, "difference  [σ⁻²]", plane, signed=True)


def comparison_picture(
    md: Histograms,
    times: Array,
    runs: Mapping[str, Run],
    errors: Mapping[str, Errors],
    noise: Errors | None,
) -> Figure:
    figure = new_figure(2.1 * (1 + 2 * len(runs)) + 2, 8)
    top, bottom = drawing.stacked(figure, 4.6, 3.2)
    draw_against_md(top, md, runs, times[0], times[[2, -1]])
    axes = bottom.subplots()
    scale, unit = drawing.time_scale(replace(md.plasma, written={"s"}))
    delays = (times[1:] - times[0]) * scale
    for number, (name, each) in enumerate(errors.items()):
        label = f"{literal(name)}: score {each.score:.3f}"
        axes.plot(delays, each.values, "o-", label=label, color=COLOURS[number % len(COLOURS)])
    if noise is not None:
        axes.plot(delays, noise.values, "k:", label=f"noise floor: {noise.score:.3f}")
    axes.set(xlabel=f"time after the start  [{unit}]", ylabel="error against MD", ylim=(0, None))
    drawing.legend(axes)
    return figure
