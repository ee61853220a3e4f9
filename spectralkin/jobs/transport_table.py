"""Transport coefficients, stopping and the equation of state: for one plasma, or as a table."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.analysis.ion_mixture import Ion, IonMixture
from spectralkin.analysis.whole_transport import coefficients_of
from spectralkin.jobs.tables import Column, Columns, write_table
from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.onnx_file import OnnxKernel
from spectralkin.plasma.equation_of_state import CHECKED_COUPLING, equation_of_state
from spectralkin.plasma.units import Plasma
from spectralkin.terms.correlations.mixture import COUPLING, DENSITY, at_temperature

Facts = dict[str, Any]
"""Of one plasma, as `--json` prints them."""

# A coefficient's reduced unit, the plasma's property that converts it, and its SI unit.
VISCOSITY = ("n kT/ω_p", "viscosity_unit", "Pa s")
CONDUCTIVITY = ("n k²T/(m ω_p)", "conductivity_unit", "W m-1 K-1")
DIFFUSION = ("σ²/ω_p", "diffusion_unit", "m2 s-1")
COEFFICIENTS = {
    "viscosity": VISCOSITY,
    "kinetic_viscosity": VISCOSITY,
    "potential_viscosity": VISCOSITY,
    "thermal_conductivity": CONDUCTIVITY,
    "kinetic_conductivity": CONDUCTIVITY,
    "potential_conductivity": CONDUCTIVITY,
    "self_diffusion": DIFFUSION,
    "interdiffusion": DIFFUSION,
}
RATIOS = ("thermal_diffusion", "pressure_diffusion")
# The columns of the equation of state, each with its attribute, its name in print and its unit.
THERMODYNAMICS = {
    "correlation_energy": ("energy", "energy of correlations", "kT"),
    "excess_pressure": ("pressure", "their pressure", "nkT"),
    "excess_heat_capacity": ("heat_capacity", "their heat capacity", "k"),
    "bulk_modulus": ("bulk_modulus", "bulk modulus of the ions", "nkT"),
}


def _thermodynamics(kernel: Kernel, ions: Sequence[Ion], plasma: Plasma) -> Facts:
    """A mixture follows the linear mixing rule, and its Γ is the mean of its ions'."""
    _, cell = IonMixture(kernel, ions, plasma).as_cell()
    shares = cell[0, DENSITY]
    coupling = float(shares @ cell[0, COUPLING])
    facts: Facts = {"plasma": plasma.as_dict() | {"coupling": coupling}}
    if coupling > CHECKED_COUPLING * (1 + 1e-9):
        return facts
    if len(ions) > 1:
        own = at_temperature(cell, np.ones(1))._asdict()
        return facts | {"equation_of_state": {key: float(own[key][0] @ shares) for key in own}}
    state = equation_of_state(coupling, plasma.screening)
    speed = state.sound_speed and state.sound_speed / math.sqrt(ions[0].mass)
    return facts | {
        "equation_of_state": asdict(state),
        "sound_speed": speed,
        "sound_speed_si": speed and speed * plasma.velocity_unit,
    }


def transport_facts(kernel: Kernel, ions: Sequence[Ion], plasma: Plasma | None) -> Facts:
    found = coefficients_of(kernel, ions, plasma, terms=None, errors=True)
    names = [*COEFFICIENTS, *RATIOS] if len(ions) > 1 else list(COEFFICIENTS)[:-1]
    values = {name: np.asarray(getattr(found, name)) for name in names}
    facts: Facts = {
        "kernel": kernel.model.name if isinstance(kernel, OnnxKernel) else kernel.name,
        "terms": found.terms,
        "species": {ion.name: ion.share for ion in ions},
        "beyond_range": list(found.beyond_range),
    }
    facts |= {name: value.tolist() for name, value in values.items()}
    if found.errors:
        facts["relative_errors"] = {
            name: (found.errors[name] / np.maximum(abs(value), 1e-300)).tolist()
            for name, value in values.items()
            if name in found.errors
        }
    if plasma is None:
        return facts
    for name, (_, unit, _) in COEFFICIENTS.items():
        if name in values:
            facts[f"{name}_si"] = (values[name] * getattr(plasma, unit)).tolist()
    mean_mass = sum(ion.share * ion.mass for ion in ions) * plasma.mass
    return (
        facts | {"mass_density": mean_mass * plasma.density} | _thermodynamics(kernel, ions, plasma)
    )


def _columns(facts: Facts) -> dict[str, Column]:
    """Of one row. NaN stands for no value."""

    def by_species(value: Any, unit: str = "") -> Column:
        return Column(value, unit, ("species", "other_species")[: np.ndim(value)])

    plasma, state = facts["plasma"], facts.get("equation_of_state", {})
    si = {
        name: by_species(facts[f"{name}_si"], unit)
        for name, (*_, unit) in COEFFICIENTS.items()
        if name in facts
    }
    columns = {
        "density": Column(plasma["density"], "m-3"),
        "temperature": Column(plasma["temperature"], "K"),
        "coupling": Column(plasma["coupling"]),
        "screening": Column(plasma.get("screening", 0.0)),
    }
    columns |= {name: si[name] for name in ("viscosity", "thermal_conductivity", "self_diffusion")}
    for name, (key, _, unit) in THERMODYNAMICS.items():
        columns[name] = Column(state.get(key, math.nan), unit)
    columns["sound_speed"] = Column(facts.get("sound_speed_si") or math.nan, "m s-1")
    for name, error in facts.get("relative_errors", {}).items():
        columns[f"{name}_relative_error"] = by_species(error)
    columns |= si | {name: by_species(facts[name]) for name in RATIOS if name in facts}
    if len(facts["species"]) > 1:
        columns["share"] = by_species(list(facts["species"].values()))
    for name in ("ions", "electrons") if "stopping" in facts else ():
        columns[f"stopping_by_{name}"] = Column(facts["stopping"][name], "eV m-1", ("energy",))
    columns["mass_density"] = Column(facts["mass_density"], "kg m-3")
    return columns | {"in_range": Column(int(not facts["beyond_range"]))}


def write_facts(path: Path, facts: Sequence[Facts], grid: Columns) -> None:
    inner = {}
    if len(names := list(facts[0]["species"])) > 1:
        inner = dict.fromkeys(("species", "other_species"), Column(names))
    if "stopping" in facts[0]:
        inner["energy"] = Column(facts[0]["stopping"]["energies"], "eV")
    write_table(path, [_columns(each) for each in facts], grid, inner, facts[0]["kernel"])
