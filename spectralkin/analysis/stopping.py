"""The energy that one fast ion loses to Maxwellian ions and electrons.

Its distribution follows div[D (∇f + m v f)]/m², so with D∥ the part of D along its own velocity,

    −d(m v²/2)/dt = v² D∥ − (1/m v²) d(v³ D∥)/dv
"""

import functools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike
from scipy.special import gammainc

from spectralkin.analysis.ion_mixture import (
    Ion,
    IonMixture,
    Shares,
    read_ion,
    read_ions,
    reference_plasma,
)
from spectralkin.kernels.analytic import Bell, Kernel
from spectralkin.plasma.coulomb import electron_logarithm, fermi_temperature
from spectralkin.plasma.units import ELECTRON_MASS, Plasma, landau_prefactor, plasma_parameter
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError

THERMAL = 7.0  # the thermal speeds beyond which a Maxwellian is empty
NODES = leggauss(32)
DEGENERATE = (4 / (3 * math.sqrt(math.pi))) ** (2 / 3)  # the T/T_F that has a Fermi gas's friction
Between = Callable[[Array, Sequence[Array], Array], Sequence[Array]]
"""As `IonMixture.between`, for one pair."""


def _along(between: Between, mass: float, other: float, speed: float) -> float:
    """D∥ from a unit density of ions of the `other` mass, an integral over u and their speed w."""
    x, dx = NODES
    v = speed * math.sqrt(other)  # v, u and w are in their thermal speed
    stretch = math.sqrt(2 * mass / (mass + other))
    total = 0.0
    for low, high in ((max(v - THERMAL, 0), v), (v, v + THERMAL)):
        u = (low + (high - low) * (x + 1) / 2)[:, None]
        least, most = abs(v - u), np.minimum(v + u, THERMAL)
        w = least + (most - least) * (x + 1) / 2
        square_sine = np.maximum(1 - ((v**2 + u**2 - w**2) / (2 * u * v)) ** 2, 0)
        s = 2 * math.sqrt(mass / other) * u * v * np.sqrt(square_sine)
        g_r = between(stretch * u, (np.array(speed * math.sqrt(mass)), w), s)[0]
        values = g_r * square_sine * np.exp(-(w**2) / 2) * w * u / v * (most - least) / 2
        total += dx @ values @ dx * (high - low) / 2 / np.sqrt(2 * np.pi)
    return total


def _loss(along: Callable[[float], float], bells: Sequence[Bell], mass: float, v: Array) -> Array:
    """`bells` are the bulk and the wide-angle term, if there are any."""
    near = v[..., None] * [0.995, 1, 1.005]
    diffusivity = np.vectorize(along, otypes=[float])(near)
    of_jumps = np.zeros(v.shape)
    if bells:
        bulk, jump = bells
        diffusivity += bulk(near * math.sqrt(mass))
        lost = (mass * v**2 - 3 * jump.width**2 / (1 + jump.width**2)) / 2
        of_jumps = jump(v * math.sqrt(mass)) / mass * lost
    flux = near**3 * diffusivity
    spreading = (flux[..., 2] - flux[..., 0]) / (0.01 * mass * v**3)
    return v**2 * diffusivity[..., 1] - spreading + of_jumps


def _positive(given: ArrayLike, what: str) -> Array:
    values = np.asarray(given)
    if values.dtype.kind not in "iuf" or not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"Expected positive {what}, not {given!r}.")
    return values.astype(float)


def energy_loss(kernel: Kernel, speeds: ArrayLike) -> Array:
    """−d(v²/2)/dt of one of the plasma's own ions, in kT ω_p, at each speed in σ.

    It is to the other ions alone, and is negative for a slow ion.
    """
    if not isinstance(kernel, Kernel):
        raise InputError(f"Expected a kernel, not {kernel!r}.")

    def between(u: Array, c: Sequence[Array], s: Array) -> Sequence[Array]:
        return kernel(u, np.sqrt(np.maximum(2 * (c[0] ** 2 + c[1] ** 2) - u**2, 0)), s)

    bells = kernel.terms[1:] if kernel.terms else ()
    return _loss(lambda v: _along(between, 1, 1, v), bells, 1, _positive(speeds, "speeds"))


def _loss_to_electrons(ion: Ion, charge_density: float, plasma: Plasma, v: Array) -> Array:
    """Chandrasekhar's, with the logarithm of electrons that move as fast as they do past the ion.

    So it is the solver's for a slow ion, and Bethe's for one that outruns the electrons.
    """
    mass = ELECTRON_MASS / plasma.mass
    density = plasma.density * plasma.charge * charge_density  # in m⁻³
    heat = math.hypot(1, DEGENERATE * float(fermi_temperature(density)) / plasma.temperature)
    logarithm = electron_logarithm(
        density, plasma.temperature * (heat + mass * v**2), ion.charge * plasma.charge
    )
    strength = landau_prefactor(plasma.coupling) * logarithm * ion.charge**2
    strength *= charge_density / plasma.charge
    square = mass * v**2 / (2 * heat)
    heating = mass / ion.mass * 2 * np.sqrt(square / np.pi) * np.exp(-square) / heat
    return 2 * strength / (mass * v) * (gammainc(1.5, square) - heating)


class StoppingPower(NamedTuple):
    """−dE/dx, in kT/λ_D."""

    ions: Array
    electrons: Array
    beyond_range: tuple[str, ...]

    @property
    def total(self) -> Array:
        return self.ions + self.electrons


def stopping_in(
    kernel: Kernel, fast: Ion, ions: Sequence[Ion], plasma: Plasma, energies: Array
) -> StoppingPower:
    """With no warning of the kernel's range."""
    if min(each.charge for each in (fast, *ions)) < 0:
        raise InputError("Stopping is of a positive ion, among positive ions and their electrons.")
    mixture = IonMixture(kernel, [fast._replace(share=0.0), *ions], plasma)
    speeds = np.sqrt(2 * energies / fast.mass)

    def along(speed: float) -> float:
        total = 0.0
        for b, other in enumerate(ions, start=1):
            between = functools.partial(mixture.between, 0, b)
            total += other.share * _along(between, fast.mass, other.mass, speed)
        return total

    to_ions = _loss(along, mixture.bells().get(0, ()), fast.mass, speeds)
    charge_density = sum(each.share * each.charge for each in ions)
    to_electrons = _loss_to_electrons(fast, charge_density, plasma, speeds)
    return StoppingPower(to_ions / speeds, to_electrons / speeds, tuple(mixture.beyond))


def stopping_power(
    kernel: Kernel,
    ion: str,
    energies: ArrayLike,
    *,
    species: Shares | None = None,
    plasma: Plasma | None = None,
) -> StoppingPower:
    """Of a named ion at some energies in kT, by the `species` and by their electrons.

    All have the temperature of `plasma`, or else of the kernel's own plasma.
    """
    reference = reference_plasma(kernel, plasma)
    if not (plasma or kernel.coupling):
        raise InputError(f"The electrons need a plasma, and the kernel {kernel.name} has none.")
    fast, ions = read_ion(ion, 0.0, reference), read_ions(species, reference)
    found = stopping_in(kernel, fast, ions, reference, _positive(energies, "energies"))
    if found.beyond_range:
        warnings.warn(" ".join(found.beyond_range), AccuracyWarning, stacklevel=2)
    return found


def bohr_loss(coupling: float, speeds: Array) -> Array:
    """Bohr's law, for speeds well above σ and no screening."""
    g = 1 / plasma_parameter(coupling)
    return g / speeds * np.log(1.123 * speeds**3 / (2 * g))
