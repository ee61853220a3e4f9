import numpy as np
import pytest

import spectralkin as sk

CASE = (
    "plasma: {density: 1e20 cm^-3, temperature: 100 eV}\nkernel: none\n"
    "grid: {shape: axisymmetric}\ntimes: [0, 10]\n"
)


@pytest.fixture
def run(cli, tmp_path):
    def solved(text):
        (tmp_path / "c.yaml").write_text(CASE + text)
        status, _, errors = cli("run", "c.yaml")
        assert (status, errors) == (0, "")
        return sk.load_run("c.h5")

    return solved


def test_an_empty_plasma_is_filled_by_a_pulse_and_then_decays(run):
    result = run(
        "initial: {density: 0}\nloss: 0.1\nsource: {density: 0.01*step(5 - t), temperature: 4}"
    )
    assert result.density[-1] == pytest.approx(0.1 * (1 - np.exp(-0.5)) * np.exp(-0.5), rel=1e-3)
    assert result.temperature[-1] == pytest.approx(4, rel=1e-4)


def test_each_species_has_its_own_source_and_loss_in_physical_units(run):
    result = run(
        "loss: 0.002/fs\nspecies:\n  H: {}\n"
        "  He: {density: 0, loss: 0, source: {name: shell, energy: 3.5 MeV, density: 1e15/cc/fs}}"
    )
    femtoseconds = 10 * result.plasma.time_unit * 1e15
    hydrogen, helium = result.species["H"], result.species["He"]
    assert hydrogen.density[-1] == pytest.approx(np.exp(-0.002 * femtoseconds), rel=3e-3)
    assert helium.density[-1] == pytest.approx(1e-5 * femtoseconds)
    assert 1.5 * 100 * helium.temperature[-1] == pytest.approx(3.5e6)


def test_a_sources_mean_and_temperature_may_vary_in_x_and_t(solved):
    """The cells are so wide that no ion leaves its own."""
    source = "source={density: step(x - L/2), mean: [4*t*x/L, 0, 0], temperature: 1 + t/5}"
    run = solved(CASE + "initial: {density: 0}\nspace: {length: 1e9, cells: 4}", source)
    assert run.density[-1] == pytest.approx([0, 0, 10, 10], abs=1e-4)
    assert run.velocity[-1, 3, 0] == pytest.approx(3.5 * 5, rel=1e-3)
    assert run.temperature[-1, 3] == pytest.approx(2 + 35**2 / 12 / 3, rel=1e-3)


def test_a_shells_speed_is_the_same_for_any_mass(solved):
    run = solved(CASE + "species: {He: {initial: {name: shell, speed: 3, width: 0.3}}}")
    assert run.energy / run.mass == pytest.approx(4.5)


def test_a_density_with_no_unit_of_time_is_reported(load):
    with pytest.warns(sk.DataWarning, match="no unit of time"):
        load(CASE + "initial: maxwellian\nsource: {density: 1e18 cm^-3}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("initial: {density: 0}", "empty, and there is no source"),
        ("source: maxwellian", "To start empty"),
        ("initial: {density: 1 + t}", "cannot depend on time"),
        ("initial: maxwellian\nloss: 5 - t", "cannot be negative"),
        ("initial: maxwellian\nsource: {density: 5 - t}", "cannot be negative"),
        ("initial: maxwellian\nloss: 2 eV", "in 1/s"),
        ("initial: maxwellian\nloss: x", "no `space`"),
        ("initial: {name: shell, energi: 2}", "Did you mean 'energy'"),
    ],
)
def test_a_mistake_names_its_cause(solved, text, cause):
    with pytest.raises(sk.InputError, match=cause):
        solved(CASE + text)
