"""The report's waves and mixtures. No kernel was fitted to any of this MD."""

import numpy as np

from spectralkin.analysis.curve_plots import draw_curves
from spectralkin.analysis.drawing import new_figure
from spectralkin.analysis.moment_scores import Curves, curve_errors, curves
from spectralkin.analysis.moments import MomentHistory
from spectralkin.cases.kernel_section import kernel_identity
from spectralkin.jobs.moment_runs import predict_curves
from spectralkin.system.cache import cached, fingerprint
from validation.dataset import DATA, data_path, solver_hash
from validation.markdown import table
from validation.pictures import keep
from validation.report_ages import kernel_at

NAMES = ("textbook Landau", "cm2-plasma")
WAVES = {
    f"{name}, Γ = {coupling}": (f"waves-{coupling}", f"wave-{name}")
    for coupling in ("1", "2.32")
    for name in ("shear", "oscillation", "temperature")
}
MIXTURES = {
    "masses 1 and 4": ("mixture-masses", "mixture"),
    "hydrogen and helium": ("mixture-hydrogen-helium", "mixture"),
}


def _predicted(md: MomentHistory, name: str, seen: Curves) -> Curves:
    kernel = kernel_at(name, md.plasma)
    key = fingerprint(kernel_identity(kernel), np.array(list(seen.values())), solver_hash())
    return dict(
        zip(seen, cached(key, lambda: list(predict_curves(md, kernel).values())), strict=True)
    )


def _section(name: str, runs: dict[str, tuple[str, str]], columns: int) -> dict[str, str]:
    figure, rows = new_figure(4.4 * columns, 7), []
    panels = iter(figure.subplots(2, columns).flat)
    for label, place in runs.items():
        md = MomentHistory.load(data_path(*place))
        seen = curves(md, md.values, md.x)
        models = {each: _predicted(md, each, seen) for each in NAMES}
        for key, axes in zip(seen, panels, strict=False):
            draw_curves(axes, key, md.times, seen, models)
            axes.set_title(label)
            rows.append(
                [label, key, *(f"{curve_errors(m, seen)[key]:.4f}" for m in models.values())]
            )
    picture = keep(figure, name, f"The {name}, beside the MD")
    return {name: table(["run", "curve", *NAMES], rows), f"{name}_picture": picture}


def _choices() -> str:
    rows = []
    for folder in DATA.glob("mixture-choice-*"):
        md = MomentHistory.load(data_path(folder.name, "mixture"))
        seen, (one, other) = curves(md, md.values, md.x), md.species
        first, second = md.values["temperature"][0, :, 0]
        errors = (curve_errors(_predicted(md, each, seen), seen).values() for each in NAMES)
        ratios = (other.mass / one.mass, other.charge / one.charge, second / first)
        rows.append(
            [*(f"{x:.2g}" for x in ratios), *(", ".join(f"{x:.3f}" for x in e) for e in errors)]
        )
    rows.sort(key=lambda row: (float(row[0]), row))
    return table(["ratio of masses", "of charges", "of temperatures", *NAMES], rows)


def parts() -> dict[str, str]:
    return _section("waves", WAVES, 3) | _section("mixtures", MIXTURES, 2) | {"choices": _choices()}
