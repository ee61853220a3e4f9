"""A small file of each released format. Every later release must open them as they are."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import spectralkin as sk

HERE = Path(__file__).parent


def test_a_run_of_format_1_opens_whole_and_extends_from_its_case(cli):
    run = sk.load_run(HERE / "run-1.h5")
    assert run.times.tolist() == [0, 0.1]
    assert run.plasma.coupling == pytest.approx(2.32)
    assert run.entropy == pytest.approx([run.grid.entropy(f) for f in run.f])
    shutil.copy(HERE / "run-1.h5", "run.h5")
    assert (
        cli(
            "run", HERE / "case-1.yaml", "-o", "run.h5", "--resume", "--set", "times=[0, 0.1, 0.2]"
        )[0]
        == 0
    )
    assert np.array_equal(sk.load_run("run.h5").f[:2], run.f)


def test_a_trajectory_of_format_1_opens(cli):
    facts = json.loads(cli("inspect", HERE / "trajectory-1.h5", "--json")[1])
    assert (facts["frames"], facts["particles"]) == (3, 128)
    assert facts["mean_square_speed"][0] == pytest.approx(3 * 30950**2, rel=1e-3)
    assert np.multiply(facts["times"], 1e15) == pytest.approx([0, 0.1, 0.2])


def test_a_kernel_of_format_1_opens():
    kernel = sk.load_kernel(HERE / "kernel-1.onnx")  # of the form landau
    assert kernel.coupling == pytest.approx(2.321, rel=1e-3)
    assert kernel(1.0, 1.0, 0.5)[0] == pytest.approx(2 * kernel(2.0, 3.0, 1.0)[1])


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    shutil.copy(HERE / "run-1.h5", tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(sk.InputError, match="Upgrade"):
        sk.load_run(tmp_path / "run.h5")
