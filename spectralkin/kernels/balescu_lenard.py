"""The Balescu–Lenard kernel, with the dielectric function frozen at the Maxwellian.

    ω = (c₀ / πu) ∮ k̂ k̂ᵀ L(k̂·r/2) dφ,        L(w) = ∫₀^Λ k³ dk / |k² + χ(w)|²

The wave vector k is normal to u and in inverse Debye lengths, c₀ = (√3/2) Γ^1.5, and the cut-off Λ
is the plasma parameter.
"""

import numpy as np

from spectralkin.kernels.analytic import Kernel
from spectralkin.plasma.units import check_coupling, landau_prefactor, plasma_parameter
from spectralkin.system.arrays import Array

# Undamped plasma waves make L grow as exp(w²/2), which would make the solver arbitrarily stiff in
# cells that hold no particles. One pair in 10⁴ has a phase speed beyond this limit.
FASTEST_PHASE_SPEED = 3.0
ANGLES = 24


def screened_logarithm(phase_speed: Array, cutoff: float) -> Array:
    """L(w), in closed form."""
    from scipy.special import wofz

    zeta = np.maximum(phase_speed, 1e-6) / np.sqrt(2)
    chi = 1 + 1j * np.sqrt(np.pi) * zeta * wofz(zeta)
    return (chi * np.log(1 + cutoff**2 / chi)).imag / (2 * chi.imag)


class BalescuLenard(Kernel):
    """The kernel of weak-coupling theory with dynamic screening, at the coupling Γ."""

    coupling: float
    thermal = is_family = True

    def __init__(self, coupling: float) -> None:
        self.coupling = check_coupling(coupling)
        self.name = f"Balescu–Lenard (Γ = {self.coupling:.4g})"

    @property
    def identity(self) -> tuple[object, ...]:
        return "Balescu–Lenard", self.coupling, FASTEST_PHASE_SPEED, ANGLES

    def at(
        self, coupling: float | None = None, screening: float | None = None, age: float = np.inf
    ) -> "BalescuLenard":
        return BalescuLenard(coupling) if coupling else self

    def _evaluate(self, u: Array, r: Array, s: Array) -> tuple[Array, Array]:
        speed = s / (2 * u)  # of the pair's centre, normal to u
        speed = speed / (1 + (speed / FASTEST_PHASE_SPEED) ** 8) ** (1 / 8)
        cutoff = plasma_parameter(self.coupling)
        along, across = np.zeros_like(u), np.zeros_like(u)
        for angle in (np.arange(ANGLES) + 0.5) * np.pi / (2 * ANGLES):
            logarithm = screened_logarithm(speed * np.cos(angle), cutoff)
            along += np.cos(angle) ** 2 * logarithm
            across += np.sin(angle) ** 2 * logarithm
        scale = 2 * landau_prefactor(self.coupling) / (ANGLES * u)
        return scale * along, scale * across
