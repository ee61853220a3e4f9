from typing import Annotated

import typer

from spectralkin.cli import common


def command(
    name: Annotated[
        str, typer.Argument(metavar="KERNEL", help="A shipped name, an .onnx file, landau, ...")
    ] = "cm2-ocp",
    coupling: common.Coupling = None,
    density: common.Density = None,
    temperature: common.Temperature = None,
    mass: common.Mass = None,
    charge: common.Charge = None,
    as_json: common.AsJson = False,
) -> None:
    """Print a kernel's viscosity and thermal conductivity."""
    from dataclasses import asdict

    from spectralkin.analysis.transport import transport_coefficients
    from spectralkin.cases.kernel_section import KernelSection, implied_plasma

    plasma = common.plasma_from(density=density, temperature=temperature, mass=mass, charge=charge)
    kernel = KernelSection.from_argument(name, coupling).build_fokker_planck(plasma)
    plasma, result = plasma or implied_plasma(kernel), transport_coefficients(kernel)
    facts = {"kernel": kernel.name, **asdict(result)}
    rows = [
        ["viscosity", f"{result.viscosity:.5g} n kT/ω_p"],
        ["thermal conductivity", f"{result.thermal_conductivity:.5g} n k²T/(m ω_p)"],
    ]
    if plasma is not None:
        facts["viscosity_si"] = result.viscosity * plasma.viscosity_unit
        facts["thermal_conductivity_si"] = result.thermal_conductivity * plasma.conductivity_unit
        facts["plasma"] = asdict(plasma) | {"coupling": plasma.coupling}
        rows[0].append(f"{facts['viscosity_si']:.5g} Pa s")
        rows[1].append(f"{facts['thermal_conductivity_si']:.5g} W/(m K)")
    if as_json:
        common.print_json(facts)
        return
    print(f"{kernel.name}, with {result.terms} Sonine terms")
    common.print_table(rows)
    if plasma is not None:
        print(
            f"SI values are for n = {plasma.density:.4g} m⁻³, T = {plasma.temperature:.4g} K, "
            f"m = {plasma.mass:.4g} kg and q = {plasma.charge:g} e (Γ = {plasma.coupling:.4g})."
        )
