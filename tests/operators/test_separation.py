import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebvander

import spectralkin as sk
from spectralkin.operators.fields import SetUp
from spectralkin.operators.fields.lattice import Lattice
from spectralkin.workers import Workers
from tests.support import ROOT, SKEWED, anisotropic

KERNELS = {
    "shipped": lambda: sk.load_kernel("cm2-gamma-2.32"),
    "vanishing tails": lambda: sk.CM2(
        lambda u, r, s: (np.exp(-(r**2) / 3), np.exp(-(r**2) / 3 - s**2 / 9))
    ),
    "rank one": lambda: sk.CM2(lambda u, r, s: (s**2 / (1 + s**2 + u**3), 0 * u)),
}


@pytest.mark.parametrize("name", KERNELS)
def test_the_separated_kernel_is_semi_definite_for_any_pair_and_mean(name):
    lattice, rng = Lattice(20, 0.6), np.random.default_rng(0)
    kernel = SetUp(KERNELS[name](), lattice, 1.0, 1e-2, Workers(1)).separated
    cells = rng.integers(lattice.points, size=(2, 200_000, 3))
    cells = cells[:, (cells[0] != cells[1]).any(axis=1)]
    v, other = lattice.axis[cells] - rng.normal(0, 1.5, cells.shape[1:])
    shell = np.searchsorted(lattice.shells(), ((cells[0] - cells[1]) ** 2).sum(axis=1))
    x, y = ((w**2).sum(axis=1) / ((w**2).sum(axis=1) + kernel.scale) for w in (v, other))

    def expansion(matrices):
        here, there = (chebvander(2 * z - 1, matrices.shape[1])[:, :-1] for z in (x, y))
        return np.einsum("nk,nkl,nl->n", here, matrices[shell], there)

    p_squared = (np.cross(v, other) ** 2).sum(axis=1) / ((v - other) ** 2).sum(axis=1)
    g_r = expansion(kernel.a)
    g_s = g_r + expansion(kernel.c) * p_squared * np.sqrt((1 - x) * (1 - y))
    assert min(g_r.min(), g_s.min()) >= 0


def rate(scale=1.0):
    grid = sk.VelocityGrid(24, 5.0)
    kernel = sk.CM2(lambda u, r, s: anisotropic(u, scale * r, s))
    return sk.CollisionOperator(grid, kernel)(SKEWED.on(grid))


def test_no_state_of_the_cache_changes_a_result(tmp_path, monkeypatch):
    cache = tmp_path / "cache"
    monkeypatch.setenv("SPECTRALKIN_CACHE", str(cache))
    expected = rate()
    entries = sorted(cache.iterdir())
    assert entries
    assert np.array_equal(rate(), expected)
    assert not np.allclose(rate(1.2), expected, atol=1e-6)  # the same function, changed inside
    others = sorted(set(cache.iterdir()) - set(entries))
    stale = max(others, key=os.path.getsize).read_bytes()
    for spoil in (lambda b: b[:50], lambda b: b[:-300] + bytes(20) + b[-280:], lambda b: stale):
        for entry in entries:
            entry.write_bytes(spoil(entry.read_bytes()))
        assert np.array_equal(rate(), expected)
    monkeypatch.setenv("SPECTRALKIN_CACHE", str(entries[0] / "cannot be made"))
    assert np.array_equal(rate(), expected)


def test_two_processes_share_a_cache(tmp_path):
    script = (
        "import sys, numpy, tests.operators.test_separation as t; numpy.save(sys.argv[1], t.rate())"
    )
    environment = os.environ | {"SPECTRALKIN_CACHE": str(tmp_path / "cache")}
    files = [tmp_path / f"{name}.npy" for name in "ab"]
    processes = [
        subprocess.Popen([sys.executable, "-c", script, f], cwd=ROOT, env=environment)
        for f in files
    ]
    assert [process.wait(300) for process in processes] == [0, 0]
    assert all(np.allclose(np.load(file), rate(), rtol=0, atol=1e-15) for file in files)
