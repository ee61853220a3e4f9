"""The key `electrons`: its messages, and runs that are resumed, chained or shared."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

import spectralkin as sk
from tests.support import PROGRAM

CASE = """plasma: {density: 1e22 cm^-3, temperature: 20 eV}
kernel: landau
space: {length: 200, cells: 6, boundary: {left: inflow, right: absorbing}}
species: {D: {density: 1 - x/L}, He: {density: 0.5*x/L}}
electrons: {model: fluid, temperature: (30 + 20*x/L) eV}
field: poisson
grid: {shape: axisymmetric, points: 20, half_width: 8}
times: [0, 5, 10]
"""
PLAIN = "plasma: {coupling: 0.1}\nkernel: landau\ninitial: maxwellian\ntimes: [0, 1]\n"
MPIEXEC = [str(Path(sys.executable).with_name("mpiexec")), "-n", "2"]


def test_ranks_resuming_and_chaining_change_nothing(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(CASE)
    assert cli("run", "c.yaml", "-o", "one.h5")[0] == 0
    assert cli("run", "c.yaml", "--set", "times=[0, 5]")[0] == 0
    assert (
        cli("run", "c.yaml", "-o", "next.h5", "--set=initial=c.h5", "--set=times=[5, 10]")[0] == 0
    )
    subprocess.run([*MPIEXEC, *PROGRAM, "run", "c.yaml", "--resume"], check=True, timeout=300)
    whole, shared, chained = map(sk.load_run, ("one.h5", "c.h5", "next.h5"))
    for label, own in whole.species.items():
        assert shared.species[label].f[-1] == pytest.approx(own.f[-1])
    assert shared.electron_temperature == pytest.approx(whole.electron_temperature, rel=1e-11)
    assert chained.electron_temperature == pytest.approx(whole.electron_temperature[1:], rel=1e-3)
    assert chained.total_energy == pytest.approx(whole.total_energy[1:], rel=1e-4)
    with xarray.open_dataset("one.h5") as data:
        assert data.electron_temperature.dims == data.electron_density.dims == ("time", "x")
        assert data.electron_energy.dims == ("time",)
        assert data.electron_temperature[0].values == pytest.approx(1.5 + data.x.values / 200)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("electrons: fluid\nspecies: [e, H]", "given twice.*species e"),
        ("electrons: {model: isothermal, temperature: -4 eV}", "temperature must be positive"),
        ("electrons: {model: fluid, temperature: 0}", "temperature must be positive"),
        ("electrons: {model: fluid, temperature: 1 + t}", "cannot depend on time"),
        ("electrons: {model: fluid, conduction: -1}", "conduction"),
        ("electrons: {model: adiabatic}", "isothermal, fluid"),
        ("electrons: fluid\nfield: none", "cannot be `none`"),
        ("electrons: fluid\nfield: 0.1", "applied"),
        ("electrons: fluid\nspecies: {minus: {mass: 1, charge: -1}}", "positive charge"),
        ("field: ambipolar", "needs `electrons`"),
    ],
)
def test_bad_electrons_get_their_cause_before_the_run(cli, tmp_path, text, cause):
    (tmp_path / "c.yaml").write_text(f"{PLAIN}grid: {{shape: axisymmetric}}\n{text}")
    status, _, errors = cli("run", "c.yaml")
    assert status != 0
    assert re.search(cause, " ".join(errors.split()))
    assert not (tmp_path / "c.h5").exists()


def test_a_screened_plasma_is_not_screened_twice(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(CASE)
    assert cli("run", "c.yaml", "--set=times=[0, 2]")[0] == 0
    *_, errors = cli(
        "run", "c.yaml", "--set=times=[0, 2]", "--set=plasma.screening=2", "-o", "s.h5"
    )
    assert "count twice" in errors
    assert sk.load_run("s.h5").electric_field == pytest.approx(sk.load_run("c.h5").electric_field)


@pytest.mark.parametrize("thin", [5e-5, 1e-9])
def test_a_thin_plasma_keeps_its_hot_electrons_and_their_field(solved, thin):
    run = solved(
        "kernel: none\n"
        "plasma: {density: 1e22 cm^-3, temperature: 50 eV}\ntimes: [0, 0.01 ps]\n"
        "space: {length: 1 mm, cells: 16, boundary: mirror}\n"
        f"initial: {{density: {thin}*exp(-x/L) + step(L/4 - x)}}\n"
        "electrons: {temperature: 50 + 950*step(x - L/4) eV}\n",
    )
    assert run.electron_temperature[:, 8:] == pytest.approx(20, rel=1e-3)
    assert run.electric_field[0, 8:12] == pytest.approx(20 / (16 * np.diff(run.x)[0]), rel=3e-3)


def test_a_sheath_far_thinner_than_a_cell_leaves_the_quasineutral_rarefaction(solved):
    """Cold ions leave at the speed of sound, 6, with 1/e of their density."""
    run = solved(
        "kernel: none\n"
        "initial: maxwellian\nelectrons: {model: isothermal, temperature: 36}\nfield: poisson\n"
        "space: {length: 1e6, cells: 16, boundary: {left: mirror, right: absorbing}}\n"
        "times: [0, 5e4, 1e5]\n",
    )
    assert run.density[-1, -1] == pytest.approx(1 / np.e, rel=0.15)
    assert np.diff(run.crossed_mass)[1] / 5e4 == pytest.approx(-6 / np.e, rel=0.1)
