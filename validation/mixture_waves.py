"""Long waves of two species in the slab, beside the fluid equations with our coefficients."""

import numpy as np

import spectralkin as sk
from spectralkin.analysis.whole_transport import TransportCoefficients
from spectralkin.system.arrays import Array

SHARES, MASSES, CHARGES = np.array([0.6, 0.4]), np.array([1.0, 4.0]), np.array([1.0, 2.0])
SIZE = 1e-3  # of a wave
KNUDSEN = (
    0.008  # k times the diffusion coefficient; the fluid equations err by 100 times its square
)
CELLS = 24
# The first change of each species' density, of the flow and of the temperature.
WAVES: dict[str, list[float]] = {
    "composition": [1, -1, 0, 0],
    "temperature": [-0.6, -0.4, 0, 1],
    "sound": [0.6, 0.4, float(np.sqrt(5 / 3 / (SHARES @ MASSES))), 2 / 3],  # it travels one way
    "shear": [0, 0, 1, 0],
}


def coefficients(kernel: sk.Kernel) -> TransportCoefficients:
    kinds = zip("ab", SHARES, MASSES, CHARGES, strict=True)
    species = {name: {"share": x, "mass": m, "charge": z} for name, x, m, z in kinds}
    return sk.transport_coefficients(kernel, species=species)


def fluid_matrix(found: TransportCoefficients, k: float) -> Array:
    """Of the linear equations in docs/transport.md, for (n_a, n_b, u, T) ∝ exp(ikx)."""
    first, second, flow, heat = np.eye(4)
    gradient, pressure = 1j * k, first + second + heat
    drive = first - SHARES[0] * (first + second)
    drive += found.pressure_diffusion[0] * pressure + found.thermal_diffusion[0] * heat
    slip = -found.settled_interdiffusion[0, 1] / SHARES.prod() * gradient * drive
    inertia = SHARES @ MASSES
    currents = SHARES[:, None] * (
        flow + np.outer((SHARES * MASSES)[::-1] * [1, -1], slip) / inertia
    )
    heat_flux = 2.5 * currents.sum(axis=0) + found.thermal_diffusion[0] * slip
    heat_flux -= found.kinetic_conductivity * gradient * heat
    stress = pressure - 4 / 3 * found.kinetic_viscosity * gradient * flow
    fluxes = [*currents, stress / inertia, heat_flux / 1.5 - currents.sum(axis=0)]
    return -gradient * np.array(fluxes)


def _run(kernel: sk.Kernel, wave: str, slab: sk.Slab, times: Array, points: int) -> Array:
    """The complex amplitudes of (n_a, n_b, u, T), [time, 4]."""
    axis = int(wave == "shear")
    kind = sk.VelocityGrid if axis else sk.AxisymmetricGrid
    k = 2 * np.pi / slab.length
    changes = SIZE * np.outer(np.cos(k * slab.x), WAVES[wave])
    species, states = [], {}
    for a, name in enumerate("ab"):
        grid = kind(points, 6.5 / np.sqrt(MASSES[a]))
        species.append(sk.Species(name, grid, MASSES[a], CHARGES[a]))
        states[name] = np.array(
            [
                sk.initial_state(
                    "maxwellian",
                    density=SHARES[a] + own[a],
                    mean=own[2] * np.eye(3)[axis],
                    temperature=(1 + own[3]) / MASSES[a],
                ).on(grid)
                for own in changes
            ]
        )
    operator = sk.MixtureOperator(species, kernel)
    runs = sk.solve(
        operator, states, times, space=slab, keep="none", tolerance=1e-5
    ).species.values()
    flow = np.average([each.velocity[..., axis] for each in runs], 0, SHARES * MASSES)
    heat = np.average([each.temperature for each in runs], 0, SHARES)
    profiles = np.stack([*(each.density for each in runs), flow, heat], axis=1)
    return profiles @ np.exp(-1j * k * slab.x) * 2 / (SIZE * slab.cells)


def decay_error(kernel: sk.Kernel, wave: str, points: int = 32, decay: float = 0.008) -> float:
    """The run's rate of decay over that of the fluid equations, less 1."""
    found = coefficients(kernel)
    diffusion = found.settled_interdiffusion[0, 1]
    k = KNUDSEN / diffusion
    times = np.array([0, 0.4, 1]) * decay / (k**2 * diffusion)  # the first part is left to settle
    amplitudes = _run(kernel, wave, sk.Slab(2 * np.pi / k, CELLS), times, points)
    interval = times[2] - times[1]
    if wave == "shear":
        expected = found.kinetic_viscosity / (SHARES @ MASSES) * k**2 * interval
        return float(np.log(abs(amplitudes[1, 2] / amplitudes[2, 2])) / expected - 1)
    # Each wave is mostly one of the equations' own modes: the faster or the slower of the two that
    # do not travel, or sound.
    rates, modes = np.linalg.eig(fluid_matrix(found, k))
    parts = np.linalg.solve(modes, amplitudes[1:].T)
    still = sorted(np.argsort(abs(rates.imag))[:2], key=lambda each: rates[each].real)
    mode = {"temperature": still[0], "composition": still[1], "sound": rates.imag.argmin()}[wave]
    return float(np.log(abs(parts[mode, 1] / parts[mode, 0])) / (rates[mode].real * interval) - 1)
