"""The training method of Zhao, Burby, Christlieb and Lei, on pairs that are summed once.

The loss, the four test functions, the networks and Adam's schedule are the paper's. Its rates are
linear in the kernel, so each frame's pairs are summed onto the table, and a step evaluates the
networks there and not on a new batch. Two things that new batches do must then be put back, or the
networks grow spikes. On average, a batch adds the variance of its mean to the loss, so that is
summed too. And it samples between the nodes, so each step moves the table by up to half a cell.

The paper leaves some things open. Here the activation is SiLU, velocities are in σ, the test
functions have C₀ = 2 and c₀ = (1, ½, ½), and a step shares its batch between one random frame of
each state.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch

from spectralkin.learning import table
from spectralkin.learning.networks import PaperNetwork
from spectralkin.learning.observations import Relaxation
from spectralkin.learning.response import spread_pairs
from spectralkin.system.arrays import Array

SHELL, CENTRE = 2.0, (1.0, 0.5, 0.5)
RATE, DECAY, DECAY_EVERY = 0.01, 0.99, 2000
BLOCK, SHIFTS = 20_000, 1024  # pairs at a time, and moved tables


class Sums(NamedTuple):
    """For each frame of one state: responses · table ≈ the MD's rates to the next frame."""

    responses: Array  # [frame, function, table.SIZE]
    rates: Array
    squares: Array
    """[4, node]: the mean square of one pair's rates, as factors of g_r⁴, g_r² g_s², g_s⁴ and of
    the squared step in g_r² to the next angle."""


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


def _pairs(
    velocities: Array, pairs: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Blocks of random pairs: their (u, across, along), and the sum of both ions' factors."""
    count = len(velocities)
    for first in range(0, pairs, BLOCK):
        one = np.arange(first, min(first + BLOCK, pairs)) % count
        v, other = velocities[one], velocities[(one + rng.integers(1, count, len(one))) % count]
        u, r = np.maximum(np.linalg.norm(v - other, axis=1, keepdims=True), 1e-2), v + other
        u_unit = (v - other) / u
        along = (r * u_unit).sum(axis=1, keepdims=True)
        across = np.maximum(np.linalg.norm(r - along * u_unit, axis=1, keepdims=True), 1e-4)
        r_unit, cotangent = (r - along * u_unit) / across, along / across
        mirrored = _factors(other, -u_unit, r_unit, u, -cotangent)
        mirrored[2] *= -1  # θ turns the other way
        yield (
            np.array([u, across, along])[..., 0],
            _factors(v, u_unit, r_unit, u, cotangent) + mirrored,
        )


def frame_squares(velocities: Array, rng: np.random.Generator) -> Array:
    total = np.zeros((*table.SHAPE, 2, 4))
    for geometry, (by_r, by_s, by_slope) in _pairs(velocities, 2 * BLOCK, rng):
        u, across, along = geometry[..., None]
        by_step = by_slope * 2 * across * along / (across**2 + along**2) * (table.SHAPE[2] - 1)
        products = u * np.sum([by_r**2, 2 * by_r * by_s, by_s**2, by_step**2], axis=2).T / 4
        spread_pairs(geometry, np.array([products, 0 * products, 0 * products]), total)
    return total[..., 0, :].reshape(-1, 4).T / (2 * BLOCK)


def frame_response(velocities: Array, pairs: int, rng: np.random.Generator) -> Array:
    """[function, table.SIZE]: d⟨ψ⟩/dt for each entry of the table."""
    total = np.zeros((*table.SHAPE, 2, 4))
    for geometry, factors in _pairs(velocities, pairs, rng):
        spread_pairs(geometry, factors, total)
    by_function = np.moveaxis(total, -1, 0) / (2 * pairs)
    return table.without_interpolation_bias(by_function).reshape(4, -1)


def sum_pairs(relaxation: Relaxation, pairs_per_ion: float, least: int, seed: int) -> Sums:
    (times, ions), rng = relaxation.survey(), np.random.default_rng(seed)
    responses, means, squares = [], [], list[Array]()
    for time, v in relaxation.frames():
        means.append(profiles(v)[1].mean(axis=0, dtype=float))
        if time < times[-1]:
            responses.append(frame_response(v, max(int(pairs_per_ion * ions), least), rng))
            squares.append(frame_squares(v, np.random.default_rng([seed, len(squares)])))
    rates = np.diff(means, axis=0) / np.diff(times)[:, None]
    return Sums(
        np.array(responses, np.float32), rates.astype(np.float32), np.mean(squares, 0, "f4")
    )


def fit_as_in_paper(
    states: Sequence[Sums],
    steps: int,
    batch: int,
    seed: int,
    on_progress: Callable[[float], object] = lambda fraction: None,
) -> PaperNetwork:
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        network, rng = PaperNetwork(), np.random.default_rng(seed)
    moved = (table.nodes(shift).reshape(-1, 3) for shift in rng.uniform(-0.5, 0.5, (SHIFTS, 3)))
    features = [network.features(torch.from_numpy(each).float()) for each in moved]
    u = table.nodes()[..., 0].reshape(-1, 1).astype("f4")
    by_entry = np.concatenate([each.responses for each in states]).reshape(-1, 4, len(u), 2) * u
    responses = torch.from_numpy(by_entry).mT.flatten(2)
    rates = torch.from_numpy(np.concatenate([each.rates for each in states]))
    squares = torch.from_numpy(np.sum([each.squares for each in states], 0)) * len(states) / batch
    forms = squares[[0, 1, 1, 2]].reshape(2, 2, -1) * torch.tensor([[1, 0.5], [0.5, 1]])[..., None]
    by_angle = squares[3].reshape(-1, table.SHAPE[2])
    by_step = (by_angle[:, 1:] + by_angle[:, :-1]) / 2
    ends = np.cumsum([0, *(len(each.rates) for each in states)])
    frames = torch.from_numpy(rng.integers(ends[:-1], ends[1:], (steps, len(states))))
    optimiser = torch.optim.Adam(network.parameters(), RATE, fused=True)
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = RATE * DECAY ** (step // DECAY_EVERY)
        optimiser.zero_grad()
        values = network.roots(features[step % SHIFTS]).square()
        with torch.no_grad():  # the loss is quadratic in the values, so this is its gradient
            chosen = responses[frames[step]].flatten(0, 1)
            misses = chosen @ values.ravel() - rates[frames[step]].ravel()
            slope = (misses @ chosen).view_as(values) + (forms * values).sum(dim=1)
            pull, along_r = by_step * values[0].view_as(by_angle).diff(), slope[0].view_as(by_angle)
            along_r[:, 1:] += pull
            along_r[:, :-1] -= pull
        values.backward(2 * slope)
        optimiser.step()
        if step % 100 == 0:
            on_progress(step / steps)
    return network.eval()
