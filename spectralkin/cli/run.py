from pathlib import Path
from typing import Annotated

import typer

from spectralkin.cli.common import Overwrite, Settings, progress
from spectralkin.errors import InputError


def command(
    case_file: Annotated[Path, typer.Argument(metavar="CASE.yaml")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The run file; else CASE.h5, here.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the last saved time, or add later times.")
    ] = False,
    overwrite: Overwrite = False,
    settings: Settings = None,
) -> None:
    """Solve a case, and write a run file."""
    from spectralkin.cases.case import load_case
    from spectralkin.cases.document import Document
    from spectralkin.evolution.stored_run import StoredRun
    from spectralkin.jobs.runner import earlier_run, run_case

    case = load_case(Document.read(case_file).with_settings(settings or []))
    output = output or Path(f"{case_file.stem}.h5")
    if output.exists() and output.samefile(case_file):
        raise InputError(f"The output, {output}, is the case file itself. Give another name.")
    earlier = earlier_run(case, output, resume, overwrite)
    grid, first, last = case.grid, case.times[0], case.times[-1]
    print(
        f"{case.kernel.name}, {case.scheme} scheme, {grid.points}³ points in ±{grid.half_width:g} σ"
    )
    if (plasma := case.plasma) is not None:
        print(
            f"Plasma: n = {plasma.density:.4g} m⁻³, T = {plasma.temperature:.4g} K, Γ = "
            f"{plasma.coupling:.4g}, σ = {plasma.velocity_unit:.4g} m/s, 1/ω_p = "
            f"{plasma.time_unit:.4g} s"
        )
    disk = 8 * len(case.times) * grid.points**3
    print(f"Needs about {case.memory / 1e6:,.0f} MB of memory and {disk / 1e6:,.1f} MB of disk")
    if earlier and earlier.saved:
        print(f"Going on from t = {earlier.times[-1]:g}/ω_p")
    print(end="", flush=True)
    with progress() as report:
        run_case(case, output, earlier, lambda t: report("Solving", (t - first) / (last - first)))
    result = StoredRun(output).summary()
    print(
        f"Reached t = {last:g}/ω_p in {result['evaluations']} evaluations. Entropy "
        f"{result['entropy_change']:+.4g}, invariants kept to {result['invariant_drift']:.0e}, "
        f"minimum of f {result['minimum']:.1e}\nWrote {output}"
    )
