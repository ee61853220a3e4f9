"""The report's relaxations from the first instant, and what each term of the operator buys."""

from collections.abc import Sequence

import numpy as np

import spectralkin as sk
from spectralkin.analysis import drawing
from spectralkin.analysis.drawing import COLOURS, new_figure
from spectralkin.analysis.histograms import Histograms
from spectralkin.analysis.scores import errors_of, noise_floor, predict, scoring_times
from spectralkin.kernels.catalogue import FAMILY
from spectralkin.plasma.units import FEMTOSECOND
from spectralkin.system.arrays import Array
from validation.dataset import LEFT_OUT_TEST, PAPER_TEST, RANDOM_TEST, histograms
from validation.findings import KERNELS, NOISE, Finding, Section, by_column, result, shown
from validation.markdown import table
from validation.pictures import keep

COLUMNS = (*KERNELS, NOISE)
LATE_TEST = ("test-trimodal", "test-201", "test-flow", "test-flow-again")
LATE_TIMES = (4, 6)  # in fs
LEFT_OUT = ("test-trimodal", "test-asymmetric-double-well", "test-200")
MODERATE = {"gamma-1.5": LEFT_OUT_TEST, "test-3.4-0": LEFT_OUT, "test-1.3-1.5": LEFT_OUT}
STRONG = {"test-8-0": LEFT_OUT, "test-8.5-2.4": LEFT_OUT}
ABLATED = {
    "all": "everything",
    "no-tilt": "no tilt, so a kernel of u alone",
    "landau-for-cm2": "Landau's 1/u in place of the learned kernel",
    "no-wide-angle": "no wide-angle term",
    "no-bulk": "no bulk term",
    "pairs-alone": "the kernel alone, with neither term",
}


def errors(md: Histograms, name: str, times: Array) -> Array:
    """At each of the times after the first."""
    if name == NOISE:
        noise = noise_floor(md, times)
        assert noise is not None
        return noise.values

    def compute(kernel: sk.Kernel) -> Array:
        return errors_of(predict(md, kernel, times), md, times).values

    return np.broadcast_to(result(name, md.plasma, compute, md.counts, times), len(times) - 1)


def scores(campaign: str, states: Sequence[str], names: Sequence[str] = COLUMNS) -> Array:
    """[state, name]"""
    found = []
    for state in states:
        md = histograms(campaign, state)
        times = scoring_times(md.times, md.plasma, 0)
        found.append([errors(md, name, times).mean() for name in names])
    return np.array(found)


def _table(title: str, rows: dict[str, Array]) -> str:
    """The last two values of a row are the default kernel's and the noise."""
    cells = [[label, *shown(row), f"{row[-2] / row[-1]:.2f}"] for label, row in rows.items()]
    return table([title, *COLUMNS, f"{FAMILY} over the noise"], cells)


def _late() -> dict[str, Array]:
    found = []
    for state in LATE_TEST:
        md = histograms("long-2.32", state)
        times = md.times[[md.index(time * FEMTOSECOND) for time in (0, *LATE_TIMES)]]
        found.append([errors(md, name, times) for name in COLUMNS])
    means = np.mean(found, axis=0).T
    return {f"{time} fs": row for time, row in zip(LATE_TIMES, means, strict=True)}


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
    for name, colour in zip((FAMILY, "cm2-gamma-2.32"), COLOURS, strict=False):
        run = predict(md, sk.load_kernel(name, md.plasma.coupling), times)
        left.plot(times, run.pressure[:, 2, 2] - run.pressure[:, 0, 0], color=colour, label=name)
    left.set(xlabel=r"age  [$\omega_p^{-1}$]", ylabel="$(P_{33} - P_{11})$ / $nkT$", yscale="log")
    kernel = sk.load_kernel(FAMILY, md.plasma.coupling)
    ages = np.geomspace(0.05, 100, 80)
    u = np.linspace(0.3, 6, 60)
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


def section() -> Section:
    papers = scores("gamma-2.32", PAPER_TEST)
    random = scores("gamma-2.32", RANDOM_TEST)
    both = np.vstack([papers, random])
    rows = dict(zip(PAPER_TEST, papers, strict=True))
    rows["**the paper's five**"] = papers.mean(axis=0)
    rows["**eight random states**"] = random.mean(axis=0)
    findings = [Finding(f"[{len(both)} relaxations](#relaxations) at Γ = 2.32", by_column(both))]

    points = {}
    for where, campaigns in (("Γ from 1.3 to 3.4", MODERATE), ("Γ of 8 and 8.5", STRONG)):
        found = [scores(campaign, states) for campaign, states in campaigns.items()]
        for (campaign, states), own in zip(campaigns.items(), found, strict=True):
            plasma = histograms(campaign, states[0]).plasma
            points[f"Γ = {plasma.coupling:.2g}, κ = {plasma.screening:g}"] = own.mean(axis=0)
        runs = np.vstack(found)
        findings.append(Finding(f"{len(runs)} at left-out points, {where}", by_column(runs)))

    ablated = scores("gamma-2.32", PAPER_TEST, [f"ages-{name}" for name in ABLATED]).mean(axis=0)
    terms = zip(ABLATED.values(), shown(ablated), strict=True)
    parts = {
        "from_start": _table("state", rows),
        "late": _table("error at", _late()),
        "left_out": _table("point", points),
        "terms": table(["operator, with age", "score"], terms),
        "ages_picture": _picture(),
    }
    return Section(parts, findings)
