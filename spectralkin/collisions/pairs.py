"""The kernel of each pair of species, at a cell's own density and temperature.

A kernel that was made for one species at one temperature carries over to a pair through the
one-species plasma with the same ratio of closest approach to Debye length, g = Z Z' q²/(λ_D kT).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from spectralkin.collisions.equilibrium import Equilibrium, common_motion
from spectralkin.kernels.analytic import Kernel, Landau
from spectralkin.system.arrays import Array
from spectralkin.velocity.cube.fields.lattice import Pair
from spectralkin.velocity.species import Species

UNIT_LANDAU = Landau(1.0)


class Surroundings(NamedTuple):
    """What the kernels of a cell depend on, in the units of the reference plasma."""

    centre: Array
    temperature: float
    """The ions' mean velocity, and their temperature about it, weighted by n/m, since the light
    ones set a pair's speed."""
    screening_rate: float
    """1/λ_D, from every kind of particle at its own temperature about that velocity."""
    age: float
    is_local: bool
    """Whether kernels follow the cell. If not, they are those of the reference plasma."""

    @classmethod
    def of(
        cls, species: Sequence[Species], states: Sequence[Equilibrium], age: float, is_local: bool
    ) -> "Surroundings":
        both = list(zip(species, states, strict=True))
        ions = [(a, own) for a, own in both if not a.is_electron] or both
        centre, _ = common_motion([a for a, _ in ions], [own.sums for _, own in ions])
        # Species of one mass and charge are pooled, so that it does not matter how they are split.
        kinds: dict[tuple[float, float], list[tuple[float, float]]] = {}
        for a, own in both:
            moved = centre @ (centre * own.sums[0] - 2 * own.sums[1:4])
            variance = max((2 * own.sums[4] + moved) / (3 * own.sums[0]), own.variance)
            kinds.setdefault((a.mass, a.charge), []).append((own.density, variance))
        square = weight = spread = 0.0
        for (mass, charge), parts in kinds.items():
            density, held = sum(n for n, _ in parts), sum(n * variance for n, variance in parts)
            square += charge**2 * density / (mass * held / density)
            if charge >= 0 or len(ions) == len(both):
                weight, spread = weight + density / mass, spread + held
        return cls(centre, spread / weight, math.sqrt(square), age, is_local)


def _within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])


def carried_over(
    kernel: Kernel, a: Species, b: Species, around: Surroundings, temperature: float
) -> tuple[Pair, str | None]:
    """The pair's kernel at its temperature, and which of its limits the cell is beyond, if any."""
    masses, charges = (a.mass, b.mass), abs(a.charge * b.charge)
    twice_reduced = 2 * a.mass * b.mass / (a.mass + b.mass)
    amplitude, reference, beyond = charges**2, 1.0, None
    if around.is_local and kernel.coupling and (kernel.thermal or kernel.is_family):
        ratio = charges * around.screening_rate / temperature  # g, over the reference plasma's
        coupling = kernel.coupling * ratio ** (2 / 3)
        screening = kernel.screening * ratio ** (1 / 3) / around.screening_rate
        age = around.age * around.screening_rate * math.sqrt(temperature / twice_reduced)
        held = _within(coupling, kernel.coupling_range), _within(screening, kernel.screening_range)
        if abs(held[0] / coupling - 1) > 0.05:
            beyond = "Γ = {:.3g}, outside {:.3g} to {:.3g}".format(coupling, *kernel.coupling_range)
        elif abs(held[1] - screening) > 0.1:
            beyond = "κ = {:.3g}, outside {:.3g} to {:.3g}".format(
                screening, *kernel.screening_range
            )
        # Beyond its range, a kernel keeps the Coulomb logarithm that it has at the range's end.
        amplitude, reference = amplitude * (kernel.coupling / held[0]) ** 1.5, temperature
        kernel = kernel.at(*held, age)
    else:
        kernel = kernel.at(age=around.age)
    if isinstance(kernel, Landau):  # which has no scale, so that one spectrum serves every cell
        return Pair(UNIT_LANDAU, amplitude * kernel.strength, around.centre, temperature), beyond
    amplitude *= math.sqrt(twice_reduced / reference)
    return Pair(kernel, amplitude, around.centre, temperature, reference, masses), beyond
