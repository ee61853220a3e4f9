"""Fitting the potential parts of the viscosity and of the conductivity to MD of waves."""

import warnings
from unittest import mock

import numpy as np

import spectralkin as sk
from spectralkin.analysis.moments import MomentHistory, Values
from spectralkin.jobs.moment_runs import solve_like, values_like
from spectralkin.system.arrays import Array
from spectralkin.terms.correlations import transfer
from validation.dataset import DATA

KERNEL = "cm2-plasma"  # which gives the kinetic parts
STEP = 0.2  # in a multiple, over which the waves change in proportion to it


def _waves(md: MomentHistory, values: Values) -> Array:
    """The sine parts of V_x and T, each over its first value."""
    assert md.x is not None
    sine = np.sin(2 * np.pi * md.x / (md.x[0] + md.x[-1]))
    both = np.array([values["velocity"][:, 0, :, 0] @ sine, values["temperature"][:, 0] @ sine])
    return np.ravel(both / both[:, :1])


def _predicted(md: MomentHistory, fit: Array) -> Array:
    kernel = sk.load_kernel(KERNEL, md.plasma.coupling, md.plasma.screening)
    with mock.patch.object(transfer, "fitted", lambda: fit), warnings.catch_warnings():
        warnings.simplefilter("ignore", sk.AccuracyWarning)  # the coldest cells pass its range
        return _waves(md, values_like(md, solve_like(md, kernel, correlations=True)))


def fit_transfer(guess: Array) -> Array:
    """One step of Gauss and Newton's method, towards what `terms.correlations.transfer` reads."""
    misses, slopes = [], []
    for path in sorted(DATA.glob("train-transfer-*/waves.h5")):
        md = MomentHistory.load(path)
        found = _predicted(md, guess)
        misses.append(_waves(md, md.values) - found)
        changed = [_predicted(md, guess + STEP * np.outer(row, [1, 0])) for row in np.eye(2)]
        screened = md.plasma.screening / (md.plasma.screening + 2)
        slopes.append(np.kron(np.transpose(changed - found) / STEP, [1, screened]))
    return guess + np.linalg.lstsq(np.vstack(slopes), np.hstack(misses))[0].reshape(2, 2)
