import csv

import numpy as np
import pytest
import xarray
from scipy.special import wofz

import spectralkin as sk
from validation import density_waves, published_waves

STRONG = sk.load_kernel("cm2-plasma-2", published_waves.COUPLING)


@pytest.mark.parametrize("wave", published_waves.WAVES)
def test_it_follows_the_published_md(wave):
    found = sk.structure_factor(STRONG, wave.wavenumber).intermediate(published_waves.TIMES)
    assert np.sqrt(np.mean((found - wave.intermediate) ** 2)) < 0.04


def test_the_static_factor_is_that_of_our_md():
    md = density_waves.stored(10, 0)
    found = [sk.structure_factor(STRONG, k).static for k in md.wavenumbers[::2]]
    assert found == pytest.approx(md.scattering.mean(axis=0)[::2, 0], rel=0.03)


@pytest.mark.parametrize(("coupling", "screening", "k"), [(10, 0, 1.3), (2, 1.5, 0.5), (1, 0, 9)])
def test_it_keeps_its_first_two_sum_rules(coupling, screening, k):
    wave = sk.structure_factor(sk.load_kernel("cm2-plasma-2", coupling, screening), k)
    omega = np.sinh(np.linspace(-4, 4, 4001))
    moments = np.trapezoid(wave.dynamic(omega) * [omega**0, omega**2], omega)
    assert moments == pytest.approx([wave.static, k**2 / (3 * coupling)], rel=2e-3)


@pytest.mark.parametrize("k", [0.3, 2])
def test_with_no_collisions_it_is_the_random_phase_approximation(k):
    coupling, omega = 1e-7, np.linspace(0, 1 + 3 * k, 200)
    wave = sk.structure_factor(sk.Landau.from_plasma(coupling), k * np.sqrt(3 * coupling))
    z = omega / (np.sqrt(2) * k)
    dielectric = 1 + (1 + 1j * np.sqrt(np.pi) * z * wofz(z)) / k**2
    exact = np.exp(-(z**2)) / (np.sqrt(2 * np.pi) * k * abs(dielectric) ** 2)
    assert wave.dynamic(omega) == pytest.approx(exact, abs=2e-3 * exact.max())


def test_long_waves_are_sound():
    k, omega = 0.01, np.linspace(0.5, 1.5, 2001)
    sound = sk.equation_of_state(5, 2).sound_speed * k / np.sqrt(15)
    spectrum = sk.structure_factor(sk.load_kernel("cm2-plasma-2", 5, 2), k).dynamic(sound * omega)
    assert omega[spectrum.argmax()] == pytest.approx(1, abs=2e-3)


def test_bad_input_is_named():
    for kernel, k, message in ((STRONG, 0, "wave number"), (sk.Landau(), 1, "with a coupling")):
        with pytest.raises(sk.InputError, match=message):
            sk.structure_factor(kernel, k)


def test_the_command_tabulates_it_in_physical_units(cli, tmp_path):
    flags = ["--density", "1e24 cm^-3", "--temperature", "10 eV", "--screening", "0"]
    flags += ["-k", "0.2/angstrom", "-k", "2"]
    assert cli("structure-factor", *flags, "--table", "s.h5", "-o", "s.png")[0] == 0
    with xarray.open_dataset(tmp_path / "s.h5", engine="h5netcdf") as table:
        assert table.wavenumber.values == pytest.approx([0.12407, 2], rel=1e-4)
        whole = 2 * np.trapezoid(table.dynamic_si, table.frequency_si)
        assert whole == pytest.approx(table.static[:, 0].values, rel=0.01)
        peak = table.energy[0, table.dynamic[0].values.argmax()]
        assert peak == pytest.approx(0.8666, rel=5e-3)  # ħω_p of the protons, in eV
    assert (tmp_path / "s.png").stat().st_size > 10_000
    cli("structure-factor", "--coupling", "1", "-k", "1", "--table", "s.csv")
    first = next(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert float(first["intermediate"]) == 1
