"""The report's scores from the first instant, and what each term of `cm2-plasma` buys."""

import warnings
from collections.abc import Sequence

import numpy as np

import spectralkin as sk
from spectralkin.analysis import drawing
from spectralkin.analysis.drawing import COLOURS, new_figure
from spectralkin.analysis.histograms import Histograms
from spectralkin.analysis.scores import errors_of, noise_floor, predict, scoring_times
from spectralkin.cases.kernel_section import kernel_identity
from spectralkin.plasma.units import FEMTOSECOND
from spectralkin.system.arrays import Array
from spectralkin.system.cache import cached, fingerprint
from validation import dataset
from validation.dataset import PAPER_TEST, RANDOM_TEST, STUDY, histograms, solver_hash
from validation.markdown import table
from validation.pictures import keep
from validation.predictions import fitted_landau

FLOOR, NEW = "noise floor", "cm2-plasma"
LATE_TEST = ("test-trimodal", "test-201", "test-flow", "test-flow-again")
LEFT_OUT = ("test-trimodal", "test-asymmetric-double-well", "test-200")
POINTS = {"gamma-1.5": dataset.LEFT_OUT_TEST, "test-3.4-0": LEFT_OUT, "test-1.3-1.5": LEFT_OUT}
ABLATED = {
    "all": "everything",
    "no-tilt": "no tilt, so a kernel of u alone",
    "landau-for-cm2": "Landau's 1/u in place of the learned kernel",
    "no-wide-angle": "no wide-angle term",
    "no-bulk": "no bulk term",
    "pairs-alone": "the kernel alone, with neither term",
}


def kernel_at(name: str, plasma: sk.Plasma) -> sk.Kernel:
    if name.endswith("Landau"):
        return fitted_landau("2.32") if name == "Landau" else sk.Landau.from_plasma(plasma)
    source = STUDY / f"ages-{name}.onnx" if name in ABLATED else name
    return sk.load_kernel(source, plasma.coupling, plasma.screening if name == NEW else None)


def errors(md: Histograms, name: str, times: Array) -> Array:
    if name == FLOOR:
        noise = noise_floor(md, times)
        assert noise is not None
        return noise.values
    kernel = kernel_at(name, md.plasma)
    key = fingerprint(kernel_identity(kernel), md.counts, times, solver_hash())
    with warnings.catch_warnings(action="ignore", category=sk.AccuracyWarning):
        return cached(key, lambda: [errors_of(predict(md, kernel, times), md, times).values])[0]


def scores(campaign: str, states: Sequence[str], names: Sequence[str]) -> Array:
    """From the start, [state, name]."""
    runs = [histograms(campaign, state) for state in states]
    return np.array(
        [
            [errors(md, n, scoring_times(md.times, md.plasma, 0)).mean() for n in names]
            for md in runs
        ]
    )


def _row(label: str, values: Array, bold: str = "") -> list[str]:
    """The last two values are cm2-plasma's and the floor."""
    cells = [label, *(f"{x:.3f}" for x in values), f"{values[-2] / values[-1]:.2f}"]
    return [bold + cell + bold for cell in cells]


def _late(names: Sequence[str]) -> Array:
    runs, wanted = (
        [histograms("long-2.32", state) for state in LATE_TEST],
        np.array([0, 4, 6]) * FEMTOSECOND,
    )
    found = [[errors(md, n, md.times[list(map(md.index, wanted))]) for n in names] for md in runs]
    return np.mean(found, axis=0).T


def _picture() -> str:
    md, figure = histograms("long-2.32", "test-flow"), new_figure(13, 4)
    left, middle, right = figure.subplots(1, 3)
    times, (x, _, z) = md.times[md.times < 12], md.grid.mesh
    left.plot(
        times,
        [md.grid.integrate(md.density(t) * (z**2 - x**2)) for t in times],
        "ko",
        ms=3,
        label="MD",
    )
    for name, colour in zip((NEW, "cm2-gamma-2.32"), COLOURS, strict=False):
        run = predict(md, kernel_at(name, md.plasma), times)
        left.plot(times, run.pressure[:, 2, 2] - run.pressure[:, 0, 0], color=colour, label=name)
    left.set(xlabel=r"age  [$\omega_p^{-1}$]", ylabel="$(P_{33} - P_{11})$ / $nkT$", yscale="log")
    kernel, ages, u = (
        kernel_at(NEW, md.plasma),
        np.geomspace(0.05, 100, 80),
        np.linspace(0.3, 6, 60),
    )
    terms = np.array([kernel.at(age=age).terms for age in ages])
    curves = {"bulk": terms[:, 1, 0], "wide-angle": terms[:, 2, 0]}
    curves["kernel at u = r = 2σ"] = np.array([kernel.at(age=age)(2, 2, 3)[0] for age in ages])
    for (name, values), colour in zip(curves.items(), COLOURS, strict=False):
        middle.semilogx(ages, values, color=colour, label=name)
    middle.set(xlabel=r"age  [$\omega_p^{-1}$]", ylabel="strength")
    for age, colour in zip((0.5, 1.5, 4, np.inf), COLOURS, strict=False):
        right.plot(
            u,
            u * kernel.at(age=age)(u, 2, 1.6 * u)[0],
            color=colour,
            label=f"age {age:g}".replace("age inf", "settled"),
        )
    right.plot(
        u,
        u * np.mean(sk.load_kernel("cm2-gamma-2.32")(u, 2, 1.6 * u), axis=0),
        "k:",
        label="cm2-gamma-2.32",
    )
    right.set(xlabel="$u$ / σ", ylabel="$u \\, g^2$ at $r$ = 2σ; level for Landau")
    for axes in (left, middle, right):
        drawing.legend(axes)
    return keep(figure, "ages", "A test state's stress, and the terms and the kernel by age")


def parts() -> dict[str, str]:
    names, states = ("Landau", "cm2-gamma-2.32", NEW, FLOOR), (*PAPER_TEST, *RANDOM_TEST)
    found, header = scores("gamma-2.32", states, names), [*names, "over the floor"]
    rows = [_row(state, values) for state, values in zip(PAPER_TEST, found, strict=False)]
    rows += [
        _row("the paper's five", found[:5].mean(axis=0), "**"),
        _row("eight random states", found[5:].mean(axis=0), "**"),
    ]
    rows.append(_row("all thirteen", found.mean(axis=0), "**"))
    late = [_row(f"{time} fs", values) for time, values in zip((4, 6), _late(names), strict=True)]
    others, points = ("textbook Landau", NEW, FLOOR), []
    for campaign, own in POINTS.items():
        plasma = histograms(campaign, own[0]).plasma
        points.append(
            _row(
                f"Γ = {plasma.coupling:.2g}, κ = {plasma.screening:g}",
                scores(campaign, own, others).mean(axis=0),
            )
        )
    ablated = zip(
        ABLATED.values(), scores("gamma-2.32", PAPER_TEST, list(ABLATED)).mean(axis=0), strict=True
    )
    return {
        "from_start": table(["state", *header], rows),
        "late": table(["error at", *header], late),
        "left_out": table(["point", *others, "over the floor"], points),
        "terms": table(
            ["operator, with age", "score from the start"], [[k, f"{x:.3f}"] for k, x in ablated]
        ),
        "ages_picture": _picture(),
    }
