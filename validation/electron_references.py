"""Exact solutions and published figures for electrons as a fluid."""

import math
from typing import Any

import numpy as np
from scipy import constants
from scipy.integrate import quad, solve_ivp
from scipy.optimize import newton
from scipy.special import wofz

import spectralkin as sk
from spectralkin.system.arrays import Array

ELECTRON = constants.m_e / constants.m_p
LOGARITHM = 10.0
CONDUCTION = {1: 3.203, 2: 4.931, 4: 6.995, 1000: 13.58}  # Epperlein and Haines (1986); Z = ∞ last


def collision_time(plasma: sk.Plasma, charge: float = 1.0) -> float:
    """Braginskii's τ_e in the plasma's units, where its ions have that charge."""
    coulomb = constants.e**2 / (4 * np.pi * constants.epsilon_0)
    energy = constants.k * plasma.temperature
    scattering = 4 * math.sqrt(2 * np.pi) * plasma.density * (charge * coulomb) ** 2 * LOGARITHM
    return 3 * math.sqrt(constants.m_e) * energy**1.5 / scattering / plasma.time_unit


def sound_root(stiffness: float) -> complex:
    """ω/kσ of collisionless ions, where the electrons' potential is `stiffness` T δn/n."""

    def dielectric(speed: complex) -> complex:
        zeta = speed / math.sqrt(2)
        return 1 + stiffness * (1 + 1j * math.sqrt(np.pi) * zeta * wofz(zeta))

    return complex(newton(dielectric, math.sqrt(stiffness + 3) - 0.3j))


def shafranov_profile(x: Array) -> Array:
    """n, T_e and T at Mach 2 and Z = 1, for ions with no viscosity. x is in upstream V τ.

    On each side of the jump, it follows the one solution that leaves the state far away.
    """
    square = 40 / 3  # V²
    conductivity = 3.16 / (ELECTRON * square) * 2 * ELECTRON  # over n V · V τ, at T_e = 1

    def ions(u: Any, electrons: Any) -> Any:
        return u * (2 + square * (1 - u)) - electrons

    def slopes(_: float, y: Array) -> list[float]:
        u, electrons = y  # u is over V
        heat = ions(u, electrons)
        enthalpy = 2.5 * (heat + electrons - 2) + square * (u**2 - 1) / 2
        warming = enthalpy / (conductivity * electrons**2.5)
        gain = 1.5 * (electrons - heat) / (u**2 * electrons**1.5)
        return [(gain + 1.5 * warming) / (1.5 * (2 + square * (1 - 2 * u)) + heat / u), warming]

    def branch(far: Array, way: int) -> Any:
        jacobian = np.transpose([slopes(0, far + 1e-7 * each) for each in np.eye(2)]) / 1e-7
        rates, vectors = np.linalg.eig(jacobian)
        vector = vectors[:, np.argmax(way * rates)]
        start = far + 1e-5 * way * vector / vector[1]
        settings = {"rtol": 1e-8, "atol": 1e-11, "dense_output": True, "max_step": 0.05}
        return solve_ivp(slopes, [0, 20 * way], start, events=at_jump, **settings)

    def at_jump(_: float, y: Array) -> float:
        return y[1] - 1.9689  # where the ions of the two branches obey Rankine and Hugoniot

    at_jump.terminal = True  # type: ignore[attr-defined]
    before = branch(np.array([1.0, 1.0]), 1)
    after = branch(np.array([7 / 16, 133 / 64]), -1)
    u, electrons = np.transpose(
        [(side := before if each < 0 else after).sol(side.t[-1] + each) for each in x]
    )
    return np.array([1 / u, electrons, ions(u, electrons)])


def stix(ratio: float) -> float:
    """The ions' share of a fast ion's energy, which is `ratio` times the critical energy."""
    return quad(lambda y: 1 / (1 + y**1.5), 0, ratio)[0] / ratio
