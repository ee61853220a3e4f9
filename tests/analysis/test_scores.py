import numpy as np
import pytest

import spectralkin as sk
from spectralkin.analysis.histograms import Histograms
from spectralkin.analysis.scores import _relative, noise_floor, score
from spectralkin.analysis.sections import speed_distribution
from spectralkin.kernels.catalogue import shipped_models
from validation.dataset import histograms

# Ratchets: a model may be replaced only by one that scores no worse on these test states.
WORST_SCORES = {
    ("cm2-gamma-2.32", "2.32", "trimodal"): 0.052,
    ("cm2-gamma-2.32", "2.32", "radial-oscillation"): 0.0325,
    ("cm2-gamma-2.32", "2.32", "correlated-double-well"): 0.047,
    ("cm1-gamma-2.32", "2.32", "trimodal"): 0.0855,
    ("cm2-gamma-0.232", "0.232", "trimodal"): 0.036,
    ("cm1-gamma-0.232", "0.232", "trimodal"): 0.0445,
    ("cm2-ocp", "1.5", "asymmetric-double-well"): 0.048,
    ("cm2-gamma-2.32-paper-full", "2.32", "chi-squared"): 0.109,
    ("cm2-plasma", "2.32", "trimodal"): 0.034,
    ("cm2-plasma", "2.32", "correlated-double-well"): 0.028,
    ("cm2-plasma-2", "2.32", "trimodal"): 0.026,
}
STOPPED_EARLY = "cm2-gamma-2.32-paper"


@pytest.mark.parametrize(("name", "coupling", "state"), WORST_SCORES)
def test_shipped_models_score_no_worse_and_as_they_claim(name, coupling, state):
    md = histograms(f"gamma-{coupling}", state)
    kernel = sk.load_kernel(name, coupling=md.plasma.coupling)
    found = score(md, kernel, 0 if kernel.ages else None).score
    assert found <= WORST_SCORES[name, coupling, state]
    assert found == pytest.approx(kernel.metadata["scores"][f"gamma-{coupling}/{state}"], abs=1e-3)


def test_the_papers_model_that_was_stopped_early_scores_no_worse():
    md = histograms("gamma-2.32", "chi-squared")
    assert score(md, sk.load_kernel(STOPPED_EARLY)).score <= 0.245


def test_every_shipped_model_has_a_ratchet():
    assert {name for name, *_ in WORST_SCORES} | {STOPPED_EARLY} == set(shipped_models())


@pytest.mark.parametrize("name", ["cm2-gamma-2.32", "cm2-gamma-0.232"])
def test_our_kernels_are_continuous_at_s_zero_and_fall_off_beyond_the_data(name):
    kernel, speeds = sk.load_kernel(name), np.linspace(0.1, 8, 9)
    assert np.array_equal(*kernel(speeds, speeds[:, None], 0))
    assert np.max(kernel(20, 20, [0, 200, 400])) < 0.2 * np.min(kernel(2, 2, 3))


def test_doing_nothing_scores_one():
    assert score(histograms("gamma-2.32", "trimodal"), sk.Landau(1e-9)).score == pytest.approx(
        1, abs=1e-4
    )


def test_the_noise_floor_is_what_a_perfect_model_would_score():
    grid, rng, ions = sk.VelocityGrid(24, 5.0), np.random.default_rng(0), 10**6
    states = [
        sk.initial_state("bkw", k=k).on(grid) * grid.cell_volume for k in (0.6, 0.7, 0.8, 0.9, 1)
    ]
    counts = rng.poisson(np.array([states] * 2) * ions)
    counts[:, 0] = states[0] * ions
    md = Histograms(grid, sk.Plasma.at_coupling(1), np.arange(5.0), counts, np.full((2, 5), ions))
    misses = [state / grid.cell_volume - md.density(t) for t, state in enumerate(states)][1:]
    assert noise_floor(md, md.times).score == pytest.approx(
        _relative(md, md.times, misses).score, rel=0.2
    )


def test_the_speed_distribution_of_a_maxwellian_is_maxwells():
    grid = sk.VelocityGrid(24, 6.0)
    speeds, found = speed_distribution(sk.initial_state("maxwellian").on(grid), grid)
    assert found == pytest.approx(
        np.sqrt(2 / np.pi) * speeds**2 * np.exp(-(speeds**2) / 2), abs=1e-5
    )
