"""Cases that could hang, skip a pulse or lose a charge, each run from the command line."""

import math

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.plasma.formulas import Expression

RINGS = "grid: {shape: axisymmetric, points: 24, half_width: 7}\n"
FREE = RINGS + "kernel: none\ninitial: maxwellian\n"
PLASMA = "plasma: {density: 1e20 cm^-3, temperature: 100 eV}\n"


@pytest.fixture
def attempt(cli, tmp_path):
    def run(text):
        (tmp_path / "c.yaml").write_text(text)
        return cli("run", "c.yaml", "--overwrite")

    return run


@pytest.fixture
def run(attempt):
    def solved(text):
        status, _, errors = attempt(text)
        assert status == 0, errors
        return sk.load_run("c.h5")

    return solved


@pytest.mark.parametrize(
    ("kernel", "field", "times", "velocity"),
    [
        ("none", "0.1*step(2 - t)", "[0, 2, 5]", 0.2),
        ("none", "0.1*step(1e9 + 2 - t)", "[1e9, 1000000005]", 0.2),
        ("none", "1e5*step(t - 3)*step(3.000001 - t)", "[0, 1e4]", 0.1),
        ("none", "1e-5*step(20000 - t)", "[0, 1e5]", 0.2),
        ("none", "1e-10*step(t - 7e9)*step(9e9 - t)", "[-1, 1e10]", 0.2),
        ("none", "0.1*sign(sin(pi*t))", "[-2, 4.5]", 0.05),
        ("landau:0.3", "0.2*step(t - 13)*step(14.5 - t)", "{stop: 40, count: 5}", 0.3),
        ("landau:0.3", "0.5*exp(-(t - 70)^2)", "[0, 200]", 0.5 * math.sqrt(math.pi)),
    ],
)
def test_a_field_that_switches_gives_its_whole_impulse(run, kernel, field, times, velocity):
    result = run(FREE.replace("none", kernel) + f"field: {field}\ntimes: {times}")
    assert result.velocity[-1, 0] == pytest.approx(velocity, rel=1e-3)
    assert result.steps[-1] < 200


def test_a_brief_source_and_a_brief_loss_are_not_skipped(run):
    source = "source: {density: 5*exp(-((t - 70)/0.1)^2)}\n"
    result = run(FREE + source + "loss: 100*step(t - 150)*step(150.01 - t)\ntimes: [0, 200]")
    assert result.density[-1] == pytest.approx((1 + math.sqrt(math.pi) / 2) / math.e, rel=3e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("space: {length: 8, cells: 6}\ntimes: [0, 1e12]", "limited by streaming"),
        ("field: 0.1*sqrt(2 - t)\ntimes: [0, 5]", "not finite when t = 2"),
        ("field: 1e9*step(t - 1)\ntimes: [0, 5]", "cannot go on"),
        ("field: 0.1*sin(1e9*t)\ntimes: [0, 5]", "formula in t"),
        ("field: [0, 0.1, 0]\ntimes: [0, 5]", "field is along x"),
    ],
)
def test_a_run_that_cannot_end_stops_with_its_cause(attempt, text, cause):
    status, _, errors = attempt(FREE + text)
    assert status == 1
    assert cause in errors


def test_lengths_and_times_within_a_formula_may_have_units(run):
    field = "field: 1e8*step(2 ps - t)*step(t - 500 fs) V/m\ntimes: [0, 5 ps]\n"
    result = run(FREE + PLASMA + field)
    charge_over_mass = 9.578833e7  # of a proton, in C/kg
    speed = result.velocity[-1, 0] * result.plasma.velocity_unit
    assert speed == pytest.approx(charge_over_mass * 1e8 * 1.5e-12, rel=1e-3)
    profile = "species: {H: {density: 1e20*(1 + step(x – 2.5 um)) cm^-3}}\n"
    result = run(FREE + PLASMA + profile + "space: {length: 10 um, cells: 4}\ntimes: [0]")
    assert result.species["H"].density[0] == pytest.approx([1, 2, 2, 2])


@pytest.mark.parametrize(
    "setting",
    [
        "times=[0, 5e-12]",
        "field=0.1*step(2e-12 - t)",
        "space.length=1e-5",
        "initial={density: 1 + exp(-(x/5e-6)^2)}",
        "species={D: {density: 1e20}}",
    ],
)
def test_a_number_that_seems_to_be_in_si_units_is_reported(load, setting):
    with pytest.warns(sk.DataWarning, match="has no unit, so it is in the plasma's own"):
        load(FREE + PLASMA + "times: [0]\nspace: {length: 8, cells: 4}", setting)


