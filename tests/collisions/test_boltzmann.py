import numpy as np
import pytest

import spectralkin as sk
from tests.support import SKEWED, drift, relative
from validation.references import bkw


# The errors are 1.1e-7 and, on the coarser spacing of the wider grid, 2.1e-5.
@pytest.mark.parametrize(("half_width", "allowed"), [(6.0, 2e-7), (7.7, 3e-5)])
def test_the_bkw_rate_is_right_on_32_points(half_width, allowed):
    grid = sk.VelocityGrid(32, half_width)
    f, rate = bkw(grid, 6.5)
    found = sk.BoltzmannOperator(grid, sk.MaxwellMolecules())(f)
    assert abs(found - rate).max() < allowed * abs(rate).max()


def test_a_run_follows_the_bkw_solution():
    grid = sk.VelocityGrid(24, 6.0)
    (start, _), (end, _) = bkw(grid, 6.0), bkw(grid, 9.0)
    run = sk.solve(sk.BoltzmannOperator(grid, sk.MaxwellMolecules()), start, [6.0, 9.0])
    assert relative(run.f[1] - start, end - start) < 3e-3
    assert drift(run) < 1e-12


def test_hard_spheres_relax_a_small_anisotropy_at_the_chapman_enskog_rate():
    grid = sk.VelocityGrid(24, 6.0)
    f = sk.initial_state("bi-maxwellian", ratios=[1.01, 0.99, 1]).on(grid)
    shear = grid.mesh[0] ** 2 - grid.mesh[1] ** 2
    rate = sk.BoltzmannOperator(grid, sk.HardSpheres())(f)
    # p/η in the first approximation, η = 5√(π m kT)/16σ, for a total cross-section σ = 1.
    assert -np.sum(rate * shear) / np.sum(f * shear) == pytest.approx(16 / 5 / np.pi**0.5, rel=1e-3)


def test_screened_coulomb_tends_to_landau_as_collisions_graze():
    grid = sk.VelocityGrid(28, 6.0)
    f = SKEWED.on(grid)
    landau = sk.CollisionOperator(grid, sk.Landau(0.5))(f)
    gaps = [
        relative(sk.BoltzmannOperator(grid, sk.ScreenedCoulomb(0.5, screening))(f), landau)
        for screening in (0.1, 1e-5, 1e-40)
    ]
    assert gaps[0] > 2 * gaps[1] > 4 * gaps[2]
    assert gaps[2] < 0.01


def test_wide_angle_coulomb_scattering_changes_the_fourth_moment_as_pairs_do():
    grid, state = sk.VelocityGrid(24, 6.0), sk.initial_state("chi-squared")
    v, w = state.sample(4_000_000, np.random.default_rng(0)).reshape(2, -1, 3)
    centre, u = (v + w) / 2, np.linalg.norm(v - w, axis=1)
    # Of a pair's v⁴ + w⁴, a collision changes only this part, of degree 2 in its direction.
    turning = (centre * (v - w)).sum(axis=1) ** 2 - (centre**2).sum(axis=1) * u**2 / 3
    cross_section, speeds = sk.ScreenedCoulomb(1.0, 10.0), np.linspace(0.01, 12, 600)
    expected = -np.mean(turning * np.interp(u, speeds, cross_section.relaxation_rate(speeds, 2)))
    rate = sk.BoltzmannOperator(grid, cross_section, harmonics=2)(state.on(grid))
    fourth = sum(x**2 for x in grid.mesh) ** 2
    assert grid.integrate(rate * fourth) == pytest.approx(expected, rel=0.02)
