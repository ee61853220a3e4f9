"""The electrons' density and temperature in each cell, from the ions and the electrons' energy."""

from typing import NamedTuple

import numpy as np

from spectralkin.plasma.units import ELECTRON_MASS, PROTON_MASS, Plasma
from spectralkin.system.arrays import Array
from spectralkin.terms.state import PhaseSpace

# Of the greatest first density. A background of electrons this thin stays in a vacuum, and keeps
# the field finite there. Ions at a front gain up to ln(1/BACKGROUND) times the speed of sound.
BACKGROUND = 1e-6
UNIFORM_BACKGROUND = 1e-13  # with no fronts, it need only keep an empty plasma's temperature
FAINT = 1e-3  # the most that it is of any plasma that the first cells resolve, however thin
THIN = 100.0  # backgrounds; in a thinner cell, they are over 1% of the electrons
HOTTEST = 2.0  # a vacuum's temperature, which noise sets, over the plasma's greatest, now or first
COLDEST = 1e-6  # of the least first temperature


class Electron(NamedTuple):
    """The size of its charge, and its mass. The units are a proton's, if no others are known."""

    charge: float
    mass: float

    @classmethod
    def of(cls, plasma: Plasma | None) -> "Electron":
        if plasma is None:
            return cls(1.0, ELECTRON_MASS / PROTON_MASS)
        return cls(1 / plasma.charge, ELECTRON_MASS / plasma.mass)


class Fluid(NamedTuple):
    """Over the whole mesh."""

    ions: Array
    """Their invariants, [cell, species, 5]."""
    neutral: Array
    """The density that would cancel the ions' charge, with the background."""
    flux: Array
    """That of electrons along x, which cancels the ions' current."""
    temperature: Array
    density: Array
    """It differs from `neutral` only under Poisson's equation."""
    capacity: Array
    """The energy that a unit of volume takes up for each unit of temperature."""
    field_energy: float = 0.0

    @property
    def pressure(self) -> Array:
        return self.density * self.temperature


def _background(densities: Array) -> float:
    densest = densities.max() if densities.max() > 0 else 1.0
    if len(densities) == 1:
        return UNIFORM_BACKGROUND * densest
    lesser = np.minimum(densities[1:], densities[:-1])
    is_resolved = lesser > abs(np.diff(densities))  # unlike a front, or the far tail of a cloud
    thinnest = np.min(lesser, initial=np.inf, where=is_resolved)
    return np.clip(FAINT * thinnest, UNIFORM_BACKGROUND * densest, BACKGROUND * densest)


class Thermometer:
    """Fluid electrons, whose energy for each unit of volume is 3nT/2.

    That leaves out the first energy of the background, which is therefore in no total.
    """

    holds_temperature = False

    def __init__(self, space: PhaseSpace, ions: Array, temperature: Array) -> None:
        self._valences = space.charges / Electron.of(space.plasma).charge
        self.background = _background(ions[..., 0] @ self._valences)
        self.first_temperature = temperature
        self.coldest = COLDEST * temperature.min()
        self._left_out = 1.5 * self.background * temperature

    def neutral_fluid(self, ions: Array, temperature: Array) -> Fluid:
        neutral = np.maximum(ions[..., 0] @ self._valences, 0) + self.background
        flux = ions[..., 1] @ self._valences
        return Fluid(ions, neutral, flux, temperature, neutral, 1.5 * neutral)

    def energy(self, fluid: Fluid) -> Array:
        return fluid.capacity * fluid.temperature - self._left_out

    def __call__(self, ions: Array, energy: Array) -> Fluid:
        fluid = self.neutral_fluid(ions, self.first_temperature)
        temperature = np.maximum((energy + self._left_out) / fluid.capacity, self.coldest)
        is_vacuum = fluid.neutral < 2 * self.background
        hottest = np.max(temperature, initial=self.first_temperature.max(), where=~is_vacuum)
        temperature = np.minimum(temperature, HOTTEST * hottest)
        return fluid._replace(temperature=temperature)


class Thermostat(Thermometer):
    """Isothermal electrons. Their energy includes that of the bath which holds them so."""

    holds_temperature = True

    def __call__(self, ions: Array, energy: Array) -> Fluid:
        return self.neutral_fluid(ions, self.first_temperature)
