"""The report's pictures. Each function draws one, and gives its Markdown."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import spectralkin as sk
from spectralkin.analysis import drawing, kernel_plots
from spectralkin.analysis.drawing import AXIS_NAMES, COLOURS, new_figure
from spectralkin.analysis.scores import predict
from spectralkin.grid import Array
from spectralkin.units import FEMTOSECOND
from validation import predictions
from validation.dataset import FIGURES, histograms, series
from validation.references import md_viscosity

# The paper's three values of s are in 10¹⁰ m²/s², and σ² = 0.0958 of that.
FIXED_S = {
    value: value * 1e10 / sk.Plasma.at_coupling(2.321).velocity_unit ** 2
    for value in (0.2, 0.4, 0.6)
}


def keep(figure: Figure, name: str, caption: str) -> str:
    drawing.save_figure(figure, FIGURES / f"{name}.png", dpi=85)
    return f"![{caption}](figures/{name}.png)"


def planes(coupling: str, state: str, names: Sequence[str], delays: Sequence[float]) -> str:
    md, figure = histograms(coupling, state), new_figure(13, 5.1)
    runs = {name: predictions.run(coupling, state, name) for name in names}
    times = md.times[0] + FEMTOSECOND * np.array(delays)
    kernel_plots.draw_against_md(figure, md, runs, md.times[0], times)
    figure.suptitle(f"{state}, Γ = {coupling}")
    return keep(
        figure, f"{coupling}-{state}-{names[0].split()[0].lower()}", f"{state} at Γ = {coupling}"
    )


def curves(state: str, names: Sequence[str], delays: Sequence[float], axis: int | None) -> str:
    """Marginals along an axis, or the speed distribution, above their differences from the MD."""
    md, figure = histograms("2.32", state), new_figure(10, 5.5)

    def curve(f: Array) -> tuple[Array, Array]:
        if axis is None:
            return drawing.speed_distribution(f, md.grid)
        return md.grid.axis, drawing.marginal(f, md.grid, axis)

    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=[2, 1])
    for (top, bottom), delay in zip(panels.T, delays, strict=True):
        index = md.index(md.times[0] + delay * FEMTOSECOND)
        x, measured = curve(md.density(md.times[index]))
        top.plot(x, measured, "ko", ms=3, markevery=4 if axis is None else 1, label="MD")
        for name, colour in zip(names, COLOURS, strict=False):
            _, y = curve(predictions.run("2.32", state, name).f[index])
            top.plot(x, y, color=colour, lw=1.2, label=name)
            bottom.plot(x, y - measured, color=colour)
        top.set(
            title=f"{state}, t = {delay} fs",
            ylabel="density  [σ⁻¹]",
            xlim=(0 if axis is None else -4, 4),
        )
        bottom.set(
            xlabel=f"{'$|v|$' if axis is None else AXIS_NAMES[axis]} / σ", ylabel="model − MD"
        )
    for axes in panels.flat:
        axes.label_outer()
    drawing.legend(panels[0, 0])
    kind = "speed" if axis is None else "marginal"
    return keep(figure, f"2.32-{state}-{kind}", f"The {kind} distribution of {state}")


def kernel_maps() -> str:
    kernel, figure = sk.load_kernel("cm2-gamma-2.32"), new_figure(11, 12)
    maps = {"mean over $s$": kernel_plots.kernel_map(kernel)}
    maps |= {f"$s$ = {s:.1f} σ²": kernel_plots.kernel_map(kernel, s) for s in FIXED_S.values()}
    kernel_plots.draw_kernel_maps(figure, maps)
    return keep(figure, "kernel", "The kernel at Γ = 2.32")


def onset_rates(state: str) -> tuple[Array, Array, Array]:
    """In fs: times, the MD's anisotropy, and its decay rate between frames."""
    data = series("2.32", state)
    temperatures, time = data["temperatures"].mean(axis=1), data["time"] / FEMTOSECOND
    anisotropy = abs(temperatures[:, 2] - temperatures[:, :2].mean(axis=1))
    return time, anisotropy, -np.diff(np.log(anisotropy)) / np.diff(time)


