import csv
import json

import numpy as np
import pytest
import xarray
from scipy.special import erf

import spectralkin as sk
from tests.support import ROOT
from tests.test_docs import blocks
from validation import mixture_waves
from validation.green_kubo import RUNS, measured, modelled, with_noise
from validation.references import md_viscosity


def default(coupling, screening=0.0):
    return sk.load_kernel("cm2-plasma-2", coupling, screening)


@pytest.mark.parametrize("name", ["cm2-plasma-2", "cm2-gamma-2.32"])
def test_a_species_split_in_two_is_still_one(name):
    kernel = sk.load_kernel(name, 2.32)
    one = sk.transport_coefficients(kernel, 3)
    two = sk.transport_coefficients(kernel, 3, species={"a": {"share": 3}, "b": {"share": 7}})
    assert (two.viscosity, two.thermal_conductivity, two.interdiffusion[0, 1]) == pytest.approx(
        (one.viscosity, one.thermal_conductivity, one.self_diffusion), rel=1e-6
    )
    assert abs(two.thermal_diffusion).max() < 1e-10


def test_a_light_trace_is_a_lorentz_gas():
    species = {"light": {"share": 1e-5, "mass": 1e-5}, "heavy": {}}
    first, last = (sk.transport_coefficients(sk.Landau(), n, species=species) for n in (1, 7))
    ratio = last.interdiffusion[0, 1] / first.interdiffusion[0, 1]
    assert ratio == pytest.approx(32 / (3 * np.pi), rel=2e-3)
    assert last.thermal_diffusion[0] == pytest.approx(1.5e-5, rel=5e-3)  # its path goes as v⁴


def test_the_units_change_neither_a_coefficient_nor_the_range():
    found = []
    for units in ({}, {"mass": "12 amu", "charge": 6}):  # the second has Γ = 28
        plasma = sk.Plasma.parse("1e24 cm^-3", "30 eV", **units)
        mix = sk.transport_coefficients(default(1), 3, species={"H": 9, "He": 1}, plasma=plasma)
        assert not mix.beyond_range
        found.append(
            [
                mix.viscosity * plasma.viscosity_unit,
                mix.thermal_conductivity * plasma.conductivity_unit,
                mix.interdiffusion[0, 1] * plasma.diffusion_unit,
            ]
        )
    assert found[0] == pytest.approx(found[1], rel=1e-6)
    with pytest.warns(sk.AccuracyWarning, match="C with C collide as at Γ = 36"):
        sk.transport_coefficients(default(1), 1, species={"C": 1})


def test_a_wave_of_composition_decays_in_the_slab_as_they_say():
    error = mixture_waves.decay_error(default(0.1), "composition", points=20, decay=0.003)
    assert abs(error) < 0.02


def test_hydrogen_and_carbon_interdiffuse_as_in_md():
    name = "test-hydrogen-carbon"
    seen, _ = with_noise(measured(name).interdiffusion)
    assert modelled(RUNS[name]).interdiffusion[0, 1] == pytest.approx(seen, rel=0.1)


@pytest.mark.parametrize("name", ["test-2-0", "test-8-0", "test-5-1.5"])
def test_the_whole_conductivity_is_that_of_md_outside_the_fit(name):
    seen, _ = with_noise(measured(name).conductivity.sum(axis=(1, 2)))
    assert modelled(RUNS[name]).thermal_conductivity == pytest.approx(seen, rel=0.1)


@pytest.mark.parametrize("coupling", [0.1, 5, 10])
def test_the_whole_viscosity_is_the_published_fits(coupling):
    found = sk.transport_coefficients(default(coupling)).viscosity / (3 * coupling)
    assert found == pytest.approx(md_viscosity(coupling), rel=0.1)


@pytest.mark.parametrize(
    ("species", "message"),
    [
        ({"H": -0.1, "C": 1}, "share of H is -0.1"),
        ({"H": 0, "C": 0}, "all zero"),
        ({"H": float("nan")}, "finite"),
        ({"fuel": 1}, "not the name of a particle"),
        ({}, "shares by name"),
    ],
)
def test_bad_shares_are_named(species, message):
    with pytest.raises(sk.InputError, match=message):
        sk.transport_coefficients(sk.Landau(), species=species)


