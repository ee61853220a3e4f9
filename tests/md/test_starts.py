"""Where the ions begin: at another temperature, uncorrelated, or in a long box."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import stats

from spectralkin.analysis.moments import SPEED_EDGES, MomentHistory, own_history
from spectralkin.trajectories.trajectory import open_replicas
from tests.support import ROOT
from validation.references import excess_energy

SHORT = "ions: 500\nreplicas: 1\nequilibration_steps: 2\nduration: 0.1\nframe_interval: 0.1\n"
LONG_BOX = """
plasma: {coupling: 3, screening: 1.5}
positions: uncorrelated
ions: 3000
box_length: 300
duration: 0.02
frame_interval: 0.02
time_step: 0.002
runs:
  - label: run
    state: {name: maxwellian, mean: [2*sign(L/2 - x), 0, 0], temperature: [3, 1, 1]}
    profile_cells: %d
"""


@pytest.fixture
def history(cli):
    """Run a recipe, and give its run `run` as it comes back from a reduced file."""

    def run(recipe, *flags, output="trajectories"):
        Path("md.yaml").write_text(recipe)
        status, _, errors = cli("md", "md.yaml", "-o", output, *flags)
        assert status == 0, errors
        own_history(open_replicas([f"{output}/run"])).save(f"{output}.h5")
        return MomentHistory.load(f"{output}.h5")

    return run


def test_positions_at_another_temperature_have_its_published_energy(history):
    md = history("""
plasma: {coupling: 1}
ions: 1000
replicas: 1
equilibration_steps: 300
duration: 2
runs: [{label: run, state: {name: maxwellian, temperature: 2}, positions: {temperature: 0.25}}]
""")
    temperature = md.values["temperature"].ravel()
    assert md.positions_temperature == 0.25
    assert md.correlation_energy[0] == pytest.approx(0.25 * excess_energy(4), rel=0.02)
    assert temperature[0] == pytest.approx(2, rel=0.06)
    assert np.ptp(md.correlation_energy + 1.5 * temperature) < 0.05 * np.ptp(temperature)


@pytest.mark.parametrize("screening", [0, 0.3, 2])
def test_uncorrelated_ions_have_no_energy_of_correlations_and_heat(history, screening):
    md = history(f"""
