import itertools
from pathlib import Path
from typing import Annotated, Any

import typer

from spectralkin.cli import common
from spectralkin.cli.progress import progress
from spectralkin.system.errors import InputError

MANY = "With --table, repeat it, or give a range, such as '{}'."
SHOWN_SPEEDS = (2, 3, 4, 6, 8, 10, 15, 20)


def _print(facts: dict[str, Any]) -> None:
    from spectralkin.jobs.transport_table import COEFFICIENTS, THERMODYNAMICS

    print(f"{facts['kernel']}, with {facts['terms']} Sonine terms")
    errors = facts.get("relative_errors", {})
    common.print_table(
        [
            [
                key.replace("_", " "),
                f"{facts[key]:.5g} {reduced}",
                f"{facts[f'{key}_si']:.5g} {si}" if "plasma" in facts else "",
                f"± {errors[key]:.1%}" if errors else "",
            ]
            for key, (reduced, _, si) in COEFFICIENTS.items()
        ]
    )
    if errors:
        print("An error is the standard deviation over the model's refits on resampled MD.")
    if state := facts.get("equation_of_state"):
        rows = [
            [name, f"{state[key]:.5g} {unit}", ""] for key, name, unit in THERMODYNAMICS.values()
        ]
        if speed := facts["sound_speed"]:
            rows.append(["speed of sound", f"{speed:.5g} σ", f"{facts['sound_speed_si']:.5g} m/s"])
        common.print_table(rows)
    if plasma := facts.get("plasma"):
        print(
            "SI values are for n = {density:.4g} m⁻³, T = {temperature:.4g} K, m = {mass:.4g} kg "
            "and q = {charge:g} e (Γ = {coupling:.4g}).".format(**plasma)
        )
    losses = dict(zip(*facts["energy_loss"].values(), strict=True))
    shown = [f"{losses[speed]:.3g}" for speed in SHOWN_SPEEDS]
    common.print_table(
        [["a fast ion's speed / σ", *SHOWN_SPEEDS], ["its energy loss / kT ω_p", *shown]]
    )


def command(
    name: Annotated[
        str, typer.Argument(metavar="KERNEL", help="A shipped name, an .onnx file, landau, ...")
    ] = "cm2-plasma-2",
    coupling: common.Coupling = None,
    screening: common.Screening = None,
    density: Annotated[
        list[str] | None, typer.Option(help=MANY.format("1e22 cm^-3..1e24 cm^-3"))
    ] = None,
    temperature: Annotated[list[str] | None, typer.Option(help=MANY.format("10 eV..1 keV"))] = None,
    mass: common.Mass = None,
    charge: common.Charge = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A picture of a fast ion's energy loss.")
    ] = None,
    table: Annotated[
        Path | None, typer.Option(help="A CSV file over density and temperature.")
    ] = None,
    points: Annotated[int, typer.Option(min=2, max=200, help="In each range of the table.")] = 7,
    as_json: common.AsJson = False,
    overwrite: common.Overwrite = False,
) -> None:
    """Print a kernel's viscosity, conductivity, self-diffusion and stopping, or tabulate them."""
    import numpy as np

    from spectralkin.analysis.stopping import energy_loss
    from spectralkin.cases.kernel_section import KernelSection
    from spectralkin.jobs.transport_table import spread, transport_facts, write_table
    from spectralkin.kernels.implied import implied_plasma
    from spectralkin.system.storage import refuse_overwrite

    for path in filter(None, (output, table)):
        refuse_overwrite(path, overwrite)
    states = itertools.product(spread(density, "m^-3", points), spread(temperature, "K", points))
    others = {"mass": mass, "charge": charge, "screening": screening if density else None}
    plasmas = [common.plasma_from(density=n, temperature=t, **others) for n, t in states]
    if (table and plasmas[0] is None) or (len(plasmas) > 1 and (output or not table)):
        raise InputError(
            "A table needs --table FILE.csv, --density and --temperature. A picture is of one "
            "plasma."
        )
    section = KernelSection.from_argument(name, coupling, screening)
    kernels, rows = [section.build_fokker_planck(plasma) for plasma in plasmas], []
    with progress() as report:
        for kernel, plasma in zip(kernels, plasmas, strict=True):
            rows.append(transport_facts(kernel, plasma or implied_plasma(kernel)))
            report("Plasmas", len(rows) / len(kernels))
    if len(rows) == 1:
        speeds = np.arange(0.5, 20.1, 0.25)
        losses = energy_loss(kernel, speeds)
        rows[0]["energy_loss"] = {"speeds": speeds.tolist(), "values": losses.tolist()}
    if table:
        write_table(table, rows)
    if output:
        from spectralkin.analysis.curve_plots import energy_loss_picture
        from spectralkin.analysis.drawing import save_figure

        save_figure(energy_loss_picture(kernel, speeds, losses), output)
    if as_json:
        common.print_json(rows[0] if len(rows) == 1 else rows)
        return
    if len(rows) == 1:
        _print(rows[0])
    for path in filter(None, (output, table)):
        print(f"Wrote {path}")
