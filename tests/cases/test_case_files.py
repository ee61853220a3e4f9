import json
import warnings
from contextlib import nullcontext

import h5py
import numpy as np
import pytest

import spectralkin as sk
from spectralkin.cases.document import Document
from spectralkin.jobs.runner import problem_of
from spectralkin.mesh.team import ALONE
from spectralkin.solver.simulation import Simulation
from tests.support import ROOT

CASE = """kernel: landau
plasma: {density: 1e24 cm^-3, temperature: 10 eV}
initial: trimodal
grid: {points: 12, half_width: 5}
scheme: finite-volume
tolerance: 0.0001
times: [0, 0.1 fs]
"""
pytestmark = pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")


SPELLINGS = {
    "byte-order mark": CASE.encode("utf-8-sig"),
    "UTF-16": CASE.encode("utf-16"),
    "UTF-16 without a mark": CASE.encode("utf-16-le"),
    "CRLF": CASE.replace("\n", "\r\n"),
    "a comment in a code page": ("# Å\n" + CASE).encode("cp1252"),
    "exponent": CASE.replace("0.0001", "1e-4"),
    "no space": CASE.replace("10 eV", "10eV").replace("0.1 fs", ".1fs"),
    "capitals": CASE.replace("trimodal", "Trimodal").replace("half_width", "Half-Width"),
    "underscore": CASE.replace("finite-volume", "finite_volume"),
    "a whole float": CASE.replace("12", "12.0"),
    "a count of times": CASE.replace("[0, 0.1 fs]", "{stop: 0.1 fs, count: 2}"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_give_the_same_case(load, name):
    assert load(SPELLINGS[name]).resolved() == load(CASE).resolved()


def test_physical_units_are_converted(load):
    case = load(CASE, "grid.half_width=154.75 km/s")
    assert (case.times[1], case.species[0].grid.half_width) == pytest.approx(
        (0.1 / 0.7596, 5), rel=1e-3
    )


def test_a_model_brings_its_plasma_and_a_plasma_brings_its_model(load):
    assert load("kernel: cm2-gamma-2.32\ninitial: trimodal\ntimes: [0, 0.76 fs]").times[
        1
    ] == pytest.approx(1, rel=1e-3)
    case = load(
        "plasma: {density: 1e24 cm^-3, temperature: 80 eV, mass: 4 amu, charge: 2}\n"
        "initial: trimodal\ntimes: [0, 1 fs]"
    )
    assert case.kernel.model.name == "cm2-plasma-2"
    assert (case.kernel.coupling, case.times[1]) == pytest.approx((1.1606, 1 / 0.7569), rel=1e-3)


def test_the_default_scheme_suits_the_state(load):
    text = "kernel: {name: landau, strength: 1}\ntimes: [0, 1]\ninitial: "
    assert [load(text + name).scheme for name in ("trimodal", "uniform")] == [
        "spectral",
        "finite-volume",
    ]


MISTAKES = [
    (CASE.replace("scheme", "sheme"), "line 5.*Did you mean 'scheme'"),
    (CASE.replace("points", "ponts"), "line 4.*Did you mean 'points'"),
    (CASE.replace("trimodal", "{name: random, sed: 1}"), "line 3.*Did you mean 'seed'"),
    (CASE + "Scheme: spectral\n", "line 8.*repeated.*line 5"),
    (CASE.replace("0.1 fs", "0,5"), "line 7.*decimal comma"),
    (CASE.replace("0.1 fs", "0,5 fs"), "line 7.*decimal comma"),
    (CASE.replace("width: 5", "width: 5,5"), "line 4.*decimal comma"),
    (CASE.replace("0.0001", "0,01"), "line 6.*decimal comma"),
    (CASE.replace("10 eV", "10"), "line 2.*needs a unit"),
    (CASE.replace("0.1 fs", "0.1 eV"), "line 7.*in s"),
    (CASE.replace("times", "#"), "'times' is missing"),
    (CASE.replace("12", "yes"), "line 4"),
    (CASE.replace("12", "4000"), "GB of memory"),
    (CASE.replace("landau", "cm2-gamma-0.232"), "trained at the coupling.*cm2-ocp"),
    (CASE.replace("landau", "cm2-ocp").replace("10 eV", "1 keV"), "outside the range.*landau"),
    (CASE.replace("landau", "cm2-ocp").replace("10 eV", "1 eV"), "outside the range.*train"),
    (CASE.replace("plasma", "#"), "needs a plasma"),
    (CASE.replace("landau", "!!python/object:os.system x"), "not allowed"),
    ("grid:\n\tpoints: 3", "not tabs"),
    ("", "empty"),
    (b"\x89PNG\r\n\x1a\n\0\0", "UTF-8"),
    ("a: " + "[" * 10**5, "limit of 20 levels"),
    ("a: &a [*a]", "limit"),
    (
        "a0: &a0 [1, 1]\n"
        + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}, *a{i}]\n" for i in range(15)),
        "limit",
    ),
    ("#" * 2_000_000, "larger than"),
]


