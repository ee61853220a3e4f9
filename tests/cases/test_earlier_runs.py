"""A state from a run file keeps its meaning."""

import numpy as np
import pytest

import spectralkin as sk

PLASMA = "plasma: {density: 1e22 cm^-3, temperature: 10 eV}\nkernel: none\n"
FLOWING = PLASMA + "initial: {mean: [20 km/s, 0, 0]}\ngrid: {points: 20}\ntimes: [0]\n"
MIXTURE = PLASMA + "species: {H: {density: 0.5}, He: {density: 0.25}}\ngrid: {points: 14}\n"
WAVE = (
    PLASMA + "space: {length: 20 nm, cells: 12}\ngrid: {points: 16, half_width: 6}\ntimes: [0]\n"
    "species: {H: {density: 2 + cos(2*pi*x/L), initial: {mean: [0.3*x/L, 0, 0]}}}\n"
)
FROM_RUN = "species.H.initial=first.h5"


@pytest.fixture
def first(cli, tmp_path):
    def run(text):
        (tmp_path / "first.yaml").write_text(text)
        status, _, errors = cli("run", "first.yaml", "--overwrite")
        assert status == 0, errors
        return sk.load_run("first.h5")

    return run


def invariants(case, index=0):
    """[cell, 5]"""
    start = case.starts[index]
    return np.array([start.species.grid.moments(f).as_array() for f in start.cells(case.mesh)])


@pytest.mark.parametrize("grid", ["null", "{points: 28, half_width: 3.5}"])
def test_units_are_converted_between_plasmas(first, load, grid):
    first(FLOWING)
    other = ("plasma.temperature=40 eV", "plasma.density=4e22 cm^-3", f"grid={grid}")
    case = load(FLOWING, "initial=first.h5", *other)
    moments = case.species[0].grid.moments(case.starts[0].cells(None)[0])
    assert moments.mass * 4e22 == pytest.approx(1e22, rel=1e-6)
    assert moments.temperature * 40 == pytest.approx(10, rel=1e-5)
    assert moments.mean[0] * case.plasma.velocity_unit == pytest.approx(20e3, rel=1e-5)


def test_a_mixture_keeps_its_temperature_under_another_reference_particle(first, load):
    first(MIXTURE + "times: [0]")
    case = load(MIXTURE + "times: [0]\ninitial: first.h5", "plasma.mass=4 amu", "plasma.charge=2")
    for index, each in enumerate(case.species):
        (sums,) = invariants(case, index)
        assert each.mass * sums[4] / sums[0] == pytest.approx(1.5, rel=1e-5)


def test_another_particle_is_refused_and_one_left_out_is_reported(first, load):
    first(FLOWING)
    with pytest.raises(sk.InputError, match=r"particles of mass 0\.50"):
        load(FLOWING, "initial=first.h5", "plasma.mass=2 amu")
    first(MIXTURE + "times: [0]")
    text = MIXTURE + "times: [0]\ninitial: first.h5"
    with pytest.raises(sk.InputError, match="particles of charge 2"):
        load(text, "species.He.charge=1")
    with pytest.warns(sk.DataWarning, match="also holds He"):
        load(text, "species=[H]")


@pytest.mark.parametrize(
    ("species", "densities"),
    [
        ("{H: {density: 0.5}, He: {density: 0.25}}", [0.5, 0.25]),
        ("[He, H]", [0.25, 0.5]),
        ("{H: {density: 5e21/cm^3}, He: {density: 0.1}}", [0.5, 0.1]),
    ],
)
def test_a_density_is_applied_once(first, load, species, densities):
    first(MIXTURE + "times: [0]")
    case = load(MIXTURE + "times: [0]\ninitial: first.h5", f"species={species}")
    assert [invariants(case, index)[0, 0] for index in (0, 1)] == pytest.approx(densities)


@pytest.mark.parametrize("cells", [5, 12, 31])
@pytest.mark.parametrize("grid", ["{points: 16}", "{points: 22, half_width: 7}"])
def test_other_grids_keep_the_invariants_and_the_shape(first, load, cells, grid):
    first(WAVE)
    changes = (f"space.cells={cells}", f"grid={grid}")
    case = load(WAVE, FROM_RUN, *changes)
    assert invariants(case).mean(axis=0) == pytest.approx(
        invariants(load(WAVE)).mean(axis=0), abs=1e-12
    )
    f = case.starts[0].cells(case.mesh)
    assert f.min() >= 0
    assert np.array_equal(f[2:4], case.starts[0].cells(case.mesh, slice(2, 4)))
    edges = np.linspace(0, 2 * np.pi, cells + 1)
    exact = 2 + np.diff(np.sin(edges)) / np.diff(edges)
    # The limiter leaves the two cells at a crest flat, where the wave changes by ±0.067.
    assert invariants(case)[:, 0] == pytest.approx(exact, abs=0.067)
    if cells == 12:
        direct = load(WAVE, *changes, f"grid.half_width={case.species[0].grid.half_width}")
        assert abs(f - direct.starts[0].cells(case.mesh)).max() < 1e-3 * f.max()


