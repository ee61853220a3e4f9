"""The cost of a cell on the axisymmetric grid."""

import functools
import itertools

import numpy as np

import spectralkin as sk
from benchmarks.measure import Results, Target, Work, side_by_side, unit
from benchmarks.operators import KERNELS, SCHEMES
from spectralkin.collisions.response import Conditions
from spectralkin.system.arrays import Array
from validation.markdown import table

SPECTRAL_COSTS = {"Landau": 0.03, "cm2-plasma-2": 0.045, "cm2-ocp": 0.15}  # in units, on 32 × 16
FINITE_VOLUME_FACTOR = 1.5
BATCHES = {(32, 16): 64, (64, 32): 16, (128, 48): 8}  # the cells, by the points
AGE = 0.5


def cells(grid: sk.AxisymmetricGrid, count: int) -> Array:
    """Each has its own shape, density, mean and temperature, and so its own kernel."""
    rng = np.random.default_rng(0)
    states = []
    for _ in range(count):
        means = np.outer(rng.uniform(-0.8, 0.8, 2), [1, 0, 0])
        variances = rng.uniform(0.6, 1.2, (2, 2))[:, [0, 1, 1]]
        states.append(rng.uniform(0.5, 2) * sk.GaussianMixture([1, 1], means, variances).on(grid))
    return np.array(states)


def _seconds_a_cell(points: tuple[int, int]) -> dict[str, float]:
    """Through the public call, which checks f, and through the one that a run makes."""
    grid = sk.AxisymmetricGrid(points, 6.5)
    f = cells(grid, BATCHES[points])
    works: dict[str, Work] = {}
    for kernel, scheme in itertools.product(SPECTRAL_COSTS, SCHEMES):
        operator = sk.CollisionOperator(grid, KERNELS[kernel](), scheme)
        works[f"{kernel}, {scheme}"] = functools.partial(operator, f, age=AGE, local=True)
        works[f"{kernel}, {scheme}, in a run"] = functools.partial(
            operator.evaluate, [f.reshape(len(f), -1)], Conditions(AGE, follows_cell=True)
        )
    times = side_by_side(works | {"unit": unit()}, 6)
    return {name: times[name] / len(f) for name in works} | {"unit": times["unit"]}


def axisymmetric() -> Results:
    found = {points: _seconds_a_cell(points) for points in BATCHES}
    small = found[32, 16]
    targets, rows = [], []
    for (kernel, cost), scheme in itertools.product(SPECTRAL_COSTS.items(), SCHEMES):
        name = f"{kernel}, {scheme}"
        limit = cost if scheme == "spectral" else FINITE_VOLUME_FACTOR * cost
        targets += [
            Target(f"{each}: a cell of 32 × 16, in units", small[each] / small["unit"], limit)
            for each in (name, f"{name}, in a run")
        ]
        rows.append([name, *(f"{1e6 * each[f'{name}, in a run']:,.0f}" for each in found.values())])
    header = ["µs a cell", *("{} × {}".format(*points) for points in BATCHES)]
    return Results(targets, {"axisymmetric": table(header, rows)})
