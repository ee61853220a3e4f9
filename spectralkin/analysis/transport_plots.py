"""Pictures of a fast ion's stopping, and of the structure factor."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from spectralkin.analysis.drawing import COLOURS, legend, literal, new_figure, time_scale
from spectralkin.analysis.structure_factor import Fluctuations, StructureFactor
from spectralkin.plasma.units import Plasma

POINTS = 600  # of a curve


def stopping_picture(stopping: Mapping[str, Any]) -> Figure:
    """From the `energies` in eV, and −dE/dx by the `ions` and by the `electrons` in eV/m."""
    figure = new_figure(7, 4.4)
    axes = figure.subplots()
    parts = {name: np.array(stopping[name]) for name in ("ions", "electrons")}
    for colour, (name, loss) in zip(
        COLOURS, ({"all": sum(parts.values())} | parts).items(), strict=False
    ):
        axes.loglog(
            stopping["energies"], np.ma.masked_less_equal(loss, 0), color=colour, label=name
        )
    axes.set(xlabel=f"energy of {literal(stopping['ion'])}  [eV]", ylabel="$-dE/dx$  [eV/m]")
    legend(axes)
    return figure


def structure_picture(
    fluctuations: Fluctuations, waves: Sequence[StructureFactor], plasma: Plasma | None
) -> Figure:
    """In physical units, if there is a plasma."""
    figure = new_figure(13, 3.9)
    static, intermediate, dynamic = figure.subplots(1, 3)
    per_length, length = (1e-9 / plasma.ion_sphere_radius, "nm") if plasma else (1.0, "$a$")
    tick, unit = time_scale(plasma)
    k = np.linspace(0, max(8, *(1.2 * wave.wavenumber for wave in waves)), POINTS)[1:]
    static.plot(k * per_length, [fluctuations.static(each) for each in k], color="black", lw=1)
    for number, wave in enumerate(waves):
        own = wave.wavenumber * per_length
        style: dict[str, Any] = {
            "color": COLOURS[number % len(COLOURS)],
            "label": f"$k$ = {own:.3g}/{length}",
        }
        static.plot(own, wave.static, "o", **style)
        times, frequencies = wave.telling_times(POINTS), wave.telling_frequencies(POINTS)
        intermediate.plot(times * tick, wave.intermediate(times), **style)
        dynamic.semilogy(frequencies / tick, wave.dynamic(frequencies) * tick, **style)
    top = max(np.max(line.get_ydata()) for line in dynamic.lines)
    static.set(xlabel=f"$k$  [1/{length}]", ylabel="$S(k)$", xlim=(0, None))
    intermediate.set(xlabel=f"$t$  [{unit}]", ylabel="$F(k, t)$ / $S(k)$", xlim=(0, None))
    per_time = f"1/{unit}" if plasma else r"$\omega_p$"
    dynamic.set(
        xlabel=f"ω  [{per_time}]",
        ylabel=f"$S(k, ω)$  [{unit}]",
        xlim=(0, None),
        ylim=(1e-5 * top, 2 * top),
    )
    legend(static)
    return figure