def test_a_step_through_a_cells_centre_falls_on_one_side_at_any_length():
    step = Expression("step(x - L/2) + step(0.3*L - x)")
    for length in np.linspace(1, 2, 200):
        assert list(step(sk.Slab(length, 5).x, length)) == [1, 0, 0, 1, 1]


def test_negative_ions_collide_as_positive_ones_do(run):
    def exchanged(charge):
        result = run(
            "plasma: {coupling: 1}\ngrid: {shape: axisymmetric, points: 20}\ntimes: [0, 2]\n"
            f"species: {{one: {{mass: 1, charge: {charge}, initial: {{temperature: 1.3}}}}, "
            f"two: {{mass: 2, charge: {charge}}}}}"
        )
        return -np.diff(result.species["one"].temperature)[0]

    assert exchanged(-1) == pytest.approx(exchanged(1), rel=1e-9)
    assert 0.01 < -np.diff(sk.load_run("c.h5").species["one"].temperature)[0] < 0.15


@pytest.mark.parametrize("boundary", ["inflow", "absorbing", "{left: mirror, right: inflow}"])
def test_the_field_holds_the_net_charge(run, boundary):
    space = f"space: {{length: 8, cells: 24, boundary: {boundary}}}\nfield: poisson\n"
    flow = "{mean: [0.8*(1 - 2*x/L), 0, 0]}"
    result = run(FREE.replace("maxwellian", flow) + space + "times: [0, 2]")
    inner = slice(2, -2)  # at an absorbing end, the density has a cusp
    enclosed = np.trapezoid(result.density[-1, inner] - 1, result.x[inner])
    assert abs(enclosed) > 0.1
    field = result.electric_field[-1, inner]
    assert field[-1] - field[0] == pytest.approx(enclosed, rel=0.02)


def test_a_net_charge_that_no_field_can_hold_is_reported(attempt):
    space = "space: {length: 8, cells: 4}\nfield: poisson\nloss: 0.1\ntimes: [0, 1]"
    assert "no field can hold a net charge" in attempt(FREE + space)[2]


@pytest.mark.parametrize("nothing", ["field: 0", "loss: 0*t", "source: {density: 0}"])
def test_a_term_that_is_zero_changes_nothing(run, nothing):
    case = RINGS + "plasma: {coupling: 1}\nkernel: landau\ntimes: [0, 1]\n"
    case += "initial: {name: bi-maxwellian, ratios: [2, 1, 1], density: 3}\n"
    plain = np.diff(run(case).pressure[:, 0, 0])
    assert np.diff(run(case + nothing).pressure[:, 0, 0]) == pytest.approx(plain, rel=5e-3)


def test_python_and_a_case_shield_the_field_alike(run):
    wave = "{density: 1 + 0.1*cos(x/2)}\nspace: {length: 4*pi, cells: 8}\nfield: poisson\n"
    case = FREE.replace("maxwellian\n", wave) + "plasma: {coupling: 1, screening: 1.5}\ntimes: [0]"
    result = run(case)
    exact = 0.1 * 0.5 / (0.5**2 + 1.5**2 / 3) * np.sin(result.x / 2)
    assert result.electric_field[0] == pytest.approx(exact, rel=1e-3)
    operator = sk.CollisionOperator(result.grid, sk.load_kernel("cm2-plasma-2", 1, 1.5))
    same = sk.solve(operator, result.f[0], [0], space=sk.Slab(4 * np.pi, 8), field="poisson")
    assert same.electric_field[0] == pytest.approx(exact, rel=1e-3)


def test_a_run_from_python_starts_a_case_with_its_inflow(solved, tmp_path):
    grid = sk.AxisymmetricGrid(16)
    operator = sk.MixtureOperator([sk.Species("H", grid)], None)
    f = np.multiply.outer([1, 1, 2, 2], sk.initial_state("maxwellian").on(grid))
    sk.solve(operator, {"H": f}, [0, 1], space=sk.Slab(4, 4, "inflow"), output=tmp_path / "p.h5")
    space = "space: {length: 4, cells: 4, boundary: inflow}\n"
    space += "grid: {points: 16, half_width: 6}\n"
    run = solved(space + "kernel: none\ninitial: p.h5\nspecies: [H]\ntimes: [1]")
    assert run.species["H"].inflow == pytest.approx(f[[0, -1]])


def test_an_axisymmetric_sweep_gives_a_row_for_each_case(cli, tmp_path):
    sweep = "times: [0, 1]\nloss: 0.1\nsweep: {grid.points: [16, [20, 6]]}"
    (tmp_path / "s.yaml").write_text(FREE + sweep)
    status, _, errors = cli("sweep", "s.yaml", "-o", "out", "--workers", "1")
    assert status == 0, errors
    assert {sk.load_run(path).grid.shape for path in tmp_path.glob("out/*.h5")} == {
        (16, 8),
        (20, 6),
    }
