"""The artificial viscosity that ions need, if they are far colder than the electrons and flow.

Streaming is upwind along each ion's own velocity. That damps sound only if it is slower than about
four thermal speeds, or if the ions are at rest. A faster wave that runs against the flow would
grow, and a rarefaction would steepen into a shock. So each face has a pressure −Z Δu/2, where Δu is
the jump between the two sides' values there. Where u is smooth, that is of third order.
"""

import numpy as np

from spectralkin.mesh.geometry import ENDS, between, jumps, on_faces
from spectralkin.system.arrays import Array
from spectralkin.terms.electrons.fluid import Fluid
from spectralkin.velocity.invariants import EMPTY

DAMPED = 3.0  # thermal speeds: with a margin, the fastest sound that needs none
# Z over ρ (c − DAMPED σ). With 3, a cold slab's rarefaction is 6% off where it is steepest.
STRENGTH = 4.0
STABLE = 2.5  # the greatest rate of damping, times the step, in a third-order step


class Viscosity:
    def __init__(self, fluid: Fluid, charges: Array, square_sound_speeds: Array) -> None:
        geometry = self._geometry = fluid.geometry
        self._fluid = fluid
        self._velocity = np.clip(fluid.flux / fluid.neutral, -fluid.fastest, fluid.fastest)
        ions = fluid.ions
        densities = np.maximum(ions[..., 0], EMPTY)
        spreads = np.maximum(2 * ions[..., 4] - (ions[..., 1:4] ** 2).sum(axis=2) / densities, 0)
        thermal = np.sqrt(spreads @ abs(charges) / (3 * densities @ abs(charges))) + EMPTY
        speeds = STRENGTH * np.maximum(np.sqrt(square_sound_speeds) - DAMPED * thermal, 0)
        inertia = fluid.neutral * fluid.temperature / (square_sound_speeds + EMPTY)

        flows = geometry.padded(np.minimum(abs(self._velocity) / thermal, 1))
        impedances = geometry.padded(inertia * speeds)
        self._impedances = np.minimum(impedances[1:], impedances[:-1])
        self._impedances *= np.maximum(flows[1:], flows[:-1])
        self._impedances[ENDS] *= ~geometry.mesh.is_open
        self.frequency = float((2 * between(self._impedances) / inertia).max())
        self.frequency /= STABLE * geometry.spacing
        """One over the longest step that it allows. It is zero if the ions need no viscosity."""

    def force_and_heating(self, is_smooth: Array) -> tuple[Array, Array]:
        """It acts as a field e E would, and its heat goes to the electrons."""
        geometry = self._geometry
        padded = geometry.padded(self._velocity, self._velocity[ENDS], parity=-1)
        right, left = on_faces(padded, is_smooth)
        before, after = (
            (right[-1], left[0]) if geometry.mesh.is_periodic else (-left[0], -right[-1])
        )
        pressure = -self._impedances * (np.append(left, after) - np.append(before, right)) / 2
        force = -jumps(pressure) / (geometry.spacing * self._fluid.neutral)
        parting = jumps(padded) + geometry.speed / geometry.mesh.cells
        return force, -between(pressure * parting) / geometry.spacing
