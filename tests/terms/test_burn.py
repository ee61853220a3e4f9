"""Fuel that burns, its products and its radiation, against exact solutions and conservation."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import constants

import spectralkin as sk
from spectralkin.mesh.geometry import Geometry
from spectralkin.output.stored_run import StoredRun
from spectralkin.terms.fusion.fast import FastIons
from tests.support import PROGRAM
from validation import fusion

NUCLEI = {"p": (1, 1), "D": (2, 1), "T": (3, 1), "He3": (3, 2), "He4": (4, 2)}
TWO_RANKS = [str(Path(sys.executable).with_name("mpiexec")), "-n", "2", *PROGRAM]
SPOT = """
plasma: {density: 1e26 cm^-3, temperature: 20 keV}
kernel: landau
space: {geometry: sphere, length: 20 um, cells: 6, boundary: mirror}
species: {D: {density: 0.5}, T: {density: 0.5}}
initial: {temperature: 1 - 0.3*x/L}
electrons: {model: fluid}
grid: {points: 24}
fusion: true
times: [0, 0.1 ps, 0.2 ps]
"""


def run_case(cli, text, *options):
    Path("case.yaml").write_text(text)
    status, output, errors = cli("run", "case.yaml", *options)
    assert status == 0, errors
    return sk.load_run("case.h5"), output


def nucleons_and_protons(run, volumes=1.0):
    """Of the species, the products, and all that has escaped, at each time."""
    total = np.zeros((len(run.times), 2))
    for name, counts in NUCLEI.items():
        density = run.species[name].density if name in run.species else 0.0
        escaped = 0.0
        if name != "D":
            density = density + sum(getattr(run, f"{a}_density_{name}") for a in ("fast", "ash"))
            escaped = getattr(run, f"escaped_ions_{name}")
        total += np.outer(np.dot(density, volumes) + escaped, counts)
    unit = run.plasma.density * run.plasma.length_unit ** (3 * np.ndim(volumes))
    total[:, 0] += (run.fusion_yield_DT + run.fusion_yield_DDn) / unit
    return total


@pytest.mark.parametrize(("radius", "kept"), [(0.25, 0.325), (2, 0.8758)])
def test_a_sphere_keeps_the_exact_share_of_its_alphas_energy(radius, kept):
    """For a drag that is linear, and a radius of τ ranges: 3τ/2 − 4τ²/5, or 1 − 1/4τ + 1/160τ³."""
    mesh = sk.Sphere(radius, 24, "absorbing")
    ions = FastIons(1.0, 0.625, mesh.cells)
    born = ions.add(mesh.volumes, mesh.volumes / 2).sum()
    powers = np.tile(ions.speeds[:, None] ** 2, (mesh.cells, 1, 1))
    lost = ions.advance(1e9, Geometry(mesh, radius, 0), powers, np.zeros(mesh.cells))
    assert lost.heat.sum() / born == pytest.approx(kept, abs=0.02)
    assert lost.heat.sum() + lost.escaped_energy + ions.energy == pytest.approx(born, rel=1e-13)


@pytest.mark.parametrize("mesh", [sk.Sphere(1, 9), sk.Slab(1, 9), sk.Slab(1, 9, "mirror")])
def test_fast_ions_stay_uniform_in_a_closed_mesh_over_a_step_of_many_crossings(mesh):
    ions = FastIons(1.0, 0.625, mesh.cells)
    ions.add(mesh.volumes, mesh.volumes / 2)
    ions.advance(30, Geometry(mesh, 1, 0), np.zeros((9, len(ions.speeds), 1)), np.zeros(9))
    assert ions.numbers.sum(axis=(1, 2)) == pytest.approx(mesh.volumes, rel=1e-12)


def test_uniform_fuel_burns_as_a_model_of_its_temperatures_does():
    run = fusion.uniform_burn(7)
    assert abs(fusion.burn_time_errors(run)[0.01]) < 0.03
    totals = nucleons_and_protons(run)
    assert totals == pytest.approx(totals[[0] * 8], rel=1e-12)
    released = run.fusion_energy[-1] * 10e-3 * 2.4e31  # MeV/m³
    assert released / run.fusion_yield_DT[-1] == pytest.approx(17.59, rel=2e-3)
    supplied = run.fusion_energy + run.neutrons_energy + run.escaped_energy
    assert run.total_energy - supplied == pytest.approx(run.total_energy[0], rel=1e-11)


def test_tritium_that_is_made_burns_in_flight(cli):
    """With no collisions its number grows as t, so DT's yield is that of DDp times n σu t/2."""
    case = "plasma: {density: 1e25 cm^-3, temperature: 30 keV}\nkernel: none\nspecies: [D]\n"
    run, _ = run_case(cli, case + "fusion: true\ntimes: {stop: 10 ps, count: 21}")
    speed = np.sqrt(2 * 1.07e6 * constants.e / (3.0155 * constants.atomic_mass))
    frequency = 1e31 * fusion.reactivity("DT", 30 * 3 / 5, speed)
    tritons = np.trapezoid(1e31 * run.fast_density_T, run.times * run.plasma.time_unit)
    assert run.fusion_yield_DT[-1] == pytest.approx(frequency * tritons, rel=0.1)
    assert nucleons_and_protons(run) == pytest.approx(np.tile([2, 1], (21, 1)), rel=1e-12)
    energies, spectrum = fusion.spectrum_of(run, "DT")
    assert fusion.mean_and_width(energies, spectrum)[1] > 3000  # the thermal width is 970 keV


