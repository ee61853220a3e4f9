"""The training method of Zhao, Burby, Christlieb and Lei, on pairs that are summed once.

The loss, the four test functions, the networks and Adam's schedule are the paper's. Its rates are
linear in the kernel, so each frame's pairs are summed onto the table, and a step evaluates the
networks there and not on a new batch. The paper leaves some things open. Here the activation is
SiLU, velocities are in σ, the test functions have C₀ = 2 and c₀ = (1, ½, ½), and a step takes one
random frame of each state.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch

from spectralkin.grid import Array
from spectralkin.learning import table
from spectralkin.learning.networks import PaperNetwork
from spectralkin.learning.observations import Relaxation
from spectralkin.learning.response import spread_pairs

SHELL, CENTRE = 2.0, (1.0, 0.5, 0.5)
RATE, DECAY, DECAY_EVERY = 0.01, 0.99, 2000
BLOCK = 20_000  # pairs at a time


class Sums(NamedTuple):
    """For each frame of one state: responses · table ≈ the MD's rates to the next frame."""

    responses: Array  # [frame, function, table.SIZE]
    rates: Array


def profiles(v: Array) -> tuple[Array, Array, Array, Array]:
    """Each ψ is a function of x = |d|². Gives d [3, n, 4], and ψ, ψ' and ψ'' [n, 4]."""
    d = v.T[..., None] - np.outer(CENTRE, [0, 0, 0, 1]).astype(v.dtype)[:, None]
    x, shifted = (d[..., 0] ** 2).sum(axis=0), (d[..., 3] ** 2).sum(axis=0)
    bell, moved, y = np.exp(-x), np.exp(-shifted), x - SHELL
    shell = np.exp(-np.minimum(y * y, 40))
    psi = np.stack([bell, x * bell, shell, moved], 1)
    first = np.stack([-bell, (1 - x) * bell, -2 * y * shell, -moved], 1)
    second = np.stack([bell, (x - 2) * bell, (4 * y * y - 2) * shell, moved], 1)
    return d, psi, first, second


def _factors(v: Array, u_unit: Array, r_unit: Array, u: Array, cotangent: Array) -> Array:
    """Of g_r², g_s² and ∂g_r²/∂θ in ω : ∇∇ψ + 2 (div ω)·∇ψ, at one ion of each pair."""
    d, _, first, second = profiles(v)
    on_u, on_r = ((d * unit.T[..., None]).sum(axis=0) for unit in (u_unit, r_unit))
    on_s_squared, pull = (d**2).sum(axis=0) - on_u**2 - on_r**2, -4 * first / u
    by_r = 2 * first + 4 * second * on_r**2 + pull * (on_u + cotangent * on_r)
    by_s = 2 * first + 4 * second * on_s_squared + pull * (on_u - cotangent * on_r)
    return np.array([by_r, by_s, pull * on_r])


def frame_response(velocities: Array, pairs: int, rng: np.random.Generator) -> Array:
    """[function, table.SIZE]: d⟨ψ⟩/dt for each entry of the table."""
    total, count = np.zeros((*table.SHAPE, 2, 4)), len(velocities)
    for first in range(0, pairs, BLOCK):
        one = np.arange(first, min(first + BLOCK, pairs)) % count
        v, other = velocities[one], velocities[(one + rng.integers(1, count, len(one))) % count]
        u, r = np.maximum(np.linalg.norm(v - other, axis=1, keepdims=True), 1e-2), v + other
        u_unit = (v - other) / u
        along = (r * u_unit).sum(axis=1, keepdims=True)
        across = np.maximum(np.linalg.norm(r - along * u_unit, axis=1, keepdims=True), 1e-4)
        r_unit, cotangent = (r - along * u_unit) / across, along / across
        factors = _factors(v, u_unit, r_unit, u, cotangent)
        mirrored = _factors(other, -u_unit, r_unit, u, -cotangent)
        mirrored[2] *= -1  # θ turns the other way
        factors += mirrored
        spread_pairs(np.array([u, across, along])[..., 0], factors, total)
    by_function = np.moveaxis(total, -1, 0) / (2 * pairs)
    return table.without_interpolation_bias(by_function).reshape(4, -1)


def sum_pairs(relaxation: Relaxation, pairs_per_ion: float, least: int, seed: int) -> Sums:
    (times, ions), rng = relaxation.survey(), np.random.default_rng(seed)
    responses, means = [], []
    for time, v in relaxation.frames():
        means.append(profiles(v)[1].mean(axis=0, dtype=float))
        if time < times[-1]:
            responses.append(frame_response(v, max(int(pairs_per_ion * ions), least), rng))
    rates = np.diff(means, axis=0) / np.diff(times)[:, None]
    return Sums(np.array(responses, np.float32), rates.astype(np.float32))


def fit_as_in_paper(
    states: Sequence[Sums],
    steps: int,
    seed: int,
    on_progress: Callable[[float], object] = lambda fraction: None,
) -> PaperNetwork:
    nodes = torch.from_numpy(table.nodes().reshape(-1, 3)).float()
    responses, rates = (
        torch.from_numpy(np.concatenate(each)) for each in zip(*states, strict=True)
    )
    responses = (responses.unflatten(2, (-1, 2)) * nodes[:, :1]).mT.flatten(2)
    ends = np.cumsum([0, *(len(each.rates) for each in states)])
    frames = torch.from_numpy(
        np.random.default_rng(seed).integers(ends[:-1], ends[1:], (steps, len(states)))
    )
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        network = PaperNetwork()
    features = network.features(nodes).contiguous()
    optimiser = torch.optim.Adam(network.parameters(), RATE, fused=True)
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = RATE * DECAY ** (step // DECAY_EVERY)
        optimiser.zero_grad()
        predicted = responses[frames[step]] @ network.roots(features).square().ravel()
        (predicted - rates[frames[step]]).square().sum().backward()
        optimiser.step()
        if step % 100 == 0:
            on_progress(step / steps)
    return network.eval()
