"""A kernel's transport coefficients and the equation of state: for one plasma, or as a table."""

import csv
import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.analysis.transport import relative_errors, transport_coefficients
from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.onnx_file import OnnxKernel
from spectralkin.plasma.equation_of_state import CHECKED_COUPLING, equation_of_state
from spectralkin.plasma.units import Plasma, to_si
from spectralkin.system.errors import InputError
from spectralkin.system.storage import atomic

# Each coefficient's reduced unit, the plasma's property that converts it, and its SI unit.
COEFFICIENTS = {
    "viscosity": ("n kT/ω_p", "viscosity_unit", "Pa s"),
    "thermal_conductivity": ("n k²T/(m ω_p)", "conductivity_unit", "W/(m K)"),
    "self_diffusion": ("σ²/ω_p", "diffusion_unit", "m²/s"),
}
# The columns of the equation of state, each with its attribute, its name in print and its unit.
THERMODYNAMICS = {
    "correlation_energy_kT": ("energy", "energy of correlations", "kT an ion"),
    "excess_pressure_nkT": ("pressure", "their pressure", "n kT"),
    "excess_heat_capacity_k": ("heat_capacity", "their heat capacity", "k an ion"),
    "bulk_modulus_nkT": ("bulk_modulus", "bulk modulus of the ions", "n kT"),
}


def spread(given: Sequence[str] | None, unit: str, points: int) -> list[str | None]:
    """Quantities, where `low..high` stands for so many in equal ratios."""
    values: list[str | None] = []
    for text in given or ():
        if ".." not in text:
            values.append(text)
            continue
        ends = [to_si(end, unit) for end in text.split("..", 1)]
        if min(ends) <= 0:
            raise InputError(f"Both ends of the range '{text}' must be positive.")
        values += [f"{value:.10g} {unit}" for value in np.geomspace(ends[0], ends[1], points)]
    return values or [None]


def transport_facts(kernel: Kernel, plasma: Plasma | None) -> dict[str, Any]:
    facts = {"kernel": kernel.name, **asdict(transport_coefficients(kernel))}
    if isinstance(kernel, OnnxKernel) and kernel.model.members > 1:
        facts["relative_errors"] = relative_errors(kernel.refits())
    if plasma is not None:
        facts |= {f"{k}_si": facts[k] * getattr(plasma, u[1]) for k, u in COEFFICIENTS.items()}
        facts["plasma"] = plasma.as_dict() | {"coupling": plasma.coupling}
        if plasma.coupling <= CHECKED_COUPLING * (1 + 1e-9):
            state = equation_of_state(plasma.coupling, plasma.screening)
            facts["equation_of_state"] = asdict(state)
            facts["sound_speed"] = state.sound_speed
            facts["sound_speed_si"] = state.sound_speed and state.sound_speed * plasma.velocity_unit
    return facts


def write_table(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    """One row for each plasma, in the units that the header names. NaN stands for no value."""
    header = ["density_m-3", "temperature_K", "coupling", "screening"]
    header += ["viscosity_Pa_s", "thermal_conductivity_W_m-1_K-1", "self_diffusion_m2_s-1"]
    header += [*THERMODYNAMICS, "sound_speed_m_s-1"]
    header += [f"{key}_relative_error" for key in rows[0].get("relative_errors", ())]
    with atomic(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        for row in rows:
            state = [
                row["plasma"].get(key, 0.0)
                for key in ("density", "temperature", "coupling", "screening")
            ]
            values = [row[f"{key}_si"] for key in COEFFICIENTS]
            known = row.get("equation_of_state", {})
            values += [known.get(key, math.nan) for key, *_ in THERMODYNAMICS.values()]
            values.append(row.get("sound_speed_si") or math.nan)
            errors = row.get("relative_errors", {}).values()
            writer.writerow(f"{x:.7g}" for x in (*state, *values, *errors))
