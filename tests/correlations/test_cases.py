import subprocess
import sys
from pathlib import Path

import pytest

import spectralkin as sk
from tests.support import PROGRAM
from validation.references import unscreened_energy

UNIFORM = """
plasma: {coupling: 2}
kernel: none
initial: {name: maxwellian, temperature: 0.5}
times: [0, 6]
"""
WAVE = """
plasma: {coupling: 2, screening: 1}
kernel: none
correlations: {temperature: 1 + 0.5*x/L}
space: {length: 20, cells: 8, boundary: {left: inflow, right: mirror}}
field: poisson
loss: 0.05
initial: {name: maxwellian, mean: [0.3*sin(pi*x/L), 0, 0]}
grid: {shape: axisymmetric, points: 20, half_width: 5.5}
times: [0, 0.5, 1, 2]
"""


@pytest.fixture
def run(cli, tmp_path):
    def of_case(case, *settings, output="c.h5"):
        (tmp_path / "c.yaml").write_text(case)
        status, *said = cli("run", "c.yaml", "-o", output, *(f"--set={each}" for each in settings))
        return sk.load_run(output) if status == 0 else None, "".join(said)

    return of_case


@pytest.mark.parametrize(
    ("key", "energy"),
    [
        ("true", 0.5 * unscreened_energy(4)),
        ("{temperature: 2}", 2 * unscreened_energy(1)),
        ("{temperature: 11.6 eV}", unscreened_energy(2)),
        ("uncorrelated", 0),
    ],
)
def test_each_form_of_the_key_starts_as_it_says_on_a_grid_that_holds_the_run(run, key, energy):
    found, said = run(UNIFORM, f"correlations={key}", "grid.shape=axisymmetric")
    assert found.correlation_energy[0] == pytest.approx(energy, rel=1e-3)
    assert found.total_energy == pytest.approx(0.75 + energy, abs=2e-3)
    assert "Warning" not in said


@pytest.mark.parametrize(
    ("settings", "has_them"),
    [([], True), (["correlations=false"], False), (["kernel=landau"], False)],
)
def test_they_are_the_default_with_a_learned_kernel_where_t_can_change(run, settings, has_them):
    case = "plasma: {coupling: 2}\nspecies: [H]\ninitial: maxwellian\nloss: 0.1\ntimes: [0]"
    found, _ = run(case, *settings)
    assert ("correlation_energy" in found.variables()) == has_them


def test_ranks_threads_and_resuming_change_nothing(run):
    whole, _ = run(WAVE, output="whole.h5")
    run(WAVE, "times=[0, 0.5]", "threads=2")
    mpiexec = [str(Path(sys.executable).with_name("mpiexec")), "-n", "2"]
    subprocess.run([*mpiexec, *PROGRAM, "run", "c.yaml", "--resume"], check=True, timeout=300)
    resumed = sk.load_run("c.h5")
    for name in ("temperature", "excess_pressure", "entropy", "loss_energy", "crossed_energy"):
        assert getattr(resumed, name) == pytest.approx(getattr(whole, name), rel=1e-11, abs=1e-13)


def test_a_chained_run_takes_the_correlations_over(run):
    whole, _ = run(WAVE, output="whole.h5")
    run(WAVE, "times=[0, 0.5]", output="first.h5")
    later = ("initial=first.h5", "times=[0.5, 2]")
    for name, key in (("same", ()), ("true", ("correlations=true",))):
        rest, _ = run(WAVE, *later, *key, output=f"{name}.h5")
        assert rest.total_energy[0] == pytest.approx(whole.total_energy[1], rel=1e-10)
        assert rest.temperature[-1] == pytest.approx(whole.temperature[-1], rel=1e-3)
    afresh, _ = run(WAVE, *later, "correlations=uncorrelated", output="afresh.h5")
    assert afresh.correlation_energy[0] == 0
    ideal, _ = run(WAVE, *later, "correlations=false")
    assert ideal.total_energy[0] == pytest.approx(
        whole.total_energy[1] - whole.correlation_energy[1], rel=1e-10
    )


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("uncorelated", "uncorrelated"),
        ("3", "Write true, false"),
        ("{temperature: -1}", "must be positive"),
        ("{temperatur: 1}", "temperature"),
    ],
)
def test_a_bad_key_is_refused_before_the_run(run, tmp_path, key, cause):
    assert cause in run(UNIFORM, f"correlations={key}")[1]
    assert not (tmp_path / "c.h5").exists()
