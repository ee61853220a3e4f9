"""The operator that ages, as a torch module: theory, times learned factors near 1.

    ω = h(v) h(v') a(u) P,    a(u) = Σ_j c_j B_j(u) · (g/2u) ln(1 + Λ(u)),    g = √3 Γ^1.5

The bumps B_j sum to 1. The logarithms of c_j, of h(0), and of the bulk and wide-angle terms'
heights are one layer on bumps in age times powers of the coupling and the screening. The last c_j
is not learned, so fast ions follow Bohr's law, and all that is learned fades as Γ → 0.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from spectralkin.learning.settings import TERMS

BUMPS = torch.linspace(0.85, 2.37, 8, dtype=torch.float64)  # in ln(u + 2): u from 0.3 to 8.7
BUMP_WIDTH = 0.13
AGE_BUMPS = 10  # in t/(t + 2), from 0 to 1
AGE_WIDTH = 0.1
# The size that each power of (ln Γ, κ) is expected to have, up to the third.
POWERS = {
    (0, 0): 1.0,
    (1, 0): 0.4,
    (0, 1): 0.4,
    (2, 0): 0.12,
    (1, 1): 0.12,
    (0, 2): 0.1,
    (3, 0): 0.03,
    (2, 1): 0.03,
    (1, 2): 0.03,
}
TILT_WIDTH = 1.5
# The bells' 1/width² lie between these ends.
BULK_SHARPNESS, WIDE_SHARPNESS = (0.04, 0.4), (0.1, 0.6)
# In Debye lengths. It gives thermal pairs the logarithm of Balescu–Lenard, whose cut-off is at 1/g.
THERMAL_REACH = 0.15
FAST, ONSET, WEAKEST = 5.5, 1.2, 0.02  # where theory changes: in u, in age and in Γ


class Parts(NamedTuple):
    """Each is [condition, ...]. A place runs from −1 to 1 between the ends of a sharpness."""

    radial: Tensor
    tilt: Tensor
    heights: Tensor
    places: Tensor


def _scales(coupling: Tensor, screening: Tensor) -> tuple[Tensor, Tensor]:
    """g, and the square of the ions' Debye length over the electrons'."""
    return math.sqrt(3) * coupling * torch.sqrt(coupling), screening * screening / (3 * coupling)


def _logarithm(u: Tensor, g: Tensor, shielding: Tensor, grown: Tensor | float) -> Tensor:
    """ln(1 + reach/b₉₀). A fast ion's reach is 1.123 u/ω_p, unless electrons screen it sooner."""
    square = u * u
    power = square * square / FAST**4
    slow = 1 / (1 + power * power)
    reach = slow * (THERMAL_REACH**2 / (1 + shielding))
    reach = reach + (1 - slow) * 1.123**2 / (1 / (square + 1e-9) + math.e * shielding)
    return torch.log(1 + (square + 2) * torch.sqrt(reach) * (grown / (2 * g)))


def radial_basis(u: Tensor, coupling: Tensor, screening: Tensor) -> Tensor:
    """Theory's a(u) for u [batch, 1], shared among the bumps: [batch, bump]."""
    g, shielding = _scales(coupling, screening)
    distance = torch.log(u + 2) - BUMPS
    shares = torch.softmax(distance * distance * (-0.5 / BUMP_WIDTH**2), dim=1)
    return shares * (g / 2 * _logarithm(u, g, shielding, 1.0) / torch.sqrt(u * u + 0.1))


def bell_widths(places: Tensor) -> Tensor:
    low, high = places.new_tensor([BULK_SHARPNESS, WIDE_SHARPNESS]).T
    return 1 / torch.sqrt(low + (high - low) * (places + 1) / 2)


def _mixing() -> Tensor:
    """From unit weights to the outputs. Neighbouring bumps move together."""
    index = torch.arange(len(BUMPS) - 1, dtype=torch.float64)
    together = (
        0.3 + 0.5 * torch.exp(-((index[:, None] - index) ** 2) / 3) + 0.01 * torch.eye(len(index))
    )
    others = torch.diag(index.new_tensor([0.6, 1.2, 1.2, 0.7, 0.7]))
    return torch.block_diag(torch.linalg.cholesky(together), others)


def powers(coupling: Tensor, screening: Tensor) -> Tensor:
    """[condition, power]. ln Γ is bounded, so that they stay so far from the MD."""
    x = 2.5 * torch.tanh(torch.log(coupling / 1.5) / 2.5)
    y = screening - 0.8
    of_x = [torch.ones_like(x), x, x * x, x * x * x]
    of_y = [torch.ones_like(y), y, y * y]
    return torch.cat([size * of_x[i] * of_y[j] for (i, j), size in POWERS.items()], dim=1)


def _collision_time(coupling: Tensor, screening: Tensor, age: Tensor) -> Tensor:
    """The age in durations of a collision, which screening shortens."""
    return age * torch.sqrt(1 + _scales(coupling, screening)[1])


