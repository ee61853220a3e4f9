"""How nearly the electrons cancel the ions' charge: exactly, or as Poisson's equation allows."""

import math

import numpy as np

from spectralkin.mesh.geometry import ENDS, OUTWARD, between, jumps
from spectralkin.mesh.mesh import FOLLOW
from spectralkin.system.arrays import Array
from spectralkin.terms.electrons.fluid import Beyond, Electron, Fluid
from spectralkin.terms.electrons.pressure import Pressure
from spectralkin.terms.phase_space import PhaseSpace

GAMMA = 5 / 3
MOST_ITERATIONS = 80  # beside a vacuum, each of Newton's first steps gains one e-fold of density
SETTLED = 1e-12  # in ln n
# Debye lengths: a last cell this wide feels half of its sheath. With it, cells of 16 lengths match
# the means of cells of one length, to 2% in the ions that leave.
SHEATH = 2.0


class Quasineutral:
    """n is the ions' charge."""

    def __init__(self, space: PhaseSpace) -> None:
        self._space = space
        self._is_absorbing = space.mesh.are("absorbing")
        self._electron = Electron.of(space.plasma)

    def balanced(self, fluid: Fluid, shares_energy: bool) -> Fluid:
        """With its true density. If it `shares_energy`, its temperature has the field's too."""
        return fluid

    def square_sound_speeds(self, fluid: Fluid) -> Array:
        """Z T_e/m of cold ions and isothermal electrons, for a mixture."""
        space = self._space
        mobilities = (space.charges / self._electron.charge) ** 2 / space.masses
        return fluid.temperature * (np.maximum(fluid.ions[..., 0], 0) @ mobilities) / fluid.neutral

    def sound_frequency(self, fluid: Fluid) -> float:
        """The greatest speed of sound, over the width of a cell."""
        return math.sqrt(GAMMA * self.square_sound_speeds(fluid).max()) / fluid.geometry.spacing

    def _absorbed(self, fluid: Fluid) -> Array:
        """The density beyond an absorbing end, over that of the last cell.

        Ions leave at no less than the speed of sound, as Bohm's criterion has it. So a slower flow
        meets a rarefaction, whose sonic point is on the face. A faster one thins on as it did.
        """
        speed = OUTWARD * fluid.flux[ENDS] / fluid.neutral[ENDS]
        sound = np.sqrt(self.square_sound_speeds(fluid)[ENDS])
        mach = np.clip(speed / np.maximum(sound, 1e-100), 0, 1)
        mach[1] = max(mach[1], self._space.mesh.speed == FOLLOW)  # such an end is no surface
        share = np.minimum(np.exp(2 * (mach - 1)), fluid.density[ENDS] / fluid.density[[1, -2]])
        charge = np.maximum(fluid.ions[ENDS, :, 0] @ self._space.charges, 0) / self._electron.charge
        return 1 - (1 - share) * charge / fluid.neutral[ENDS]  # the background stays

    def beyond(self, fluid: Fluid) -> Beyond:
        if not self._is_absorbing.any():
            return fluid.inflow
        share = self._absorbed(fluid)
        absorbed = (share * fluid.density[ENDS], share * fluid.flux[ENDS], fluid.temperature[ENDS])
        return Beyond(*np.where(self._is_absorbing, absorbed, fluid.inflow))

    def heating(self, fluid: Fluid, pressure: Pressure) -> tuple[Array, Array]:
        """−p div u in each cell, and the power that comes in by each end."""
        expansion, power = pressure.expansion()
        return -fluid.pressure * expansion, power