def test_landau_stops_any_ion_as_chandrasekhar_says():
    plasma, speeds = sk.Plasma.at_coupling(0.01), np.array([0.3, 1, 5])
    target = {"heavy": {"mass": 9, "charge": 3}}
    mass = 3.9726  # an alpha's, over a proton's
    found = sk.stopping_power(
        sk.Landau(0.7), "alpha", mass * speeds**2 / 2, species=target, plasma=plasma
    )
    x = speeds * np.sqrt(9 / 2)
    share = erf(x) - (1 + 9 / mass) * 2 * x * np.exp(-(x**2)) / np.sqrt(np.pi)
    assert found.ions == pytest.approx(2 * 0.7 * 6**2 / 9 * share / speeds**2, rel=1e-3)


def test_electrons_stop_a_slow_ion_as_spitzer_says_and_a_fast_one_as_bethe(cli):
    def loss(temperature, energy):
        flags = ["--density", "1e20 cm^-3", "--temperature", temperature, "--energy", energy]
        output = cli("transport", "landau", *flags, "--ion", "p", "--json")[1]
        return json.loads(output)["stopping"]["electrons"][0]

    plasmon = 0.37133  # ħω_p of the electrons, in eV
    # The NRL Plasma Formulary's rate of slowing, of a proton of 1 MeV and 1.384e7 m/s.
    slowing = 1.6e-9 * 1e20 * np.log(2 * 2e4 / plasmon) / 2e4**1.5
    assert loss("20 keV", "1 MeV") == pytest.approx(2 * slowing * (1e6 - 3e4) / 1.384e7, rel=0.04)
    square = 2 * 2e7 / 1836.15  # m_e v², in eV
    bethe = 4 * np.pi * 1e26 * 1.43996e-9**2 / square * np.log(2 * square / plasmon)
    assert loss("10 eV", "20 MeV") == pytest.approx(bethe, rel=0.01)


def test_a_table_marks_what_is_beyond_the_range_and_is_screened_by_its_electrons(cli, tmp_path):
    flags = ["--density", "1e22 cm^-3", "--temperature", "1 eV..1 keV", "--points", "2"]
    flags += [
        "--species",
        "H=1..0.5",
        "--species",
        "C+6=0..0.5",
        "--ion",
        "alpha",
        "--energy",
        "3 MeV",
    ]
    assert "2 of 4 rows are beyond" in cli("transport", *flags, "--table", "t.csv")[1]
    assert cli("transport", *flags, "--table", "t.h5")[0] == 0
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    with xarray.open_dataset(tmp_path / "t.h5", engine="h5netcdf") as table:
        assert table.in_range.values.tolist() == [[[0, 0], [1, 1]]]
        hot = table.isel(density=0, temperature=1, composition=1)
        debye = 7434 * np.sqrt(1e3 / 3.5e28)
        assert hot.screening == pytest.approx((3 / (4e28 * np.pi)) ** (1 / 3) / debye, rel=1e-3)
        between = hot.interdiffusion.sel(species="H", other_species="C+6")
        assert between == pytest.approx(float(rows[3]["interdiffusion_H_C+6_m2_s-1"]))
        assert 0.01 < hot.viscosity_relative_error < 0.2
        assert (table.viscosity > 0).all()
        assert table.stopping_by_electrons.dims[-1] == "energy"


def test_a_table_may_go_over_the_density_of_mass(cli, tmp_path):
    flags = [
        "--density",
        "2.014 g/cc",
        "--temperature",
        "1 keV",
        "--species",
        "D",
        "--screening",
        "0.5",
    ]
    cli("transport", *flags, "--ion", "T", "--table", "t.csv", "-o", "stopping.png")
    (row,) = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert float(row["density_m-3"]) == pytest.approx(6.022e29, rel=1e-3)
    assert float(row["screening"]) == 0.5
    assert (tmp_path / "stopping.png").stat().st_size > 10_000


def test_the_manuals_examples_run(capsys):
    exec("\n".join(blocks(ROOT / "docs/transport.md", "python")), {})
    output = capsys.readouterr().out
    assert "Pa s" in output
    assert "nan" not in output
