"""Every repair has its size in the run, and a warning when it matters."""

import warnings

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.stepping import controller
from validation.in_space import maxwellians, plasma_wave

GRID = sk.AxisymmetricGrid(24, 6.0)
ANISOTROPIC = sk.initial_state("bi-maxwellian", ratios=[2, 1, 1])


@pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
def test_a_resolved_run_has_small_repairs_and_no_warning(scheme):
    with warnings.catch_warnings(action="error"):
        run = plasma_wave(scheme, [0, 3], cells=16)
    assert abs(run.energy_repair[-1]) < 5e-3 * run.field_energy[0]
    assert run.clipped_mass[-1] < 1e-6 * run.mass[0]
    assert run.projection[-1] < 1e-2
    assert run.unconverged[-1] == 0


def test_a_wave_that_its_few_cells_damp_is_reported():
    with pytest.warns(sk.AccuracyWarning, match="put back.*more cells"):
        plasma_wave("spectral", [0, 30], cells=5)


def test_a_resolved_wave_gives_no_warning_before_it_has_begun_to_turn():
    slab = sk.Slab(4 * np.pi, 8)
    f = maxwellians(GRID, 1 + 0.05 * np.cos(slab.x / 2))
    with warnings.catch_warnings(action="error"):
        run = sk.solve(sk.CollisionOperator(GRID, None), f, [0, 0.02], space=slab, field="poisson")
    assert abs(run.energy_repair[-1]) > 0.05 * (run.field_energy[0] - run.field_energy[-1])


def test_mass_that_is_clipped_is_counted():
    f = ANISOTROPIC.on(GRID)
    f[3, 5] = -1e-4
    with pytest.warns(sk.AccuracyWarning, match="negative and was clipped"):
        run = sk.solve(sk.CollisionOperator(GRID, None, "finite-volume"), f, [0])
    assert run.clipped_mass[0] == pytest.approx(1e-4 * GRID.weights[3, 5])


def test_the_projection_grows_as_a_grid_cuts_off_the_state():
    sizes = []
    for half_width in (7.0, 3.0):
        grid = sk.AxisymmetricGrid(24, half_width)
        with warnings.catch_warnings(action="ignore"):
            run = sk.solve(sk.CollisionOperator(grid, sk.Landau(1.0)), ANISOTROPIC.on(grid), [0, 1])
        sizes.append(run.projection[-1])
    assert 0 < 10 * sizes[0] < sizes[1]


def test_a_stage_that_is_left_unconverged_is_counted(monkeypatch):
    monkeypatch.setattr(controller, "MOST_EVALUATIONS", 1)
    slab = sk.Slab(1.0, 8, "inflow")
    f = maxwellians(GRID, np.where(slab.x < 0.5, 1, 0.2))
    with warnings.catch_warnings(action="ignore"):
        run = sk.solve(sk.CollisionOperator(GRID, sk.Landau(300.0)), f, [0, 0.05], space=slab)
    assert 0 < run.unconverged[-1] < 0.01
