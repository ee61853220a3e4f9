"""How the correlations push the ions, and move with them.

    ∂e/∂t + div[(e + p) V] = V·∇p,        m dV/dt = −∇p/n

All profiles here are smoothed, and cover the whole mesh. The fluxes of ions are those that
streaming has just made, so that e keeps in step with the density even at an unresolved front.
"""

from typing import NamedTuple

import numpy as np

from spectralkin.mesh.geometry import Geometry
from spectralkin.system.arrays import TINY, Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.terms.correlations.mixture import COUPLING, DENSITY, SCREENING, Properties
from spectralkin.terms.correlations.smoothing import GHOSTS, padded_cells
from spectralkin.velocity.invariants import EMPTY

FOURTH_ORDER = (2 / 3, -1 / 12)  # the weights of a central difference, one and two cells away


@compiled
def _push(
    padded: Array,
    spacing: float,
    volumes: Array,
    charges: Array,
    ions: Array,
    energies: Array,
    pressures: Array,
    currents: Array,
) -> tuple[Array, Array, Array]:
    cells, kinds = energies.shape
    charge = np.zeros(cells)
    pressure = np.zeros(cells)
    for cell in range(cells):
        for s in range(kinds):
            charge[cell] += ions[cell, DENSITY, s] * charges[s]
            pressure[cell] += ions[cell, DENSITY, s] * pressures[cell, s]
    forces = np.zeros((cells, kinds))
    enthalpies = np.empty((cells, kinds))
    work = np.zeros(cells)
    for cell in range(cells):
        for s in range(kinds):
            share = charges[s] * pressure[cell] / (charge[cell] + TINY)
            enthalpies[cell, s] = energies[cell, s] + share
            for offset in (-2, -1, 1, 2):
                # Each pair of cells shares its difference by their charges. So the force conserves
                # momentum, and is finite beside a vacuum.
                other = padded[cell + GHOSTS + offset]
                both = charge[cell] + charge[other] + EMPTY
                contrast = (charge[other] - charge[cell]) / both
                force = charges[s] * (pressure[other] - pressure[cell]) / both
                force += (pressures[cell, s] - share) * contrast
                force *= -2 * FOURTH_ORDER[abs(offset) - 1] * np.sign(offset) / spacing
                forces[cell, s] += force
                # A far denser cell does the work, as this one's correlations could not.
                passed = max(contrast, 0.0) ** 2
                work[cell] += (1 - passed) * force * currents[cell, s]
                work[other] += passed * force * currents[cell, s] * volumes[cell] / volumes[other]
    return forces, enthalpies, work


@inlined
def _upwind(padded: Array, values: Array, face: int, flux: float) -> float:
    """On the left face of that cell, from the side that the flux leaves, by Koren's limiter."""
    way = 1 if flux > 0 else -1
    source = face + GHOSTS - (flux > 0)
    here = values[padded[source]]
    behind = here - values[padded[source - way]]
    ahead = values[padded[source + way]] - here
    if not behind * ahead > 0:
        return here
    return here + np.sign(ahead) * min(abs(behind), abs(ahead), abs(behind + 2 * ahead) / 6)


@compiled
def _carry(padded: Array, fluxes: Array, ions: Array, enthalpies: Array, flows: Array) -> Array:
    """Ions keep their share of the most binding that their density allows.

    That is 0.9 Z²e²/a with no screening, and 1.5 Z²e²/(a κ²) with much. So they bring nothing into
    a vacuum, and the plasma that they leave pays for them.
    """
    cells, kinds = enthalpies.shape
    out = np.empty((2, cells + 1, kinds))
    binding = np.empty(cells)
    shares = np.empty(cells)
    for s in range(kinds):
        for cell in range(cells):
            binding[cell] = ions[cell, COUPLING, s] / (1 + 0.6 * ions[cell, SCREENING, s] ** 2)
            shares[cell] = enthalpies[cell, s] / binding[cell]
        for face in range(cells + 1):
            flux = fluxes[face, s]
            left, right = binding[padded[face + GHOSTS - 1]], binding[padded[face + GHOSTS]]
            ratio = min(left, right) / max(left, right)
            # Their mean where they are alike, and the lesser where they are not.
            between = min(left, right) * (1 + ratio**2) / (1 + ratio**3)
            out[0, face, s] = flux * between * _upwind(padded, shares, face, flux)
            out[1, face, s] = flux * _upwind(padded, flows, face, flux)
    return out


class Push(NamedTuple):
    forces: Array
    """On each ion, [cell, species]."""
    enthalpies: Array
    """The energy that each ion takes with it."""
    work: Array
    """The rate at which each cell's correlations lose energy, but for what ions carry off."""


class Transport:
    def __init__(self, geometry: Geometry, charges: Array) -> None:
        self._padded = padded_cells(geometry.mesh)
        self._spacing = geometry.spacing
        self._volumes = geometry.volumes
        self._charges = charges

    def push(self, ions: Array, own: Properties, currents: Array) -> Push:
        """By the mixing rule, the pressure acts on the charge.

        An ion that has more than its charge's share of the pressure also feels the gradient of ρ.
        Those forces add up to nothing in each cell.
        """
        mesh = (self._padded, self._spacing, self._volumes)
        return Push(*_push(*mesh, self._charges, ions, own.energy, own.pressure, currents))

    def carried(self, fluxes: Array, ions: Array, enthalpies: Array, flows: Array) -> Array:
        """The fluxes of energy and of the flow, [2, face, species]. `flows` are for each ion."""
        return _carry(self._padded, fluxes, ions, enthalpies, flows)

    def divergence(self, fluxes: Array) -> Array:
        """Of [..., face, species], summed over the species."""
        total = fluxes.sum(axis=-1)
        return (total[..., 1:] - total[..., :-1]) / self._volumes
