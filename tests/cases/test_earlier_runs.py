"""A state from a run file keeps its meaning."""

import functools

import numpy as np
import pytest

import spectralkin as sk

PLASMA = "plasma: {density: 1e22 cm^-3, temperature: 10 eV}\nkernel: none\n"
FLOWING = PLASMA + "initial: {mean: [20 km/s, 0, 0]}\ngrid: {points: 20}\ntimes: [0]\n"
MIXTURE = PLASMA + "species: {H: {density: 0.5}, He: {density: 0.25}}\ntimes: [0]\n"
WAVE = (
    PLASMA + "space: {length: 20 nm, cells: 12}\ngrid: {points: 16, half_width: 6}\ntimes: [0]\n"
    "species: {H: {density: 2 + cos(2*pi*x/L), initial: {mean: [0.3*x/L, 0, 0]}}}\n"
)
FROM_RUN = "species.H.initial=first.h5"


@pytest.fixture
def first(solved):
    return functools.partial(solved, output="first.h5")


def totals(run, time=0):
    return np.hstack([run.mass[time], run.momentum[time], run.energy[time]])


@pytest.mark.parametrize("grid", ["null", "{points: 28, half_width: 3.5}"])
def test_units_are_converted_between_plasmas(first, solved, grid):
    first(FLOWING)
    other = ("plasma.temperature=40 eV", "plasma.density=4e22 cm^-3", f"grid={grid}")
    run = solved(FLOWING, "initial=first.h5", *other)
    assert run.density * 4e22 == pytest.approx(1e22, rel=1e-10)
    assert run.temperature * 40 == pytest.approx(10, rel=1e-10)
    assert run.velocity[0, 0] * run.plasma.velocity_unit == pytest.approx(20e3, rel=1e-10)


def test_a_mixture_keeps_its_temperature_under_another_reference_particle(first, solved):
    first(MIXTURE)
    run = solved(MIXTURE, "initial=first.h5", "plasma.mass=4 amu", "plasma.charge=2")
    assert [each.temperature[0] for each in run.species.values()] == pytest.approx([1, 1])


def test_another_particle_is_refused_and_one_left_out_is_reported(first, load):
    first(FLOWING)
    with pytest.raises(sk.InputError, match=r"particles of mass 0\.50"):
        load(FLOWING, "initial=first.h5", "plasma.mass=2 amu")
    first(MIXTURE)
    with pytest.raises(sk.InputError, match="particles of charge 2"):
        load(MIXTURE, "initial=first.h5", "species.He.charge=1")
    with pytest.warns(sk.DataWarning, match="also holds He"):
        load(MIXTURE, "initial=first.h5", "species=[H]")


@pytest.mark.parametrize(
    ("species", "densities"),
    [
        ("{H: {density: 0.5}, He: {density: 0.25}}", [0.5, 0.25]),
        ("[He, H]", [0.25, 0.5]),
        ("{H: {density: 5e21/cm^3}, He: {density: 0.1}}", [0.5, 0.1]),
    ],
)
def test_a_density_is_applied_once(first, solved, species, densities):
    first(MIXTURE)
    run = solved(MIXTURE, "initial=first.h5", f"species={species}")
    assert [each.density[0] for each in run.species.values()] == pytest.approx(densities)


@pytest.mark.parametrize("cells", [5, 12, 31])
@pytest.mark.parametrize("grid", ["{points: 16}", "{points: 22, half_width: 7}"])
def test_other_grids_keep_the_invariants_and_the_shape(first, solved, cells, grid):
    before = first(WAVE)
    changes = (f"space.cells={cells}", f"grid={grid}")
    run = solved(WAVE, FROM_RUN, *changes)
    assert totals(run) / run.mass == pytest.approx(totals(before) / before.mass, abs=1e-12)
    assert run.mass == pytest.approx(before.mass, rel=1e-12)
    assert run.minimum >= 0
    edges = np.linspace(0, 2 * np.pi, cells + 1)
    exact = 2 + np.diff(np.sin(edges)) / np.diff(edges)
    # The limiter leaves the two cells at a crest flat, where the wave changes by ±0.067.
    assert run.species["H"].density[0] == pytest.approx(exact, abs=0.067)
    if cells == 12 and "half_width" in grid:
        direct = solved(WAVE, *changes).species["H"].f
        assert abs(run.species["H"].f - direct).max() < 1e-3 * direct.max()


def test_a_grid_that_cannot_hold_the_state_is_refused(first, solved):
    first(FLOWING)
    with pytest.raises(sk.InputError, match=r"holds \d+% of its mass"):
        solved(FLOWING, "initial=first.h5", "grid.half_width=1.5")


