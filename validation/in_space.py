"""Runs in space beside exact solutions and published figures. Each gives its relative errors."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import curve_fit, minimize_scalar

import spectralkin as sk
from spectralkin.system.arrays import Array
from spectralkin.velocity.grid import Grid
from validation import references

Figures = dict[str, float]


def maxwellians(grid: Grid, density: Any, flow: Any = 0, heat: Any = 1, axis: int = 0) -> Array:
    """One for each cell, with its flow along an axis."""
    return np.array(
        [
            n * sk.initial_state("maxwellian", mean=u * np.eye(3)[axis], temperature=t).on(grid)
            for n, u, t in np.broadcast(density, flow, heat)
        ]
    )


def _mode(values: Array, slab: sk.Slab) -> Array:
    return values @ np.sin(2 * np.pi * slab.x / slab.length) * 2 / slab.cells


def landau_damping(scheme: str, points: int = 32, cells: int = 16) -> Figures:
    grid, slab, times = (
        sk.VelocityGrid(points, 5.5),
        sk.Slab(4 * np.pi, cells),
        np.linspace(0, 14, 57),
    )
    f = maxwellians(grid, 1 + 1e-3 * np.cos(slab.x / 2))
    run = sk.solve(sk.CollisionOperator(grid, None, scheme), f, times, space=slab, field="poisson")

    def wave(t: Array, size: float, phase: float, frequency: float, growth: float) -> Array:
        return size * np.cos(frequency * t + phase) * np.exp(growth * t)

    late, exact = times >= 5, references.LANDAU_DAMPING
    found = curve_fit(
        wave, times[late], 1e3 * _mode(run.electric_field, slab)[late], [1, 0, 1.4, -0.1]
    )[0]
    return {"frequency": found[2] / exact.real - 1, "damping": found[3] / exact.imag - 1}


def two_streams(scheme: str, points: int = 32, cells: int = 12) -> Figures:
    grid, slab = sk.VelocityGrid(points, 7.5), sk.Slab(10 * np.pi, cells)
    f = sum(maxwellians(grid, 0.5 + 1e-8 * np.cos(slab.x / 5), flow) for flow in (2.4, -2.4))
    run = sk.solve(
        sk.CollisionOperator(grid, None, scheme), f, [0, 32, 42], space=slab, field="poisson"
    )
    before, after = _mode(run.electric_field, slab)[1:]
    return {"growth": np.log(after / before) / 10 / references.TWO_STREAM_GROWTH - 1}


def plasma_wave(scheme: str, times: Any, cells: int = 8) -> sk.Run:
    """With its field, and with collisions."""
    grid = sk.AxisymmetricGrid(24, 6.0)
    slab = sk.Slab(25.0, cells)
    phase = 2 * np.pi * slab.x / slab.length
    f = maxwellians(grid, 1 + 0.1 * np.cos(phase), 0.2 * np.sin(phase), 1 + 0.1 * np.sin(phase))
    operator = sk.CollisionOperator(grid, sk.Landau(0.3), scheme)
    return sk.solve(operator, f, times, space=slab, field="poisson")


def conservation(scheme: str, periods: float = 20, cells: Sequence[int] = (8, 16, 32)) -> Figures:
    """The drifts are the worst of the runs. The repair is over the wave's first energy."""
    figures = {"mass": 0.0, "energy": 0.0}
    for count in cells:
        run = plasma_wave(scheme, np.linspace(0, 2 * np.pi * periods, 5), count)
        for name, total in (("mass", run.mass), ("energy", run.total_energy)):
            figures[name] = max(figures[name], np.ptp(total) / total[0])
        flow = 25.0 * np.mean(run.density[0] * run.velocity[0, :, 0] ** 2) / 2
        repair = abs(run.energy_repair).max() / (run.field_energy[0] + flow)
        figures[f"repair on {count} cells"] = repair
    return figures


def _order(error: Callable[[int], float]) -> float:
    return float(np.log2(error(1) / error(2)))


def order_in_x(scheme: str) -> float:
    """Free streaming, against its exact solution, from 16 to 32 cells."""

    def error(refinement: int) -> float:
        grid = sk.AxisymmetricGrid(12, 4.5)
        slab = sk.Slab(2 * np.pi, 16 * refinement)
        f = maxwellians(grid, [1.0])[0]
        x = slab.x[:, None, None]
        first, last = (f * (1 + 0.5 * np.sin(x - grid.mesh[0] * t)) for t in (0, 0.5))
        times = np.linspace(0, 0.5, 101)  # steps so short that their own error does not count
        run = sk.solve(sk.CollisionOperator(grid, None, scheme), first, times, space=slab)
        return float(abs(run.f[-1] - last).mean())

    return _order(error)


