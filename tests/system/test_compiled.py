"""The cache of compiled loops never runs other code than was asked for."""

import importlib
import os
import subprocess
import sys

import pytest
from numba.core import config

import spectralkin as sk
from spectralkin.system import compiled
from tests.support import PROGRAM

PARTS = """from spectralkin.system.compiled import inlined
@inlined
def deep(x):
    return {factor} * x
@inlined
def part(x):
    return deep(x)
"""
LOOP = """from spectralkin.system.compiled import compiled
from loops.inner import parts
from loops.inner.constants import SHIFT
@compiled
def loop(x):
    return parts.part(x) + SHIFT
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Write a small package and import it anew: (loop(1), whether it came from the cache)."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loops/inner").mkdir(parents=True)
    for name, text in (("__init__", ""), ("inner/__init__", ""), ("the_loop", LOOP)):
        (tmp_path / f"loops/{name}.py").write_text(text)

    def start(factor=2, shift=10, unused=0):
        (tmp_path / "loops/inner/parts.py").write_text(PARTS.format(factor=factor))
        (tmp_path / "loops/inner/constants.py").write_text(f"SHIFT = {shift}")
        (tmp_path / "loops/inner/unused.py").write_text(f"UNUSED = {unused}")
        importlib.invalidate_caches()
        compiled._source.cache_clear()
        compiled._folder_name.cache_clear()
        for name in [name for name in sys.modules if name.partition(".")[0] == "loops"]:
            del sys.modules[name]
        loop = importlib.import_module("loops.the_loop").loop
        return loop(1), bool(loop.stats.cache_hits)

    return start


def test_a_loop_is_compiled_again_only_when_what_it_imports_has_changed(start):
    assert start() == (12, False)
    assert start(unused=1) == (12, True)
    assert start(factor=3) == (13, False)
    assert start(factor=3, shift=20) == (23, False)


def test_after_a_failed_write_the_old_code_does_not_run(start, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    start()
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert start(factor=3) == (13, False)
    assert start(factor=3) == (13, False)


@pytest.mark.parametrize("kept", [0, 40, -1])
def test_a_damaged_entry_is_made_again(start, tmp_path, kept):
    start()
    (entry,) = tmp_path.rglob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:kept])
    assert start() == (12, False)
    assert start() == (12, True)


@pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
def test_plain_python_gives_the_compiled_result(cli, tmp_path, scheme):
    case = f"kernel: landau:1\ninitial: bkw\nscheme: {scheme}\n"
    (tmp_path / "c.yaml").write_text(case + "grid: {points: 10, half_width: 4}\ntimes: [0, 0.001]")
    assert cli("run", "c.yaml")[0] == 0
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1", "SPECTRALKIN_CACHE": str(tmp_path)}
    subprocess.run([*PROGRAM, "run", "c.yaml", "-o", "plain.h5"], env=plain, check=True)
    assert sk.load_run("plain.h5").f == pytest.approx(sk.load_run("c.h5").f, rel=0, abs=1e-12)
