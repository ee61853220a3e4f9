"""Relaxations under a known kernel, to see whether the learner finds it again."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.signal import resample

import spectralkin as sk
from spectralkin.cases.train_recipe import TrainRecipe
from spectralkin.jobs.training import train
from spectralkin.kernels.onnx_file import OnnxKernel
from spectralkin.system.arrays import Array

COUPLING, INTERVAL, FRAMES = 2.32, 0.25, 7


def known_kernel(sign: int) -> sk.Kernel:
    """g_r² − g_s² has the given sign, and is about half of their mean for a typical pair."""

    def values(u: Array, r: Array, s: Array) -> tuple[Array, Array]:
        mean = 0.7 / np.sqrt(2 + u**2) * (1 + 0.3 * r**2 / (r**2 + 8))
        split = 0.6 * sign * s**2 / (s**2 + 10 + 4 * u**2)
        return mean * (1 + split), mean * (1 - split)

    return sk.CM2(values)


def _particles(f: Array, half_width: float, count: int, rng: np.random.Generator) -> Array:
    """A stratified sample of f, refined threefold, which has little counting noise."""
    spacing = 2 * half_width / len(f)
    for axis in range(3):
        f = resample(f, 3 * f.shape[axis], axis=axis)
    total = np.cumsum(np.maximum(f, 0))
    cells = np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])
    places = np.transpose(np.unravel_index(cells, f.shape)) + rng.uniform(-0.5, 0.5, (count, 3))
    return (places / 3 + 0.5) * spacing - half_width


def learned_from(
    kernel: sk.Kernel, seeds: Sequence[int], points: int, ions: int, folder: Path
) -> sk.Kernel:
    """What the default recipe learns from random states that relax under this kernel."""
    grid = sk.VelocityGrid(points, 5.5)
    operator, files = sk.CollisionOperator(grid, kernel), []
    for seed in seeds:
        rng, state = np.random.default_rng(seed), sk.initial_state("random", seed=seed)
        assert isinstance(state, sk.GaussianMixture)
        blurred = sk.GaussianMixture(
            state.weights, state.means, state.covariances + 0.1 * np.eye(3)
        )
        run = sk.solve(operator, blurred.standardised().on(grid), INTERVAL * np.arange(FRAMES))
        files.append(f"synthetic-{seed}.npy")
        frames = [_particles(f, grid.half_width, ions, rng) for f in run.f]
        np.save(folder / files[-1], np.array(frames, "f4"))
    reading = {"plasma": {"coupling": COUPLING}, "units": "lj", "frame_interval": INTERVAL}
    recipe = TrainRecipe.model_validate(reading | {"trajectories": files, "skip": 0})
    return OnnxKernel(train(recipe, folder).model)


def dense_pairs(count: int = 20_000) -> Array:
    """(u, r, s) of thermal pairs, without the slowest and fastest tenth in u, or fastest in r."""
    u, r = np.random.default_rng(0).normal(0, np.sqrt(2), (2, count, 3))
    invariants = np.linalg.norm([u, r, np.cross(u, r)], axis=2)
    return invariants[:, (invariants[0] > 1.08) & (invariants[:2] < 3.54).all(axis=0)]


def recovery_errors(found: sk.Kernel, known: sk.Kernel) -> Array:
    """The relative errors of g_r² and g_s² over the dense pairs, [2, pair]."""
    pairs = dense_pairs()
    return abs(np.array(found(*pairs)) / known(*pairs) - 1)
