"""The examples that set the solver's speed, whole or as small twins."""

import numpy as np
import pytest

import spectralkin as sk
from tests.support import ROOT

RINGS = "grid: {shape: axisymmetric}\n"
FEW_CELLS = ("space={length: 800, cells: 12, boundary: inflow}", "times=[0, 150]")


@pytest.fixture
def run(cli, tmp_path):
    """From the name of an example, or the text of a case: the run, and the warnings."""

    def run(case, *settings):
        path = ROOT / "examples" / case
        if "\n" in case:
            path = tmp_path / "case.yaml"
            path.write_text(case)
        options = [f"--set={each}" for each in settings]
        status, _, errors = cli("run", path, "-o", "run.h5", "--overwrite", *options)
        assert status == 0, errors
        return sk.load_run("run.h5"), [line for line in errors.splitlines() if "Warning" in line]

    return run


def along_x(run):
    return run.pressure[..., 0, 0] / run.density


def test_electrons_and_deuterons_lose_their_anisotropy_as_in_petsc(run):
    """The figures, in eV, are from the Landau solver of PETSc 3.26."""
    found, warnings = run("isotropisation.yaml")
    electrons, deuterons = (100 * along_x(each) for each in found.species.values())
    assert electrons[1:] - 300 == pytest.approx([18.86, 30.10, 42.81, 55.35], abs=3e-3 * 55.35)
    assert deuterons[-1] - 200 == pytest.approx(2.27, rel=3e-3)
    assert found.evaluations[-1] < 250
    assert not warnings


def test_alpha_particles_come_to_the_temperature_that_their_energy_gives(run):
    found, warnings = run("gallery/alpha-beam.yaml", "times=[0, 100 ps]")
    energy = 4.0015 * 1.66054e-27 * 1.3e7**2 / 2 / 1.602177e-15  # in units of 10 keV
    rise = 1e-4 * energy / (1.5 * 2.0001)
    for species in found.species.values():
        assert species.temperature[-1] - 1 == pytest.approx(rise, rel=0.02)
    assert found.evaluations[-1] < 1200
    assert not warnings


def test_a_shock_at_mach_5_is_the_same_on_a_finer_grid(run):
    chosen, warnings = run("gallery/strong-shock.yaml", *FEW_CELLS)
    finer = "grid={shape: axisymmetric, points: [56, 28], range: [-13, 17], radius: 15.5}"
    fine, _ = run("gallery/strong-shock.yaml", *FEW_CELLS, finer)
    assert chosen.temperature[-1, 3] > 1.2  # fast ions have run ahead
    assert chosen.evaluations[-1] < 7 * 12 * chosen.steps[-1]
    assert not warnings
    profiles = (lambda run: run.density, lambda run: run.temperature, along_x)
    worst = max(abs(each(chosen)[-1] / each(fine)[-1] - 1).max() for each in profiles)
    assert worst < 0.01


def test_a_shock_at_mach_10_stays_positive_in_finite_volume(run):
    sides = (
        "initial.density=1 + 2.8835*step(x - L/2)",
        "initial.mean=[12.9099 - 9.5856*step(x - L/2), 0, 0]",
        "initial.temperature=1 + 31.123*step(x - L/2)",
    )
    space = "space={length: 4000, cells: 8, boundary: inflow}"
    settings = (*sides, space, "scheme=finite-volume", "times=[0, 100]")
    found, _ = run("gallery/strong-shock.yaml", *settings)
    assert found.minimum.min() >= 0
    assert found.clipped_mass[-1] < 1e-3 * found.mass[0]
    assert found.temperature[-1, 3] > 2
    assert found.temperature[-1, -1] == pytest.approx(32.123, rel=0.01)


def test_a_plasma_oscillation_has_the_frequency_of_bohm_and_gross(run):
    found, warnings = run("plasma-oscillation.yaml", "kernel=landau:0.01")
    wave = found.velocity[:, :, 0] @ np.sin(2 * np.pi * found.x / 35.1)
    square = (2 * np.pi / 35.1) ** 2
    frequency = np.sqrt(1 + 3 * square + 6 * square**2)
    assert wave / wave[0] == pytest.approx(np.cos(frequency * found.times), abs=0.06)
    assert found.evaluations[-1] < 16 * 200
    assert not warnings


@pytest.mark.parametrize(
    "plasma",
    [
        "initial: {name: bi-maxwellian, ratios: [1, 2, 2], temperature: 0.02}",
        "species: {p: {mass: 1, charge: 1}, c: {mass: 100, charge: 2, grid: {half_width: 6}}}",
    ],
    ids=["alone", "cooled by another"],
)
def test_a_species_far_narrower_than_its_grid_keeps_long_steps_and_its_energy(run, plasma):
    grid = "grid={shape: axisymmetric, points: 32, half_width: 6}"
    found, warnings = run(f"kernel: landau:1\ntimes: [0, 300]\n{plasma}", grid)
    assert found.steps[-1] < 80
    assert found.energy[-1] == pytest.approx(found.energy[0], rel=1e-11)
    assert any("does not resolve" in each for each in warnings)


def test_a_coarse_beam_comes_to_rest_in_finite_volume_and_stays_there(run):
    beam = "{mass: 4, charge: 2, density: 1e-4, initial: {mean: [4, 0, 0]}, grid: {half_width: 8}}"
    species = f"species: {{p: {{mass: 1, charge: 1}}, b: {beam}}}\n"
    case = (
        f"kernel: landau:1\nscheme: finite-volume\n{RINGS}{species}times: {{stop: 1e6, count: 6}}"
    )
    found, _ = run(case, "species.b.grid.points=24")
    assert found.steps[-1] < 120
    assert found.species["b"].temperature[-1] == pytest.approx(1, rel=0.01)
    assert np.diff(found.step_entropy).min() >= 0


@pytest.mark.parametrize("name", ["expansion", "interface"])
def test_a_gallery_case_is_the_same_on_the_cube(run, name):
    def profiles(shape):
        grid = f"grid={{shape: {shape}, points: 18, half_width: 5.6}}"
        found, _ = run(f"gallery/{name}.yaml", grid, "space.cells=8", "times=[0, 4]")
        species = next(iter(found.species.values()), found)
        return np.array([species.density, species.density * species.temperature])

    rings, cube = profiles("axisymmetric"), profiles("cube")
    change = abs(cube[:, 1] - cube[:, 0]).max()
    assert abs(rings - cube).max() < 0.02 * change