plasma: {{coupling: 4, screening: {screening}}}
positions: uncorrelated
ions: 2000
replicas: 1
duration: 0.6
frame_interval: 0.6
time_step: 0.003
runs: [{{label: run, state: {{name: maxwellian, temperature: 0.01}}}}]
""")
    first, last = md.values["temperature"].ravel()
    assert md.positions_temperature is None
    # Four times the noise of one random box, which long Coulomb waves raise.
    assert abs(md.correlation_energy[0]) < (0.15 if screening > 1 else 0.6)
    assert first == pytest.approx(0.01, rel=0.06)
    assert 1.5 * (last - first) == pytest.approx(-np.diff(md.correlation_energy)[0], rel=0.03)
    assert last > 0.2


def test_a_long_box_keeps_each_replicas_profiles_by_axis(history):
    md = history(LONG_BOX % 24)
    assert md.x[0] + md.x[-1] == pytest.approx(300)
    assert md.values["density"][0, 0] == pytest.approx(1, abs=0.25)
    one, other = md.replicas
    assert not np.allclose(one["density"], other["density"])
    halves = md.on_cells(2).values
    assert halves["velocity"][0, 0, :, 0] == pytest.approx([2, -2], abs=0.1)
    assert halves["axis_temperatures"][0, 0].ravel() == pytest.approx([3, 1, 1] * 2, rel=0.1)
    whole = md.on_cells(1).values  # the two flows now count as heat along x
    assert whole["axis_temperatures"][0].ravel() == pytest.approx([7, 1, 1], rel=0.06)

    counted, merged = history(LONG_BOX % 6, output="coarse"), md.on_cells(6)
    for name, values in counted.values.items():
        assert merged.values[name] == pytest.approx(values, abs=1e-5)


def test_the_screened_ewald_sum_is_the_same_on_two_ranks(history):
    recipe = LONG_BOX % 6 + "replicas: 1"
    serial, parallel = history(recipe), history(recipe, "--ranks", "2", output="ranks")
    assert parallel.correlation_energy == pytest.approx(serial.correlation_energy, abs=1e-9)
    assert parallel.values["velocity"] == pytest.approx(serial.values["velocity"], abs=1e-6)


def test_a_beams_speeds_are_those_of_a_moving_maxwellian(history):
    md = history(
        "plasma: {coupling: 1, screening: 2}\n"
        "species: {bulk: {mass: 1, charge: 1}, beam: {mass: 4, charge: 1, density: 0.5}}\n"
        "runs: [{label: run, states: {beam: {name: maxwellian, mean: [4, 0, 0]}}}]\n"
        + SHORT.replace("500", "6000")
    )
    assert md.values["density"][0].ravel() == pytest.approx([1, 0.5])
    assert md.values["temperature"][0].ravel() == pytest.approx([1, 1], rel=0.06)
    below = stats.ncx2.cdf(4 * SPEED_EDGES[1:] ** 2, df=3, nc=4 * 4**2)
    assert np.cumsum(md.speeds[0, 1]) == pytest.approx(below, abs=0.04)


def test_runs_that_start_differently_do_not_share_positions(cli):
    Path("md.yaml").write_text(
        SHORT + "plasma: {coupling: 1, screening: 2}\nruns:\n  - maxwellian\n"
        "  - {label: random, state: maxwellian, positions: uncorrelated}\n"
        "  - {label: cold, state: maxwellian, positions: {temperature: 2 eV}}"
    )
    assert cli("md", "md.yaml")[0] == 0
    assert len(list(Path("trajectories/.positions").rglob("*.h5"))) == 3
    assert "0 of 3 runs" in cli("md", "md.yaml")[1]
    assert "other settings" in cli("md", "md.yaml", "--set", "box_length=30")[2]


def test_a_released_trajectory_still_counts_as_finished(cli):
    released = ROOT / "tests/formats/trajectory-1.h5"
    with h5py.File(released) as file:
        job = json.loads(file.attrs["recipe"])
    Path(f"trajectories/{job['label']}").mkdir(parents=True)
    Path(f"trajectories/{job['label']}/replica-00.h5").write_bytes(released.read_bytes())
    Path("md.yaml").write_text(
        "plasma: {density: 1e24 cm^-3, temperature: 10 eV}\nions: 128\nreplicas: 1\n"
        f"equilibration_steps: {job['start']['steps']}\nduration: 0.2 fs\nframe_interval: 0.1 fs\n"
        f"runs: [{job['state']}]"
    )
    _, output, errors = cli("md", "md.yaml")
    assert "0 of 1 runs" in output, errors


def test_a_step_too_long_for_close_pairs_is_warned_of(cli):
    Path("md.yaml").write_text(
        SHORT.replace("0.1", "2") + "plasma: {coupling: 30}\npositions: uncorrelated\n"
        "runs: [maxwellian]"
    )
    assert "smaller time_step" in cli("md", "md.yaml", "--set", "time_step=0.03")[2]
    assert not cli("md", "md.yaml", "--set", "time_step=0.001", "--overwrite")[2].count("drift")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("positions=uncorelated", "Did you mean 'uncorrelated'"),
        ("positions={temperature: 0}", "must be positive"),
        ("positions={name: uncorrelated, temperature: 2}", "have no temperature"),
        ("box_length=1000", "needs more ions"),
        ("box_length=-3", "must be from 8.66"),
        ("runs=[{state: maxwellian, profile_cells: 400}]", "at most 166"),
    ],
)
def test_a_bad_start_is_refused_with_its_cause(cli, setting, message):
    Path("md.yaml").write_text(SHORT + "plasma: {coupling: 1}\nruns: [maxwellian]")
    status, _, errors = cli("md", "md.yaml", "--set", setting)
    assert status != 0
    assert message in " ".join(errors.split())
