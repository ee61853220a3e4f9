"""Training on mixtures, and what the fitted carry-over must keep."""

import json
from dataclasses import replace

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.analysis.moments import SPEED_EDGES, MomentHistory
from spectralkin.kernels.carry_over import FACTORS, SHAPE, CarryOver
from spectralkin.kernels.catalogue import find_model
from spectralkin.kernels.onnx_file import OnnxModel
from spectralkin.learning.export import with_metadata
from spectralkin.learning.mixture_fit import Mixture
from tests.support import relative
from validation.dataset import data_path

HEAVY = data_path("mixture-choice-7", "mixture")  # masses 1 and 12, charges 1 and 4
COEFFICIENTS = np.random.default_rng(0).normal(0, 0.15, SHAPE)


def carried(coupling, coefficients=COEFFICIENTS):
    kernel = sk.load_kernel("cm2-plasma", coupling)
    kernel.carry_over = None if coefficients is None else CarryOver(coefficients)
    return kernel


def rates(kernel, *ions):
    """Each ion is its mass, charge, density and temperature."""
    species, states = [], {}
    for name, (mass, charge, density, heat) in zip("abc", ions, strict=False):
        grid = sk.AxisymmetricGrid(24, 7 / mass**0.5)
        state = sk.initial_state("bi-maxwellian", ratios=[1.5, 1, 1], temperature=heat / mass)
        species.append(sk.Species(name, grid, mass, charge))
        states[name] = density * state.on(grid)
    return list(sk.MixtureOperator(species, kernel)(states, age=1.5).values())


def test_what_is_fitted_to_mixtures_leaves_one_kind_of_ion_alone():
    halves = [(2, 2, 0.3, 1.2), (2, 2, 0.7, 0.8)]
    assert relative(rates(carried(1), *halves), rates(carried(1, None), *halves)) < 1e-12
    traced = [(1, 1, 1, 1), (12, 4, 1e-7, 1)]
    host, trace = rates(carried(1), *traced)
    plain_host, plain_trace = rates(carried(1, None), *traced)
    assert relative(host, plain_host) < 1e-4 < 0.02 < relative(trace, plain_trace)


def test_it_does_not_depend_on_the_order_or_the_splitting_of_species():
    light, heavy = rates(carried(1), (1, 1, 0.6, 1.2), (6, 3, 0.4, 0.8))
    one, found, other = rates(carried(1), (6, 3, 0.1, 0.8), (1, 1, 0.6, 1.2), (6, 3, 0.3, 0.8))
    assert relative(found, light) < 0.003
    assert relative(one + other, heavy) < 0.003


def test_it_fades_at_weak_coupling():
    ions = [(1, 1, 0.6, 1.2), (6, 3, 0.4, 0.8)]
    assert relative(rates(carried(1e-4), *ions)[1], rates(carried(1e-4, None), *ions)[1]) < 0.005


def test_a_mixtures_estimated_derivatives_are_near_the_solvers():
    mixture = Mixture("heavy", MomentHistory.load(HEAVY))
    kernel = carried(mixture.plasma.coupling, None)
    step = np.zeros(SHAPE)
    step[FACTORS.index("amplitude"), 0] = 0.1
    here, there = (mixture.linearised(kernel, each) for each in (0 * step, step))
    change = there.matrix @ step.ravel() - there.target + here.target
    assert relative(here.matrix @ step.ravel(), change) < 0.3


def test_train_fits_a_users_mixture_and_keeps_the_operator_of_one_species(cli, tmp_path):
    recipe = {"trajectories": str(HEAVY), "base": "cm2-plasma", "corrections": 0}
    (tmp_path / "t.yaml").write_text(json.dumps(recipe))
    assert cli("train", "t.yaml")[0] == 0
    mixture = Mixture("heavy", MomentHistory.load(HEAVY))
    found, base = (sk.load_kernel(name, 0.3) for name in ("kernel.onnx", "cm2-plasma"))
    new, old = (relative(*mixture.seen_and_modelled(each)) for each in (found, base))
    assert new < old / 2
    assert np.array_equal(found(2, 1, 1), base(2, 1, 1))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"form": "cm1"}, "cannot learn from a mixture"),
        ({"base": "cm2-ocp"}, "operator that ages"),
        ({"trajectories": str(data_path("waves-1", "wave-shear"))}, "is a wave"),
        ({"trajectories": [str(HEAVY), str(data_path("gamma-5", "double-well"))]}, "do not cover"),
        ({"trajectories": str(data_path("gamma-5", "double-well")), "base": "x"}, "only mixtures"),
    ],
)
def test_a_recipe_that_cannot_be_fitted_says_why(cli, tmp_path, keys, cause):
    (tmp_path / "t.yaml").write_text(json.dumps({"trajectories": str(HEAVY)} | keys))
    assert cause in " ".join(cli("train", "t.yaml")[2].split())


def test_a_mixture_that_does_not_start_as_maxwellians_is_refused():
    md = MomentHistory.load(HEAVY)
    shells = np.zeros((len(md.times), 2, len(SPEED_EDGES) - 1))
    shells[:, :, 14] = 1
    with pytest.raises(sk.InputError, match="start as a Maxwellian"):
        Mixture("shells", replace(md, speeds=shells))


@pytest.mark.parametrize(
    "metadata", [{"carry_over": [[1, 2]]}, {"carry_over": "x"}, {"members": 3}]
)
def test_a_model_whose_metadata_does_not_fit_it_is_refused(metadata):
    with pytest.raises(sk.InputError, match=next(iter(metadata))):
        OnnxModel(with_metadata(find_model("cm2-plasma").read_bytes(), metadata), "k")
