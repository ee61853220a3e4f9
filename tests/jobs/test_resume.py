import multiprocessing
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.cli.main import app
from spectralkin.output.stored_run import StoredRun
from tests.support import PROGRAM, ROOT

CASE = """initial: double-well
grid: {points: 12, half_width: 4.5}
scheme: finite-volume
times: {stop: 0.5, count: 40}
"""
# The source is hot, so that the lattice grows, and the file with it.
FOLLOWING = """initial: maxwellian
source: {density: step(t - 0.1), temperature: 6}
times: {stop: 0.5, count: 40}
"""


@pytest.fixture
def case():
    return CASE


@pytest.fixture
def kernel():
    return "cm1-gamma-2.32"


@pytest.fixture
def expected(cli, tmp_path, kernel, case):
    (tmp_path / "c.yaml").write_text(f"kernel: {kernel}\n{case}")
    assert cli("run", "c.yaml", "-o", "whole.h5")[0] == 0
    return sk.load_run("whole.h5")


def interrupted(path, number):
    """Signal a run once it has saved two times."""
    process = subprocess.Popen(
        [*PROGRAM, "run", "c.yaml", "-o", path],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    process.stdout.readline()
    while process.poll() is None:
        if path.exists() and StoredRun(path).saved >= 2:
            break
        time.sleep(0.002)
    process.send_signal(number)
    return process.communicate(timeout=120)[1], process.returncode


def check_resumes(cli, path, expected):
    assert cli("run", "c.yaml", "-o", path, "--resume")[0] == 0
    found = sk.load_run(path)
    assert np.array_equal(found.times, expected.times)
    assert abs(found.f - expected.f).max() < 1e-12 * expected.f.max()
    assert not list(path.parent.glob(f".{path.stem}.*tmp*"))


def kill_runs_at_random():
    """In a process of its own, which forks after a first run, so that each starts at once."""
    app(["run", "c.yaml", "-o", "warm.h5"], standalone_mode=False)
    rng = np.random.default_rng(0)
    for trial in range(8):
        path = Path(f"killed-{trial}.h5")
        run = multiprocessing.get_context("fork").Process(
            target=app, args=(["run", "c.yaml", "-o", str(path)],)
        )
        run.start()
        if trial < 2:  # while the file is being laid out
            while run.is_alive() and not list(Path().glob(f"*{path.stem}*h5")):
                time.sleep(0.001)
        else:
            saved = rng.integers(25)
            while run.is_alive() and not (path.exists() and StoredRun(path).saved >= saved):
                time.sleep(0.002)
        time.sleep(rng.uniform(0, 0.01))
        run.kill()
        run.join()


@pytest.mark.parametrize(("case", "kernel"), [(FOLLOWING, "none")], ids=["following"])
def test_a_run_killed_at_eight_random_moments_resumes_to_the_same_result(cli, tmp_path, expected):
    assert np.ptp(expected.lattice, axis=0).any()
    script = "import tests.jobs.test_resume as test; test.kill_runs_at_random()"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True, timeout=300)
    midway = 0
    for trial in range(8):
        path = tmp_path / f"killed-{trial}.h5"
        midway += path.exists() and 0 < StoredRun(path).saved < len(expected.times)
        check_resumes(cli, path, expected)
    assert midway >= 3


@pytest.mark.parametrize(
    ("number", "kernel"), [(signal.SIGINT, "cm2-gamma-2.32"), (signal.SIGTERM, "cm1-gamma-2.32")]
)
def test_a_polite_signal_says_how_to_go_on(cli, tmp_path, expected, number):
    errors, status = interrupted(tmp_path / "r.h5", number)
    assert status == 128 + number
    assert "--resume" in errors
    assert "Traceback" not in errors
    check_resumes(cli, tmp_path / "r.h5", expected)


def test_a_snapshot_torn_by_a_kill_is_written_again(cli, tmp_path, expected):
    import h5py

    with h5py.File("whole.h5", "r+") as file:
        file["f"][30, 8:], file["f"][31:], file["next_step"][30:] = np.nan, np.nan, np.nan
    assert len(sk.load_run("whole.h5").times) == 30
    check_resumes(cli, tmp_path / "whole.h5", expected)


def test_a_full_disk_leaves_the_finished_part_and_it_extends_later(cli, tmp_path, expected):
    first = f"times={expected.times[:5].tolist()}"
    assert cli("run", "c.yaml", "-o", "r.h5", "--set", first)[0] == 0
    done = subprocess.run(
        [*PROGRAM, "run", "c.yaml", "-o", "r.h5", "--resume"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert len(sk.load_run("r.h5").times) == 5
    check_resumes(cli, tmp_path / "r.h5", expected)


@pytest.mark.usefixtures("expected")
def test_a_different_case_is_refused_and_nothing_is_overwritten(cli, tmp_path):
    before = (tmp_path / "whole.h5").read_bytes()
    for change in ("initial=trimodal", "kernel=cm2-gamma-2.32", "grid.points=18", "times=[0, 2]"):
        errors = cli("run", "c.yaml", "-o", "whole.h5", "--resume", "--set", change)[2]
        assert "different case" in errors, change
    assert "--overwrite" in cli("run", "c.yaml", "-o", "whole.h5")[2]
    assert (tmp_path / "whole.h5").read_bytes() == before


def test_xarray_opens_a_run_with_named_axes(expected, kernel):
    import xarray

    with xarray.open_dataset("whole.h5") as data:
        assert data.f.dims == ("time", "vx", "vy", "vz")
        assert np.array_equal(data.vx, expected.grid.axis)
        assert np.array_equal(data.entropy, expected.entropy)
        assert data.attrs["kernel_sha256"] == sk.load_kernel(kernel).model.sha256
