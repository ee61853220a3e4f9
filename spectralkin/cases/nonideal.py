"""Rough figures for what correlations do to a case, from its first state alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectralkin.cases.gridding import population
from spectralkin.cases.outlook.choice import Surroundings
from spectralkin.cases.outlook.lumps import Fluid
from spectralkin.cases.starts import Plan
from spectralkin.plasma.coulomb import screening_temperature
from spectralkin.plasma.equation_of_state import one_ion, spline_table
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import TINY, Array
from spectralkin.terms.correlations.mixture import fill_cell
from spectralkin.terms.correlations.start import Correlations
from spectralkin.terms.electrons.electrons import Electrons
from spectralkin.velocity.species import electrons_among

PLACES = 24  # that are looked at, among those that hold ions
HELD = 0.01  # of the greatest density: a thinner place has too few ions to count
NOTABLE = 0.1  # of the pressure or of the heat capacity
SLIGHT = 0.05  # of T: any grid has room for such a rise
OVERSHOOT = 1.2  # of the last change in T, at the first peak of the ringing


class Place(NamedTuple):
    ions: Array
    """One cell of `mixture.ions_of`."""
    temperature: float
    point: int

    def sums(self, beta: float) -> Array:
        """The energy, pressure, entropy and heat capacity, for each ion. It compiles nothing."""
        densities, couplings, screenings, _ = self.ions
        beta = max(beta, 1e-30)
        pairs = zip(couplings * beta, screenings, strict=True)
        each = np.array([one_ion(spline_table(), *pair) for pair in pairs])
        return densities @ each / densities.sum() / [beta, beta, 1, 1]


class Survey:
    def __init__(
        self,
        plans: Sequence[Plan],
        around: Surroundings,
        plasma: Plasma,
        electrons: Electrons | None,
    ) -> None:
        self.species = [population(plan, around) for plan in plans]
        self.plasma = plasma
        self.electrons = electrons
        self.mesh = mesh = around.mesh
        # The cells at which the species are given.
        self.cells = [0] if mesh is None else np.searchsorted(mesh.x, np.asarray(around.x))

    def places(self, at_end: bool = False) -> list[Place]:
        """With `at_end`, sources and losses have acted, and nothing else has."""
        spreads = [each.last if at_end else each.first for each in self.species]
        fluids = [Fluid.of([(a.mass, own)]) for a, own in zip(self.species, spreads, strict=True)]
        densities = np.column_stack([each.density for each in fluids])
        temperatures = np.column_stack([each.temperature for each in fluids]) + TINY
        charges = np.array([each.charge for each in self.species])
        is_ion = np.logical_not(electrons_among(self.species))  # type: ignore[arg-type]
        if np.ptp(np.sign(charges[is_ion])):
            return []

        plasma = self.plasma
        charges = abs(charges)
        squares = np.full(len(densities), plasma.screening**2 / (3 * plasma.coupling))  # 1/λ²
        if self.electrons:
            density = densities @ charges * plasma.charge
            kelvins = plasma.temperature * self.electrons.temperatures(self.mesh)[self.cells]
            kelvins = screening_temperature(plasma.density * density, kelvins)
            squares = density / plasma.charge**2 * plasma.temperature / kelvins
        elif not is_ion.all():
            squares = (densities / temperatures)[:, ~is_ion] @ charges[~is_ion] ** 2

        densities, charges = densities[:, is_ion], charges[is_ion]
        screenings = np.sqrt(3 * plasma.coupling * squares)
        counts = densities.sum(axis=1)
        # A few fast ions, such as alpha particles, say little about the rest.
        means = np.exp(np.vecdot(densities, np.log(temperatures[:, is_ion])) / (counts + TINY))
        held = np.flatnonzero(counts > HELD * counts.max())
        places = []
        for point in held[:: len(held) // PLACES + 1]:
            ions = np.empty((4, len(charges)))
            masses = np.ones(len(charges))  # which play no part here
            fill_cell(densities[point], charges, masses, plasma.coupling, screenings[point], ions)
            places.append(Place(ions, float(means[point]), point))
        return places

    def heating(self, correlations: Correlations) -> float:
        """The most that T will rise, as the ions move apart from where they start or are born."""
        start = correlations.start(self.mesh)
        first = {}
        for place in self.places():
            beta = 1 / place.temperature
            if start.betas is not None:
                cells = self.mesh.cells if self.mesh else 1
                beta = np.broadcast_to(start.betas, cells)[self.cells][place.point]
            first[place.point] = place.sums(beta)[0] * place.ions[0].sum()
        rises = [0.0]
        for at_end in {False, any(each.born for each in self.species)}:
            for place in self.places(at_end):
                energy = first.get(place.point, 0.0) / place.ions[0].sum()
                rise = 0.0
                for _ in range(8):  # the correlations hold less heat than the motion does
                    settled = place.sums(1 / (place.temperature + rise))[0]
                    rise = max(rise / 3 + 2 / 3 * (energy - settled) / 1.5, 0.0)
                rises.append(rise * (rise > SLIGHT * place.temperature))
        return OVERSHOOT * max(rises)

    def ideal_notice(self) -> str | None:
        """For a run without correlations, if they would matter."""
        pressure = capacity = 0.0
        for place in self.places() or self.places(at_end=True):
            _, excess, _, heat_capacity = place.sums(1 / place.temperature)
            pressure = max(pressure, -excess / place.temperature)
            capacity = max(capacity, heat_capacity / 1.5)
        if max(pressure, capacity) < NOTABLE or not math.isfinite(pressure):
            return None
        return (
            f"The ions are taken as an ideal gas, but `correlations: true` would lower their "
            f"pressure by up to {pressure:.0%} and raise their heat capacity by {capacity:.0%}."
        )
