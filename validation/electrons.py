"""Fluid electrons beside exact solutions, published figures and kinetic electrons.

Each check gives its relative errors. Its defaults are those of `make verification`.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import curve_fit

import spectralkin as sk
from spectralkin.plasma.units import landau_prefactor
from spectralkin.system.arrays import Array
from validation.electron_references import (
    CONDUCTION,
    ELECTRON,
    LOGARITHM,
    collision_time,
    shafranov_profile,
    sound_root,
    stix,
)

Figures = dict[str, float]


def maxwellians(
    grid: Any, density: Any = 1.0, flow: Any = 0.0, heat: Any = 1.0, mass: float = 1.0
) -> Array:
    """One for each cell, if any argument has cells."""
    vx, *across = grid.mesh
    density, flow, heat = (
        np.reshape(each, np.shape(each) + (1,) * vx.ndim) for each in (density, flow, heat)
    )
    variance = heat / mass
    square = (vx - flow) ** 2 + sum(v**2 for v in across)
    return density * np.exp(-square / (2 * variance)) / (2 * np.pi * variance) ** 1.5


def fixed_logarithm(plasma: sk.Plasma) -> sk.Landau:
    return sk.Landau(landau_prefactor(plasma.coupling) * LOGARITHM)


def repair_share(run: sk.Run) -> float:
    """The energy that was put back, over that which the electrons gave or took."""
    return float(abs(run.energy_repair).max() / np.ptp(run.electron_energy))


def ion_sound(
    scheme: str,
    electrons: sk.Electrons,
    stiffness: float,
    wavenumber: float = 1.0,
    cells: int = 16,
    grid: Any = None,
) -> Figures:
    grid = grid or sk.AxisymmetricGrid((48, 8), half_width=7, radius=5)
    slab = sk.Slab(2 * np.pi / wavenumber, cells)
    phases = np.linspace(0, 7, 57)  # k σ t
    wave = np.cos(wavenumber * slab.x)
    operator = sk.CollisionOperator(grid, None, scheme)
    f = maxwellians(grid, 1 + 1e-3 * wave)
    run = sk.solve(operator, f, phases / wavenumber, space=slab, terms=electrons)

    def damped(t: Array, *parts: float) -> Array:
        size, phase, frequency, growth, level = parts  # adiabatic electrons leave a steady field
        return level + size * np.cos(frequency * t + phase) * np.exp(growth * t)

    late = phases >= 3  # the other roots have died away
    exact = sound_root(stiffness)
    field = 1e3 * run.electric_field[late] @ np.sin(wavenumber * slab.x) / cells
    found = curve_fit(damped, phases[late], field, [1, 0, exact.real, exact.imag, 0])[0]
    return {"frequency": found[2] / exact.real - 1, "damping": found[3] / exact.imag - 1}


def exchange(scheme: str, ions: dict[str, tuple[float, float, float]], points: int = 32) -> float:
    """Against kinetic electrons: the worst error in any temperature's change, over its greatest.

    `ions` has each one's mass, charge and density. The electrons start three times as hot.
    """
    plasma = sk.Plasma.parse("1e23 cm^-3", "300 eV")
    kernel = sk.Landau.from_plasma(plasma)
    electron_density = sum(charge * density for _, charge, density in ions.values())
    species, f = [], {}
    for name, (mass, charge, density) in (ions | {"e": (ELECTRON, -1, electron_density)}).items():
        grid = sk.AxisymmetricGrid(points, half_width=9.5 / math.sqrt(mass))
        species.append(sk.Species(name, grid, mass, charge))
        f[name] = maxwellians(grid, density, heat=3 if name == "e" else 1, mass=mass)
    coupling = sum(charge**2 * density / mass for mass, charge, density in ions.values())
    times = np.linspace(0, 8, 5) * collision_time(plasma) / (ELECTRON * coupling)
    kinetic = sk.solve(sk.MixtureOperator(species, kernel, scheme), f, times, tolerance=5e-4)
    del f["e"]
    operator = sk.MixtureOperator(species[:-1], kernel, scheme)
    fluid = sk.solve(operator, f, times, tolerance=5e-4, terms=sk.Electrons("fluid", 3))
    found = {name: fluid.species[name].temperature for name in ions}
    found["e"] = fluid.electron_temperature
    expected = {name: each.temperature for name, each in kinetic.species.items()}
    return max(abs(found[name] - own).max() / np.ptp(own) for name, own in expected.items())


def conduction(scheme: str, charge: int, cells: int = 32) -> float:
    """From the decay of a wave in T_e, among ions that are too heavy to move."""
    plasma = sk.Plasma.parse("1e20 cm^-3", "1 keV")
    mass = 1e9
    diffusivity = CONDUCTION[charge] * collision_time(plasma, charge) / (1.5 * ELECTRON)
    path = collision_time(plasma, charge) / math.sqrt(ELECTRON)
    slab = sk.Slab(1000 * path, cells)
    decay = diffusivity * (2 * np.pi / slab.length) ** 2
    grid = sk.AxisymmetricGrid(16, half_width=5.5 / math.sqrt(mass))
    ions = [sk.Species("i", grid, mass, charge)]
    operator = sk.MixtureOperator(ions, fixed_logarithm(plasma), scheme)
    electrons = sk.Electrons("fluid", "1 + 0.01*cos(2*pi*x/L)", exchange=0)
    f = {"i": maxwellians(grid, np.ones(cells), mass=mass)}
    times = np.linspace(0, 1 / decay, 9)
    run = sk.solve(operator, f, times, space=slab, terms=electrons, plasma=plasma)
    amplitudes = run.electron_temperature @ np.cos(2 * np.pi * slab.x / slab.length)
    return math.log(amplitudes[0] / amplitudes[-1]) - 1


def shafranov(scheme: str, cells: int = 72, duration: float = 10.0) -> Figures:
    """From a plain jump, to the steady shock. Its errors are half a unit or more from the jump."""
    plasma = sk.Plasma.parse("1e20 cm^-3", "100 eV")
    speed = math.sqrt(40 / 3)
    time = collision_time(plasma) / (2 * ELECTRON)
    slab = sk.Slab(7.2 * speed * time, cells, "inflow")
    x = slab.x / (speed * time)
    density = np.where(x < 3.6, 1, 16 / 7)
    heat = np.where(x < 3.6, 1, 133 / 64)
    grid = sk.AxisymmetricGrid((28, 12), range=(-6.5, 10), radius=8)
    run = sk.solve(
        sk.CollisionOperator(grid, fixed_logarithm(plasma), scheme),
        maxwellians(grid, density, speed / density, heat),
        [0, duration * time],
        space=slab,
        terms=sk.Electrons("fluid", heat),
        plasma=plasma,
    )
    found = np.array([run.density[-1], run.electron_temperature[-1], run.temperature[-1]])
    x -= np.interp((1.176 + 2.1171) / 2, np.maximum.accumulate(found[0]), x)
    away = (abs(x) >= 0.5) & (abs(x) <= 2)
    errors = abs(found[:, away] / shafranov_profile(x[away]) - 1).max(axis=1)
    return dict(zip(("n", "T_e", "T"), errors, strict=True))


def cold_expansion(
    scheme: str, cells: int = 288, points: int = 96, sound: float = 10.0, thinnest: float = 0.01
) -> Figures:
    """From where n = 1 down to the `thinnest`. V's error is over the greater of V and `sound`."""
    time = 200.0
    slab = sk.Slab(7.5 * sound * time, cells, ("inflow", "absorbing"))
    grid = sk.AxisymmetricGrid((points, 6), range=(-5, 8.4 * sound), radius=5)
    similar = (slab.x - 0.2 * slab.length) / (sound * time)
    run = sk.solve(
        sk.CollisionOperator(grid, None, scheme),
        maxwellians(grid, 1.0 * (similar < 0)),
        [0, time],
        space=slab,
        terms=sk.Electrons("isothermal", sound**2),
    )
    density = np.exp(-similar - 1)
    fan = (density <= 1) & (density >= thinnest)
    flow = run.velocity[-1, fan, 0] / sound
    return {
        "n": abs(run.density[-1, fan] / density[fan] - 1).max(),
        "V": (abs(flow - 1 - similar[fan]) / np.maximum(flow, 1)).max(),
        "repair": repair_share(run),
    }


