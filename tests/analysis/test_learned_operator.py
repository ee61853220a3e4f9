"""`cm2-plasma-2` against theory and published MD. The report has the whole of these checks."""

import csv
import json

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.analysis.stopping import bohr_loss
from validation.references import YUKAWA_COUPLINGS, YUKAWA_DIFFUSION, md_viscosity


def plasma_kernel(coupling, screening=0.0):
    return sk.load_kernel("cm2-plasma-2", coupling=coupling, screening=screening)


@pytest.mark.parametrize("coupling", [0.7, 1, 1.5, 2.32])
def test_its_viscosity_is_the_published_fits(coupling):
    found = sk.transport_coefficients(plasma_kernel(coupling)).viscosity / (3 * coupling)
    assert found == pytest.approx(md_viscosity(coupling), rel=0.12)


@pytest.mark.parametrize("screening", YUKAWA_DIFFUSION)
def test_its_self_diffusion_is_the_published_tables(screening):
    couplings = YUKAWA_COUPLINGS[:-1]
    found = [
        sk.transport_coefficients(plasma_kernel(g, screening)).self_diffusion / (3 * g)
        for g in couplings
    ]
    assert found == pytest.approx(YUKAWA_DIFFUSION[screening][:-1], rel=0.15)


def test_at_weak_coupling_its_viscosity_is_balescu_lenards():
    found, theory = (
        sk.transport_coefficients(k).viscosity
        for k in (plasma_kernel(1e-3), sk.BalescuLenard(1e-3))
    )
    assert found == pytest.approx(theory, rel=0.1)


@pytest.mark.parametrize("coupling", [0.1, 0.5, 2])
def test_a_fast_ion_follows_bohrs_law(coupling):
    speeds = np.array([8.0, 12, 20])
    assert sk.energy_loss(plasma_kernel(coupling), speeds) == pytest.approx(
        bohr_loss(coupling, speeds), rel=0.15
    )


@pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
def test_a_thin_beam_on_the_grid_loses_that_energy(scheme):
    grid, kernel = sk.VelocityGrid(40, 13.0), plasma_kernel(1.0)
    beam = 1e-4 * sk.initial_state("maxwellian", mean=[9, 0, 0]).on(grid)
    rate = sk.CollisionOperator(grid, kernel, scheme)(
        sk.initial_state("maxwellian").on(grid) + beam
    )
    loss = -grid.moments(rate * (grid.mesh[0] > 5.2)).energy / 1e-4
    assert loss == pytest.approx(bohr_loss(1.0, 9.0), rel=0.15)


def test_its_transport_is_the_solvers():
    """The time integrals of a small stress and of a thin tagged species' drift."""
    grid, kernel, times = sk.VelocityGrid(24, 6.5), plasma_kernel(2.0), np.linspace(0, 7.5, 46) ** 2
    f = {"plasma": sk.initial_state("bi-maxwellian", ratios=[1.01, 0.99, 1]).on(grid)}
    f["tagged"] = 1e-6 * sk.initial_state("maxwellian", mean=[0, 0, 0.02]).on(grid)
    runs = sk.solve(
        sk.MixtureOperator([sk.Species(name, grid) for name in f], kernel), f, times
    ).species
    stress = runs["plasma"].pressure[:, 0, 0] - runs["plasma"].pressure[:, 1, 1]
    found = [
        np.trapezoid(each, times) / each[0] for each in (stress, runs["tagged"].velocity[:, 2])
    ]
    expected = sk.transport_coefficients(kernel)
    assert found == pytest.approx([expected.viscosity, expected.self_diffusion], rel=0.02)


def test_at_age_zero_nothing_has_begun():
    grid = sk.VelocityGrid(16, 5.0)
    operator, f = sk.CollisionOperator(grid, plasma_kernel(1.0)), sk.initial_state("bkw").on(grid)
    assert abs(operator(f, age=0)).max() < 1e-12 * abs(operator(f)).max()
    assert np.array_equal(operator(f, age=1e9), operator(f))


def test_an_older_model_warns_of_fast_ions():
    grid, state = (
        sk.VelocityGrid(24, 12.0),
        sk.GaussianMixture([1, 1e-4], [[0, 0, 0], [9, 0, 0]], [1, 1]),
    )
    with pytest.warns(sk.AccuracyWarning, match="fast ions.*cm2-plasma"):
        sk.solve(sk.CollisionOperator(grid, sk.load_kernel("cm2-ocp", 1.0)), state.on(grid), [0])


def test_a_hot_thin_plasma_alone_makes_a_case(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(
        "plasma: {density: 1e20 cm^-3, temperature: 1 keV}\ninitial: bkw\ngrid: "
        "{points: 20}\ntimes: [0, 1 ns]"
    )
    assert "cm2-plasma" in cli("run", "c.yaml")[1]
    assert np.diff(sk.load_run("c.h5").entropy) > 0.01


def test_transport_writes_a_table_and_a_picture(cli, tmp_path):
    flags = [
        "--density",
        "1e22 cm^-3..1e24 cm^-3",
        "--temperature",
        "20 eV",
        "--temperature",
        "1 keV",
    ]
    assert cli("transport", *flags, "--points", "2", "--table", "t.csv")[0] == 0
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    one = ["--density", "1e24 cm^-3", "--temperature", "1 keV", "-o", "loss.png", "--json"]
    facts = json.loads(cli("transport", *one)[1])
    assert len(rows) == 4
    assert float(rows[-1]["self_diffusion_m2_s-1"]) == pytest.approx(facts["self_diffusion_si"])
    assert (tmp_path / "loss.png").stat().st_size > 10_000
