"""Runs on file systems with no locks, and on those that refuse to replace an open file."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray

import spectralkin as sk

CASE = """kernel: landau:1
initial: bkw
grid: {points: 16, half_width: 5}
times: [0, 0.01]
"""
MORE = ("--resume", "--set", "times=[0, 0.01, 0.02]")
NO_FLOCK = """#include <errno.h>
#include <stdlib.h>
int flock(int file, int how) { errno = atoi(getenv("FLOCK_ERRNO")); return -1; }
"""
RUN_AND_RESUME = f"""import os, pathlib
from spectralkin.cli.main import app
for number in (37, 38, 95, 524):
    os.environ["FLOCK_ERRNO"] = str(number)
    command = ["run", "c.yaml", "-o", f"{{number}}.h5"]
    app(command, standalone_mode=False)
    pathlib.Path(f".{{number}}.h5.lock").write_text(f"{{os.getpid()}}\\\\nanother-node\\\\n")
    app([*command, *{MORE}], standalone_mode=False)
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and cc")
def test_a_run_goes_on_and_resumes_where_flock_fails(tmp_path):
    """HDF5 calls flock from C, so the C library's is replaced. A killed run left a marker."""
    (tmp_path / "c.yaml").write_text(CASE)
    (tmp_path / "flock.c").write_text(NO_FLOCK)
    subprocess.run(["cc", "-shared", "-fPIC", "flock.c", "-oflock.so"], cwd=tmp_path, check=True)
    done = subprocess.run(
        [sys.executable, "-c", RUN_AND_RESUME],
        cwd=tmp_path,
        env=os.environ | {"LD_PRELOAD": str(tmp_path / "flock.so"), "FLOCK_ERRNO": "37"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    for number in (37, 38, 95, 524):
        assert f"{number}.h5 has no locks" in done.stderr
        assert len(sk.load_run(tmp_path / f"{number}.h5").times) == 3


def test_a_run_goes_on_where_fsync_is_not_supported(cli, tmp_path, monkeypatch):
    def unsupported(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", unsupported)
    (tmp_path / "c.yaml").write_text(CASE)
    assert cli("run", "c.yaml")[0] == 0
    assert len(sk.load_run("c.h5").times) == 2


def test_no_file_is_open_when_it_is_replaced(cli, tmp_path, monkeypatch):
    replace = os.replace
    replaced = []

    def as_on_windows(source, target):
        still_open = {Path(each.path) for each in psutil.Process().open_files()}
        if still_open & {Path(source), Path(target)}:
            raise PermissionError(errno.EACCES, "The file is in use", target)
        replaced.append(Path(target).name)
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    (tmp_path / "c.yaml").write_text(CASE)
    for flags in ((), MORE, ["--overwrite"]):
        status, _, errors = cli("run", "c.yaml", *flags)
        assert status == 0, errors
    assert replaced.count("c.h5") >= 3


MIXTURE = """kernel: none
grid: {points: 12}
space: {length: 6, cells: 4}
species:
  light: {mass: 1, charge: 1, initial: maxwellian}
  heavy: {mass: 2, charge: 1, initial: maxwellian}
times: [0, 0.01, 0.02]
keep: ends
"""


def test_xarray_opens_a_species_with_its_time_and_x(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(MIXTURE)
    status, _, errors = cli("run", "c.yaml")
    assert status == 0, errors
    run = sk.load_run("c.h5")
    with xarray.open_dataset("c.h5", group="heavy") as heavy:
        assert heavy.f.dims == ("f_time", "x", "vx", "vperp")
        assert np.array_equal(heavy.f_time, run.f_times)
        assert np.array_equal(heavy.time, [0, 0.01, 0.02])
        assert np.array_equal(heavy.x, run.x)
        assert heavy.density.sel(time=0.01, x=run.x[1]) == run.species["heavy"].density[1, 1]
    with xarray.open_datatree("c.h5") as tree:
        assert set(tree.children) == {"light", "heavy"}
