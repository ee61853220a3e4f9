"""What a relaxation from its first instant says about the operator that ages.

The misses are the solver's own: its run from the MD's first state, against the MD at each time. A
relaxation that reaches equilibrium also fixes the settled operator, whose rates on the MD's states
must add up to the whole change. How the misses answer to each probe at each age is only estimated,
with errors fading as they would under a plain diffusion. That sets the direction of a step of the
fit, and not where the fit ends.
"""

import itertools
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from spectralkin.analysis.histograms import Histograms
from spectralkin.analysis.scores import predict
from spectralkin.collisions.collision import CollisionOperator
from spectralkin.kernels.analytic import Kernel
from spectralkin.learning import probes
from spectralkin.learning.gaussians import FAMILIES, Gaussians
from spectralkin.learning.observations import MODEL_ERROR
from spectralkin.solver.solve import solve
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError

AGES = np.append(1.6 * np.expm1(np.linspace(0, 3.2, 25)), np.inf)  # the last is the settled one
MOST_PROBED, MOST_WINDOWS = 7, 14  # frames of a relaxation
FREEDOM = 10.0  # about how many independent numbers one family of test functions gives at a time
RELAXED = 0.2  # of the first stress or heat flux: with no more left, a relaxation is whole
# What the settled operator may miss of the stress, the heat flux and the broad shape. It is twice
# as much at the coupling MEMORY, beyond which a relaxation overshoots as no such operator can.
WHOLE_ERRORS, MEMORY = (0.005, 0.008, 0.06), 3.0


def _hats(nodes: Array, at: Array) -> Array:
    return np.array([np.interp(at, nodes, row) for row in np.eye(len(nodes))]).T


def _evenly(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(most, count)).round().astype(int))


def _fluxes(v: Array) -> Array:
    """Stress and heat flux, [cell, 12]."""
    square = (v**2).sum(axis=1, keepdims=True)
    stress = (v[:, :, None] * v[:, None]).reshape(-1, 9) - square * np.eye(3).ravel() / 3
    return np.hstack([stress, v * (square - 5)])


