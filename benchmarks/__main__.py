"""Run every benchmark, and write the figures into docs/performance.md. Use an idle machine."""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import measure
from spectralkin.analysis.drawing import COLOURS, legend, new_figure, save_figure
from validation.markdown import fill, table

DOCS = Path(__file__).parent.parent / "docs"
POINTS = (24, 32, 48, 64, 96)
OPERATORS = [
    (kernel, scheme) for scheme in ("spectral", "finite-volume") for kernel in measure.KERNELS
]
TOLERANCES = (0.1, 0.03, 0.01, 0.003)
STAGES = {
    "radial functions": ("spread", "collect"),
    "forward transforms along z and y": ("_forward",),
    "transforms along x": ("_convolve",),
    "products with the kernel": ("multiply_complex", "multiply_real"),
    "backward transforms along y and z": ("_backward",),
    "to and from the coarse lattice": ("restrict", "interpolate"),
    "gradient and divergence": ("_along_axes",),
}
Costs = dict[str, dict[int, float]]


def costs() -> Costs:
    """Seconds, by what was timed and the number of points."""
    found: Costs = {}
    for n in POINTS:
        print(f"Timing {n} points", flush=True)
        works = {"unit": measure.unit(n, 1), "unit, 2 threads": measure.unit(n, 2)}
        for threads, tail in ((1, ""), (2, ", 2 threads")):
            works |= {f"{k}, {s}{tail}": measure.evaluation(n, k, s, threads) for k, s in OPERATORS}
            if n <= 48:
                works[f"Boltzmann, Maxwell molecules{tail}"] = measure.boltzmann(n, threads)
        row = measure.side_by_side(works)
        del works  # the textbook method needs the memory
        row["textbook Landau"] = measure.textbook(n, "Landau")
        if n <= 64:  # its spectra need 12 GB on 96 points
            row["textbook CM2"] = measure.textbook(n, "CM2")
        row["direct sum (sampled rows)"] = measure.direct(n)
        for name, seconds in row.items():
            found.setdefault(name, {})[n] = seconds
    return found


def cost_table(found: Costs) -> str:
    unit = found["unit"]
    rows = [["the unit, in ms", *(f"{1e3 * unit[n]:.2f}" for n in POINTS)]]
    for name, seconds in list(found.items())[1:]:
        rows.append(
            [name, *(f"{seconds[n] / unit[n]:,.1f}" if n in seconds else "" for n in POINTS)]
        )
    return table(["points", *map(str, POINTS)], rows)


def error_plot(found: Costs) -> dict[int, float]:
    """Draw error against cost, and give the error at the default tolerance."""
    figure, default = new_figure(6.5, 4.2), {}
    axes = figure.subplots()
    for n, colour in zip((32, 64), COLOURS, strict=False):
        errors, seconds = np.transpose(measure.error_and_cost(n, TOLERANCES))
        axes.loglog(seconds / found["unit"][n], errors, "o-", color=colour, label=f"{n} points")
        for tolerance, x, y in zip(TOLERANCES, seconds / found["unit"][n], errors, strict=True):
            axes.annotate(f" {tolerance:g}", (x, y), fontsize=8, va="bottom")
        default[n] = errors[TOLERANCES.index(0.01)]
    axes.set(
        xlabel="cost in units",
        ylabel="relative error of the rate",
        title="cm2-gamma-2.32, by tolerance",
    )
    axes.set_xticks([], minor=True)
    axes.set_xticks(ticks := [1, 2, 5, 10, 20, 50, 100], map(str, ticks))
    legend(axes)
    save_figure(figure, DOCS / "images" / "error-against-cost.png", dpi=100)
    return default


def profile_table() -> str:
    profiles = [measure.profile(64, kernel) for kernel in ("Landau", "CM2")]
    shares = {
        stage: [sum(p.get(f, 0) for f in names) for p in profiles]
        for stage, names in STAGES.items()
    }
    shares["fluxes, checks and conservation"] = list(1 - np.sum(list(shares.values()), axis=0))
    return table(
        ["stage", "Landau", "CM2"], [[k, *(f"{x:.0%}" for x in v)] for k, v in shares.items()]
    )


