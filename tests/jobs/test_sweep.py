import csv
import os
import signal
import subprocess
import time

import dask
import numpy as np
import pytest
from dask.distributed import LocalCluster

import spectralkin as sk
from spectralkin.jobs.cluster import KEEP_WORKERS
from tests.support import PROGRAM

SWEEP = """kernel: {name: landau, strength: 1}
initial: chi-squared
grid: {points: 16, half_width: 5}
scheme: spectral
times: {stop: 0.5, count: 30}
sweep:
  kernel.strength: [0.2, 0.3]
  initial: [bi-maxwellian, double-well]
"""
IS_LONG = "FUZZ_SECONDS" in os.environ  # `make fuzz` kills more often


def table(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


@pytest.mark.parametrize(("size", "flags"), [(2, []), (1, ["--overwrite"])])
def test_a_sweep_survives_a_worker_killed_at_random_moments(tmp_path, size, flags):
    """With two workers the other goes on, and with one the cluster is empty for a while."""
    kills = 10 if IS_LONG else 1
    strengths = np.linspace(0.2, 0.8, 40 if IS_LONG else 2).tolist()
    (tmp_path / "s.yaml").write_text(SWEEP.replace("[0.2, 0.3]", str(strengths)))
    options = {"n_workers": size, "threads_per_worker": 1, "host": "127.0.0.1"}
    rng, began = np.random.default_rng(len(flags)), {}

    def workers():
        at_work = list(cluster.scheduler.workers)
        return [n.pid for n in cluster.workers.values() if n.pid and n.worker_address in at_work]

    def files_begun():
        for path in tmp_path.glob("s/case-*.h5"):
            began.setdefault(path.name, path.stat().st_ino)
        return len(began)

    def kill_one(count):
        wait_for(lambda: files_begun() >= count)
        time.sleep(rng.uniform(0, 0.2 if IS_LONG else 0.02))
        victim = rng.choice(wait_for(workers))
        assert process.poll() is None
        os.kill(victim, signal.SIGKILL)
        wait_for(lambda: victim not in workers())

    with (
        dask.config.set(KEEP_WORKERS),
        LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster,
    ):
        command = [*PROGRAM, "sweep", "s.yaml", "--scheduler", cluster.scheduler_address, *flags]
        process = subprocess.Popen(command, cwd=tmp_path)
        try:
            for count in range(1, kills + 1):
                kill_one(count)
            assert process.wait(200) == 0
        finally:
            process.kill()
    rows, grid = table(tmp_path / "s"), sk.VelocityGrid(16, 5.0)
    assert [row["status"] for row in rows] == ["done"] * 2 * len(strengths)
    assert all((tmp_path / "s" / name).stat().st_ino == first for name, first in began.items())
    for row in rows:
        f0 = sk.initial_state(row["initial"]).on(grid)
        operator = sk.CollisionOperator(grid, sk.Landau(float(row["kernel.strength"])))
        expected = sk.solve(operator, f0 / grid.integrate(f0), np.linspace(0, 0.5, 30))
        assert abs(sk.load_run(tmp_path / "s" / row["file"]).f - expected.f).max() < 1e-12
        assert float(row["entropy"]) == pytest.approx(expected.entropy[-1], rel=1e-11)


def test_a_local_sweep_survives_a_failed_case_and_skips_finished_ones(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(
        SWEEP.split("sweep")[0] + "sweep: {initial: [chi-squared, '=1+1']}"
    )
    for first in ("done", "skipped"):
        status, _, errors = cli("sweep", "s.yaml", "--workers", 1)
        assert (status, "1 of 2 cases failed" in errors) == (1, True)
        rows = table(tmp_path / "s")
        assert [row["status"] for row in rows] == [first, "failed"]
    assert rows[1]["initial"] == "'=1+1"
    assert "Unknown state" in rows[1]["message"]


def test_a_huge_or_misspelt_sweep_is_refused_at_once(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(
        SWEEP + "".join(f"  k{i}: {list(range(50))}\n" for i in range(8))
    )
    assert "limit of 10,000" in cli("sweep", "s.yaml")[2]
    (tmp_path / "s.yaml").write_text(SWEEP.replace("kernel.strength", "kernel.strenth"))
    assert "Did you mean 'strength'" in cli("sweep", "s.yaml")[2]
