import subprocess

import h5py
import numpy as np
import pytest

from tests.support import PROGRAM
from validation.dataset import series
from validation.references import excess_energy

RECIPE = """
plasma: {density: 1e24 cm^-3, temperature: 10 eV}
ions: 432
equilibration_steps: 20
duration: 0.2 fs
frame_interval: 0.1 fs
runs: [trimodal, uniform]
"""


def read(path, name="velocities"):
    with h5py.File(path) as file:
        return file[name][:]


def test_md_has_the_published_excess_energy_and_conserves_its_total(cli, tmp_path):
    (tmp_path / "md.yaml").write_text(RECIPE)
    settings = [
        "ions=4000",
        "equilibration_steps=400",
        "duration=4 fs",
        "runs=[maxwellian]",
        "replicas=1",
    ]
    assert cli("md", "md.yaml", *(f"--set={each}" for each in settings))[0] == 0
    path = tmp_path / "trajectories/maxwellian/replica-00.h5"
    potential, kinetic = read(path, "potential_energy"), read(path, "kinetic_energy")
    assert potential.mean() == pytest.approx(excess_energy(2.321), rel=0.02)
    assert np.ptp(potential + kinetic) < 1e-3


@pytest.mark.parametrize("coupling", ["0.232", "0.5", "1", "1.5", "2.32", "5"])
def test_the_campaigns_were_equilibrated_and_conserved_energy(coupling):
    run = series(coupling, "double-well")
    assert run["potential_energy"][0].mean() == pytest.approx(
        excess_energy(float(coupling)), rel=0.02
    )
    assert np.ptp(run["potential_energy"] + run["kinetic_energy"], axis=0).max() < 1e-3


def test_a_campaign_is_seeded_and_resumes_run_by_run(cli, tmp_path):
    (tmp_path / "md.yaml").write_text(RECIPE)
    assert cli("md", "md.yaml")[0] == 0
    first, second = sorted((tmp_path / "trajectories/uniform").iterdir())
    expected, stamp = read(second), first.stat().st_mtime_ns
    assert not np.allclose(read(first), expected)
    second.unlink()
    assert "1 of 4 runs" in cli("md", "md.yaml")[1]
    assert np.array_equal(read(second), expected)
    assert first.stat().st_mtime_ns == stamp
    assert "other settings" in cli("md", "md.yaml", "--set", "seed=1")[2]


@pytest.mark.parametrize("flag", ["--workers", "--ranks"])
def test_dask_and_mpi_give_the_serial_result(cli, tmp_path, flag):
    (tmp_path / "md.yaml").write_text(RECIPE.replace(", uniform", ""))
    assert cli("md", "md.yaml", "-o", "serial")[0] == 0
    subprocess.run(
        [*PROGRAM, "md", "md.yaml", "-o", "parallel", flag, "2"], check=True, timeout=300
    )
    for name in ("replica-00.h5", "replica-01.h5"):
        serial, parallel = (
            read(tmp_path / each / "trimodal" / name) for each in ("serial", "parallel")
        )
        assert np.array_equal(parallel[0], serial[0])
        # The thermostat's random numbers are drawn rank by rank, so the positions differ under MPI.
        assert np.array_equal(parallel, serial) == (flag == "--workers")
        assert np.std(parallel[-1] - parallel[0]) == pytest.approx(
            np.std(serial[-1] - serial[0]), rel=0.2
        )
