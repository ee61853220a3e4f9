"""Fitting the potential parts of the viscosity and of the conductivity to MD's own fluxes."""

import math

import numpy as np

import spectralkin as sk
from spectralkin.system.arrays import Array
from spectralkin.terms.correlations.coefficients import FEATURES, multiple
from validation.green_kubo import RUNS, measured, with_noise

ROUGHNESS = 0.03  # of a part: what a polynomial is expected to miss, beside the MD's noise


def fit_transfer(guess: Array) -> Array:
    """What `terms.correlations.coefficients` reads. The `guess` gives only its shape."""
    features, multiples = [], []
    for name, run in RUNS.items():
        if not name.startswith("train"):
            continue
        state = run.coupling, run.screening
        crossing_rate = math.sqrt(1 + run.screening**2 / (3 * run.coupling))
        scale = -sk.equation_of_state(*state).energy / crossing_rate
        features.append([multiple(each, *state) for each in np.eye(FEATURES)])
        parts = [each[:, 1, column] for each in measured(name)[:2] for column in (1, 0)]
        multiples.append([with_noise(each / scale) for each in parts])
    fit = np.empty_like(guess)
    for part, (values, noises) in enumerate(np.transpose(multiples, (1, 2, 0))):
        errors = np.hypot(noises, ROUGHNESS * values)
        fit[part] = np.linalg.lstsq(features / errors[:, None], values / errors)[0]
    return fit