def test_a_grid_that_cannot_hold_the_state_is_refused(first, load):
    first(FLOWING)
    with pytest.raises(sk.InputError, match=r"holds \d+% of its mass"):
        load(FLOWING, "initial=first.h5", "grid.half_width=1.5")


def test_a_length_is_converted(first, load, recwarn):
    first(WAVE)
    load(WAVE, FROM_RUN, "plasma.temperature=40 eV", "grid=null")
    assert not recwarn.list
    with pytest.warns(sk.DataWarning, match="stretched"):
        load(WAVE, FROM_RUN, "space.length=30 nm")


def test_the_age_carries_on(first, load):
    first(FLOWING.replace("[0]", "[1, 1.5, 3]") + "age: 0.25")
    assert load(FLOWING, "initial=first.h5").age == pytest.approx(2.25)
    assert load(FLOWING, "initial={file: first.h5, frame: 1}").age == pytest.approx(0.75)
    assert load(FLOWING, "initial=first.h5", "age=0").age == 0
    faster = load(FLOWING, "initial=first.h5", "plasma.density=4e22 cm^-3")
    assert faster.age == pytest.approx(4.5)


RINGS = "{shape: axisymmetric, points: [24, 12], range: [-5, 7], radius: 6}"
BEAMS = PLASMA + (
    "initial: [{name: bi-maxwellian, ratios: [1, 2, 2]}, {density: 0.2, mean: [2, 0, 0]}]\n"
    "times: [0]\n"
)
FOUR_BEAMS = "[{mean: [0, 2, 0]}, {mean: [0, -2, 0]}, {mean: [0, 0, 2]}, {mean: [0, 0, -2]}]"


@pytest.mark.parametrize("order", [1, -1])
def test_a_run_on_either_grid_starts_from_one_on_the_other(first, load, order):
    old, new = ["{shape: cube, points: 26, half_width: 7}", RINGS][::order]
    first(f"{BEAMS}grid: {old}")
    case = load(BEAMS, "initial=first.h5", f"grid={new}")
    expected = load(BEAMS, f"grid={new}").starts[0].cells(None)
    assert abs(case.starts[0].cells(None) - expected).max() < 2e-3 * expected.max()
    assert invariants(case) == pytest.approx(invariants(load(BEAMS, f"grid={old}")), abs=1e-12)
    assert load(BEAMS, "initial=first.h5").species == load(BEAMS, f"grid={old}").species


@pytest.mark.parametrize(
    ("state", "cause"), [("{mean: [0, 0.01, 0]}", "across"), (FOUR_BEAMS, "angle")]
)
def test_a_run_that_is_not_symmetric_stays_on_the_cube(first, load, state, cause):
    first(f"{PLASMA}initial: {state}\ngrid: {{points: 24, half_width: 7}}\ntimes: [0]")
    with pytest.raises(sk.InputError, match=f"first.h5.*not symmetric.*{cause}"):
        load(BEAMS, "initial=first.h5", "grid.shape=axisymmetric")


@pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
@pytest.mark.parametrize("boundary", ["absorbing", "inflow"])
def test_a_run_that_is_cut_in_two_keeps_its_background_and_its_inflow(first, cli, boundary):
    case = (
        f"kernel: none\nspace: {{length: 8, cells: 8, boundary: {boundary}}}\nfield: poisson\n"
        "grid: {shape: axisymmetric, points: [16, 4], half_width: 5}\n"
        "initial: {mean: [0.8*(1 - 2*x/L), 0, 0]}\ntimes: [0, 1, 2]\n"
    )
    whole = first(case)
    assert abs(whole.density[1].mean() - 1) > 0.03
    start = "initial={file: first.h5, frame: 1}"
    assert cli("run", "first.yaml", "--set=keep=all", "--overwrite")[0] == 0
    assert cli("run", "first.yaml", "--set", start, "--set=times=[1, 2]", "-o", "2.h5")[0] == 0
    second = sk.load_run("2.h5")
    assert second.density[-1] == pytest.approx(whole.density[-1], abs=1e-3)
    assert second.electric_field[-1] == pytest.approx(whole.electric_field[-1], abs=1e-3)
