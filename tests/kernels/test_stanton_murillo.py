import numpy as np
import pytest

import spectralkin as sk
from spectralkin.cases.kernel_section import KernelSection
from spectralkin.kernels.stanton_murillo import effective_logarithm
from validation.references import YUKAWA_COUPLINGS, YUKAWA_DIFFUSION


def scattering_integral(g):
    """K₁₁, from the orbits in the potential g exp(−r)/r, for energies in kT."""
    energy = np.geomspace(1e-2, 25, 60)[:, None]
    impact = np.geomspace(1e-4 * g, 20, 300)

    def radial(r):
        return 1 - (impact / r) ** 2 - g * np.exp(-r) / (r * energy)

    low, high = np.full((60, 300), 1e-9), np.full((60, 300), 50.0)
    for _ in range(60):
        middle = np.sqrt(low * high)
        is_beyond = radial(middle) > 0
        low, high = np.where(is_beyond, low, middle), np.where(is_beyond, middle, high)
    angles = (np.arange(100)[:, None, None] + 0.5) * np.pi / 200
    turned = impact / high * np.sin(angles) / np.sqrt(radial(high / np.cos(angles)))
    deflection = np.pi * (1 - turned.mean(axis=0))
    cross_section = np.trapezoid((1 - np.cos(deflection)) * impact**2, np.log(impact))
    x = energy[:, 0]
    return np.trapezoid(np.exp(-x) * x**3 * cross_section, np.log(x)) / (2 * g**2)


@pytest.mark.parametrize(("g", "error"), [(0.1, 0.01), (0.5, 0.01), (2.4, 0.07), (20, 0.01)])
def test_the_logarithm_is_that_of_scattering_in_the_screened_potential(g, error):
    """Their fit is at its worst near g = 2.4."""
    assert effective_logarithm(g) == pytest.approx(4 * scattering_integral(g), rel=error)


@pytest.mark.parametrize("screening", YUKAWA_DIFFUSION)
def test_its_self_diffusion_is_near_their_md_up_to_a_coupling_of_two(screening):
    kernels = [sk.StantonMurillo(each, screening) for each in YUKAWA_COUPLINGS[:-1]]
    found = [sk.transport_coefficients(k, 1).self_diffusion / (3 * k.coupling) for k in kernels]
    assert found == pytest.approx(YUKAWA_DIFFUSION[screening][:-1], rel=0.25)


def test_two_maxwellians_exchange_heat_at_their_rate():
    coupling, kappa = 0.8, 1.2
    masses, charges = np.array([1, 4]), np.array([1, 2])
    densities, heats = np.array([0.7, 0.3]), np.array([1.01, 0.99])
    grids = [sk.AxisymmetricGrid(32, 6.5 / m**0.5) for m in masses]
    species = [sk.Species(*each) for each in zip("ab", grids, masses, charges, strict=True)]
    f = {
        a.name: n * sk.initial_state("maxwellian", temperature=t / a.mass).on(a.grid)
        for a, n, t in zip(species, densities, heats, strict=True)
    }
    rate = sk.MixtureOperator(species, sk.StantonMurillo(coupling, kappa))(f)["a"]

    # With lengths in a, kT = 1 and q² = Γ, the density is 3/4π and ω_p = √(3Γ).
    spheres = np.cbrt(charges / (charges @ densities))
    ions = 3 * coupling * charges**2 * densities / (1 + 3 * coupling * charges**2 / spheres)
    g = 2 * coupling * np.sqrt(kappa**2 + ions.sum())
    reduced_mass = masses.prod() / masses.sum()
    integral = np.sqrt(2 * np.pi / reduced_mass) * (2 * coupling) ** 2 * effective_logarithm(g) / 4
    frequency = 32 / 3 * 3 / (4 * np.pi) * densities[1] * reduced_mass / masses.sum() * integral
    heating = grids[0].moments(rate).energy / (1.5 * densities[0]) * np.sqrt(3 * coupling)
    assert heating == pytest.approx(frequency * (heats[1] - heats[0]), rel=0.005)


def test_a_cell_has_the_kernel_of_its_own_plasma():
    grid, density, heat = sk.AxisymmetricGrid(32, 8.0), 3.0, 1.5
    f = density * sk.initial_state("bi-maxwellian", ratios=[2, 1, 1], temperature=heat).on(grid)
    found = sk.CollisionOperator(grid, sk.StantonMurillo(1.0, 1.0))(f, local=True)
    own = sk.StantonMurillo(np.cbrt(density) / heat, 1 / np.cbrt(density))
    expected = sk.CollisionOperator(grid, sk.Landau(own.strength / own.coupling**1.5))(f)
    assert found == pytest.approx(expected, abs=1e-3 * abs(expected).max())


def test_by_name_it_takes_the_plasmas_screening():
    section = KernelSection.model_validate("Stanton–Murillo")
    kernel = section.build(sk.Plasma.at_coupling(2.0, 1.5))
    assert kernel.strength == pytest.approx(sk.StantonMurillo(2.0, 1.5).strength)
    with pytest.raises(sk.InputError, match="needs a plasma or a coupling"):
        section.build(None)
