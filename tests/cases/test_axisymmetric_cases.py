"""The keys of an axisymmetric grid, and the grids that are chosen."""

import numpy as np
import pytest

import spectralkin as sk

RINGS = "grid: {shape: axisymmetric}\n"
CASE = RINGS + "plasma: {coupling: 1}\nkernel: landau\ninitial: maxwellian\ntimes: [0, 10]\n"
SPACE = "space={length: 100, cells: 10, boundary: %s}"
MACH_5 = (
    SPACE % "inflow",
    "initial.density=1 + 2.5714*step(x - L/2)",
    "initial.mean=[6.455 - 4.6476*step(x - L/2), 0, 0]",
    "initial.temperature=1 + 7.68*step(x - L/2)",
)
ALPHAS = RINGS + (
    "plasma: {density: 1e25 cm^-3, temperature: 10 keV}\ntimes: [0, 100 ps]\nspecies:\n"
    "  e: {density: 1e25/cc, initial: {temperature: 10 keV}}\n"
    "  D: {density: 1e25/cc, initial: {temperature: 10 keV}}\n"
    "  He: {density: 1e21/cc, initial: {mean: [13000 km/s, 0, 0], temperature: 10 keV}}\n"
)


def holds(grid, velocity, temperature):
    """Whether a Maxwellian is resolved, and has its moments to a part in a thousand."""
    f = sk.initial_state("maxwellian", mean=[velocity, 0, 0], temperature=temperature).on(grid)
    moments = grid.moments(f)
    is_exact = (moments.mass, moments.temperature) == pytest.approx((1, temperature), rel=1e-3)
    return is_exact and grid.lattice.coarsest_spacing < 0.8 * temperature**0.5


def test_the_keys_give_the_grid(load):
    given = load(CASE, "grid.points=32", "grid.half_width=6.5").species[0].grid
    assert given == sk.AxisymmetricGrid((32, 16), range=(-6.5, 6.5), radius=6.5)
    own = "species={H: {grid: {points: [48, 24], range: [-14, 18]}}, i: {mass: 4, charge: 1}}"
    first, second = (each.grid for each in load(CASE, own, "grid.radius=16").species)
    assert first == sk.AxisymmetricGrid((48, 24), range=(-14, 18), radius=16)
    assert second.radius == 8


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["initial=trimodal"], "not symmetric about x.*angle"),
        ([SPACE % "periodic", "initial.mean=[0, 0.001*sin(x), 0]"], "moves across x"),
        (["source={name: bi-maxwellian}"], "source.*along y is 4 times"),
        ([SPACE % "{wall: {velocity: [0, 1, 0]}}"], "A wall is not symmetric"),
        ([SPACE % "mirror", "grid.range=[-6, 8]"], "mirror.*symmetric"),
        (["kernel=hard-spheres"], "Boltzmann operator works only on the cube"),
        (["grid={range: [-6, 6]}"], "shape: axisymmetric"),
        (["grid.range=[3, -3]"], "least and the greatest"),
        (["grid.points=[32]"], r"as in \[48, 24\]"),
        (["species={H: {grid: {shape: cube}}}"], "one shape"),
    ],
)
def test_what_the_grid_cannot_do_is_refused_with_its_cause(load, settings, cause):
    with pytest.raises(sk.InputError, match=cause):
        load(CASE, *settings)


def test_an_array_may_be_on_either_grid(load, tmp_path):
    rings, cube = sk.AxisymmetricGrid(24), sk.VelocityGrid(24)
    state = sk.initial_state("bkw", k=0.8)
    for grid in (rings, cube):
        np.save(tmp_path / "f.npy", state.on(grid))
        f = load(CASE, "initial=f.npy").starts[0].cells(None)[0]
        assert f == pytest.approx(state.on(rings), abs=1e-4)
    np.save(tmp_path / "f.npy", sk.initial_state("bi-maxwellian").on(cube))
    with pytest.raises(sk.InputError, match="not symmetric"):
        load(CASE, "initial=f.npy")


def test_only_a_symmetric_case_on_the_cube_is_told_of_the_faster_grid(load):
    cube = "grid={points: 16}"
    assert "shape: axisymmetric" in load(CASE, cube).hint
    assert load(CASE).hint is None
    for setting in ("initial.mean=[0, 1, 0]", "kernel=hard-spheres", "source={mean: [0, 0, t/9]}"):
        assert load(CASE, cube, setting).hint is None


