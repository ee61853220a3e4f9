"""What a case writes is what the run gets: its mass, its tables and its units."""

import re

import numpy as np
import pytest
from scipy.special import erf

import spectralkin as sk
from spectralkin.cases.case_file import CaseFile
from spectralkin.cases.case_species import reference_plasma
from spectralkin.cases.document import Document
from spectralkin.plasma.averages import Cells, in_cells
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.own_units import quoted
from spectralkin.plasma.schedule import resolved_step

PLASMA = "plasma: {density: 1e20 cm^-3, temperature: 100 eV}\n"
FREE = "kernel: none\ngrid: {shape: axisymmetric, points: 24}\n"
BALL = PLASMA + FREE + "space: {geometry: sphere, length: 100 um, cells: 24}\ntimes: [0, 1 ps]\n"
SHELL = "step(x - 82 um)*step(83 um - x)"  # which holds no cell's centre
SHELL_VOLUME = 4 * np.pi / 3 * (83**3 - 82**3) * 1e-18
DEUTERON = 3.3435837768e-27  # kg


@pytest.fixture
def run(cli, tmp_path):
    def solved(text):
        (tmp_path / "c.yaml").write_text(text)
        status, _, errors = cli("run", "c.yaml")
        assert status == 0, errors
        return sk.load_run("c.h5")

    return solved


def test_a_thin_shell_has_its_mass_and_its_own_temperature(run):
    result = run(BALL + f"initial: {{density: {SHELL}, temperature: 1 + {SHELL}}}")
    assert result.mass[0] * result.plasma.length_unit**3 == pytest.approx(SHELL_VOLUME, 1e-6, 0)
    assert result.energy[0] / result.mass[0] == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(("key", "sign"), [("source: {density: %s}", 1), ("loss: %s", -1)])
def test_a_brief_source_or_loss_in_a_thin_shell_has_its_mass(run, key, sign):
    pulse = f"0.01*{SHELL}*step(t - 0.61 ps)*step(0.62 ps - t)/ps"
    pulse = pulse.replace("/ps", "*1e20 cm^-3/ps") if sign > 0 else pulse
    result = run(BALL + "initial: maxwellian\n" + key % pulse)
    gained = np.diff(result.mass)[0] * result.plasma.length_unit**3
    assert gained == pytest.approx(sign * 1e-4 * SHELL_VOLUME, 1e-3, 0)


@pytest.mark.parametrize("width", [1e-4, 0.03, 0.3, 0.5, 0.7, 1.0, 3.0])
@pytest.mark.parametrize("centre", [0.0, 11.0, 11.2, 11.5])
def test_a_bump_of_any_width_has_its_mass(width, centre):
    cells = Cells(np.arange(33.0), 3)
    bump = Expression(f"exp(-((x - {centre})/{width})^2)")
    mass = in_cells(bump, cells.centres, 32.0, None, cells) @ np.diff(cells.faces**3) / 3
    exact = np.sqrt(np.pi) * width * (centre**2 + width**2 / 2) * (1 + erf(centre / width)) / 2
    assert mass == pytest.approx(exact, 0.01, 0)


@pytest.mark.parametrize("text", ["1 + cos(2*pi*x/L)", "1 + x*(L - x)", "1 + 3*step(x - L/2)"])
def test_a_smooth_profile_and_a_jump_on_a_face_keep_the_centres_values(text):
    cells, formula = Cells(np.linspace(0, 0.7, 9)), Expression(text)
    found = in_cells(formula, cells.centres, 0.7, None, cells)
    assert (found == formula(cells.centres, 0.7)).all()


