"""The heat that electrons carry as they follow the ions' charge from cell to cell.

They move by the very fluxes that streaming gave the ions. So a uniform temperature stays uniform,
at an interface or beside a vacuum.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.terms.electrons.fluid import Fluid
from spectralkin.terms.electrons.line import Line, between, on_faces


def fluxes_of(line: Line, fluid: Fluid, gained: Array, entering: float) -> Array:
    """Through each face, from what each cell has `gained`, and what is `entering` on the left."""
    passed = np.append(0.0, np.cumsum(line.volumes * gained))
    if not line.is_periodic:
        return entering - passed
    # A flow round the ring changes no cell. The thinnest cells, where it matters most, tell it.
    weights = between(line.padded(fluid.neutral)) ** -2
    return weights @ (between(line.padded(fluid.flux)) + passed) / weights.sum() - passed


def upwind_temperatures(
    line: Line, temperature: Array, beyond: Array, is_smooth: Array, fluxes: Array
) -> Array:
    """On each face."""
    rightwards, leftwards = on_faces(line.padded(temperature, beyond), is_smooth)
    return np.where(
        fluxes > 0, line.padded(rightwards, beyond)[:-1], line.padded(leftwards, beyond)[1:]
    )