def test_a_shock_gets_both_of_its_sides_and_little_more(load):
    grid = load(CASE, *MACH_5).species[0].grid
    assert holds(grid, 6.455, 1)
    assert holds(grid, 1.8074, 8.68)
    assert grid.lattice.size <= 48 * 24


def test_a_cold_fast_flow_gets_a_narrow_range_unless_a_mirror_stops_it(load):
    flow = "initial={mean: [-5, 0, 0], temperature: 0.25}"
    grid = load(CASE, flow).species[0].grid
    assert holds(grid, -5, 0.25)
    assert grid.range[1] < -1
    grid = load(CASE, flow, SPACE % "{left: mirror, right: inflow}").species[0].grid
    assert grid.range[0] == -grid.range[1]
    assert holds(grid, -5, 0.25)
    assert holds(grid, 0, 25 / 3 + 0.5)  # behind a strong shock


def test_the_centre_of_a_sphere_gets_more_room_than_a_mirror(load):
    flow = "initial.mean=[-3*step(x - L/2), 0, 0]"
    slab = load(CASE, flow, "space={length: 40, cells: 32, boundary: mirror}").species[0].grid
    sphere = load(CASE, flow, "space={length: 40, cells: 32, geometry: sphere}").species[0].grid
    assert sphere.radius > 1.5 * slab.radius


def test_a_cold_beam_gets_room_to_spread_forwards(load):
    """By detailed balance, its density falls by e in each kT/mv beyond its first speed."""
    beam = "initial=[maxwellian, {density: 0.01, mean: [6, 0, 0], temperature: 0.01}]"
    assert load(CASE, beam).species[0].grid.range[1] > 6 + 10 / 6


def test_with_no_collisions_a_wave_does_not_recur(load):
    wave = ("space={length: 10, cells: 8}", "times=[0, 60]")
    assert 10 / load(CASE, *wave, "kernel=none").species[0].grid.spacing > 60
    assert load(CASE, *wave).species[0].grid.points == (32, 16)


def test_fields_and_walls_count(load):
    pulse = "field=8*step(t - 3)*step(4 - t)"
    assert holds(load(CASE, pulse).species[0].grid, 8, 1)
    assert load(CASE, "field=sin(20*t)").species[0].grid.range[1] < 6.5
    assert holds(load(CASE, SPACE % "{wall: {temperature: 9}}").species[0].grid, 0, 9)


def test_friction_holds_electrons_in_a_weak_field_only(load):
    def reach(field, end="100 ps"):
        case = load(ALPHAS, "species=[e, H]", f"field={field}", f"times=[0, {end}]")
        electrons = case.species[0]
        return -electrons.grid.range[0] * electrons.mass**0.5

    assert reach("1e8 V/m") < 6.5  # Dreicer's field is 1e11 V/m
    assert reach("1e12 V/m", "5 fs") > 21 + 4  # eEt/m is 21 thermal speeds
    with pytest.raises(sk.InputError, match=r"may take e to speeds of .* end the run sooner"):
        reach("1e12 V/m")


def test_the_choice_depends_on_neither_the_units_nor_the_order(load):
    case = load(ALPHAS)
    lines = ALPHAS.splitlines()
    other = load(
        "\n".join(lines[:4] + lines[:3:-1]),
        "plasma={density: 3e22 cm^-3, temperature: 70 eV, mass: 4 amu, charge: 2}",
    )
    assert other.scheme == case.scheme
    ratio = other.plasma.velocity_unit / case.plasma.velocity_unit
    for one, same in zip(case.species, other.species[::-1], strict=True):
        assert same.grid.points == one.grid.points
        assert ratio * np.array(same.grid.range) == pytest.approx(one.grid.range)
        assert ratio * same.grid.radius == pytest.approx(one.grid.radius)


def test_a_run_keeps_its_chosen_grid_when_it_gains_times(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(CASE.replace("landau", "none") + "field: 0.01")
    assert cli("run", "c.yaml")[0] == 0
    assert cli("run", "c.yaml", "--resume", "--set=times=[0, 10, 20]")[0] == 0
    assert sk.load_run("c.h5").velocity[-1, 0] == pytest.approx(0.2, rel=1e-4)
