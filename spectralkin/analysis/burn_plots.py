"""The history of a run's burn, and the spectra of its neutrons."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from spectralkin.analysis import drawing
from spectralkin.analysis.monitor_plots import Row, Runs, curve_name, page, shared_plasma
from spectralkin.output.stored_run import StoredRun
from spectralkin.plasma.fusion import KEV, REACTIONS
from spectralkin.plasma.units import BOLTZMANN
from spectralkin.system.errors import InputError

HEIGHT = 3.3
RANGE = 1e-5  # of a logarithmic axis


def _reactions(run: StoredRun) -> list[str]:
    return [each for each in REACTIONS if np.any(run.monitors.get(f"fusion_yield_{each}", 0))]


def _colour(runs: Runs, run: StoredRun, reaction: str) -> str:
    place = list(REACTIONS).index(reaction) + len(REACTIONS) * runs.index(run)
    return drawing.COLOURS[place % len(drawing.COLOURS)]


def _draw_histories(rates: Axes, temperatures: Axes, runs: Runs) -> None:
    scale, unit = drawing.time_scale(shared_plasma(runs), runs[0].times[-1])
    for run in runs:
        times = scale * run.times
        kev = BOLTZMANN * run.attributes["plasma_temperature"] / KEV
        for reaction in _reactions(run):
            colour, label = _colour(runs, run, reaction), curve_name(run, reaction, runs)
            yields = run.monitors[f"fusion_yield_{reaction}"]
            means = np.diff(yields) / np.diff(run.times * run.attributes["time_unit_s"])
            rates.plot(times, [means[0], *means], drawstyle="steps-pre", color=colour, label=label)
            for kind, dashes in (("burn", "-"), ("neutron", "--")):
                if (values := run.monitors.get(f"{kind}_temperature_{reaction}")) is not None:
                    values = np.where(values > 0, kev * values, np.nan)
                    temperatures.plot(times, values, dashes, color=colour, label=f"{label}, {kind}")
            per = run.variables[f"fusion_yield_{reaction}"].units
            rates.set_ylabel(
                f"reactions  [{drawing.pretty_units(f'{per} s^-1'.removeprefix('1 '))}]"
            )
    top = max(np.max(line.get_ydata()) for line in rates.lines)
    rates.set(yscale="log", ylim=(RANGE * top, 3 * top))
    temperatures.set_ylabel("temperature of the burn so far  [keV]")
    for axes in (rates, temperatures):
        axes.set_xlabel(f"$t$  [{unit}]")
        drawing.legend(axes)


def _draw_spectrum(axes: Axes, runs: Runs, reaction: str) -> None:
    for run in runs:
        if np.any(spectra := run.monitors.get(f"neutron_spectrum_{reaction}", 0)):
            spectrum = np.asarray(spectra)[-1]
            is_shown = spectrum > RANGE * spectrum.max()
            energies = run.monitors[f"neutron_energy_{reaction}"][is_shown]
            label = curve_name(run, reaction, runs)
            axes.plot(energies, spectrum[is_shown], color=_colour(runs, run, reaction), label=label)
    axes.set(xlabel="neutron energy  [MeV]", ylabel="neutrons for each MeV", yscale="log")
    drawing.legend(axes)


def _draw_burn(figure: FigureBase, runs: Runs) -> None:
    spectra = [
        reaction
        for reaction in REACTIONS
        if any(np.any(run.monitors.get(f"neutron_spectrum_{reaction}", 0)) for run in runs)
    ]
    rates, temperatures, *others = figure.subplots(1, 2 + len(spectra))
    _draw_histories(rates, temperatures, runs)
    for axes, reaction in zip(others, spectra, strict=True):
        _draw_spectrum(axes, runs, reaction)


def rows(runs: Runs) -> list[Row]:
    """For a page: one, if there were any reactions."""
    return [(HEIGHT, _draw_burn, runs)] if any(map(_reactions, runs)) else []


def burn(runs: Runs) -> Figure:
    if not rows(runs):
        raise InputError(f"{runs[0].path} has no reactions. A case gets them by `fusion: true`.")
    return page(runs, rows(runs))
