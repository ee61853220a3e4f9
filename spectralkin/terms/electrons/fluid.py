"""The electrons' density and temperature in each cell, from the ions and the electrons' energy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.mesh.boundaries import Inflow
from spectralkin.mesh.geometry import ENDS, Geometry
from spectralkin.plasma.units import ELECTRON_MASS, PROTON_MASS, Plasma
from spectralkin.system.arrays import Array
from spectralkin.terms.state import State

# Of the greatest first density. A background of electrons this thin stays in a vacuum, and keeps
# the field finite there. Ions at a front gain up to ln(1/BACKGROUND) times the speed of sound.
BACKGROUND = 1e-6
UNIFORM_BACKGROUND = 1e-13  # with no fronts, it need only keep an empty plasma's temperature
FAINT = 1e-3  # the most that it is of any plasma that the first cells resolve, however thin
THIN = 100.0  # backgrounds; in a thinner cell, they are over 1% of the electrons
HOTTEST = 2.0  # a vacuum's temperature, which noise sets, over the plasma's greatest, now or first
COLDEST = 1e-6  # of the least first temperature
PRODUCT_CHARGE = "product_charge"  # the block of fusion's products that are in no species, in e
MOST_PRODUCTS = 3.0  # times the ions' charge: where they are more, in a vacuum, they count as that


class Electron(NamedTuple):
    """The size of its charge, and its mass. The units are a proton's, if no others are known."""

    charge: float
    mass: float

    @classmethod
    def of(cls, plasma: Plasma | None) -> "Electron":
        if plasma is None:
            return cls(1.0, ELECTRON_MASS / PROTON_MASS)
        return cls(1 / plasma.charge, ELECTRON_MASS / plasma.mass)


class Beyond(NamedTuple):
    """The electrons in the ghost cell of each end that is open."""

    density: Array
    flux: Array
    temperature: Array


class Fluid(NamedTuple):
    """Over the whole mesh."""

    geometry: Geometry
    inflow: Beyond
    fastest: float
    """No velocity on a face is taken to exceed it, whatever noise a vacuum has."""
    ions: Array
    """Their invariants, [cell, species, 5]."""
    neutral: Array
    """The density that would cancel the ions' charge, with the background."""
    flux: Array
    """That of electrons along x, which cancels the ions' current. It is relative to the cells."""
    temperature: Array
    density: Array
    """It differs from `neutral` only under Poisson's equation."""
    capacity: Array
    """The energy that a unit of volume takes up for each unit of temperature."""
    excess: Array
    """`neutral` over what it would be with no products. The species carry those electrons too."""
    field_energy: float = 0.0

    @property
    def pressure(self) -> Array:
        return self.density * self.temperature


def product_charge(state: State) -> Array:
    if PRODUCT_CHARGE not in state.widths:
        return np.zeros(state.space.mesh.cells)
    return state.space.team.all_cells(state[PRODUCT_CHARGE][:, 0])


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

    That leaves out the first energy of the background, which is therefore in no total. It moves
    with the cells. `inflow` is n, n u and T beyond the ends, if not the first state's there.
    """

    holds_temperature = False

    def __init__(self, first: State, temperature: Array, inflow: Sequence[float] | None) -> None:
        space, ions = first.space, first.all_invariants()
        self._valences = space.charges / Electron.of(space.plasma).charge
        self._background = _background(ions[..., 0] @ self._valences)
        self.first_temperature = temperature
        self.coldest = COLDEST * temperature.min()
        density, flux = (self._valences @ ions[ENDS, :, :2]).T
        own = [np.maximum(density, 0) + self._background, flux, temperature[ENDS]]
        self.inflow = np.reshape(own if inflow is None else inflow, (3, 2))

    def background(self, geometry: Geometry) -> float:
        return self._background / geometry.expansion

    def _inflow(self, state: State) -> Beyond:
        """An inflow that varies brings the electrons of its ions, at the first temperature."""
        geometry, inflow = state.geometry, self.inflow.copy()
        for side, end in enumerate(geometry.mesh.boundaries):
            if isinstance(end, Inflow):
                ions = [end.at(geometry.time, each.name) for each in state.space.species]
                density = self._valences @ [each[0] for each in ions]
                inflow[:2, side] = density + self._background, density * ions[0][1][0]
        inflow[1] -= inflow[0] * geometry.face_speeds[ENDS]
        return Beyond(*inflow)

    def neutral_fluid(self, state: State, ions: Array) -> Fluid:
        """At the first temperature."""
        geometry = state.geometry
        charge = ions[..., 0] @ self._valences
        neutral = np.maximum(charge, 0) + self.background(geometry)
        excess = 1 + np.clip(product_charge(state), 0, MOST_PRODUCTS * abs(charge)) / neutral
        neutral *= excess
        flux = excess * (ions[..., 1] @ self._valences - charge * geometry.speeds)
        around = (geometry, self._inflow(state), state.fastest)
        return Fluid(
            *around, ions, neutral, flux, self.first_temperature, neutral, 1.5 * neutral, excess
        )

    def _left_out(self, fluid: Fluid) -> Array:
        return 1.5 * self.background(fluid.geometry) * self.first_temperature

    def energy(self, fluid: Fluid) -> Array:
        return fluid.capacity * fluid.temperature - self._left_out(fluid)

    def __call__(self, fluid: Fluid, energy: Array) -> Fluid:
        """The neutral fluid, at the temperature of that energy."""
        temperature = np.maximum((energy + self._left_out(fluid)) / fluid.capacity, self.coldest)
        is_vacuum = fluid.neutral < 2 * self.background(fluid.geometry)
        hottest = np.max(temperature, initial=self.first_temperature.max(), where=~is_vacuum)
        temperature = np.minimum(temperature, HOTTEST * hottest)
        return fluid._replace(temperature=temperature)


class Thermostat(Thermometer):
    """Isothermal electrons. Their energy includes that of the bath which holds them so."""

    holds_temperature = True

    def __call__(self, fluid: Fluid, energy: Array) -> Fluid:
        return fluid
