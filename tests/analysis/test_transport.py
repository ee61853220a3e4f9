import json

import numpy as np
import pytest

import spectralkin as sk
from validation.references import md_viscosity

UNIT_TIME = sk.Landau(1.5 * np.sqrt(np.pi))  # τ = 1


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (1, (5 / 6, 25 / 8)),
        (2, (1025 / 1068, 125 / 32)),
        (3, (0.9652, 3.950)),
        (None, (0.9652, 3.950)),
    ],
)
def test_landau_gives_the_published_coefficients(terms, expected):
    found = sk.transport_coefficients(UNIT_TIME, terms)
    assert (found.viscosity, found.thermal_conductivity) == pytest.approx(expected, rel=2e-4)


def test_viscosity_agrees_with_the_solvers_decay_of_a_small_anisotropy():
    grid, kernel = sk.VelocityGrid(24, 6.5), sk.load_kernel("cm2-gamma-2.32")
    f0, times = (
        sk.initial_state("bi-maxwellian", ratios=[1.01, 0.99, 1]).on(grid),
        np.linspace(0, 5, 41) ** 2,
    )
    run = sk.solve(sk.CollisionOperator(grid, kernel), f0, times)
    stress = (run.f * (grid.mesh[0] ** 2 - grid.mesh[1] ** 2)).sum(axis=(1, 2, 3))
    green_kubo = np.trapezoid(stress, times) / stress[0]
    assert sk.transport_coefficients(kernel).viscosity == pytest.approx(green_kubo, rel=0.02)


@pytest.mark.parametrize("coupling", [0.25, 0.4, 0.7, 1.0])
def test_the_familys_viscosity_is_near_the_published_md_fit(coupling):
    found = sk.transport_coefficients(sk.load_kernel("cm2-ocp", coupling=coupling)).viscosity
    assert found / (3 * coupling) == pytest.approx(md_viscosity(coupling), rel=0.2)


def test_si_values_are_braginskiis(cli):
    output = cli(
        "transport", "landau", "--density", "1e14 cm^-3", "--temperature", "1 keV", "--json"
    )[1]
    facts, energy = json.loads(output), 1e3 * 1.602177e-19
    logarithm = np.log(4 * np.pi * 1e20 * (7434 * np.sqrt(1e3 / 1e20)) ** 3)
    tau = 2.09e7 * 1e3**1.5 / (1e14 * logarithm)  # NRL Plasma Formulary, for protons
    assert facts["viscosity_si"] == pytest.approx(0.96 * 1e20 * energy * tau, rel=0.02)
    expected = 3.9 * 1e20 * energy * tau / 1.6726e-27 * 1.380649e-23
    assert facts["thermal_conductivity_si"] == pytest.approx(expected, rel=0.03)


def test_maxwell_molecules_diffuse_and_landau_stops_as_theory_says():
    # For ω = B u² P a tagged ion's drift decays as exp(−4Bt), and Landau takes 2c/v from a fast
    # one.
    assert sk.transport_coefficients(sk.CM1(lambda u: u**2 / 12)).self_diffusion == pytest.approx(3)
    assert sk.energy_loss(sk.Landau(0.7), [8, 20]) == pytest.approx([1.4 / 8, 1.4 / 20], rel=1e-4)
