"""What is measured at each saved time, under the names that the run file gives it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spectralkin.collisions.equilibrium import EMPTY
from spectralkin.stepping.equation import Equation
from spectralkin.system.arrays import Array
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.species import Species, by_species

INVARIANTS = ("mass", "momentum", "energy")
CROSSED = tuple(f"crossed_{name}" for name in INVARIANTS)
FLUID = ("density", "velocity", "temperature", "pressure", "heat_flux")


class Snapshot(NamedTuple):
    """One time of a run, with all that it needs to go on from there."""

    time: float
    state: Array | None
    values: dict[str, Any]
    history: Array
    """The time and the entropy after each step since the last snapshot, [step, 2]."""


def prefixes(species: Sequence[Species]) -> list[str]:
    """Where each species' values are: in a group of its name, if it has one."""
    return [f"{each.name}/" if each.name else "" for each in species]


def entropy_production(f: Array, rate: Array, grid: VelocityGrid) -> float:
    """dS/dt = −∫ log f · ∂f/∂t dv. A cell that is not positive counts as the least that is."""
    least = f.min(where=f > 0, initial=1.0)
    return -float(np.vdot(np.log(np.maximum(f, least)), rate)) * grid.cell_volume


def fluid_moments(f: Array, grid: VelocityGrid, mass: float = 1.0) -> dict[str, Any]:
    """Those of FLUID. The last three are about the mean velocity, and all are zero in a vacuum."""
    moments = grid.moments(f)
    is_held = moments.mass > EMPTY
    mean = moments.mean if is_held else np.zeros(3)
    x, y, z = (grid.axis - mean[:, None])[..., None] ** np.arange(4)
    sums = mass * grid.cell_volume * np.tensordot(x, y.T @ (f @ z), (0, 0))
    unit = np.eye(3, dtype=int)
    pressure = sums[*np.moveaxis(unit[:, None] + unit, -1, 0)]
    return {
        "density": moments.mass,
        "velocity": mean,
        "temperature": np.trace(pressure) / (3 * moments.mass) if is_held else 0.0,
        "pressure": pressure,
        "heat_flux": sums[*np.moveaxis(unit[:, None] + 2 * unit, -1, 0)].sum(axis=1) / 2,
    }


def _split(names: Sequence[str], five: Array) -> dict[str, Any]:
    return dict(zip(names, (five[0], five[1:4], five[4]), strict=True))


def measure(
    equation: Equation, state: Array, rate: Array, time: float, crossed: Array
) -> dict[str, Any]:
    """Totals over the slab, and profiles along it. In a mixture, the totals are at the root too."""
    species, vlasov = equation.species, equation.vlasov

    def of_cell(cell: int, _: object) -> list[dict[str, Any]]:
        parts = zip(
            species, by_species(species, state[cell]), by_species(species, rate[cell]), strict=True
        )
        return [
            fluid_moments(f, a.grid, a.mass)
            | {"entropy_production": entropy_production(f, change, a.grid), "minimum": f.min()}
            | ({"entropy": a.grid.entropy(f)} if a.name else {})
            for a, f, change in parts
        ]

    own = equation.operator.workers.map(of_cell, len(state))
    cells, sums = (
        [cell for rank in equation.team.allgather(own) for cell in rank],
        vlasov.sums(state),
    )
    values, totals = dict[str, Any](), list[dict[str, Any]]()
    for index, prefix in enumerate(prefixes(species)):
        columns = {
            name: np.array([cell[index][name] for cell in cells]) for name in cells[0][index]
        }
        total = _split(
            INVARIANTS, species[index].mass * vlasov.spacing * sums[:, index].sum(axis=0)
        )
        total |= _split(CROSSED, crossed[index]) if equation.slab else {}
        total |= {k: columns[k].sum() * vlasov.spacing for k in columns if k.startswith("entropy")}
        profiles = {name: columns[name] if equation.slab else columns[name][0] for name in FLUID}
        totals.append(total | {"minimum": columns["minimum"].min()})
        values |= {prefix + name: value for name, value in (profiles | totals[-1]).items()}
    for name in totals[0]:
        values[name] = (np.min if name == "minimum" else np.sum)(
            [each[name] for each in totals], axis=0
        )
    if equation.has_vlasov:
        electric = vlasov.electric(sums, time)
        values["electric_field"] = electric.total if equation.slab else electric.total[0]
        values["field_energy"] = electric.energy
    return values
