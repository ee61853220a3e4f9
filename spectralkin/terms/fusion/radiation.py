"""The bremsstrahlung of fluid electrons: 5.35e-37 Z_eff n_e² √T_e W/m³, with T_e in keV."""

import numpy as np

from spectralkin.plasma.fusion import KEV
from spectralkin.plasma.units import BOLTZMANN
from spectralkin.terms.electrons.term import BLOCK as ELECTRON_HEAT
from spectralkin.terms.state import Account, Rate, State
from spectralkin.terms.term import Term

BREMSSTRAHLUNG = 5.35e-37  # with a Gaunt factor of 1.1
BLACK_BODY = 5.670374419e-8 * (KEV / BOLTZMANN) ** 4  # W/m² at 1 keV
RECOMBINED = 1e-3  # keV; the loss fades below it, as it would else reach T = 0 in a finite time
RADIATED = Account("burnt", None, None, "radiated_energy")


class Radiation(Term):
    """A cell loses no more than if the whole mesh were like it, and shone as a black body."""

    accounts = (RADIATED,)
    is_isolating = False

    def add_rate(self, state: State, time: float, rate: Rate) -> None:
        space, geometry = state.space, state.geometry
        assert space.electrons is not None
        plasma = space.plasma
        assert plasma is not None
        fluid = space.electrons(state)
        kev = fluid.temperature * (BOLTZMANN * plasma.temperature / KEV)
        ions = np.maximum(fluid.ions[..., 0], 0) @ (plasma.charge * space.charges) ** 2
        power = BREMSSTRAHLUNG * plasma.density**2 * fluid.density * ions * np.sqrt(kev)
        power /= 1 + (RECOMBINED / kev) ** 2
        if not space.mesh.is_periodic:
            depth = plasma.length_unit * geometry.volumes.sum() / geometry.areas[[0, -1]].sum()
            power /= 1 + power * depth / (BLACK_BODY * kev**4)
        lost = power[space.own] / (plasma.source_unit * BOLTZMANN * plasma.temperature)
        rate[ELECTRON_HEAT][:, 0] -= lost
        rate[RADIATED][:, 4] -= lost
