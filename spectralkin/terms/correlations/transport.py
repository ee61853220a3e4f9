"""How the correlations push the ions, and move with them.

    ∂e/∂t + div[(e + p) V] = V·∇p,        m dV/dt = −∇p/n

All profiles here are smoothed, and cover the whole mesh. The fluxes of ions are those that
streaming has just made, so that e keeps in step with the density even at an unresolved front.
"""

import numpy as np

from spectralkin.mesh.mesh import Mesh
from spectralkin.system.arrays import TINY, Array
from spectralkin.system.compiled import compiled, inlined
from spectralkin.terms.correlations.mixture import COUPLING, DENSITY, SCREENING, Properties
from spectralkin.terms.correlations.smoothing import GHOSTS, padded_cells
from spectralkin.velocity.invariants import EMPTY

FOURTH_ORDER = (2 / 3, -1 / 12)  # the weights of a central difference, one and two cells away


@compiled
def _push(
    padded: Array, spacing: float, charges: Array, ions: Array, energies: Array, pressures: Array
) -> Array:
    cells, kinds = energies.shape
    charge = np.zeros(cells)
    pressure = np.zeros(cells)
    for cell in range(cells):
        for s in range(kinds):
            charge[cell] += ions[cell, DENSITY, s] * charges[s]
            pressure[cell] += ions[cell, DENSITY, s] * pressures[cell, s]
    out = np.empty((2, cells, kinds))
    for cell in range(cells):
        # Each pair of cells shares its difference by their charges. So the force conserves
        # momentum, and is finite beside a vacuum.
        of_pressure = of_charge = 0.0
        for offset in (-2, -1, 1, 2):
            other = padded[cell + GHOSTS + offset]
            weight = FOURTH_ORDER[abs(offset) - 1] * np.sign(offset) / spacing
            weight *= 2 / (charge[cell] + charge[other] + EMPTY)
            of_pressure += weight * (pressure[other] - pressure[cell])
            of_charge += weight * (charge[other] - charge[cell])
        for s in range(kinds):
            share = charges[s] * pressure[cell] / (charge[cell] + TINY)
            out[0, cell, s] = -charges[s] * of_pressure - (pressures[cell, s] - share) * of_charge
            out[1, cell, s] = energies[cell, s] + share
    return out


@compiled
def _fluxes(volumes: Array, gains: Array, densities: Array, currents: Array, ring: bool) -> Array:
    """Through each face, from what each cell gains by them, with none through the left end.

    A flow round a `ring` changes no cell. The thinnest cells, where it matters most, tell it.
    """
    cells, kinds = gains.shape
    fluxes = np.zeros((cells + 1, kinds))
    for s in range(kinds):
        most = TINY
        for cell in range(cells):
            fluxes[cell + 1, s] = fluxes[cell, s] - volumes[cell] * gains[cell, s]
            most = max(most, densities[cell, s])
        if not ring:
            continue
        weights = around = 0.0
        for cell in range(cells):
            weight = (densities[cell, s] / most + 1e-12) ** -2
            weights += weight
            around += weight * (currents[cell, s] - (fluxes[cell, s] + fluxes[cell + 1, s]) / 2)
        fluxes[cells, s] = 0.0
        for face in range(cells + 1):
            fluxes[face, s] += around / weights
    return fluxes


@inlined
def _upwind(padded: Array, values: Array, face: int, flux: float) -> float:
    """On the left face of that cell, to third order, from the side that the flux leaves."""
    way = 1 if flux > 0 else -1
    source = face + GHOSTS - (flux > 0)
    behind, here, ahead = padded[source - way], padded[source], padded[source + way]
    return (5 * values[here] + 2 * values[ahead] - values[behind]) / 6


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
            between = 2 * left * right / (left + right)
            out[0, face, s] = flux * between * _upwind(padded, shares, face, flux)
            out[1, face, s] = flux * _upwind(padded, flows, face, flux)
    return out


class Transport:
    def __init__(self, mesh: Mesh, charges: Array) -> None:
        self._padded = padded_cells(mesh)
        self._spacing = mesh.spacing
        self._volumes = mesh.volumes
        self._is_ring = mesh.ends[0] == "periodic"
        self._charges = charges

    def push(self, ions: Array, own: Properties) -> Array:
        """The force on each ion, and the enthalpy that it takes with it: [2, cell, species].

        By the mixing rule, the pressure acts on the charge. An ion that has more than its charge's
        share of the pressure also feels the gradient of ρ. Those forces add up to nothing.
        """
        return _push(self._padded, self._spacing, self._charges, ions, own.energy, own.pressure)

    def fluxes(self, gains: Array, ions: Array, currents: Array) -> Array:
        """Of ions, [face, species], less what comes in at the left end."""
        densities = np.ascontiguousarray(ions[:, DENSITY])
        return _fluxes(self._volumes, gains, densities, currents, self._is_ring)

    def carried(self, fluxes: Array, ions: Array, enthalpies: Array, flows: Array) -> Array:
        """The fluxes of energy and of the flow, [2, face, species]. `flows` are for each ion."""
        return _carry(self._padded, fluxes, ions, enthalpies, flows)

    def divergence(self, fluxes: Array) -> Array:
        """Of [..., face, species], summed over the species."""
        total = fluxes.sum(axis=-1)
        return (total[..., 1:] - total[..., :-1]) / self._volumes