def main() -> None:
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    found, rows = costs(), []
    errors = error_plot(found)
    with tempfile.TemporaryDirectory() as cache:
        runs = [
            (64, "Landau", "spectral"),
            *[(64, "CM2", "spectral")] * 2,
            (64, "CM2", "finite-volume"),
        ]
        runs.append((128, "CM2", "spectral"))
        starts = [measure.set_up_and_memory(*run, cache) for run in runs]
    for index, (run, start) in enumerate(zip(runs, starts, strict=True)):
        name = ", ".join(run[1:]) + (", from the cache" if index == 2 else "")
        rows.append([name, str(run[0]), f"{start['seconds']:.2f}", f"{start['bytes'] / 1e6:,.0f}"])

    def ratio(one: str, other: str = "unit", n: int = 64) -> float:
        return found[one][n] / found[other][n]

    cm2, once = "CM2, spectral", found["CM2, spectral"][64]
    command, md, (ours, loadtxt) = (
        measure.whole_command(),
        measure.lammps_relaxation(),
        measure.reading(),
    )
    starting = [[*measure.PROGRAM, "--help"], [sys.executable, "-c", "import numpy"]]
    with_help, with_numpy = (measure.command_time(each, 7) for each in starting)
    gain = ratio("unit", "unit, 2 threads")
    growth = (96 / 48) ** 3 * np.log(96) / np.log(48)
    # what, measured, target; a negative target is a least value
    targets = [
        ("CM2's error on 32 points, in %", 100 * errors[32], 1),
        ("CM2's error on 64 points, in %", 100 * errors[64], 1),
        ("Landau on 64 points, in units", ratio("Landau, spectral"), 6),
        ("CM2 on 32 points, in units", ratio(cm2, n=32), 40),
        ("CM2 on 64 points, in units", ratio(cm2), 12),
        ("textbook CM2 over ours, 64 points", ratio("textbook CM2", cm2), -10),
        ("direct sum over ours, 64 points", ratio("direct sum (sampled rows)", cm2), -500),
        (
            "finite volume over spectral, the worst",
            max(
                ratio(f"{k}, finite-volume", f"{k}, spectral", n)
                for k in measure.KERNELS
                for n in POINTS
            ),
            2,
        ),
        ("Boltzmann on 32 points, in units", ratio("Boltzmann, Maxwell molecules", n=32), 50),
        (
            "Landau's gain from a second thread, 64 points",
            ratio("Landau, spectral", "Landau, spectral, 2 threads"),
            -gain,
        ),
        ("CM2's gain from a second thread, 64 points", ratio(cm2, f"{cm2}, 2 threads"), -gain),
        ("a batch's member over a single state", measure.batch_over_singles(64), 1),
        (
            "Landau's time, 96 over 48 points",
            found["Landau, spectral"][96] / found["Landau, spectral"][48],
            growth,
        ),
        ("CM2's time, 96 over 48 points", found[cm2][96] / found[cm2][48], growth),
        ("CM2's memory on 64 points, in GB", starts[1]["bytes"] / 1e9, 1),
        ("CM2's memory on 128 points, in GB", starts[4]["bytes"] / 1e9, 8),
        ("first set-up on 64 points, in evaluations", starts[1]["seconds"] / once - 1, 100),
        ("set-up from the cache, in evaluations", starts[2]["seconds"] / once - 1, 10),
        (f"LAMMPS ({md:.1f} s) over the whole command ({command:.2f} s)", md / command, -15),
        ("reading a dump, over `numpy.loadtxt`", ours / loadtxt, 1),
        ("`spectralkin --help` over importing numpy", with_help / with_numpy, 2),
    ]
    lines = [
        [
            what,
            f"{x:,.2f}",
            f"{'≥' if limit < 0 else '≤'} {abs(limit):.3g}",
            "yes" if x * np.sign(limit) <= limit else "**no**",
        ]
        for what, x, limit in targets
    ]
    parts = {
        "targets": table(["", "measured", "target", "met"], lines),
        "costs": cost_table(found),
        "set-up": table(
            ["operator", "points", "set-up and first evaluation / s", "peak memory of a run / MB"],
            rows,
        ),
        "profile": profile_table(),
    }
    fill(DOCS / "performance.md", parts)
    print(*parts.values(), sep="\n\n")


if __name__ == "__main__":
    main()
