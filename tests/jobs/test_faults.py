"""Writers that meet, and jobs that die."""

import fcntl
import os
import signal
import subprocess
import sys
import time
import warnings

import pytest
from dask.distributed import Client, LocalCluster

import spectralkin as sk
from spectralkin.jobs import cluster
from spectralkin.jobs.cluster import Job, run_jobs
from tests.support import PROGRAM

CASE = "kernel: landau:1\ninitial: bkw\ngrid: {points: 16, half_width: 5}\n"
CASE += "times: {stop: 0.2, count: 100}"
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def test_a_live_run_can_be_read_but_not_replaced(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(CASE)
    with subprocess.Popen([*PROGRAM, "run", "c.yaml"]) as writer:
        while not (tmp_path / "c.h5").exists():
            assert writer.poll() is None
            time.sleep(0.005)
        writer.send_signal(signal.SIGSTOP)
        try:
            for flag in ("--overwrite", "--resume"):
                assert "Another process is writing" in cli("run", "c.yaml", flag)[2]
            assert 0 < len(sk.load_run("c.h5").times) < 100
        finally:
            writer.send_signal(signal.SIGCONT)
    assert (writer.returncode, len(sk.load_run("c.h5").times)) == (0, 100)


def test_locks_of_either_kind_on_a_run_block_neither_readers_nor_the_writer(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(CASE)
    assert cli("run", "c.yaml", "--set", "times=[0, 0.1]")[0] == 0
    with (tmp_path / "c.h5").open("rb+") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        fcntl.lockf(held, fcntl.LOCK_EX)
        for arguments in (
            ["inspect", "c.h5"],
            ["run", "c.yaml", "--resume", "--set", "times=[0, 0.1, 0.2]"],
        ):
            subprocess.run([*PROGRAM, *arguments], check=True, timeout=120)
    assert len(sk.load_run("c.h5").times) == 3


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as local, Client(local) as client:
        yield client


def shell(script):
    return Job(subprocess.check_output, (["sh", "-c", script],))


def test_only_the_job_that_kills_its_process_fails(client):
    outcomes = dict(run_jobs(client, [shell("kill -9 $PPID"), *[shell("sleep 0.2; echo ok")] * 3]))
    assert "SIGKILL" in str(outcomes.pop(0))
    assert list(outcomes.values()) == [b"ok\n"] * 3


def test_jobs_on_one_workers_threads_have_their_own_processes(client):
    parents = dict(run_jobs(client, [shell("sleep 0.5; echo $PPID")] * 2)).values()
    assert len({*map(int, parents), *client.run(os.getpid).values()}) == 3


def test_jobs_that_would_pass_the_memory_together_take_turns(client, tmp_path):
    job = shell(f"mkdir {tmp_path}/busy && sleep 0.5 && rmdir {tmp_path}/busy")
    large = job._replace(memory=0.6 * cluster.machine_memory())
    assert [outcome for _, outcome in run_jobs(client, [large] * 2)] == [b"", b""]


def test_a_scheduler_with_no_workers_says_so(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_BEFORE_A_WORD", 0.1)
    with (
        LocalCluster(n_workers=0, **LOCAL) as local,
        Client(local) as client,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("error", ".*has no workers")
        with pytest.raises(UserWarning, match="dask worker"):
            next(run_jobs(client, [Job(sys.exit, ())]))
