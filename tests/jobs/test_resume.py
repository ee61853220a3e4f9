import resource
import signal
import subprocess
import time

import numpy as np
import pytest
import xarray

import spectralkin as sk
from spectralkin.output.stored_run import StoredRun
from tests.support import PROGRAM

CASE = """initial: double-well
grid: {points: 16, half_width: 4.5}
scheme: finite-volume
times: {stop: 1, count: 60}
"""


@pytest.fixture
def kernel():
    return "cm1-gamma-2.32"


@pytest.fixture
def expected(cli, tmp_path, kernel):
    (tmp_path / "c.yaml").write_text(f"kernel: {kernel}\n{CASE}")
    assert cli("run", "c.yaml", "-o", "whole.h5")[0] == 0
    return sk.load_run("whole.h5")


def interrupted(path, saved, delay, number):
    """Signal a run a little after it has saved so many times, or has begun, for None."""
    process = subprocess.Popen(
        [*PROGRAM, "run", "c.yaml", "-o", path],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    process.stdout.readline()
    while saved is not None and process.poll() is None:
        if path.exists() and StoredRun(path).saved >= saved:
            break
        time.sleep(0.002)
    time.sleep(delay)
    process.send_signal(number)
    return process.communicate(timeout=120)[1], process.returncode


def check_resumes(cli, path, expected):
    assert cli("run", "c.yaml", "-o", path, "--resume")[0] == 0
    found = sk.load_run(path)
    assert np.array_equal(found.times, expected.times)
    assert abs(found.f - expected.f).max() < 1e-12 * expected.f.max()
    assert not list(path.parent.glob(".*tmp*"))


def test_a_run_killed_at_eight_random_moments_resumes_to_the_same_result(cli, tmp_path, expected):
    rng, midway = np.random.default_rng(0), 0
    for trial in range(8):
        path = tmp_path / f"killed-{trial}.h5"
        saved, delay = (None, 0.5) if trial < 2 else (int(rng.integers(45)), 0.01)
        interrupted(path, saved, rng.uniform(0, delay), signal.SIGKILL)
        midway += path.exists() and 0 < StoredRun(path).saved < 60
        check_resumes(cli, path, expected)
    assert midway >= 3


@pytest.mark.parametrize(
    ("number", "kernel"), [(signal.SIGINT, "cm2-gamma-2.32"), (signal.SIGTERM, "cm1-gamma-2.32")]
)
def test_a_polite_signal_says_how_to_go_on(cli, tmp_path, expected, number):
    errors, status = interrupted(tmp_path / "r.h5", 2, 0, number)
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
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert len(sk.load_run("r.h5").times) == 5
    check_resumes(cli, tmp_path / "r.h5", expected)


@pytest.mark.parametrize(
    "change", ["initial=trimodal", "kernel=cm2-gamma-2.32", "grid.points=18", "times=[0, 2]"]
)
def test_a_different_case_is_refused_and_nothing_is_overwritten(cli, tmp_path, expected, change):
    before = (tmp_path / "whole.h5").read_bytes()
    assert (
        "different case" in cli("run", "c.yaml", "-o", "whole.h5", "--resume", "--set", change)[2]
    )
    assert "--overwrite" in cli("run", "c.yaml", "-o", "whole.h5")[2]
    assert (tmp_path / "whole.h5").read_bytes() == before


def test_xarray_opens_a_run_with_named_axes(expected, kernel):
    with xarray.open_dataset("whole.h5") as data:
        assert data.f.dims == ("time", "vx", "vy", "vz")
        assert np.array_equal(data.vx, expected.grid.axis)
        assert np.array_equal(data.entropy, expected.entropy)
        assert data.attrs["kernel_sha256"] == sk.load_kernel(kernel).model.sha256
