"""The report's thin beams."""

import numpy as np

from spectralkin.analysis import drawing
from spectralkin.analysis.drawing import COLOURS, new_figure
from spectralkin.analysis.moments import MomentHistory
from spectralkin.learning.beam_runs import BeamRun
from validation.dataset import data_path
from validation.findings import KERNELS, NOISE, Finding, Section, by_column, result, shown
from validation.markdown import table
from validation.pictures import keep

BEAMS = [(coupling, speed) for coupling in (1, 3) for speed in (4, 7)]
FIRST_AGE = 2.0  # before it the changes are too small for a relative error
# The place of each among a beam's means, and the sign that makes its change positive.
CHANGES = {"speed lost": (0, -1), "share that reaches the core": (2, 1)}


def section() -> Section:
    figure = new_figure(15, 6.5)
    errors: dict[str, list[list[float]]] = {name: [] for name in CHANGES}
    rows: dict[str, list[list[str]]] = {name: [] for name in CHANGES}
    for (coupling, speed), panels in zip(BEAMS, figure.subplots(2, len(BEAMS)).T, strict=True):
        label = f"{speed}σ, Γ = {coupling}"
        md = MomentHistory.load(data_path(f"test-beam-{coupling}-0", f"beam-{speed}"))
        run = BeamRun(label, md, md.times)
        seen = run.seen - run.seen[:, :1]
        noise = run.noise(seen)
        means = np.array([result(name, md.plasma, run.modelled, run.seen) for name in KERNELS])
        modelled = means - means[..., :1]
        is_late = run.times >= FIRST_AGE
        for (name, (index, sign)), axes in zip(CHANGES.items(), panels, strict=True):
            change = sign * seen[index]
            axes.plot(run.times, change, "ko", ms=3, label="MD")
            axes.fill_between(run.times, change - noise[index], change + noise[index], color="0.85")
            for kernel, curve, colour in zip(KERNELS, modelled[:, index], COLOURS, strict=False):
                axes.plot(run.times, sign * curve, color=colour, label=kernel)
            axes.set(title=label, xlabel=r"$t$  [$\omega_p^{-1}$]", ylabel=name)

            late = seen[index, is_late]
            misses = modelled[:, index, is_late] / late - 1
            worst = [each[abs(each).argmax()] for each in misses]
            errors[name].append([*worst, abs(noise[index, is_late] / late).max()])
            ends = " to ".join(shown(sign * late[[0, -1]]))
            spread = f"{errors[name][-1][-1]:.0%}"
            rows[name].append([label, ends, *shown(worst, "+.0%"), spread])
    drawing.legend(figure.axes[0])
    tables = [table(["beam", f"MD's {name}", *KERNELS, NOISE], rows[name]) for name in CHANGES]
    parts = {
        "beams": "\n\n".join(tables),
        "beams_picture": keep(figure, "beams", "The beams, beside the MD"),
    }
    labels = {name: f"[{len(BEAMS)} beams](#beams): {name}" for name in CHANGES}
    return Section(parts, [Finding(labels[k], by_column(v), ".0%") for k, v in errors.items()])
