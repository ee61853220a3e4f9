"""What the kernels of each cell depend on: its densities, temperature and Debye length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.velocity.species import Species, electrons_among


class Surroundings(NamedTuple):
    """In the units of the reference plasma. Where a cell has no ions, its electrons stand in."""

    densities: Array
    variances: Array
    """Each species' n and kT/m, [species, cell]."""
    centre: Array
    """The ions' mean velocity."""
    temperature: Array
    """The ions' about it, weighted by n/m, since the light ones set a pair's speed."""
    inverse_debye: Array
    """1/λ_D, from every kind of particle at its own temperature about that velocity."""
    electron_density: Array
    """Σ |Z| n over the species that are electrons."""

    def in_true_units(self, scales: Array) -> "Surroundings":
        """From those on the cells' lattices. The centre stays there: it only places a kernel."""
        return self._replace(
            variances=self.variances * scales**2,
            temperature=self.temperature * scales**2,
            inverse_debye=self.inverse_debye / scales,
        )


@inlined
def _spread(invariants: Array, centre: Array) -> float:
    """∫ f |v − centre|²/3 dv"""
    square = 2 * invariants[4]
    for i in range(3):
        square += centre[i] * (centre[i] * invariants[0] - 2 * invariants[1 + i])
    return square / 3


@compiled
def _surroundings(
    masses: Array,
    charges: Array,
    is_electron: Array,
    kinds: Array,
    invariants: Array,
    variances: Array,
) -> tuple[Array, Array, Array, Array]:
    """The last four of `Surroundings`."""
    count, cells, _ = invariants.shape
    centre = np.zeros((cells, 3))
    temperature = np.empty(cells)
    inverse_debye = np.empty(cells)
    electron_density = np.zeros(cells)
    for cell in range(cells):
        has_ions = False
        for a in range(count):
            if is_electron[a]:
                electron_density[cell] += abs(charges[a]) * invariants[a, cell, 0]
            elif invariants[a, cell, 0] > 0:
                has_ions = True

        total_mass = 0.0
        for a in range(count):
            if not (has_ions and is_electron[a]):
                total_mass += masses[a] * invariants[a, cell, 0]
                for i in range(3):
                    centre[cell, i] += masses[a] * invariants[a, cell, 1 + i]
        for i in range(3):
            centre[cell, i] /= total_mass

        screening = total_weight = total_spread = 0.0
        for kind in range(count):
            density = spread = 0.0  # n, and n kT/m
            for a in range(count):
                if kinds[a] == kind:
                    least = invariants[a, cell, 0] * variances[a, cell]  # that the grid holds
                    density += invariants[a, cell, 0]
                    spread += max(_spread(invariants[a, cell], centre[cell]), least)
            if density > 0:
                screening += charges[kind] ** 2 * density / (masses[kind] * spread / density)
                if not (has_ions and is_electron[kind]):
                    total_weight += density / masses[kind]
                    total_spread += spread
        temperature[cell] = total_spread / total_weight
        inverse_debye[cell] = np.sqrt(screening)
    return centre, temperature, inverse_debye, electron_density


class Composition:
    """Species of one mass and charge are one kind, so that it does not matter how it is split."""

    def __init__(self, species: Sequence[Species]) -> None:
        self._masses = np.array([each.mass for each in species])
        self._charges = np.array([each.charge for each in species])
        self._is_electron = np.array(electrons_among(species))
        particles = [(each.mass, each.charge) for each in species]
        self._kinds = np.array([particles.index(each) for each in particles])

    def surroundings(self, invariants: Array, variances: Array) -> Surroundings:
        """For invariants [species, cell, 5], of cells that all hold some particles."""
        found = _surroundings(
            self._masses, self._charges, self._is_electron, self._kinds, invariants, variances
        )
        return Surroundings(invariants[..., 0], variances, *found)