class Poisson(Quasineutral):
    """div E = e (neutral − n), and e E = −T ∂(ln nT)/∂x. At one temperature, n ∝ exp(eφ/T).

    A sheath's electrons pass in and out of it far faster than it moves. So all electrons, in
    proportion to their heat, share the field's energy, and the work of the charges' parting.
    """

    def _at_walls(self, fluid: Fluid) -> Array:
        """An absorbing end floats: at this density there, electrons leave as fast as ions do."""
        sound = np.sqrt(self.square_sound_speeds(fluid)[ENDS])
        flux = np.maximum(OUTWARD * fluid.flux[ENDS], fluid.neutral[ENDS] * sound)
        thermal = np.sqrt(fluid.temperature[ENDS] / (2 * np.pi * self._electron.mass))
        return np.clip(flux / thermal, 1e-3 * fluid.neutral[ENDS], fluid.neutral[ENDS])

    def _absorbed(self, fluid: Fluid) -> Array:
        """A sheath far thinner than the last cell pulls only on ions that are leaving anyway."""
        sheath = np.minimum(self._at_walls(fluid) / fluid.density[ENDS], 1) ** 2
        squares = SHEATH**2 * self._square_debye_lengths(fluid)[ENDS]
        resolved = squares / (squares + fluid.geometry.spacing**2)
        return sheath**resolved * super()._absorbed(fluid) ** (1 - resolved)

    def balanced(self, fluid: Fluid, shares_energy: bool) -> Fluid:
        """By Newton's method in ln p, always from neutrality, so that it has no memory."""
        geometry, temperature = fluid.geometry, fluid.temperature
        is_inflow = geometry.mesh.are("inflow")
        on_faces = between(geometry.padded(temperature))
        links = geometry.areas * on_faces / (self._electron.charge**2 * geometry.spacing)
        outside = np.log(fluid.inflow.density * fluid.inflow.temperature)
        if not geometry.mesh.is_periodic:
            links[ENDS] *= is_inflow + 2 * self._is_absorbing  # a wall is half a cell away
            at_walls = np.log(self._at_walls(fluid) * temperature[ENDS])
            outside = np.where(self._is_absorbing, at_walls, outside)

        heat = geometry.total(fluid.capacity * temperature)
        logarithm = np.log(fluid.pressure)
        kept = 1.0  # the share of that heat which is not the field's
        field_energy = 0.0
        for _ in range(MOST_ITERATIONS):
            density = np.exp(logarithm) / temperature
            excess = geometry.volumes * (fluid.neutral - density)
            beyond = outside - is_inflow * math.log(kept)  # an inflow's T is not scaled
            excess += geometry.gains(kept * links, logarithm, beyond)
            change = geometry.diffuse(geometry.volumes * density, kept * links, excess)
            logarithm += change

            padded = geometry.padded(logarithm, beyond)
            energies = kept**2 * links * on_faces * jumps(padded) ** 2 / 2
            field_energy = float(energies[geometry.mesh.is_periodic :].sum())
            before = kept
            if shares_energy:
                kept = heat / (heat + field_energy / kept)
            if max(abs(change).max(), abs(kept - before)) < SETTLED:
                break
        return fluid._replace(
            temperature=kept * temperature,
            density=np.exp(logarithm) / temperature,
            capacity=fluid.capacity / kept,
            field_energy=field_energy,
        )

    def _square_debye_lengths(self, fluid: Fluid) -> Array:
        return fluid.temperature / (self._electron.charge**2 * fluid.density)

    def sound_frequency(self, fluid: Fluid) -> float:
        """No wave is faster than the ions' plasma frequency."""
        lengths = fluid.geometry.spacing**2 + self._square_debye_lengths(fluid)
        speeds = self.square_sound_speeds(fluid) * fluid.neutral / fluid.density
        return math.sqrt(GAMMA * (speeds / lengths).max())

    def heating(self, fluid: Fluid, pressure: Pressure) -> tuple[Array, Array]:
        """Electrons follow the ions' compression only over more than their Debye length."""
        geometry = fluid.geometry
        of_ions, power = pressure.expansion()
        links = (
            GAMMA * geometry.areas / between(geometry.padded(1 / self._square_debye_lengths(fluid)))
        )
        links[ENDS] *= geometry.mesh.is_periodic
        expansion = geometry.diffuse(
            geometry.volumes, links / geometry.spacing, geometry.volumes * of_ions
        )
        heat = fluid.capacity * fluid.temperature
        heating = -heat * expansion / 1.5
        flux = fluid.flux + fluid.neutral * geometry.speeds
        rest = power.sum() - geometry.total(flux * pressure.force + heating)
        return heating + rest * heat / geometry.total(heat), power