def age_bumps(coupling: Tensor, screening: Tensor, age: Tensor) -> Tensor:
    """[condition, bump], after a constant."""
    time = _collision_time(coupling, screening, age)
    distance = time / (time + 2) - torch.linspace(0, 1, AGE_BUMPS, dtype=time.dtype)
    bumps = torch.exp(distance * distance * (-0.5 / AGE_WIDTH**2))
    return torch.cat([torch.ones_like(time), 0.4 * bumps], dim=1)


class PlasmaNetwork(nn.Module):
    """Its weights are expected to be of size 1. The TERMS in `without` are left out.

    It has weights for the best fit, and then for each of the `members`, which are refits.
    """

    mixing: Tensor

    def __init__(self, without: tuple[str, ...] = (), members: int = 0) -> None:
        super().__init__()
        self.without = without
        self.register_buffer("mixing", _mixing())
        shape = (1 + members, len(POWERS), (AGE_BUMPS + 1) * len(self.mixing))
        self.weights = nn.Parameter(torch.zeros(shape, dtype=torch.float64), requires_grad=False)

    def layer(self, weights: Tensor, coupling: Tensor, screening: Tensor, age: Tensor) -> Tensor:
        """[condition, output], for one set of weights."""
        by_age = (powers(coupling, screening) @ weights).reshape(
            -1, AGE_BUMPS + 1, len(self.mixing)
        )
        return (age_bumps(coupling, screening, age)[:, None] @ by_age)[:, 0]

    def parts(self, layer: Tensor, coupling: Tensor, screening: Tensor, age: Tensor) -> Parts:
        """From the layer's outputs at conditions [condition, 1]."""
        g, shielding = _scales(coupling, screening)
        count = len(BUMPS) - 1
        time = _collision_time(coupling, screening, age)
        trust = coupling / (coupling + WEAKEST)
        learned = trust * layer @ self.mixing.T
        levels, tilt, heights, places = learned.split([count, 1, 2, 2], dim=1)
        if "shape" in self.without:  # what is left is Landau's 1/u, up to the fast ions
            u = torch.exp(BUMPS[:-1]) - 2
            shape = _logarithm(u, g, shielding, 1.0)
            levels = levels[:, :1] + torch.log(shape[:, 3:4] / shape)
        tilt = (torch.exp(tilt) - 1) * float("tilt" not in self.without)
        # A fast ion gives its energy to the others in proportion to h v'².
        mean_h = 1 + tilt * (TILT_WIDTH**2 / (1 + TILT_WIDTH**2)) ** 2.5
        u, grown = torch.exp(BUMPS) - 2, time / torch.sqrt(time * time + ONSET**2)
        onset = _logarithm(u, g, shielding, grown) / _logarithm(u, g, shielding, 1.0)
        radial = onset * torch.cat([torch.exp(levels) / mean_h, torch.ones_like(tilt)], 1) / mean_h
        # At first the exact law is a bulk term of age/3.
        size = trust * g / (1 + g) / (1 + screening * screening / 4)
        bulk = time / 3 / (1 + time * time * time) + 0.02 * grown
        heights = size * torch.cat([bulk, 0.08 * grown], dim=1) * torch.exp(heights)
        kept = heights.new_tensor([name not in self.without for name in TERMS[2:]])
        # An old bulk term is narrow, or it would slow fast ions.
        widest = time * time / (time * time + 9) * time.new_tensor([0.6, 0.0]) - 1
        places = widest + (1 - widest) / (1 + torch.exp(1 - 2 * places))
        return Parts(radial, tilt, heights * kept, places)

    def forward(
        self, invariants: Tensor, coupling: Tensor, screening: Tensor, age: Tensor, member: Tensor
    ) -> tuple[Tensor, Tensor]:
        """g2 and the terms of the kernel file, for one condition."""
        u, r, s = invariants[:, :1], invariants[:, 1:2], invariants[:, 2:]
        weights = self.weights.index_select(0, member)[0]
        conditions = (coupling, screening, age)
        parts = self.parts(self.layer(weights, *conditions), *conditions)
        dot = torch.sqrt(torch.clamp(u * u * r * r - s * s, min=0))
        squares = u * u + r * r + dot * dot.new_tensor([2, -2])  # 4 v² and 4 v'²
        h = 1 + parts.tilt * torch.exp(torch.clamp(squares / (-8 * TILT_WIDTH**2), min=-60))
        value = radial_basis(u, coupling, screening) @ parts.radial.T * h[:, :1] * h[:, 1:]
        heights = torch.cat([parts.tilt, parts.heights], dim=1)
        widths = torch.cat([torch.full_like(parts.tilt, TILT_WIDTH), bell_widths(parts.places)], 1)
        return torch.cat([value, value], dim=1), torch.cat([heights, widths]).T.reshape(1, 6)