def source_and_loss(scheme: str) -> Figures:
    """Against f(x, v, t) itself. A wave is born and decays while it streams, with no collisions."""
    grid = sk.AxisymmetricGrid(20, 5.5)
    slab = sk.Slab(2 * np.pi, 32)
    state = sk.initial_state("maxwellian")
    terms = (sk.Source(state, rate="0.3*(1 + 0.5*cos(x))"), sk.Loss(0.4))
    operator = sk.CollisionOperator(grid, None, scheme)
    run = sk.solve(operator, np.zeros((32, *grid.shape)), [0, 2], space=slab, terms=terms)

    def born(wave: int) -> Array:
        decay = 0.4 + 1j * wave * grid.mesh[0]
        return (np.exp(1j * wave * slab.x)[:, None, None] * -np.expm1(-2 * decay) / decay).real

    exact = 0.3 * (born(0) + 0.5 * born(1)) * state.on(grid)
    unexplained = run.energy - run.source_energy - run.loss_energy - run.crossed_energy
    return {
        "f": float(abs(run.f[-1] - exact).max() / exact.max()),
        "ledger": float(abs(unexplained).max() / run.energy[-1]),
    }


def hard_sphere_shock(points: int = 20, cells: int = 26, end: float = 14) -> Figures:
    """The largest differences from Ohwada's profiles, at the best origin."""
    grid, slab = sk.VelocityGrid(points, 7.0), sk.Slab(26.0, cells, "inflow")
    sides, share = np.array(references.SHOCK_STATES), (1 + np.tanh((slab.x - 14) / 2.8)) / 2
    share[0], share[-1] = 0, 1
    f = np.tensordot(np.transpose([1 - share, share]), maxwellians(grid, *sides.T), 1)
    run = sk.solve(sk.BoltzmannOperator(grid, sk.HardSpheres(0.5**0.5)), f, [0, end], space=slab)
    scaled = (np.transpose([run.density[-1], run.temperature[-1]]) - sides[0, ::2]) / np.diff(
        sides[:, ::2], axis=0
    )
    spline, published = (
        CubicSpline(slab.x, scaled),
        [references.SHOCK_DENSITY, references.SHOCK_TEMPERATURE],
    )

    def misses(origin: float) -> Array:
        return spline(origin + np.array(references.SHOCK_X)).T - published

    best = minimize_scalar(lambda origin: (misses(origin) ** 2).sum(), bounds=(10, 18)).x
    return dict(zip(("density", "temperature"), abs(misses(best)).max(axis=1), strict=True))


def sod_run(scheme: str, strength: float, cells: int = 64) -> sk.Run:
    grid, slab = sk.VelocityGrid(16, 5.4), sk.Slab(1.0, cells, "inflow")
    f = maxwellians(grid, np.where(slab.x < 0.5, 1, 0.125), 0, np.where(slab.x < 0.5, 1, 0.8))
    return sk.solve(
        sk.CollisionOperator(grid, sk.Landau(strength), scheme), f, [0, 0.2], space=slab
    )


def sod_errors(run: sk.Run) -> Figures:
    """In the middle of each plateau."""
    n, u = (
        np.interp([0.57, 0.768], run.x, each) for each in (run.density[-1], run.velocity[-1, :, 0])
    )
    found = {
        "densities": n,
        "velocity": u,
        "pressure": n * np.interp([0.57, 0.768], run.x, run.temperature[-1]),
    }
    return {key: abs(found[key] / references.SOD[key] - 1).max() for key in found}


def long_shear_wave(scheme: str, points: int = 20, cells: int = 24) -> Figures:
    """The collision time is 1, and each step is 6."""
    grid, slab = sk.VelocityGrid(points, 5.5), sk.Slab(36.0 * cells, cells)
    operator = sk.CollisionOperator(grid, sk.Landau(1.5 * np.sqrt(np.pi)), scheme)
    f = maxwellians(grid, 1, 0.05 * np.sin(2 * np.pi * slab.x / slab.length), axis=1)
    run = sk.solve(operator, f, 6.0 * np.arange(13), space=slab, keep="none")
    amplitudes = _mode(run.velocity[..., 1], slab)
    viscosity = np.log(amplitudes[4] / amplitudes[-1]) / 48 / (2 * np.pi / slab.length) ** 2
    return {"viscosity": viscosity / 0.9652 - 1, "collision times in a step": 72 / run.steps[-1]}
