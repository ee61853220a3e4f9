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
SHIFT = {shift}
@inlined
def deep(x):
    return {factor} * x
@inlined
def part(x):
    return deep(x)
"""
LOOP = """from spectralkin.system.compiled import compiled
import loop_parts
from loop_parts import SHIFT
@compiled
def loop(x):
    return loop_parts.part(x) + SHIFT
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Write the two files and import them anew: (loop(1), whether it came from the cache)."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))

    def start(factor=2, shift=10):
        (tmp_path / "loop_parts.py").write_text(PARTS.format(factor=factor, shift=shift))
        (tmp_path / "the_loop.py").write_text(LOOP)
        importlib.invalidate_caches()
        for name in ("the_loop", "loop_parts"):
            sys.modules.pop(name, None)
        loop = importlib.import_module("the_loop").loop
        return loop(1), bool(loop.stats.cache_hits)

    return start


def test_a_loop_is_compiled_again_only_when_what_it_reaches_has_changed(start):
    assert start() == (12, False)
    assert start() == (12, True)  # though the files are newer
    assert start(factor=3) == (13, False)
    assert start(factor=3, shift=20) == (23, False)


def test_after_a_failed_write_the_old_code_does_not_run(start, monkeypatch, tmp_path):
    def full(*_):
        raise OSError(28, "No space left on device")

    start()
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert start(factor=3) == (13, False)
    assert start(factor=3) == (13, False)
    assert len([path for path in (tmp_path / "cache").rglob("*") if path.is_file()]) == 1


def test_each_processor_gets_only_its_own_code(start, monkeypatch, tmp_path):
    start()
    (first,) = tmp_path.rglob("*.nbc")
    target = compiled._target
    with monkeypatch.context() as patch:
        patch.setattr(compiled, "_target", lambda *given: target(*given) + "another processor")
        assert start() == (12, False)
    assert start() == (12, True)
    (second,) = set(tmp_path.rglob("*.nbc")) - {first}
    first.write_bytes(second.read_bytes())
    assert start() == (12, False)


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