class History:
    """matrix · (change of the probes' weights at AGES) ≈ change of the misses."""

    precision = 1.0  # the rows are in units of their expected errors

    def __init__(self, label: str, md: Histograms, rng: np.random.Generator) -> None:
        if md.times[0] > 0 or len(md.times) < 3:
            raise InputError(f"'{label}' needs three frames or more, from its first instant on.")
        self.label, self.md, self._tests = label, md, Gaussians.draw(rng)
        self._windows = 1 + _evenly(len(md.times) - 1, MOST_WINDOWS)
        means, variances = (self._means(self._states(), power) for power in (1, 2))
        changes, count = means - means[0], len(self._tests.widths)
        noise = (variances[-1] - means[-1] ** 2) / md.ions[:, 0].sum()
        self._weights = np.empty((len(self._windows), count))
        families = [np.flatnonzero(self._tests.widths == np.float32(each[0])) for each in FAMILIES]
        for family, (*_, importance) in zip(families, FAMILIES, strict=True):
            signal = (changes[self._windows][:, family] ** 2).sum(axis=1, keepdims=True)
            expected = MODEL_ERROR**2 * signal + 1.5 * noise[family].sum()
            self._weights[:, family] = importance * np.sqrt(FREEDOM / expected)
        self._change, self._whole = changes[-1], np.zeros(len(noise))
        self._groups = groups = (count + np.arange(9), count + np.arange(9, 12), families[-1])
        left, first = (
            np.linalg.norm(each[groups[0]]) + np.linalg.norm(each[groups[1]]) / 2
            for each in means[[-1, 0]]
        )
        if left < RELAXED * first:
            for group, error in zip(groups, WHOLE_ERRORS, strict=True):
                size = (
                    error
                    * (1 + (md.plasma.coupling / MEMORY) ** 2)
                    * np.linalg.norm(self._change[group])
                )
                self._whole[group] = (size**2 + noise[group].sum()) ** -0.5
        self._integral = CubicSpline(md.times, np.eye(len(md.times))).integrate(0, md.times[-1])
        self.matrix = self.changes = np.empty(0)

    def _states(self) -> Array:
        return np.array([self.md.density(time) for time in self.md.times])

    def _means(self, states: Array, power: int = 1, are_rates: bool = False) -> Array:
        """Of the Gaussians and then the fluxes, [..., function]."""
        grid = self.md.grid
        cells = np.stack(np.broadcast_arrays(*grid.mesh), axis=-1).reshape(-1, 3).astype("f4")
        flat = states.reshape(*states.shape[:-3], -1).astype("f4") * grid.cell_volume
        # The rate of a noisy state rings out to the grid's edge, where the fluxes are large.
        fading = np.exp(-(((cells**2).sum(axis=1, keepdims=True) / 27) ** 4) * are_rates)
        return np.concatenate(
            [flat @ each**power for each in (self._tests(cells), fading * _fluxes(cells))], -1
        )

    def _rows(self, rates: Array, probed: Array, diffusivity: float) -> Iterator[Array]:
        """From each probe's rates [frame, probe, function] at the probed times."""
        times, (decays, to_modes, from_modes) = self.md.times, self._tests.modes()
        by_mode, decays = rates[..., : len(decays)] @ to_modes.T, diffusivity * decays
        ends = dict(zip(times[self._windows], self._weights, strict=True))
        edges = np.union1d(np.union1d(times, AGES[times[-1] > AGES]), times[1] / 2)
        middles = (edges[1:] + edges[:-1]) / 2
        total = np.zeros((len(AGES), *by_mode.shape[1:]))
        steps = zip(
            itertools.pairwise(edges),
            _hats(AGES[:-1], middles),
            _hats(probed, middles),
            strict=True,
        )
        for (start, end), ages, frames in steps:
            kept = np.exp(-decays * (end - start))
            total *= kept
            gained = np.tensordot(frames, by_mode, 1) * (1 - kept) / decays
            for age in np.flatnonzero(ages):
                total[age] += ages[age] * gained
            if end in ends:
                yield ends[end][:, None] * (from_modes @ total.reshape(-1, len(decays)).T)
        whole = np.zeros((len(self._whole), len(AGES), probes.COUNT))
        whole[:, -1] = np.tensordot(self._integral @ _hats(probed, times), rates, 1).T
        yield (self._whole[:, None] * whole.reshape(len(whole), -1))[self._whole > 0]

    def probe(self, operators: Sequence[CollisionOperator], diffusivity: float) -> None:
        frames = _evenly(len(self.md.times), MOST_PROBED)
        states = self._states()[frames]
        rates = self._means(
            np.stack([each(states).astype("f4") for each in operators], axis=1), are_rates=True
        )
        rows = self._rows(rates, self.md.times[frames], diffusivity)
        self.matrix = np.vstack([each.astype("f4") for each in rows])

    def misses(self, kernel: Kernel) -> Array:
        md, states = self.md, self._states()
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            run = predict(md, kernel, md.times[[0, *self._windows]], tolerance=0.005)
        differences = self._means(run.f[1:] - states[self._windows])
        found = (self._weights * differences[:, : self._weights.shape[1]]).ravel()
        if not self._whole.any():
            return found
        return np.append(
            found, (self._whole * self._settled_misses(kernel, states))[self._whole > 0]
        )

    def _settled_misses(self, kernel: Kernel, states: Array) -> Array:
        """Its rates on the MD's states, less the whole change.

        For the fluxes, the same is taken from their time integrals in a run, as transport is.
        """
        operator = CollisionOperator(self.md.grid, kernel)
        misses = self._means(np.tensordot(self._integral, operator(states), 1)) - self._change
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            run = solve(operator, states[0], self.md.times, tolerance=0.005)
        modelled, seen, first = self._means(
            np.array([*np.tensordot(self._integral, [run.f, states], (0, 1)), states[0]])
        )
        for group in self._groups[:2]:
            rate = np.linalg.norm(first[group]) / np.linalg.norm(modelled[group])
            misses[group] = rate * (modelled - seen)[group]
        return misses

    def seen_and_modelled(self, kernel: Kernel) -> tuple[Array, Array]:
        """The test functions' changes in the MD and by the kernel, relative to the MD's."""
        states = self._states()
        changes = self._means(states[self._windows] - states[0])[:, : self._weights.shape[1]]
        seen = (self._weights * changes).ravel()
        size = np.linalg.norm(seen)
        return seen / size, (seen + self.misses(kernel)[: seen.size]) / size
