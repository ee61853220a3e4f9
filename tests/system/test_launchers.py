"""Commands under mpiexec and srun. Slurm and Open MPI are played by the variables that they set."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from spectralkin.system import memory
from tests.support import PROGRAM, ROOT

MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))
CASE = """kernel: none
space: {length: 25, cells: 6}
initial: maxwellian
grid: {points: 12}
times: [0]
"""
OPEN_MPI = {"OMPI_COMM_WORLD_SIZE": "2", "PMIX_RANK": "0", "PMIX_NAMESPACE": "job"}


@pytest.fixture
def launch(tmp_path):
    (tmp_path / "a.yaml").write_text(CASE)
    (tmp_path / "b.yaml").write_text(CASE.replace("25", "30"))

    def launch(*command, **variables):
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=os.environ | variables,
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
        )
        assert "Traceback" not in done.stderr
        return done.returncode, done.stderr

    return launch


@pytest.mark.parametrize(
    ("second", "cause"), [("b.yaml -o r.h5", "their case,"), ("a.yaml -o s.h5", "their output,")]
)
def test_ranks_with_different_runs_are_refused(launch, tmp_path, second, cause):
    rank = ("-n", "1", *PROGRAM, "run")
    status, errors = launch(MPIEXEC, *rank, "a.yaml", "-o", "r.h5", ":", *rank, *second.split())
    assert status != 0
    assert errors.count(cause) == 1
    assert not list(tmp_path.glob("*.h5"))


def test_md_under_mpiexec_ends_at_once(launch):
    status, errors = launch(MPIEXEC, "-n", "2", *PROGRAM, "md", "a.yaml")
    assert status != 0
    assert "--ranks" in errors


@pytest.mark.parametrize("variable", ["PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_every_command_but_run_refuses_several_ranks(cli, monkeypatch, variable):
    monkeypatch.setenv(variable, "2")
    for command in ("plot", "inspect", "models", "sweep", "md", "train", "compare", "transport"):
        status, _, errors = cli(command)
        assert (status, "Only `run`" in errors) == (1, True)


@pytest.mark.parametrize(
    ("variables", "way_out"),
    [
        (OPEN_MPI, "PMIx"),
        ({"PMI_SIZE": "2", "MPI4PY_LIBMPI": "no-such-library.so"}, "finds no MPI library"),
        ({"SLURM_STEP_NUM_TASKS": "2"}, "--mpi=pmi2"),
    ],
    ids=["another launcher", "no library", "srun with no PMI"],
)
def test_a_launcher_that_mpi_cannot_join_is_explained(launch, tmp_path, variables, way_out):
    status, errors = launch(*PROGRAM, "run", "a.yaml", **variables)
    assert status == 1
    assert way_out in errors
    assert "MPI4PY_LIBMPI" in errors
    assert not (tmp_path / "a.h5").exists()


@pytest.mark.parametrize(
    "variables",
    [
        {"SLURM_STEP_NUM_TASKS": "1", "PMIX_RANK": "0"},
        {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"},
        {"SLURM_STEP_NUM_TASKS": "4", "PMI_SIZE": "1"},
        {"SLURM_STEP_NUM_TASKS": "4", "SPECTRALKIN_NO_MPI": "1"},
        {"SLURM_NTASKS": "4"},
    ],
    ids=["one task", "a shell", "mpiexec in a step", "by choice", "a batch script"],
)
def test_a_process_that_is_alone_needs_no_mpi(cli, tmp_path, monkeypatch, variables):
    (tmp_path / "a.yaml").write_text(CASE)
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert cli("run", "a.yaml")[0] == 0
    assert cli("inspect", "a.h5")[0] == 0
    assert "PMIX_RANK" not in os.environ  # by which LAMMPS's MPI would abort


THREE_RANKS = """
import numpy as np, spectralkin as sk
from spectralkin.mesh.team import Team
from spectralkin.system import memory

with Team.of_this_launch() as team:
    whole = np.arange(60.0).reshape(10, 2, 3) / 2
    cells = team.share(10)
    own = whole[cells]
    assert np.array_equal(team.all_cells(own[:, 1]), whole[:, 1])
    assert team.all_cells(np.array([team.rank / 2 if team.rank else 0])).tolist() == [0, 0.5, 1]
    assert team.all_cells(np.array([team.rank == 1])).dtype == bool
    before, after = team.neighbours(own)
    assert np.array_equal(before, np.roll(whole, 3 - cells.start, axis=0)[:3])
    assert np.array_equal(after, np.roll(whole, -cells.stop, axis=0)[:3])
    gathered = team.gathered(own, 10)
    assert gathered is None if team.rank else np.array_equal(gathered, whole)

    memory.machine_memory = lambda: 10e9
    grids = [sk.VelocityGrid(50)]  # 1 MB a cell
    for each, count, fits in [(3e9, 10, True), (4e9, 10, False), (3e9, 1500, False)]:
        try:
            team.check_memory(each, grids, count)
            assert fits
        except sk.InputError as error:
            assert not fits and "It holds 3" in str(error)
"""


def test_three_ranks_share_their_cells_and_their_machines_memory(launch):
    status, errors = launch(MPIEXEC, "-n", "3", sys.executable, "-c", THREE_RANKS)
    assert status == 0, errors


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/job/task", "job/memory.max"),
        ("4:memory:/job/task", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_a_batch_jobs_memory_limit_counts(tmp_path, monkeypatch, line, file):
    (tmp_path / "own").write_text(line)
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("1000000\n")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_CGROUPS", tmp_path / "own")
    assert memory.machine_memory() == 1e6


def test_onnxruntimes_telemetry_is_off_unless_the_user_sets_it():
    script = "import os, sys, spectralkin; assert 'onnxruntime' not in sys.modules\n"
    script += "print(os.environ['ORT_DISABLE_TELEMETRY'])"
    unset = {key: value for key, value in os.environ.items() if key != "ORT_DISABLE_TELEMETRY"}
    for given, expected in [({}, b"1"), ({"ORT_DISABLE_TELEMETRY": "0"}, b"0")]:
        found = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=unset | given)
        assert found.strip() == expected
