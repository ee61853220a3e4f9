"""`solve` into a run file: resuming it, and sharing it among ranks."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spectralkin as sk

GRID = sk.AxisymmetricGrid(16, 5.0)
FREE = sk.CollisionOperator(GRID, None)
AT_REST = sk.initial_state("maxwellian").on(GRID)

FULL_DISK = """
from mpi4py import MPI
import numpy as np
import spectralkin as sk
from spectralkin.output.run_writer import RunWriter

def refuse(*_):
    raise OSError("No space left")

RunWriter.append = refuse
grid = sk.AxisymmetricGrid(16, 5.0)
f = np.array([sk.initial_state("maxwellian").on(grid)] * 6)
options = {"space": sk.Slab(10.0, 6), "output": "run.h5", "communicator": MPI.COMM_WORLD}
try:
    sk.solve(sk.CollisionOperator(grid, None), f, [0, 0.1, 0.2], **options)
except OSError as error:
    print(error)
"""


@pytest.mark.parametrize("keep", ["all", "ends"])
def test_a_run_goes_on_when_its_saved_times_differ_by_round_off(tmp_path, keep):
    early = np.linspace(0, 0.3, 4)
    times = np.linspace(0, 1, 11)
    assert early[-1] < times[3]
    options = {"terms": sk.Loss(0.5), "keep": keep, "output": tmp_path / "run.h5"}
    sk.solve(FREE, AT_REST, early, **options)
    run = sk.solve(FREE, AT_REST, times, resume=True, **options)
    assert run.f_times == pytest.approx(times if keep == "all" else [0, 0.3, 1])
    masses = [GRID.integrate(f) for f in run.f]
    assert masses == pytest.approx(np.exp(-0.5 * run.f_times), rel=1e-3)


def test_a_source_that_has_been_used_is_still_the_same_source(tmp_path):
    beams = sk.GaussianMixture([1, 1], [[-0.5, 0, 0], [0.5, 0, 0]], [0.8, 0.8])
    options = {"terms": sk.Source(beams, rate=0.1), "output": tmp_path / "run.h5"}
    sk.solve(FREE, AT_REST, [0, 1], **options)
    run = sk.solve(FREE, AT_REST, [0, 1, 2], resume=True, **options)
    assert run.mass == pytest.approx([1, 1.1, 1.2], rel=1e-4)


def test_an_empty_state_needs_a_source():
    with pytest.raises(sk.InputError, match="empty"):
        sk.solve(FREE, 0 * AT_REST, [0, 1])
    run = sk.solve(FREE, 0 * AT_REST, [0, 1], terms=sk.Source(sk.initial_state("maxwellian")))
    assert run.mass[-1] == pytest.approx(1, rel=1e-4)


def test_every_rank_learns_that_the_file_cannot_be_written(tmp_path):
    launch = [Path(sys.executable).with_name("mpiexec"), "-n", "2", sys.executable, "-c", FULL_DISK]
    done = subprocess.run(launch, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.stdout.count("No space left") == 2
