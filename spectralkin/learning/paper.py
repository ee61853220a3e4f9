"""The training method of Zhao, Burby, Christlieb and Lei, as their paper gives it.

The paper leaves some things open. Here the activation is SiLU, velocities are in σ, the constants
of the test functions are C₀ = 2 and c₀ = (1, ½, ½), and each step shares its batch between one
random frame of each state.
"""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from spectralkin.learning.networks import PaperNetwork
from spectralkin.learning.observations import Relaxation

SHELL, CENTRE = 2.0, (1.0, 0.5, 0.5)
RATE, DECAY, DECAY_EVERY = 0.01, 0.99, 2000


def _profiles(v: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Each ψ is a function of x = |d|². Gives d [n, 4, 3], and ψ, ψ' and ψ'' [n, 4]."""
    d = torch.stack([v, v, v, v - torch.tensor(CENTRE)], dim=1)
    x, shifted = d[:, 0].square().sum(1), d[:, 3].square().sum(1)
    bell, moved, y = torch.exp(-x), torch.exp(-shifted), x - SHELL
    shell = torch.exp(-(y * y).clamp(max=40))
    psi = torch.stack([bell, x * bell, shell, moved], 1)
    first = torch.stack([-bell, (1 - x) * bell, -2 * y * shell, -moved], 1)
    second = torch.stack([bell, (x - 2) * bell, (4 * y * y - 2) * shell, moved], 1)
    return d, psi, first, second


def model_rates(network: PaperNetwork, v: Tensor, other: Tensor) -> Tensor:
    """d⟨ψ⟩/dt = E[ω : ∇∇ψ + 2 (div ω)·∇ψ], over the given pairs."""
    u, r = (v - other).norm(dim=1, keepdim=True).clamp(min=1e-4), v + other
    u_unit = (v - other) / u
    along = (r * u_unit).sum(1, keepdim=True)
    across = (r - along * u_unit).norm(dim=1, keepdim=True).clamp(min=1e-4)
    r_unit = (r - along * u_unit) / across
    s = (u * across).requires_grad_()
    g_r, g_s = network(torch.cat([u, r.norm(dim=1, keepdim=True), s], 1), u).split(1, dim=1)
    turning = torch.autograd.grad(g_r.sum(), s, create_graph=True)[0] * u * along  # ∂g_r²/∂θ

    d, _, first, second = _profiles(v)
    on_u, on_r = ((d * unit[:, None]).sum(2) for unit in (u_unit, r_unit))
    on_s_squared = d.square().sum(2) - on_u**2 - on_r**2
    diffusion = g_r * (2 * first + 4 * second * on_r**2) + g_s * (
        2 * first + 4 * second * on_s_squared
    )
    drift = (g_r + g_s) * on_u + (turning + along / across * (g_r - g_s)) * on_r
    return (diffusion - 4 * first * drift / u).mean(0)


def fit_as_in_paper(
    relaxations: Sequence[Relaxation],
    steps: int,
    batch: int,
    seed: int,
    on_progress: Callable[[float], object] = lambda fraction: None,
) -> PaperNetwork:
    states: list[list[tuple[Tensor, Tensor]]] = []  # frames, each with the MD's rates to the next
    for relaxation in relaxations:
        times, _ = relaxation.survey()
        frames = [torch.from_numpy(v) for _, v in relaxation.frames()]
        means = torch.stack([_profiles(v)[1].double().mean(0) for v in frames])
        rates = means.diff(dim=0) / torch.from_numpy(np.diff(times))[:, None]
        states.append(list(zip(frames, rates.float(), strict=False)))
    share = -(-batch // len(states))
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        network = PaperNetwork()
        optimiser = torch.optim.Adam(network.parameters(), RATE)
        schedule = torch.optim.lr_scheduler.StepLR(optimiser, DECAY_EVERY, DECAY)
        for step in range(1, steps + 1):
            optimiser.zero_grad()
            for samples in states:
                v, target = samples[int(torch.randint(len(samples), ()))]
                one = torch.randint(len(v), (share,))
                other = (one + torch.randint(1, len(v), (share,))) % len(v)
                (model_rates(network, v[one], v[other]) - target).square().sum().backward()
            optimiser.step()
            schedule.step()
            on_progress(step / steps)
    return network.eval()
