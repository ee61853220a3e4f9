"""The solver's run beside the MD of a mixture or a beam, on axisymmetric grids."""

import math
import warnings

import numpy as np

from spectralkin.analysis.moments import SPEED_EDGES, MomentHistory, correlations_like
from spectralkin.collisions.collision import MixtureOperator
from spectralkin.kernels.analytic import Kernel
from spectralkin.output.run import Run
from spectralkin.solver.solve import solve
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
from spectralkin.velocity.species import Species

REACH = 5.2  # thermal speeds from a mean to the grid's edge
SPACING = 0.6  # in the least thermal speed
TOLERANCE = 0.003  # of the solver's steps
MOST_DEPARTURE = 0.03  # of the share of a species below any speed, from a Maxwellian's


class MixtureRun:
    """Each species starts as a Maxwellian with the MD's own first moments, so with its noise.

    `drifts` and `temperatures` are the MD's, as [time, species]. Drifts are along the line of the
    first ones.
    """

    def __init__(self, label: str, md: MomentHistory) -> None:
        if md.x is not None or len(md.species) < 2:
            raise InputError(f"'{label}' is a wave or a jump. Train on relaxations and mixtures.")
        if len(md.times) < 3:
            raise InputError(f"'{label}' needs three frames or more, from its first instant on.")
        self.md = md
        self.densities = md.values["density"][0, :, 0]
        self.masses = np.array([ion.mass for ion in md.species])
        self.temperatures = md.values["temperature"][:, :, 0]
        velocities = md.values["velocity"][:, :, 0]
        line = np.linalg.svd(velocities[0] - velocities[0, 0])[2][0]
        line *= np.copysign(1, velocities[0, np.argmin(self.densities)] @ line)
        self.drifts = velocities @ line
        self.counts = self._counts()
        self._check_start(label, velocities[0])
        self.species = [
            Species(ion.name, self._grid(index), ion.mass, ion.charge)
            for index, ion in enumerate(md.species)
        ]

    def _counts(self) -> Array:
        """Of each species' ions, in all the boxes."""
        if not self.md.recipe:
            return np.array([len(each) for each in self.md.samples])
        ions = self.md.recipe["start"]["ions"] * max(len(self.md.replicas), 1)
        return ions * self.densities / self.densities.sum()

    def _check_start(self, label: str, velocities: Array) -> None:
        from scipy.stats import ncx2

        variances = self.temperatures[0] / self.masses
        across = (velocities**2).sum(axis=1) - self.drifts[0] ** 2
        departures = np.sqrt(abs(across) / variances) / 3
        if self.md.speeds is not None:
            shifts = self.drifts[0, :, None] ** 2 / variances[:, None]
            expected = ncx2.cdf(SPEED_EDGES[1:-1] ** 2 / variances[:, None], 3, shifts + 1e-12)
            found = self.md.speeds[0].cumsum(axis=1)[:, :-1]
            departures = np.maximum(departures, abs(found - expected).max(axis=1))
        if (departures > MOST_DEPARTURE + 2 / np.sqrt(self.counts)).any():
            raise InputError(
                f"To train on '{label}', each species must start as a Maxwellian, and all must "
                "drift along one line. Other mixtures can be scored, with `spectralkin compare`."
            )

    @property
    def equilibrium(self) -> tuple[float, float]:
        """The drift and the temperature that the first state's kinetic energy would give."""
        drift = np.average(self.drifts[0], weights=self.densities * self.masses)
        heats = self.temperatures[0] + self.masses * (self.drifts[0] - drift) ** 2 / 3
        return float(drift), float(np.average(heats, weights=self.densities))

    def _grid(self, index: int) -> AxisymmetricGrid:
        drift, temperature = self.equilibrium
        means = np.append(self.drifts[:, index], drift)
        speeds = np.sqrt(np.append(self.temperatures[:, index], temperature) / self.masses[index])
        ends = (float(min(means - REACH * speeds)), float(max(means + REACH * speeds)))
        radius = REACH * float(speeds.max())
        along, across = np.array([ends[1] - ends[0], radius]) / (SPACING * speeds.min())
        return AxisymmetricGrid((math.ceil(along), math.ceil(across)), range=ends, radius=radius)

    def _first_states(self) -> dict[str, Array]:
        states = {}
        for index, each in enumerate(self.species):
            along, across = each.grid.mesh
            square = (along - self.drifts[0, index]) ** 2 + across**2
            f = np.exp(-each.mass * square / (2 * self.temperatures[0, index]))
            states[each.name] = f * self.densities[index] / each.grid.integrate(f)
        return states

    def operator(self, kernel: Kernel) -> MixtureOperator:
        return MixtureOperator(self.species, kernel)

    def solve(self, operator: MixtureOperator, times: Array) -> list[Run]:
        """Each species' run. The MD's potential energy changes, so it has `correlations`."""
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            run = solve(
                operator,
                self._first_states(),
                times - times[0],
                age=0,
                tolerance=TOLERANCE,
                plasma=self.md.plasma,
                terms=correlations_like(self.md),
            )
        return list(run.species.values())
