"""Fusion's rates, spectra and burn, beside quadratures, published fits and sampled pairs."""

import numpy as np
from scipy import constants
from scipy.integrate import quad

import spectralkin as sk
from spectralkin.plasma.fusion import REACTIONS
from spectralkin.plasma.particles import named_particle
from spectralkin.plasma.units import landau_prefactor
from spectralkin.system.arrays import Array
from validation.in_space import Figures

DENSITY = 1e30  # of each species, in m⁻³
KEV = 1e3 * constants.e
NUCLEI = {"D": (2.013553, 1), "T": (3.015501, 1), "He3": (3.014932, 2)}  # daltons, and charges
PARTNERS = {"DT": "T", "DDn": "D", "DDp": "D", "DHe3": "He3"}
NEUTRON, RECOILS = 1.00866491606, {"DT": 4.001506179129, "DDn": 3.014932246932}  # daltons
MEV = constants.atomic_mass * constants.c**2 / (1e3 * KEV)  # of a dalton
# Ballabio, Källne and Gorini (1998), from NeSST: a₁ to a₄ of the shift and the width, and ω₀.
BALLABIO = {
    "DT": ((5.30509, 2.4736e-3, 1.84, 1.3818), (5.1068e-4, 7.6223e-3, 1.78, 8.7691e-5), 177.259),
    "DDn": ((4.69515, -0.040729, 0.47, 0.81844), (1.7013e-3, 0.16888, 0.49, 7.9460e-4), 82.542),
}
# The times in ps at which these shares of equal D and T have burnt, from 2.4e25 cm⁻³ and 10 keV.
# They are from a model of temperatures alone, with Maxwellian fuel and every logarithm 5.
BURN_TIMES = {0.01: 6.54, 0.03: 13.9, 0.1: 26.8, 0.2: 40.7}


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
    flow: float = 0.0,
) -> sk.Run:
    """D, T and He3 for 1/ω_p, with no collisions. The deuterons share the drifts, in m/s."""
    mass = NUCLEI["D"][0] * constants.atomic_mass
    plasma = sk.Plasma(density=DENSITY, temperature=temperature * KEV / constants.k, mass=mass)
    species = []
    states = {}
    for name, (daltons, charge) in NUCLEI.items():
        own = daltons / NUCLEI["D"][0]
        means = (flow + np.array(drifts if name == "D" else [0.0])) / plasma.velocity_unit
        reach = half_width / own**0.5
        grid: sk.AxisymmetricGrid | sk.VelocityGrid = sk.VelocityGrid(points, reach)
        if shape == "axisymmetric":
            along = round(points * (1 + np.ptp(means) / (2 * reach)))
            span = (means.min() - reach, means.max() + reach)
            grid = sk.AxisymmetricGrid((along, points // 2), range=span, radius=reach)
        species.append(sk.Species(name, grid, own, charge))
        bells = [sk.initial_state("maxwellian", temperature=1 / own, mean=[u, 0, 0]) for u in means]
        states[name] = np.mean([bell.on(grid) for bell in bells], axis=0)
    operator = sk.MixtureOperator(species, None)
    return sk.solve(operator, states, [0, 1], plasma=plasma, fusion={"burn": False})


def rate_errors(temperature: float, drift: float = 0.0, **grid: object) -> Figures:
    run = fuel(temperature, (drift,), **grid)  # type: ignore[arg-type]
    errors = {}
    for reaction, partner in PARTNERS.items():
        exact = DENSITY**2 * reactivity(reaction, temperature, drift)
        if partner == "D":
            exact = DENSITY**2 / 2 * reactivity(reaction, temperature)
        errors[reaction] = getattr(run, f"fusion_rate_{reaction}")[0] / exact - 1
    return errors


def sampled_neutrons(reaction: str, one: Array, other: Array) -> tuple[Array, Array]:
    """The energy in MeV and the weight of a neutron from each pair of velocities [pair, 3]."""
    masses = [each.mass / constants.atomic_mass * MEV for each in REACTIONS[reaction].nuclei]
    momenta = [m * v / constants.c for m, v in zip(masses, (one, other), strict=True)]
    energy = sum(np.sqrt(m**2 + np.vecdot(p, p)) for m, p in zip(masses, momenta, strict=True))
    momentum = np.linalg.norm(momenta[0] + momenta[1], axis=1)
    whole = np.sqrt(energy**2 - momentum**2)
    neutron = NEUTRON * MEV
    own = (whole**2 + neutron**2 - (RECOILS[reaction] * MEV) ** 2) / (2 * whole)
    cosines = np.random.default_rng(1).uniform(-1, 1, len(one))
    found = (energy * own + momentum * np.sqrt(own**2 - neutron**2) * cosines) / whole - neutron
    return found, REACTIONS[reaction].rate_coefficient(np.linalg.norm(one - other, axis=1))


def mean_and_width(energies: Array, weights: Array) -> tuple[float, float]:
    """In keV. The width is the full one at half maximum, of a Gaussian with that variance."""
    mean = np.average(energies, weights=weights)
    variance = np.average((energies - mean) ** 2, weights=weights)
    return 1e3 * float(mean), 1e3 * float(np.sqrt(8 * np.log(2) * variance))


def spectrum_of(run: sk.Run, reaction: str) -> tuple[Array, Array]:
    spectra = getattr(run, f"neutron_spectrum_{reaction}")
    return getattr(run, f"neutron_energy_{reaction}"), spectra[-1]


def spectrum_errors(temperature: float) -> Figures:
    """Against Ballabio's fits: each shift's in keV, and each width's as a share."""
    run, errors = fuel(temperature), {}
    for reaction, (*fits, omega) in BALLABIO.items():
        shift, wider = (
            a1 * temperature ** (2 / 3) / (1 + a2 * temperature**a3) + a4 * temperature
            for a1, a2, a3, a4 in fits
        )
        at_rest = 1e3 * sampled_neutrons(reaction, np.zeros((1, 3)), np.zeros((1, 3)))[0][0]
        mean, width = mean_and_width(*spectrum_of(run, reaction))
        errors[f"{reaction} shift"] = mean - at_rest - shift
        errors[f"{reaction} width"] = width / (omega * (1 + wider) * temperature**0.5) - 1
    return errors


def uniform_burn(picoseconds: float) -> sk.Run:
    """That of `BURN_TIMES`."""
    plasma = sk.Plasma.parse("2.4e25 cm^-3", "10 keV")
    species = []
    states = {}
    for name, density in {"D": 0.5, "T": 0.5, "He4": 0.0}.items():
        particle = named_particle(name)
        assert particle is not None
        mass = particle.mass / plasma.mass
        grid = sk.AxisymmetricGrid(32, 6 / mass**0.5)
        species.append(sk.Species(name, grid, mass, particle.charge))
        states[name] = density * sk.initial_state("maxwellian", temperature=1 / mass).on(grid)
    operator = sk.MixtureOperator(species, sk.Landau(5 * landau_prefactor(plasma.coupling)))
    times = np.arange(picoseconds + 1) * 1e-12 / plasma.time_unit
    fusion = {"radiation": False}
    return sk.solve(
        operator, states, times, terms=sk.Electrons(), plasma=plasma, fusion=fusion, follow=True
    )


def burn_time_errors(run: sk.Run) -> dict[float, float]:
    """For each share that the run has reached."""
    shares = run.fusion_yield_DT / 1.2e31
    return {
        share: float(np.interp(share, shares, np.arange(len(shares)))) / time - 1
        for share, time in BURN_TIMES.items()
        if share < shares[-1]
    }