@pytest.mark.parametrize(("text", "cause"), MISTAKES, ids=[cause for _, cause in MISTAKES])
def test_a_mistake_names_its_cause(load, text, cause):
    with pytest.raises(sk.InputError, match=cause):
        load(text)


def test_a_strength_may_follow_the_kernels_name(load):
    assert load(CASE.replace("landau", "landau:6e-1")).kernel.strength == 0.6


def test_a_run_never_replaces_its_own_case_file(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(CASE)
    assert "the case file itself" in cli("run", "c.yaml", "-o", "./c.yaml", "--overwrite")[2]
    assert (tmp_path / "c.yaml").read_text() == CASE


def test_a_state_comes_from_an_array_a_run_or_a_frame_beside_the_case(load, tmp_path):
    grid = sk.VelocityGrid(12, 5.0)
    f = sk.initial_state("double-well").on(grid)
    np.save(tmp_path / "f.npy", f)
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["group/density"] = f
    run = sk.solve(sk.CollisionOperator(grid, sk.Landau(1.0)), f, [0, 0.1])
    sk.save_run(run, tmp_path / "run.h5")
    v = np.random.default_rng(0).normal(size=(3, 500, 3))
    np.save(tmp_path / "v.npy", v * 309.497)
    sources = {
        "f.npy": f,
        "f.h5": f,
        "run.h5": run.f[1],
        "{file: run.h5, frame: 0}": f,
        "{file: v.npy, units: metal, frame: -2}": grid.histogram(v[1]),
    }
    for source, expected in sources.items():
        assert np.array_equal(
            load(CASE.replace("trimodal", source)).starts[0].cells(None)[0], expected
        )
    for spoilt, cause in (
        (-f, "negative"),
        (f * np.nan, "NaN"),
        (0 * f, "empty"),
        (f[1:], "shape"),
    ):
        np.save(tmp_path / "f.npy", spoilt)
        with pytest.raises(sk.InputError, match=cause):
            load(CASE.replace("trimodal", "f.npy"))


@pytest.mark.parametrize("kernel", ["hard-spheres", "screened-coulomb", "balescu-lenard"])
def test_theory_kernels_run_from_a_case(cli, tmp_path, kernel):
    (tmp_path / "c.yaml").write_text(CASE)
    settings = [
        f"kernel={kernel}",
        "scheme=auto",
        "initial=chi-squared",
        "grid.points=16",
        "tolerance=0.02",
    ]
    status, output, _ = cli("run", "c.yaml", *(f"--set={each}" for each in settings))
    assert status == 0
    assert "MB of memory" in output
    entropy = json.loads(cli("inspect", "c.h5", "--json")[1])["entropy"]
    assert entropy[1] > entropy[0]


def test_every_committed_recipe_is_valid():
    from spectralkin.cases.md_recipe import MDRecipe
    from spectralkin.cases.train_recipe import TrainRecipe

    assert all(
        Document.read(path).as_a(MDRecipe).jobs() for path in ROOT.glob("validation/md/**/*.yaml")
    )
    recipes = [Document.read(path).as_a(TrainRecipe) for path in ROOT.glob("models/*.yaml")]
    assert len(recipes) == 9
    for recipe in recipes:
        trained = {each.label.removesuffix(".h5") for each in recipe.trajectories}
        assert not trained & {each.label.removesuffix(".h5") for each in recipe.score_on}


def test_quantities_and_labels_as_people_write_them(load, tmp_path):
    from spectralkin.cases.md_recipe import MDRecipe

    plasma = load(CASE, "plasma.density=1e24 1/cm^3", "plasma.mass=2.014 g/mol").plasma
    assert (plasma.density / 1e30, plasma.mass * 1e27) == pytest.approx((1, 3.3443), rel=1e-4)
    recipe = 'plasma: {coupling: 1}\nduration: 1\nruns: [{label: "001", state: uniform}]'
    (tmp_path / "md.yaml").write_text(recipe)
    assert Document.read(tmp_path / "md.yaml").as_a(MDRecipe).jobs()[0].label == "001"


BEAMS = {
    "sum": "[maxwellian, {name: maxwellian, density: 0.001, mean: [0, -10, 0]}]",
    "mixture": "{name: gaussian-mixture, weights: [1, 0.001], means: [[0, 0, 0], [0, -10, 0]], "
    "covariances: [1, 1]}",
}


@pytest.mark.parametrize("beam", BEAMS)
def test_a_thin_beam_beyond_the_grid_is_reported(load, beam):
    case = f"kernel: landau:1\ninitial: {BEAMS[beam]}\ntimes: [0, 1]\n"
    with pytest.warns(sk.AccuracyWarning, match="thin part.*half_width of about 15.5"):
        load(case + "grid: {points: 24, half_width: 6}")


@pytest.mark.parametrize(
    "state",
    [
        f"initial: {BEAMS['sum']}",
        f"initial: {BEAMS['mixture']}\nspace: {{length: 1, cells: 1}}",
        f"species: {{H: {{initial: {BEAMS['mixture']}}}}}",
    ],
)
def test_a_chosen_grid_holds_a_thin_beam(load, state):
    case = load(f"plasma: {{coupling: 1}}\n{state}\ntimes: [0, 1]\n")
    (start,) = case.starts
    moments = start.species.grid.moments(start.cells(case.mesh)[0])
    assert moments.mean[1] == pytest.approx(-10 * 0.001 / 1.001, rel=1e-4)


HOT_TRACE = """kernel: landau:1
species:
  cold: {mass: 1, charge: 1, grid: {points: 14}}
  hot: {mass: 1, charge: 1, density: 0.001, initial: {name: maxwellian, temperature: 12}}
times: [0, 10000]
"""


def test_a_species_that_will_cool_gets_a_grid_and_a_scheme_for_its_last_state(load):
    case = load(HOT_TRACE)
    assert case.species[1].grid.spacing < 0.75
    assert case.scheme == "finite-volume"


@pytest.mark.parametrize("points", [26, 12])
def test_a_hot_trace_comes_to_rest_or_says_why_it_cannot(cli, tmp_path, points):
    warnings.simplefilter("default", sk.AccuracyWarning)
    (tmp_path / "c.yaml").write_text(HOT_TRACE)
    *_, errors = cli("run", "c.yaml", "--set", f"species.hot.grid={{points: {points}}}")
    if points == 12:
        assert "give it 24 points" in errors
        assert "the grid does not resolve the state of hot" in errors
    else:
        last = [each.temperature[-1] for each in sk.load_run("c.h5").species.values()]
        assert last == pytest.approx([1.012 / 1.001] * 2, rel=0.01)


@pytest.mark.parametrize(("field", "runs_away"), [("1e9 V/m", True), ("2e7 V/m", False)])
def test_electrons_that_will_run_away_are_refused(load, field, runs_away):
    """Dreicer's field, n e³ ln Λ/(4π ε₀² kT), is 2·10⁸ V/m. Friction holds up to a fifth of it."""
    case = load(
        "plasma: {density: 1e20 cm^-3, temperature: 100 eV}\nspecies: {e: {}, H: {}}\n"
        f"kernel: landau\nfield: {field}\ngrid: {{points: 14}}\ntimes: [0, 20 ps]"
    )
    with pytest.raises(sk.InputError, match="takes e to") if runs_away else nullcontext():
        Simulation(problem_of(case), [each.cells(None) for each in case.starts], ALONE)
