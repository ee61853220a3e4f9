"""Fusion rates from f on a grid, beside plain quadratures of the cross-section."""

import numpy as np
from scipy import constants
from scipy.integrate import quad

import spectralkin as sk
from spectralkin.plasma.fusion import REACTIONS
from validation.in_space import Figures

DENSITY = 1e30  # of each species, in m⁻³
KEV = 1e3 * constants.e
NUCLEI = {"D": (2.013553, 1), "T": (3.015501, 1), "He3": (3.014932, 2)}  # daltons, and charges
PARTNERS = {"DT": "T", "DDn": "D", "DDp": "D", "DHe3": "He3"}


def reactivity(reaction: str, temperature: float, drift: float = 0.0) -> float:
    """⟨σu⟩ in m³/s at a temperature in keV, with the deuterons' drift in m/s."""
    inverse_mass = (1 / NUCLEI["D"][0] + 1 / NUCLEI[PARTNERS[reaction]][0]) / constants.atomic_mass
    width = np.sqrt(temperature * KEV * inverse_mass)
    mean = drift / width

    def integrand(u: float) -> float:
        density = 2 * u**2 * np.exp(-(u**2) / 2)
        if mean:
            density = u / mean * (np.exp(-((u - mean) ** 2) / 2) - np.exp(-((u + mean) ** 2) / 2))
        return 1e30 * float(REACTIONS[reaction].rate_coefficient(np.array(u * width))) * density

    return quad(integrand, 0, mean + 12, limit=200)[0] / 1e30 / np.sqrt(2 * np.pi)


def fuel(
    temperature: float,
    drifts: tuple[float, ...] = (0.0,),
    points: int = 32,
    half_width: float = 6.5,
    shape: str = "axisymmetric",
) -> sk.Run:
    """D, T and He3 for 1/ω_p, with no collisions. The deuterons share the drifts, in m/s."""
    mass = NUCLEI["D"][0] * constants.atomic_mass
    plasma = sk.Plasma(density=DENSITY, temperature=temperature * KEV / constants.k, mass=mass)
    species = []
    states = {}
    for name, (daltons, charge) in NUCLEI.items():
        own = daltons / NUCLEI["D"][0]
        means = np.array(drifts if name == "D" else [0.0]) / plasma.velocity_unit
        reach = half_width / own**0.5
        grid: sk.AxisymmetricGrid | sk.VelocityGrid = sk.VelocityGrid(points, reach)
        if shape == "axisymmetric":
            along = round(points * (1 + np.ptp(means) / (2 * reach)))
            span = (means.min() - reach, means.max() + reach)
            grid = sk.AxisymmetricGrid((along, points // 2), range=span, radius=reach)
        species.append(sk.Species(name, grid, own, charge))
        bells = [sk.initial_state("maxwellian", temperature=1 / own, mean=[u, 0, 0]) for u in means]
        states[name] = np.mean([bell.on(grid) for bell in bells], axis=0)
    return sk.solve(sk.MixtureOperator(species, None), states, [0, 1], plasma=plasma, fusion=True)


def rate_errors(temperature: float, drift: float = 0.0, **grid: object) -> Figures:
    run = fuel(temperature, (drift,), **grid)  # type: ignore[arg-type]
    errors = {}
    for reaction, partner in PARTNERS.items():
        exact = DENSITY**2 * reactivity(reaction, temperature, drift)
        if partner == "D":
            exact = DENSITY**2 / 2 * reactivity(reaction, temperature)
        errors[reaction] = getattr(run, f"fusion_rate_{reaction}")[0] / exact - 1
    return errors