def test_electrons_radiate_so_that_the_root_of_their_temperature_falls_evenly(cli):
    case = "plasma: {density: 1e24 cm^-3, temperature: 1 keV}\nkernel: none\nspecies: [D]\n"
    run, _ = run_case(cli, case + "electrons: fluid\nfusion: true\ntimes: [0, 300 ps]")
    fall = 5.35e-37 * 1e30 * 300e-12 / (3 * fusion.KEV)
    assert run.electron_temperature[-1] == pytest.approx((1 - fall) ** 2, rel=2e-3)
    assert run.radiated_energy[-1] == pytest.approx(1.5 * (run.electron_temperature[-1] - 1))


@pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
def test_a_burning_sphere_keeps_its_books_and_resumes_alike_on_two_ranks(cli):
    whole, output = run_case(cli, SPOT)
    assert whole.products_are_followed[1]
    assert "DT: yield" in output and "neutron temperature" in output and "bang time" in output
    totals = nucleons_and_protons(whole, sk.Sphere(whole.length[0], 6).volumes)
    assert totals == pytest.approx(totals[[0, 0, 0]], rel=1e-12)
    assert max(each.max() for each in StoredRun("case.h5").drifts().values()) < 1e-11
    assert cli("plot", "case.h5", "--kind", "burn")[0] == 0
    assert StoredRun("case.h5").summary()["fusion_yield_DT"] == whole.fusion_yield_DT[-1]

    shutil.move("case.h5", "whole.h5")
    run_case(cli, SPOT, "--set=times=[0, 0.1 ps]")
    subprocess.run([*TWO_RANKS, "run", "case.yaml", "--resume"], check=True, timeout=300)
    resumed = sk.load_run("case.h5")
    for name in ("fusion_yield_DT", "neutron_spectrum_DT", "fast_ions_He4", "total_energy"):
        assert np.array_equal(getattr(resumed, name), getattr(whole, name)), name

    later, _ = run_case(cli, SPOT, "--set=initial=whole.h5", "--set=times=[0]", "--overwrite")
    assert later.fast_energy[0] == pytest.approx(whole.fast_energy[-1], rel=1e-12)


@pytest.mark.parametrize(
    ("given", "cause"), [({"burns": 1}, "Did you mean"), ("no", "true, false")]
)
def test_a_mistaken_fusion_is_refused(given, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.Fusion.of(given)
