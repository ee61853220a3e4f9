from pathlib import Path
from typing import Annotated

import typer

from spectralkin.cli import common


def command(
    arguments: Annotated[
        list[str],
        typer.Argument(
            metavar="TRAJECTORY KERNEL...",
            help="The MD, then kernels: shipped names, .onnx files, landau, landau:0.6 and so on.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The picture.")] = Path(
        "comparison.png"
    ),
    start: Annotated[str | None, typer.Option(help="When to start from the MD's state.")] = None,
    density: common.Density = None,
    temperature: common.Temperature = None,
    mass: common.Mass = None,
    charge: common.Charge = None,
    coupling: common.Coupling = None,
    units: common.Units = None,
    atom_type: common.AtomType = None,
    run: common.WhichRun = None,
    time_step: common.TimeStep = None,
    frame_interval: common.FrameInterval = None,
    as_json: common.AsJson = False,
    overwrite: common.Overwrite = False,
) -> None:
    """Solve from the MD's state with each kernel, and score each against the MD."""
    from spectralkin.analysis.drawing import check_picture_name, save_figure
    from spectralkin.analysis.kernel_plots import comparison_picture
    from spectralkin.jobs.comparison import compare, split_arguments
    from spectralkin.storage import refuse_overwrite

    files, kernels = split_arguments(arguments)
    refuse_overwrite(output, overwrite)
    check_picture_name(output)
    plasma = common.plasma_from(
        density=density, temperature=temperature, mass=mass, charge=charge, coupling=coupling
    )
    reading = common.reading_from(time_step, frame_interval, units=units, type=atom_type, run=run)
    with common.progress() as report:
        result = compare(files, kernels, reading, plasma, common.number_or_quantity(start), report)
    save_figure(comparison_picture(*result), output)
    rows = result.errors | ({"noise floor": result.noise} if result.noise else {})
    if as_json:
        scores = {k: {"score": e.score, "errors": e.values.tolist()} for k, e in rows.items()}
        common.print_json(
            {"start": result.times[0], "times": result.times[1:].tolist(), "scores": scores}
        )
        return
    header = ["kernel", "score", *(f"+{t - result.times[0]:.3g}/ω_p" for t in result.times[1:])]
    lines = [[name, *(f"{x:.3f}" for x in (e.score, *e.values))] for name, e in rows.items()]
    common.print_table([header, *lines])
    print(f"Wrote {output}")