def gaussian_cloud(
    scheme: str,
    cells: int = 64,
    points: tuple[int, int] = (64, 16),
    heat: float = 3.0,
    grid: Any = None,
) -> Figures:
    """At t = τ, within two widths. V's error is over its greatest there."""
    width = 100.0
    sphere = sk.Sphere(7 * width, cells, "absorbing")
    grid = grid or sk.AxisymmetricGrid(points, half_width=10, radius=5)
    time = width / math.sqrt(heat + 1)
    run = sk.solve(
        sk.CollisionOperator(grid, None, scheme),
        maxwellians(grid, np.exp(-((sphere.x / width) ** 2) / 2)),
        [0, time],
        space=sphere,
        terms=sk.Electrons("fluid", heat, conduction=0),
    )
    inner = sphere.x <= 2 * math.sqrt(2) * width
    radius = sphere.x[inner]
    density = np.exp(-((radius / width) ** 2) / 4) / 2**1.5
    flow = radius / (2 * time)
    return {
        "n": abs(run.density[-1, inner] / density - 1).max(),
        "V": abs(run.velocity[-1, inner, 0] - flow).max() / flow.max(),
        "T": abs(2 * run.temperature[-1, inner] - 1).max(),
        "T_e": abs(2 * run.electron_temperature[-1, inner] / heat - 1).max(),
        "repair": repair_share(run),
    }


