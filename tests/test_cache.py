"""A cache is only ever a help."""

import ast
import os
import subprocess
import sys

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.velocity.maxwellian import maxwellians
from tests.support import ROOT, SKEWED


def rate(coupling=1.0):
    grid = sk.VelocityGrid(22, 5.0)
    return sk.CollisionOperator(grid, sk.load_kernel("cm2-ocp", coupling))(SKEWED.on(grid))


def fitted_bells():
    sums = np.array([[1, drift, 0, 0.1, 1.6] for drift in np.linspace(0, 1, 20)])
    return maxwellians(sk.VelocityGrid(14, 5.0).lattice, sums).along.tolist()


def test_no_state_of_the_cache_changes_a_result(tmp_path, monkeypatch):
    cache = tmp_path / "cache"
    monkeypatch.setenv("SPECTRALKIN_CACHE", str(cache))
    expected = rate()
    entries = sorted(cache.iterdir())
    assert entries
    assert np.array_equal(rate(), expected)
    assert not np.allclose(rate(1.2), expected, atol=1e-6)
    others = sorted(set(cache.iterdir()) - set(entries))
    stale = max(others, key=os.path.getsize).read_bytes()
    for spoil in (lambda _: b"", lambda b: b[:-300] + bytes(20) + b[-280:], lambda _: stale):
        for entry in entries:
            entry.write_bytes(spoil(entry.read_bytes()))
        assert np.array_equal(rate(), expected)
    monkeypatch.setenv("SPECTRALKIN_CACHE", str(entries[0] / "cannot be made"))
    assert np.array_equal(rate(), expected)


@pytest.mark.parametrize(
    ("target", "error"),
    [("platformdirs.user_cache_dir", RuntimeError("no home")), ("os.fsync", OSError(28, "full"))],
)
def test_a_run_goes_on_with_no_home_or_a_full_cache(tmp_path, monkeypatch, target, error):
    def fail(*_):
        raise error

    expected = rate()
    monkeypatch.setenv("SPECTRALKIN_CACHE", "" if "dirs" in target else str(tmp_path))
    monkeypatch.setattr(target, fail)
    assert np.array_equal(rate(), expected)
    assert not list(tmp_path.iterdir())


def test_fresh_and_cached_loops_give_the_same_digits(tmp_path):
    script = "import tests.test_cache as t; print(t.fitted_bells())"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment)
        for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc"))
    assert fresh == cached


def test_no_compiled_loop_calls_another():
    loops = {
        (path, node.name): {
            ast.unparse(each.func) for each in ast.walk(node) if isinstance(each, ast.Call)
        }
        for path in (ROOT / "spectralkin").rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if "compiled" in map(ast.unparse, getattr(node, "decorator_list", []))
    }
    assert loops
    assert not [name for (file, _), used in loops.items() for name in used if (file, name) in loops]


def test_two_processes_share_a_cache(tmp_path):
    script = "import sys, numpy, tests.test_cache as t; numpy.save(sys.argv[1], t.rate())"
    environment = os.environ | {"SPECTRALKIN_CACHE": str(tmp_path / "cache")}
    files = [tmp_path / f"{name}.npy" for name in "ab"]
    processes = [
        subprocess.Popen([sys.executable, "-c", script, f], cwd=ROOT, env=environment)
        for f in files
    ]
    assert [process.wait(300) for process in processes] == [0, 0]
    assert all(np.allclose(np.load(file), rate(), rtol=0, atol=1e-15) for file in files)
