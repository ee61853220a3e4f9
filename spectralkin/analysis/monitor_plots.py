"""A run's monitors and moments against time, and the title that every picture of a run has."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectralkin.analysis import drawing
from spectralkin.analysis.drawing import COLOURS, literal, new_figure
from spectralkin.output.stored_run import StoredRun
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError

Runs = Sequence[StoredRun]
STILL = 1e-3  # σ: a drift below this is drawn flat
LABELS = {
    "entropy": r"entropy  $-\int f \,\log f \,dv$",
    "entropy_production": r"entropy production  [$\omega_p$]",
    "minimum": "minimum of $f$  [σ⁻³]",
    "conservation": "drift of the invariants",
    "field_energy": "energy of the field",
    "density": "density / $n$",
    "velocity": "mean {} / σ",
    "temperature": "temperature / $T$",
    "electric_field": r"field  [$m \sigma \omega_p / q$]",
}


def spread(count: int, most: int) -> list[int]:
    return sorted({round(index) for index in np.linspace(0, count - 1, min(most, count))})


def curve_name(run: StoredRun, species: str, runs: Runs) -> str:
    """Whichever of the file and the species tells a curve from the others."""
    return literal(", ".join(filter(None, (Path(run.path).stem * (len(runs) > 1), species))))


def moment(run: StoredRun, name: str) -> tuple[str, dict[str, Array]]:
    """A label, and each species' values. Of the velocity, the component that varies most."""
    if f"{run.species[0].prefix}{name}" not in run.monitors:
        return LABELS[name], {"": run.monitors[name]}
    found = {a.name: run.monitors[a.prefix + name] for a in run.species}
    if name != "velocity":
        return LABELS[name], found
    axis = int(np.ptp(np.reshape(list(found.values()), (-1, 3)), axis=0).argmax())
    return LABELS[name].format(drawing.AXIS_NAMES[axis]), {
        k: v[..., axis] for k, v in found.items()
    }


def _curves(
    run: StoredRun, name: str, is_alone: bool
) -> tuple[str, dict[str, tuple[Array, Array]]]:
    if name == "entropy":
        times, entropy = run.history[np.isfinite(run.history[:, 0])].T
        return LABELS[name], {"": (times, entropy)}
    if name == "conservation":
        found = {key: np.maximum(each, 1e-17) for key, each in run.drifts().items()}
        label, found = (
            LABELS[name],
            found if is_alone else {"": np.max(list(found.values()), axis=0)},
        )
    elif name in ("velocity", "temperature"):
        label, found = moment(run, name)
    else:
        label, found = LABELS[name], {"": run.monitors[name]}
    return label, {key: (run.times, values) for key, values in found.items()}


def draw_monitor(axes: Axes, runs: Runs, name: str) -> None:
    """The entropy is drawn at every step, and the others at the saved times."""
    shared = all(run.plasma == runs[0].plasma for run in runs)
    scale, unit = drawing.time_scale(runs[0].plasma if shared else None, runs[0].times[-1])
    for run in runs:
        label, curves = _curves(run, name, len(runs) == 1)
        for key, (times, values) in curves.items():
            style: dict[str, Any] = {
                "color": COLOURS[len(axes.lines) % len(COLOURS)],
                "ms": 3 * (len(times) < 60),
            }
            axes.plot(times * scale, values, "o-", label=curve_name(run, key, runs), **style)
    axes.set(xlabel=f"$t$  [{unit}]", ylabel=label)
    top = max(float(np.max(line.get_ydata())) for line in axes.lines)
    if name == "conservation":
        axes.set(yscale="log", ylim=(3e-18, max(1e-11, 10 * top)))
    elif name == "field_energy" and top > 0:
        axes.set(yscale="log")
        axes.set_ylim(max(axes.get_ylim()[0], 1e-9 * top), 3 * top)
    elif name == "velocity" and np.ptp(axes.get_ylim()) < STILL:
        axes.set_ylim(top - STILL, top + STILL)
    if len(axes.lines) > 1:
        drawing.legend(axes)


def titled(figure: Figure, runs: Runs) -> Figure:
    title = "σ = √(kT/m)"
    if (plasma := runs[0].plasma) is not None and all(run.plasma == plasma for run in runs):
        title += f" = {plasma.velocity_unit / 1e3:.4g} km/s,  Γ = {plasma.coupling:.3g}"
    if len(runs) == 1:
        kernel, scheme = (literal(runs[0].attributes.get(key, "")) for key in ("kernel", "scheme"))
        kernel = "no collisions" if kernel == "none" else kernel
        title = f"{kernel},  {scheme} scheme on {runs[0].grid.points}³ points;  {title}"
    figure.suptitle(title)
    return figure


def monitors(runs: Runs) -> Figure:
    figure = new_figure(10, 6.5)
    names = ("entropy", "entropy_production", "conservation", "minimum")
    for axes, name in zip(figure.subplots(2, 2).flat, names, strict=True):
        draw_monitor(axes, runs, name)
    return titled(figure, runs)


def field(runs: Runs) -> Figure:
    for run in (run for run in runs if not run.monitors.get("field_energy", np.zeros(1)).any()):
        raise InputError(
            f"{run.path} has no field of its own. A case gets one by `field: poisson`."
        )
    figure = new_figure(8, 4.2)
    draw_monitor(figure.subplots(), runs, "field_energy")
    return titled(figure, runs)