def closed_sphere(scheme: str, field: str, cells: int = 16, end: float = 20.0) -> Figures:
    """Hot electrons drive hydrogen and helium inwards, with every term at work."""
    plasma = sk.Plasma.at_coupling(0.5)
    sphere = sk.Sphere(100, cells)
    ions = [
        sk.Species(name, sk.AxisymmetricGrid(24, 8 / math.sqrt(mass)), mass, charge)
        for name, mass, charge in (("H", 1, 1), ("He", 4, 2))
    ]
    outer = (1 + np.tanh((sphere.x - 60) / 12)) / 2
    densities = {"H": 1 - 0.8 * outer, "He": 0.1 + outer}
    run = sk.solve(
        sk.MixtureOperator(ions, sk.Landau.from_plasma(plasma), scheme),
        {a.name: maxwellians(a.grid, densities[a.name], mass=a.mass) for a in ions},
        np.linspace(0, end, 4),
        space=sphere,
        field=field,
        terms=sk.Electrons("fluid", 1.5 + outer),
    )
    return {
        "mass": np.ptp(run.mass) / run.mass[0],
        "energy": np.ptp(run.total_energy) / run.total_energy[0],
        "repair": repair_share(run),
    }


def stix_share(scheme: str, kilovolts: float, points: int = 64, duration: float = 3) -> float:
    """Of a steady source's power, that which the fuel takes once the alphas are steady too."""
    plasma = sk.Plasma.parse("1e25 cm^-3", f"{kilovolts} keV")
    masses = {"D": 1.9990, "T": 2.9937, "alpha": 3.9726}
    energy = 3500 / kilovolts
    speed = math.sqrt(2 * energy / masses["alpha"])
    fuel = [sk.Species(a, sk.AxisymmetricGrid(24, 6 / masses[a] ** 0.5), masses[a]) for a in "DT"]
    alphas = sk.Species("alpha", sk.AxisymmetricGrid(points, 1.15 * speed), masses["alpha"], 2)
    operator = sk.MixtureOperator([*fuel, alphas], fixed_logarithm(plasma), scheme)
    f = {a.name: maxwellians(a.grid, 0.5, mass=a.mass) for a in fuel}
    f["alpha"] = np.zeros(alphas.grid.shape)
    slowing = masses["alpha"] / (4 * ELECTRON) * collision_time(plasma)
    rate = 1e-6 / slowing
    source = sk.Source(sk.initial_state("shell", speed=speed), "alpha", rate)
    run = sk.solve(
        operator, f, [0, duration * slowing], terms=[sk.Electrons(), source], plasma=plasma
    )
    rates = operator({name: each.f[-1] for name, each in run.species.items()})
    power = sum(a.mass * a.grid.moments(rates[a.name]).energy for a in fuel)
    return power / (rate * energy) / stix(energy / 32.8) - 1  # in equal D and T, E_c = 32.8 T_e


def figures() -> Iterator[tuple[str, str, Figures | float]]:
    """Each check's name, its scheme and its errors."""
    both = ("spectral", "finite-volume")
    for ratio, scheme in itertools.product((2, 4, 8), both):
        electrons = sk.Electrons("isothermal", ratio)
        yield f"ion sound, T_e = {ratio} T", scheme, ion_sound(scheme, electrons, ratio)
    electrons = sk.Electrons("fluid", 4.8, conduction=0, field="poisson")
    yield "ion sound, adiabatic, kλ = 1", both[0], ion_sound(both[0], electrons, 4, 8**-0.5)
    yield "exchange with D", both[0], exchange(both[0], {"D": (2, 1, 1)})
    yield "exchange with D and C", both[1], exchange(both[1], {"D": (2, 1, 1), "C": (12, 6, 0.1)})
    yield "conduction", both[0], {f"Z = {z}": conduction(both[0], z) for z in CONDUCTION}
    yield "Shafranov's shock", both[0], shafranov(both[0])
    yield "cold slab", both[1], cold_expansion(both[1])
    yield "Gaussian cloud", both[1], gaussian_cloud(both[1])
    for field, scheme in zip(("ambipolar", "poisson"), both, strict=True):
        yield f"closed sphere, {field}", scheme, closed_sphere(scheme, field)
    shares = {"5 keV": stix_share(both[1], 5, points=90), "10 keV": stix_share(both[1], 10)}
    yield "Stix's share", both[1], shares