def test_densities_of_mass(run):
    result = run(
        "plasma: {density: 2 mg/cc, temperature: 5 eV, mass: deuteron}\ntimes: [0, 2 ps]\n"
        f"{FREE}species:\n  D: {{density: 0.4 mg/cm^3, source: {{density: 1e-4 g/cm3/ps}}}}\n"
        "  T: {initial: {density: 0.3 kg/m^3}}"
    )
    number = result.plasma.density
    assert number * DEUTERON == pytest.approx(2)
    assert result.species["D"].density * number * DEUTERON == pytest.approx([0.4, 0.6])
    assert result.species["T"].density[0] * number * 5.0073567512e-27 == pytest.approx(0.3)


def plasma_of(text, folder):
    (folder / "c.yaml").write_text(text)
    return reference_plasma(Document.read(folder / "c.yaml").as_a(CaseFile), folder)


def test_the_species_share_a_plasmas_density_of_mass(tmp_path):
    case = "plasma: {density: 1 mg/cm^3, temperature: 5 eV}\ntimes: [0]\nspecies: "
    plasma = plasma_of(case + "{D: {density: 0.5}, He3: {density: 0.5}}", tmp_path)
    assert plasma.density == pytest.approx(1 / ((DEUTERON + 5.0064127862e-27) / 2), rel=1e-4)
    with pytest.raises(sk.InputError, match="Give the plasma a `mass`"):
        plasma_of(case + "{D: {density: 1 + x}, T: {}}", tmp_path)


def test_a_table_with_units_drives_a_source_and_a_loss(run):
    result = run(
        f"{PLASMA}{FREE}times: [0, 9 ps]\nspecies:\n"
        "  H: {source: {density: {times: [3 ps, 3.1 ps, 3.4 ps], values: [0, 1e20/cc/ps, 0]}}}\n"
        "  D: {loss: {times: [5 ps, 6 ps], values: [0, 0.1/ps]}}"
    )
    assert result.species["H"].density[-1] == pytest.approx(1.2, rel=1e-8)
    assert result.species["D"].density[-1] == pytest.approx(np.exp(-0.35), rel=1e-3)


def test_python_takes_a_table_and_steps_end_on_its_kinks():
    table = {"times": np.array([0, 1, 2, 6]), "values": [0, 1, 2, 0]}
    assert resolved_step(Expression.of(table), None, None, 0.0, 50.0, 1e-4) == pytest.approx(2)
    grid = sk.AxisymmetricGrid(24, 6)
    f = sk.initial_state("maxwellian").on(grid)
    source = sk.Source(sk.initial_state("maxwellian"), rate=table)
    result = sk.solve(sk.CollisionOperator(grid, None), f, [0, 50], terms=source)
    assert result.density[-1] == pytest.approx(7, rel=1e-6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("loss: {times: [0, 4 ps, 4 ps], values: [1, 1, 0]}", "rise, but 4 ps is followed by 4 ps"),
        ("loss: {times: [0, 4], values: [1]}", "one value for each"),
        ("loss: {times: [1, 4 ps], values: [1, 0]}", "'4 ps' has a unit and 1 has none"),
        ("loss: {time: [0], values: [1]}", "keys times and values"),
        (
            "source: {density: cos(x/(40 um))}",
            r"'cos\(x/\(40 um\)\)' is negative at x = 64.58 µm",
        ),
    ],
)
def test_a_bad_table_or_formula_is_refused_in_the_cases_units(cli, tmp_path, given, message):
    (tmp_path / "c.yaml").write_text(BALL + "initial: maxwellian\n" + given)
    status, _, errors = cli("run", "c.yaml")
    assert status and re.search(message, errors)
    assert not (tmp_path / "c.h5").exists()


def test_a_message_has_a_unit_only_where_its_case_has_one(tmp_path):
    case = "plasma: {density: 1e24 cm^-3, temperature: 10 eV}\ninitial: maxwellian\n"
    plasma = plasma_of(case + "space: {length: 50, cells: 8}\ntimes: [0, 2 fs]", tmp_path)
    assert [quoted(2, unit, plasma) for unit in ("m", "s", "K")] == ["2", "1.519 fs", "20 eV"]
