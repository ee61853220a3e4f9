"""Bohr's law, which fixes the settled operator for fast ions. Beams in MD last only a few 1/ω_p."""

import numpy as np

from spectralkin.analysis.stopping import bohr_loss, energy_loss
from spectralkin.kernels.analytic import Kernel
from spectralkin.learning import probes
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array

COUPLINGS = (0.03, 0.1, 0.3, 1.0, 3.0)
SPEED = np.array([8.0])  # in σ: the fastest at which much of the kernel is learned
ERROR = 0.015  # relative


class FastIon:
    """Its loss of energy in a plasma with no screening, as an observation for the fit."""

    def __init__(self, coupling: float) -> None:
        self.plasma = Plasma.at_coupling(coupling)
        self._law = bohr_loss(coupling, SPEED)
        self._by_probe = np.ravel([energy_loss(each, SPEED) for each in probes.probes(self.plasma)])

    def linearised(self, kernel: Kernel, weights: Array) -> tuple[Array, Array]:
        derivatives = np.zeros_like(weights)
        derivatives[-1] = self._by_probe / (ERROR * self._law)
        return (energy_loss(kernel, SPEED) / self._law - 1) / ERROR, derivatives.reshape(1, -1)
