"""Small twins of validation/report_correlations.py, on MD that took no part in any fit."""

import json
from dataclasses import replace

import numpy as np
import pytest

from spectralkin.analysis import moment_scores as scoring
from spectralkin.analysis.moments import MomentHistory
from spectralkin.jobs.moment_runs import solve_like, values_like
from spectralkin.kernels.catalogue import FAMILY, load_kernel
from validation.dataset import data_path
from validation.exchange_fit import Fit, Jumps, fit_exchange


@pytest.fixture
def scores(cli):
    def of(campaign, state, kernel, *options):
        arguments = (data_path(campaign, state), kernel, "--json", "--overwrite", *options)
        status, output, _ = cli("compare", *arguments)
        assert status == 0
        return json.loads(output)["scores"][kernel]

    return of


@pytest.mark.parametrize(
    ("campaign", "state", "last", "throughout"),
    [
        ("test-jump-4-1", "down", 0.015, 0.01),
        ("test-jump-hydrogen-helium", "up", 0.015, 0.03),
        ("test-uncorrelated-3-1", "warm", 0.02, 0.02),
    ],
)
def test_the_temperature_follows_the_md_after_a_jump(scores, campaign, state, last, throughout):
    found = scores(campaign, state, "none")
    assert found["temperatures"]["last T"] < last
    assert found["score"] < throughout


@pytest.mark.parametrize("plasma", ["2.4-0", "2.8-0.5", "4.2-1.5"])
def test_a_cold_start_rings_as_the_md_does(plasma):
    md = MomentHistory.load(data_path(f"test-cold-{plasma}", "cold"))
    seen = md.values["temperature"][:, 0, 0]
    misses = solve_like(md, None, correlations=True).temperature - seen
    assert np.sqrt(np.mean(misses**2)) < 0.06 * seen[-1]


@pytest.mark.parametrize("state", ["wave-oscillation", "wave-temperature"])
def test_screened_waves_need_the_correlations(scores, state):
    wave = ("test-waves-3-1.5", state, "cm2-plasma-2")
    assert scores(*wave, "--correlations")["score"] < 0.025
    assert scores(*wave)["score"] > 0.06


def test_a_plasma_oscillation_is_damped_as_in_md(scores):
    found = scores("test-waves-4-0", "wave-oscillation", "cm2-plasma", "--correlations")
    assert found["score"] < 0.025


@pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
def test_the_start_of_a_shock_has_the_mds_profiles():
    md = MomentHistory.load(data_path("test-shock", "shock"))

    def early(values):
        return {name: each[:9:4] for name, each in values.items()}

    md = replace(md, times=md.times[:9:4], values=early(md.values))
    md = scoring.for_profiles(replace(md, replicas=[early(each) for each in md.replicas]))
    run = solve_like(md, load_kernel(FAMILY, 2.5, 1.5), correlations=True)
    noise = scoring.profile_noise(md)
    for name, error in scoring.profile_errors(md, values_like(md, run)).items():
        assert 0.5 * noise[name] < error < 2 * noise[name]


def test_a_profiles_error_is_weighted_by_density_and_scaled_by_the_change():
    md = MomentHistory.load(data_path("test-shock", "shock")).on_cells(32)
    halfway = {name: (each + each[0]) / 2 for name, each in md.values.items()}
    assert scoring.profile_errors(md, halfway) == pytest.approx(
        dict.fromkeys(scoring.profiles(md.values), 0.5)
    )
    is_thin = md.values["density"] < 0.3
    wrong = [
        md.values | {"velocity": md.values["velocity"] + where[..., None]}
        for where in (is_thin, is_thin | True)
    ]
    thin, everywhere = (scoring.profile_errors(md, each)["velocity"] for each in wrong)
    assert (thin / everywhere) ** 2 == pytest.approx(np.mean(md.values["density"] * is_thin))


def test_a_fit_to_a_few_runs_follows_them_at_least_as_well_as_the_shipped_one():
    runs = [MomentHistory.load(data_path("train-jump-10-0", each)) for each in ("up", "down")]
    runs.append(MomentHistory.load(data_path("train-uncorrelated-3-0", "cold")))
    jumps = Jumps(runs)
    assert jumps.errors(fit_exchange(runs)).mean() < jumps.errors(Fit.shipped()).mean() < 0.09
