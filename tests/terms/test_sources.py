"""Sources and losses against exact solutions, and their entries in the ledger."""

import numpy as np
import pytest

import spectralkin as sk
from tests.support import relative
from validation import in_space

GRID = sk.AxisymmetricGrid(24, 7.0)
COLD = sk.initial_state("maxwellian")
HOT = sk.initial_state("maxwellian", temperature=1.6, mean=[0.5, 0, 0])


def unexplained(run, quantity):
    held = getattr(run, quantity)
    supplied = getattr(run, f"source_{quantity}") + getattr(run, f"loss_{quantity}")
    return abs(held - supplied - held[0]).max()


@pytest.mark.parametrize("grid", [GRID, sk.VelocityGrid(20, 7.0)], ids=["axisymmetric", "cube"])
def test_a_uniform_plasma_is_replaced_by_what_is_born(grid):
    terms = [sk.Source(HOT, rate=0.3), sk.Loss(0.5)]
    run = sk.solve(sk.CollisionOperator(grid, None), COLD.on(grid), [0, 1, 4], terms=terms)
    for time, f in zip(run.times, run.f, strict=True):
        left = np.exp(-0.5 * time)
        assert relative(f, left * COLD.on(grid) + 0.6 * (1 - left) * HOT.on(grid)) < 1e-3


@pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
@pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
def test_the_ledger_closes_while_the_ions_collide(scheme):
    terms = [sk.Source(HOT, rate="0.3*step(2 - t)"), sk.Loss("0.2*t")]
    operator = sk.CollisionOperator(GRID, sk.Landau(3.0), scheme)
    run = sk.solve(operator, COLD.on(GRID), [0, 3], terms=terms)
    assert max(unexplained(run, each) for each in ("mass", "momentum", "energy")) < 1e-13
    assert run.source_mass[-1] == pytest.approx(0.6, rel=1e-5)
    births = np.linspace(0, 2, 2001)
    survivors = np.exp(-0.9) * (1 + 0.3 * np.trapezoid(np.exp(0.1 * births**2), births))
    assert run.mass[-1] == pytest.approx(survivors, rel=3e-3)


@pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
def test_a_wave_is_born_and_lost_while_it_streams(scheme):
    found = in_space.source_and_loss(scheme)
    assert found["f"] < 1e-4
    assert found["ledger"] < 1e-13


def test_a_source_and_a_loss_act_on_the_species_that_they_name():
    species = [sk.Species("light", GRID, mass=0.5), sk.Species("heavy", GRID, mass=3)]
    terms = [sk.Source(COLD, "heavy", 0.2), sk.Loss(0.3, "light")]
    first = {"light": COLD.on(GRID), "heavy": COLD.on(GRID)}
    run = sk.solve(sk.MixtureOperator(species, None), first, [0, 2], terms=terms)
    densities = [each.density[-1] for each in run.species.values()]
    assert densities == pytest.approx([np.exp(-0.6), 1.4], rel=1e-3)
    assert run.source_mass[-1] == pytest.approx(3 * 0.4)
    assert unexplained(run, "energy") < 1e-13


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (sk.Loss("0.5 - t"), "loss is -.* cannot be negative"),
        (sk.Source(COLD, rate=-1), "rate is -1 .* cannot be negative"),
        (sk.Loss(1, "D"), "no species 'D'"),
        ("loss", "such things as a Source"),
    ],
)
def test_a_bad_term_is_named(term, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.solve(sk.CollisionOperator(GRID, None), COLD.on(GRID), [0, 1], terms=[term])
