import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray
from PIL import Image

import spectralkin as sk
from spectralkin.output.stored_run import StoredRun
from tests.support import PROGRAM

WAVE = """kernel: landau:0.4
space: {length: 25, cells: 8, boundary: periodic}
field: poisson
initial: {name: maxwellian, density: 1 + 0.1*cos(2*pi*x/L), mean: [0, sin(2*pi*x/L)/3, 0]}
grid: {points: 14, half_width: 5}
times: {stop: 2, count: 5}
"""
MIXTURE = """plasma: {coupling: 1}
space: {length: 25, cells: 6, boundary: {left: mirror, right: {temperature: 1.2}}}
species:
  D: {density: 1 - x/L}
  He+2: {density: 0.5*x/L, initial: {name: maxwellian, temperature: 0.9}}
grid: {points: 14}
times: {stop: 2, count: 5}
"""
MPIEXEC = [str(Path(sys.executable).with_name("mpiexec")), "-n", "2"]
both_cases = pytest.mark.parametrize("case", [WAVE, MIXTURE], ids=["wave", "mixture"])


def last_state(path):
    return np.hstack([each.values for each in StoredRun(path).latest().state])


@both_cases
def test_ranks_threads_and_resuming_change_nothing(cli, tmp_path, case):
    (tmp_path / "c.yaml").write_text(case)
    assert cli("run", "c.yaml", "-o", "one.h5")[0] == 0
    assert cli("run", "c.yaml", "--set", "times=[0, 0.5, 1]", "--set", "threads=2")[0] == 0
    subprocess.run([*MPIEXEC, *PROGRAM, "run", "c.yaml", "--resume"], check=True, timeout=300)
    assert abs(last_state("c.h5") - last_state("one.h5")).max() < 1e-12
    assert sk.load_run("c.h5").step_entropy == pytest.approx(sk.load_run("one.h5").step_entropy)


def test_a_run_with_one_rank_killed_ends_and_resumes_to_the_same_result(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(WAVE.replace("stop: 2, count: 5", "stop: 6, count: 25"))
    with subprocess.Popen([*MPIEXEC, *PROGRAM, "run", "c.yaml"]) as launch:
        while not (os.path.exists("c.h5") and StoredRun("c.h5").saved > 2):  # noqa: PTH110
            assert launch.poll() is None
            time.sleep(0.01)
        psutil.Process(launch.pid).children(recursive=True)[-1].send_signal(signal.SIGKILL)
        assert launch.wait(60) != 0
    assert not StoredRun("c.h5").is_finished
    assert cli("run", "c.yaml", "--resume")[0] == cli("run", "c.yaml", "-o", "one.h5")[0] == 0
    assert abs(last_state("c.h5") - last_state("one.h5")).max() < 1e-12


def test_the_run_file_has_its_named_axes_and_starts_another_run(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(WAVE)
    assert cli("run", "c.yaml")[0] == 0
    with xarray.open_dataset("c.h5") as data:
        assert data.pressure.shape == (5, 8, 3, 3)
        assert data.f.dims == ("f_time", "x", "vx", "vy", "vz")
        assert data.density[0].values == pytest.approx(
            1 + 0.1 * np.cos(2 * np.pi * data.x.values / 25)
        )
    assert (
        cli("run", "c.yaml", "-o", "next.h5", "--set", "initial=c.h5", "--set", "times=[2]")[0] == 0
    )
    assert np.array_equal(last_state("next.h5"), last_state("c.h5"))


@both_cases
def test_every_picture_is_drawn(cli, tmp_path, case):
    (tmp_path / "c.yaml").write_text(case + "keep: all\n" * (case == WAVE))
    assert cli("run", "c.yaml")[0] == 0
    for kind in ("summary", "profiles", "maps", "phase-space", "marginals", "animation"):
        assert cli("plot", "c.h5", "--kind", kind)[0] == 0
    assert Image.open("c.gif").n_frames == 5
    assert (cli("plot", "c.h5", "--kind", "field")[0] == 0) == (case == WAVE)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("initial.density=1 + coss(x)", "Did you mean 'cos'"),
        ("initial.density=__import__('os')", "not a function"),
        ("initial.density=1 + y", "'y' is unknown"),
        ("initial.density=cos(2*pi*x/L)", "cannot be negative"),
        ("initial.temperature=1 - x/10", "must be positive"),
        ("initial.temperature=log(x - 5)", "not finite at x"),
        ("space.cells=9000000", "GB of memory"),
        ("space.boundary={left: periodic, right: mirror}", "periodic alone"),
        ("species=[e, Xx]", "not a particle's name"),
    ],
)
def test_a_mistake_is_named_before_the_run(cli, tmp_path, setting, cause):
    (tmp_path / "c.yaml").write_text(WAVE)
    status, _, errors = cli("run", "c.yaml", "--set", setting)
    assert (status, cause in errors, (tmp_path / "c.h5").exists()) == (1, True, False), errors


def test_a_run_too_large_for_the_disk_is_refused(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(WAVE.replace("count: 5", "count: 100000") + "keep: all")
    assert "No space left" in cli("run", "c.yaml", "--set", "space.cells=5000")[2]
