"""How the correlations push the ions, and move with them.

    ∂e/∂t + div[(e + p) V] = V·∇p,        m dV/dt = −∇p/n

All profiles here are smoothed, and cover the whole mesh. The fluxes of ions are those that
streaming has just made, so that e keeps in step with the density even at an unresolved front.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.terms.correlations.mixture import COUPLING, DENSITY, SCREENING, Properties
from spectralkin.terms.correlations.stencils import TINY, Stencils


def forces(stencils: Stencils, ions: Array, own: Properties, charges: Array) -> Array:
    """On each ion, [cell, species].

    By the mixing rule, the pressure acts on the charge. An ion that has more than its charge's
    share of the pressure also feels the gradient of ρ. Those forces add up to nothing in a cell.
    """
    charge = ions[:, DENSITY] @ charges
    pressure = np.vecdot(ions[:, DENSITY], own.pressure)
    gradients = stencils.gradient_over(np.column_stack([pressure, charge]), charge)
    excess = own.pressure - np.outer(pressure / (charge + TINY), charges)
    return -charges * gradients[:, :1] - excess * gradients[:, 1:]


def enthalpies(ions: Array, own: Properties, charges: Array) -> Array:
    """The energy that each ion takes with it, [cell, species]."""
    pressure = np.vecdot(ions[:, DENSITY], own.pressure)
    return own.energy + np.outer(pressure / (ions[:, DENSITY] @ charges + TINY), charges)


def on_faces(stencils: Stencils, ions: Array, enthalpies: Array, fluxes: Array) -> Array:
    """Ions keep their share of the most binding that their density allows.

    That is 0.9 Z²e²/a with no screening, and 1.5 Z²e²/(a κ²) with much. So they bring nothing into
    a vacuum, and the plasma that they leave pays for them.
    """
    binding = ions[:, COUPLING] / (1 + 0.6 * ions[:, SCREENING] ** 2)
    return stencils.harmonic_mean(binding) * stencils.upwind(enthalpies / binding, fluxes)
