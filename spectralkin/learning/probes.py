"""The operator that ages, as a weighted sum of a few fixed operators.

It is linear in its radial bumps and in the heights of its bells, and quadratic in its tilt. Three
widths of a bell stand for all. So a state's rate under each of these probes is taken once.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from spectralkin.kernels.analytic import Bell, Kernel, Terms
from spectralkin.learning import plasma_network
from spectralkin.learning.plasma_network import BUMPS, TILT_WIDTH, Parts, PlasmaNetwork
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array

SAMPLES = (-1.0, 0.0, 1.0)  # of the tilt, and of a bell's place
COUNT = len(SAMPLES) * (len(BUMPS) + 2)


class OneTerm(Kernel):
    """h(v) h(v') a(u) P, with its bells."""

    def __init__(self, radial: Callable[[Array], Array], terms: Terms) -> None:
        self._radial, self._terms = radial, terms

    @property
    def terms(self) -> Terms:
        return self._terms

    def _evaluate(self, u: Array, r: Array, s: Array) -> tuple[Array, Array]:
        dot, tilt = np.sqrt(np.maximum((u * r) ** 2 - s**2, 0)), self.terms.tilt
        here, there = (tilt(np.sqrt(abs(u**2 + r**2 + sign * 2 * dot)) / 2) for sign in (1, -1))
        value = self._radial(u) * (1 + here) * (1 + there)
        return value, value


def conditions(plasma: Plasma, ages: Array | list[float]) -> list[Tensor]:
    columns = np.broadcast_arrays(plasma.coupling, plasma.screening, np.minimum(ages, 1e6))
    return [torch.tensor(each)[:, None] for each in columns]


def _kernel(plasma: Plasma, parts: Parts) -> OneTerm:
    def radial(u: Array) -> Array:
        basis = plasma_network.radial_basis(torch.tensor(u)[:, None], *conditions(plasma, [0])[:2])
        return (basis @ parts.radial[0]).numpy()

    bells = zip(
        parts.heights[0].tolist(), plasma_network.bell_widths(parts.places)[0].tolist(), strict=True
    )
    return OneTerm(
        radial, Terms(Bell(float(parts.tilt), TILT_WIDTH), *(Bell(*each) for each in bells))
    )


def probes(plasma: Plasma) -> list[Kernel]:
    return [
        _kernel(
            plasma,
            Parts(row[:, :-2], value * row[:, :-2].sum(1, True), row[:, -2:], value * row[:, -2:]),
        )
        for row in torch.eye(len(BUMPS) + 2, dtype=torch.float64)[:, None]
        for value in SAMPLES
    ]


def probe_weights(parts: Parts) -> Tensor:
    """[condition, probe], by the parabola through the samples."""
    x = torch.cat([parts.tilt.expand_as(parts.radial), parts.places], dim=1)
    shares = torch.stack([x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2], dim=2)
    return (torch.cat([parts.radial, parts.heights], dim=1)[..., None] * shares).flatten(1)


class InTraining(OneTerm):
    """A network's kernel for one plasma, which the solver can run before it is exported."""

    ages = True

    def __init__(self, network: PlasmaNetwork, plasma: Plasma) -> None:
        self._at = functools.partial(self._member, network, plasma)
        settled = self._at(math.inf)
        super().__init__(settled.radial, settled.terms)

    @staticmethod
    def _member(network: PlasmaNetwork, plasma: Plasma, age: float) -> OneTerm:
        with torch.no_grad():
            return _kernel(plasma, network.parts(*conditions(plasma, [age])))

    def at(
        self, coupling: float | None = None, screening: float | None = None, age: float = math.inf
    ) -> Kernel:
        return self._at(age)
