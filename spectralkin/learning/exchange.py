"""Fitting the exchange between correlations and motion to MD of jumps in temperature.

Each run's energy of correlations is scaled by its whole change, in the MD and in the model alike.
So the fit is of the rates alone, and every run counts the same.
"""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime, least_squares

from spectralkin.analysis.moments import MomentHistory
from spectralkin.system.arrays import Array
from spectralkin.terms.correlations import mixture
from spectralkin.terms.correlations.exchange import FEATURES, exchange

SHARES_OF_TIME = np.linspace(0, 1, 81) ** 1.5  # of a run's duration: most happens early
RIDGE = 0.02  # keeps features that are nearly alike from cancelling with large weights


class Jumps:
    """Uniform plasmas that start away from equilibrium, as cells of one batch."""

    def __init__(self, runs: Sequence[MomentHistory]) -> None:
        one = np.ones(1)
        plasmas = [md.plasma for md in runs]
        self._ions = np.vstack(
            [mixture.ions_of(one[None], one, one, p.coupling, p.screening * one) for p in plasmas]
        )
        self._durations = np.array([md.times[-1] for md in runs])
        self._first = self._settled(np.array([md.positions_temperature or np.inf for md in runs]))
        self._first_temperatures = np.array([md.values["temperature"][0, 0, 0] for md in runs])
        self._last = self._first.copy()
        for _ in range(60):  # it converges as the correlations hold less heat than the motion does
            self._last = (self._last + self._settled(self._temperatures(self._last))) / 2
        self.seen = np.array([self._scaled(md) for md in runs])

    def _settled(self, temperatures: Array) -> Array:
        return mixture.at_temperature(self._ions, 1 / temperatures).energy[:, 0]

    def _temperatures(self, energies: Array) -> Array:
        return self._first_temperatures - (energies - self._first) / 1.5

    @staticmethod
    def _scaled(md: MomentHistory) -> Array:
        assert md.correlation_energy is not None
        change = md.correlation_energy - md.correlation_energy[0]
        last = change[len(change) // 2 :].mean()
        return np.interp(SHARES_OF_TIME * md.times[-1], md.times, change / last)

    def predicted(self, fit: Array) -> Array:
        """[run, time]"""
        densities = np.ones((len(self._ions), 1))

        def rates(time: float, state: Array) -> Array:
            energies, flows = state.reshape(2, -1)
            temperatures = np.maximum(self._temperatures(energies), 1e-6)[:, None]
            heating, turning, _ = exchange(
                self._ions, densities, temperatures, energies, flows, fit=fit
            )
            return np.ravel([-heating[:, 0], turning] * self._durations)

        start = np.append(self._first, np.zeros(len(self._first)))
        found = solve_ivp(rates, (0, 1), start, t_eval=SHARES_OF_TIME, rtol=1e-6, atol=1e-8)
        energies = found.y[: len(self._first)]
        return (energies - self._first[:, None]) / (self._last - self._first)[:, None]

    def errors(self, fit: Array) -> Array:
        """The root mean square for each run, over its whole change."""
        return np.sqrt(np.mean((self.predicted(fit) - self.seen) ** 2, axis=1))


def fit_exchange(runs: Sequence[MomentHistory]) -> Array:
    """The weights that `terms.correlations.exchange` reads."""
    jumps = Jumps(runs)

    def misses(weights: Array) -> Array:
        differences = jumps.predicted(weights.reshape(2, FEATURES)) - jumps.seen
        return np.append(differences / np.sqrt(len(SHARES_OF_TIME)), RIDGE * weights)

    def jacobian(weights: Array) -> Array:
        return approx_fprime(weights, misses, 1e-3)  # well above the integrator's noise

    guess = np.zeros((2, FEATURES))
    guess[:, 0] = np.log([2.0, 0.5])  # the ringing is near twice the plasma frequency
    return least_squares(misses, guess.ravel(), jacobian, ftol=1e-4).x.reshape(guess.shape)