def onset() -> str:
    figure = new_figure(11, 4)
    left, right = figure.subplots(1, 2)
    for state, colour in zip(("bi-maxwellian-441", "bi-maxwellian-114"), COLOURS, strict=False):
        time, anisotropy, rate = onset_rates(state)
        left.semilogy(time, anisotropy, color=colour, label=f"MD, {state}")
        right.plot(time[1:] - time[1] / 2, rate, color=colour, label=f"MD, {state}")
        md = histograms("2.32", state)
        times = np.linspace(md.times[0], time[-1] * FEMTOSECOND, 12)
        run = predict(md, sk.load_kernel("cm2-gamma-2.32"), times)
        x, y, z = (v**2 for v in run.grid.mesh)
        model = np.array([abs(run.grid.integrate(f * (z - (x + y) / 2))) for f in run.f])
        t = run.times / FEMTOSECOND
        left.plot(t, model, "o", color=colour, mfc="none", label="CM2 from 0.4 fs")
        right.plot(
            (t[1:] + t[:-1]) / 2,
            -np.diff(np.log(model)) / np.diff(t),
            "o",
            color=colour,
            mfc="none",
        )
    left.set(
        xlabel="time since the velocities were drawn  [fs]", ylabel=r"$|T_\parallel - T_\perp|$ / T"
    )
    right.set(
        xlabel="time since the velocities were drawn  [fs]",
        ylabel="decay rate  [fs⁻¹]",
        ylim=(0, None),
    )
    drawing.legend(left)
    return keep(figure, "onset", "The slow onset")


def viscosities(coupling: float) -> dict[str, float]:
    """η/(m n a² ω_p)."""
    kernels = {
        "cm2-ocp": sk.load_kernel("cm2-ocp", coupling),
        "Landau": sk.Landau.from_plasma(coupling),
        "Balescu–Lenard": sk.BalescuLenard(coupling),
    }
    found = {
        name: sk.transport_coefficients(k, 6).viscosity / (3 * coupling)
        for name, k in kernels.items()
    }
    return {"MD fit": md_viscosity(coupling)} | found


def family() -> str:
    figure = new_figure(13, 4)
    left, middle, right = figure.subplots(1, 3)
    couplings = np.geomspace(0.2, 5, 12)
    rows = [viscosities(coupling) for coupling in couplings]
    for name, colour in zip(rows[0], ("black", *COLOURS), strict=False):
        left.loglog(couplings, [row[name] for row in rows], color=colour, label=name)
    left.set(xlabel="Γ", ylabel=r"$\eta \,/\, m n a^2 \omega_p$", ylim=(0.05, 100))
    left.set_xticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
    left.set_xticks([], minor=True)
    u = np.linspace(0.2, 5, 60)
    for coupling, colour in zip((0.232, 0.5, 1, 2.32, 5), COLOURS, strict=False):
        g_r, g_s = sk.load_kernel("cm2-ocp", coupling)(u, 2, 1.6 * u)
        landau = sk.Landau.from_plasma(coupling).strength / u
        middle.plot(u, (g_r + g_s) / 2 / landau, color=colour, label=f"Γ = {coupling}")
        right.plot(u, g_r / g_s, color=colour)
    middle.set(
        xlabel="$u$ / σ",
        ylabel="mean of $g_r^2$, $g_s^2$ over Landau's",
        title="r = 2σ, sin θ = 0.8",
    )
    right.set(xlabel="$u$ / σ", ylabel="$g_r^2 / g_s^2$", title="r = 2σ, sin θ = 0.8")
    drawing.legend(left)
    drawing.legend(middle)
    return keep(figure, "family", "Viscosity and the kernel's shape against coupling")