def test_a_length_is_converted_and_never_stretched(first, solved):
    before = first(WAVE)
    run = solved(WAVE, FROM_RUN, "plasma.temperature=40 eV", "grid=null")
    held = [each.mass[0] * each.plasma.length_unit for each in (before, run)]
    assert held[1] / held[0] == pytest.approx(1, rel=1e-12)
    with pytest.raises(sk.InputError, match=r"length of 20 nm, and the case's space has 30 nm"):
        solved(WAVE, FROM_RUN, "space.length=30 nm")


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
def test_a_run_on_either_grid_starts_from_one_on_the_other(first, solved, order):
    old, new = ["{shape: cube, points: 26, half_width: 7}", RINGS][::order]
    before = first(f"{BEAMS}grid: {old}")
    run = solved(BEAMS, "initial=first.h5", f"grid={new}")
    expected = solved(BEAMS, f"grid={new}").f
    assert abs(run.f - expected).max() < 2e-3 * expected.max()
    assert totals(run) == pytest.approx(totals(before), abs=1e-12)
    assert solved(BEAMS, "initial=first.h5").f.ndim == before.f.ndim


@pytest.mark.parametrize(
    ("state", "cause"), [("{mean: [0, 0.01, 0]}", "across"), (FOUR_BEAMS, "angle")]
)
@pytest.mark.parametrize("grid", ["{points: 24, half_width: 7}", "{points: 24}"])
def test_a_run_that_is_not_symmetric_stays_on_the_cube(first, solved, state, cause, grid):
    first(f"{PLASMA}initial: {state}\ngrid: {grid}\ntimes: [0]")
    with pytest.raises(sk.InputError, match=f"first.h5.*not symmetric.*{cause}"):
        solved(BEAMS, "initial=first.h5", "grid.shape=axisymmetric")


def test_a_beam_across_x_takes_a_symmetric_run_to_the_cube(first, solved):
    first(MIXTURE)
    beam = "species.D={density: 0.1, initial: {mean: [0, 1, 0]}}"
    run = solved(MIXTURE, "initial=first.h5", beam)
    assert run.species["D"].velocity[0] == pytest.approx([0, 1, 0], abs=1e-10)
    assert run.species["He"].temperature == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
@pytest.mark.parametrize("boundary", ["absorbing", "inflow"])
def test_a_run_that_is_cut_in_two_keeps_its_background_and_its_inflow(first, solved, boundary):
    case = (
        f"kernel: none\nspace: {{length: 8, cells: 8, boundary: {boundary}}}\nfield: poisson\n"
        "grid: {shape: axisymmetric, points: [16, 4], half_width: 5}\nkeep: all\n"
        "initial: {mean: [0.8*(1 - 2*x/L), 0, 0]}\ntimes: [0, 1, 2]\n"
    )
    whole = first(case)
    assert abs(whole.density[1].mean() - 1) > 0.03
    second = solved(case, "initial={file: first.h5, frame: 1}", "times=[1, 2]")
    assert second.density[-1] == pytest.approx(whole.density[-1], abs=1e-3)
    assert second.electric_field[-1] == pytest.approx(whole.electric_field[-1], abs=1e-3)


CAPSULE = """plasma: {density: 1e22 cm^-3, temperature: 100 eV}
kernel: none
space: {geometry: sphere, length: 10 um, cells: 6, speed: -30 km/s}
species: {D: {density: 20*(1 + exp(-(x/(5 um))^2)) mg/cc}}
electrons: {model: fluid, temperature: 100 + 50*exp(-(x/(4 um))^2) eV, conduction: 0}
times: [0, 50 ps, 100 ps]
keep: all
"""


@pytest.mark.filterwarnings("error::spectralkin.DataWarning")
def test_a_run_goes_on_after_its_end_has_moved_in_other_units_and_cells(first, solved):
    whole = first(CAPSULE)
    rest = (CAPSULE, "initial={file: first.h5, frame: 1}", "times=[50 ps, 100 ps]")
    with pytest.raises(sk.InputError, match=r"give it `length: 8\.5 µm`"):
        solved(*rest)
    other = ("space.length=8.5 µm", "plasma.temperature=400 eV")
    run = solved(*rest, *other)
    fuel, same = (each.species["D"] for each in (whole, run))
    assert same.density == pytest.approx(fuel.density[1:], rel=0.01)
    assert 4 * same.temperature == pytest.approx(fuel.temperature[1:], rel=0.01)
    assert 4 * run.electron_temperature == pytest.approx(whole.electron_temperature[1:], rel=0.01)
    finer = solved(*rest, *other, "space.cells=9", "times=[50 ps]")
    assert totals(finer) == pytest.approx(totals(run), rel=1e-11)
