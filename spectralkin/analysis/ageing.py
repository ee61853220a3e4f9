"""Diffusion under a kernel that ages.

A diffusion coefficient is the time integral of the memory of a drift (Green and Kubo). A drift is
born uncorrelated with the ions' positions, so the kernel that erases it starts at age 0. For one
species a learned kernel is fitted so that its settled form gives the same integral. For unlike
ions it is not, and at strong coupling the settled form diffuses up to a quarter too slowly.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag
from scipy.special import binom, exprel

from spectralkin.analysis.ion_mixture import Ion, IonMixture
from spectralkin.analysis.transport import brackets_of
from spectralkin.kernels.analytic import Kernel
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array

TERMS = 3  # Sonine terms; more change both integrals alike
AGES = np.append(0, np.geomspace(0.4, 100, 10))  # over the mixture's own plasma frequency


def _decays(mixture: IonMixture) -> Array:
    """The rates of orthonormal modes: those of the species, and then those of their tagged ions."""
    brackets = brackets_of(mixture, TERMS)
    norms = np.sqrt(np.outer(mixture.masses, 3 * binom(np.arange(TERMS) + 1.5, np.arange(TERMS))))
    whole = (norms * np.sqrt(mixture.shares)[:, None]).ravel()
    of_species = brackets.vector.reshape(len(whole), -1) / np.outer(whole, whole)
    return block_diag(of_species, *(brackets.tagged / norms[:, :, None] / norms[:, None]))


def ageing_factors(kernel: Kernel, ions: Sequence[Ion], plasma: Plasma | None) -> Array:
    """The interdiffusion over that of the settled kernel. The diagonal is for self-diffusion."""
    mixture = IonMixture(kernel, ions, plasma)
    kinds, settled = len(ions), _decays(mixture)
    # The common drift never decays. Letting it do so changes no other mode.
    common = np.zeros(len(settled))
    common[: kinds * TERMS : TERMS] = np.sqrt(mixture.shares * mixture.masses)
    fading = np.outer(common, common) / (common @ common) * settled[-TERMS, -TERMS]

    ages = AGES / np.sqrt(mixture.shares @ (mixture.charges**2 / mixture.masses))
    memory, integral = np.eye(len(settled)), np.zeros_like(settled)
    for first, step in zip(ages, np.diff(ages), strict=False):
        young = IonMixture(kernel, ions, plasma, age=first + step / 2)
        rates, modes = np.linalg.eigh(_decays(young) + fading)
        integral += modes * step * exprel(-rates * step) @ modes.T @ memory
        memory = modes * np.exp(-rates * step) @ modes.T @ memory
    lasting = np.linalg.inv(settled + fading)
    integral += lasting @ memory

    def frictions(integral: Array) -> Array:
        found = np.linalg.inv(integral[::TERMS, ::TERMS]) - fading[::TERMS, ::TERMS]
        between = (found + found.T)[:kinds, :kinds] / 2
        np.fill_diagonal(between, found.diagonal()[kinds:])
        return between

    return frictions(lasting) / frictions(integral)
