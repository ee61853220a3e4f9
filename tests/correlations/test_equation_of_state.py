import csv
import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import spectralkin as sk
from spectralkin.plasma.equation_of_state import one_ion, spline_table
from spectralkin.plasma.pair_correlation import Chain
from validation import references

UNSCREENED = [(each, 0, references.unscreened_energy(each)) for each in (1, 2.32, 5, 10, 30)]
SCREENED = [each for each in references.SCREENED_ENERGIES if each[0] >= 1]


@pytest.mark.parametrize(("coupling", "screening", "published"), UNSCREENED + SCREENED)
def test_the_energy_is_the_published_one(coupling, screening, published):
    assert sk.equation_of_state(coupling, screening).energy == pytest.approx(published, rel=0.008)


@pytest.mark.parametrize("screening", [0, 0.01, 0.3, 3])
@pytest.mark.parametrize("coupling", [1e-8, 1e-4])
def test_weak_coupling_is_debye_and_hueckels(coupling, screening):
    total = math.sqrt(screening**2 + 3 * coupling)
    energy = -1.5 * coupling**2 / (total + screening)
    state = sk.equation_of_state(coupling, screening)
    assert state.energy == pytest.approx(energy, rel=5e-3, abs=0)
    virial = (1 + screening / (total + screening)) / 3
    assert state.pressure == pytest.approx(virial * energy, rel=5e-3, abs=0)


@pytest.mark.parametrize(("screening", "coupling"), [(0, 2.23), (0.5, 3.07), (1, 4.19), (2, 7.52)])
def test_ions_that_are_born_at_rest_end_at_the_known_coupling(screening, coupling):
    found = brentq(lambda each: sk.equation_of_state(each, screening).energy + 1.5, 1, 20)
    assert found == pytest.approx(coupling, rel=0.012)


def test_the_pressure_is_that_of_the_virial_in_other_solutions_of_the_chain():
    assert sk.equation_of_state(1, 1).pressure == pytest.approx(-0.1244, rel=0.005)
    assert sk.equation_of_state(5, 2).pressure == pytest.approx(-0.6107, rel=0.015)


@pytest.mark.parametrize("at", [(0.02, 0.1), (3, 0), (12, 1.3), (0.5, 40), (400, 0.7), (90, 25)])
def test_it_obeys_the_first_law_within_its_table_and_beyond(at):
    def of_an_ion(density, temperature):
        root = density ** (1 / 3)
        energy, _, entropy, _ = one_ion(spline_table(), at[0] * root / temperature, at[1] / root)
        return np.array([energy * temperature, entropy])

    _, pressure, _, heat_capacity = one_ion(spline_table(), *at)
    step = 1e-5
    by_density = (of_an_ion(1 + step, 1) - of_an_ion(1 - step, 1)) / (2 * step)
    by_temperature = (of_an_ion(1, 1 + step) - of_an_ion(1, 1 - step)) / (2 * step)
    assert by_density[0] - by_density[1] == pytest.approx(pressure, rel=1e-6)
    assert by_temperature == pytest.approx([heat_capacity] * 2, rel=1e-5)


def test_every_energy_has_one_temperature():
    for screening in (0, 0.03, 0.4, 3, 20, 500):
        couplings = np.geomspace(1e-7, 1e4, 150)
        assert min(one_ion(spline_table(), each, screening)[3] for each in couplings) > 0


def test_the_table_is_the_chains_between_its_nodes():
    chain = Chain(1.7)
    for coupling in (0.3, 1.1, 3.3, 8.0, 17.0):
        found = sk.equation_of_state(coupling, 1.7).energy
        assert found == pytest.approx(chain.energy(coupling), rel=1e-4)


def test_sound_at_weak_coupling_is_an_ideal_gass_with_its_mean_field():
    assert sk.equation_of_state(1e-3, 0.05).sound_speed ** 2 == pytest.approx(5 / 3 + 1.2, 1e-4)
    assert sk.equation_of_state(1e-3).sound_speed ** 2 == pytest.approx(5 / 3, 1e-4)
    assert sk.equation_of_state(10).sound_speed is None


def test_bad_and_doubtful_arguments_are_named():
    for arguments, cause in [((-1,), "coupling"), ((1, -1), "screening"), ((300,), "crystal")]:
        with pytest.raises(sk.InputError, match=cause):
            sk.equation_of_state(*arguments)
    with pytest.warns(sk.AccuracyWarning, match="up to Γ = 30"):
        sk.equation_of_state(60)


def test_transport_tabulates_it_with_the_speed_of_sound(cli, tmp_path):
    plasma = ["--density", "1e24 cm^-3", "--temperature", "23.21 eV", "--screening", "1"]
    status, output, _ = cli("transport", *plasma, "--table", "t.csv", "--json")
    with (tmp_path / "t.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert status == 0
    assert float(row["correlation_energy_kT"]) == pytest.approx(0.5 - 0.734226, rel=0.01)
    speed = sk.equation_of_state(1, 1).sound_speed
    assert json.loads(output)["sound_speed"] == pytest.approx(speed, rel=1e-3)
    assert float(row["sound_speed_m_s-1"]) == pytest.approx(speed * 47152, rel=1e-3)
