"""What a fluid of electrons does to the ions: it heats or cools them, and it drives flows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectralkin.cases.outlook.lumps import Fluid, Lumps, Population
from spectralkin.kernels.analytic import Landau
from spectralkin.mesh.mesh import Mesh
from spectralkin.plasma.profiles import Spread
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import TINY, Array
from spectralkin.terms.electrons.electrons import Electrons
from spectralkin.terms.electrons.fluid import Electron
from spectralkin.terms.electrons.transport import MAXWELLIAN_MEAN

DEEPEST = 8.0  # e-folds of an expansion that are held: 3e-4 of the ions are faster
AFFORDED = 5e-3  # the thinnest share that a cube holds
RUNGS = 9  # levels of pressure at which it is sampled
MARGIN = 2.0  # on the rate of exchange, whose logarithm is only the reference plasma's
FOCUSING = 4.0  # how much hotter a shock is once it has converged in a sphere, over a few cells


@dataclass(frozen=True)
class ElectronOutlook:
    electron: Electron
    temperature: Array
    """At the points where the species are given."""
    is_isothermal: bool
    strength: float
    """Landau's between electrons and ions, times the scale of their exchange."""

    @classmethod
    def of(
        cls,
        electrons: Electrons,
        plasma: Plasma | None,
        mesh: Mesh | None,
        x: Array | None,
        strength: float | None,
    ) -> "ElectronOutlook":
        """`strength` is that of the ions' own collisions, if they collide."""
        temperature = electrons.temperatures(mesh)
        if mesh and x is not None:
            temperature = np.interp(x, mesh.x, temperature)
        exchange = float(strength is not None) if electrons.exchange is None else electrons.exchange
        strength = strength or (Landau.from_plasma(plasma).strength if plasma else 0.0)
        is_isothermal = electrons.model == "isothermal"
        return cls(Electron.of(plasma), temperature, is_isothermal, exchange * strength)

    def _density(self, species: Sequence[Population]) -> Array:
        charge = sum(a.charge * spread.density for a in species for spread in a.first)
        return np.maximum(charge, 0) / self.electron.charge

    def targets(self, species: Sequence[Population]) -> list[Population]:
        """The electrons as a species, if they slow a beam."""
        if not self.strength:
            return []
        ions = Fluid.of((each.mass, each.first) for each in species)
        variances = np.outer(self.temperature / self.electron.mass, np.ones(3))
        spread = Spread(self._density(species), np.outer(ions.velocity, [1, 0, 0]), variances)
        return [Population(self.electron.mass, -self.electron.charge, [spread])]

    def _exchanged(self, species: Sequence[Population], duration: float) -> list[Array]:
        """The ions' temperatures at the end, beside their own electrons or conducted heat."""
        ions = Fluid.of((each.mass, each.last) for each in species)
        density = self._density(species) + TINY
        coupling = sum(
            a.charge**2 / a.mass * spread.density for a in species for spread in a.last
        ) / (ions.density + TINY)
        coupling *= MAXWELLIAN_MEAN * self.strength * self.electron.charge**2 * density
        coupling *= math.sqrt(self.electron.mass)
        share = 1.0 if self.is_isothermal else density / (density + ions.density)
        found = []
        for temperature in (self.temperature, np.average(self.temperature, weights=density)):
            exponent = 2 * MARGIN * duration * coupling / (share * temperature**1.5 + TINY)
            gap = share * (temperature - ions.temperature)
            found.append(ions.temperature - gap * np.expm1(-exponent))
        return found

    def _falls(
        self, species: Sequence[Population], mesh: Mesh, way: int
    ) -> tuple[Array, Array, float]:
        """Levels of ln(greatest/flux of momentum) down to which the flux falls along `way`.

        Also the steepest slope of that logarithm above each, and the width of what is dense.
        """
        ions = Fluid.of((each.mass, each.first) for each in species)
        flux = self._density(species) * self.temperature + ions.density * ions.temperature
        flux = (flux + ions.momentum * ions.velocity + TINY)[::way]
        spacing = mesh.length / len(flux)
        width = spacing * flux.sum() / flux.max()
        ahead = mesh.ends[way > 0]
        beyond = {"periodic": flux[0], "absorbing": TINY}.get(str(ahead), flux[-1])
        depths = np.log(flux.max()) - np.log(np.append(flux, beyond))
        slopes = np.diff(depths) / spacing
        deepest = (depths - np.minimum.accumulate(depths)).max()
        levels = np.linspace(0, min(deepest, DEEPEST), RUNGS)[1:]
        steepest = [slopes[depths[:-1] <= level].max(initial=0) for level in levels]
        return levels, np.array(steepest), width

    def _driven(
        self, species: Sequence[Population], mesh: Mesh, duration: float, collides: bool
    ) -> list[list[Lumps]]:
        """At a step, ions that have thinned by k e-folds move at k times their speed of sound.

        A gentler slope gives them less, and so does a short run. What they run into is shocked.
        """
        ions = Fluid.of((each.mass, each.first) for each in species)
        density = self._density(species)
        temperature = np.average(self.temperature, weights=density * self.temperature + TINY)
        together = temperature * density.sum() / (ions.inertia.sum() + TINY)
        found: list[list[Lumps]] = [[] for _ in species]
        for way in (-1, 1):
            levels, slopes, width = self._falls(species, mesh, way)
            meets_plasma = collides and levels[-1] < DEEPEST
            for each, lumps in zip(species, found, strict=True):
                alone = temperature * abs(each.charge) / (self.electron.charge * each.mass)
                sound = math.sqrt(together if meets_plasma else max(alone, together))
                machs = np.minimum(
                    levels / (1 + meets_plasma), slopes * min(width, sound * duration)
                )
                first = Lumps.joined([Lumps.of(spread) for spread in each.first])
                for level, mach in zip(levels, machs, strict=True):
                    moved = first.moved(way * mach * sound)
                    lumps.append(moved._replace(share=first.share * math.exp(-level)))
                cooling = max(1 - machs[-1] / 4, 0.5)  # no even grid follows it all the way
                across = first.across * (cooling if collides or mesh.dimensions == 3 else 1)
                lumps.append(first._replace(along=cooling * first.along, across=across))
                if meets_plasma:
                    flow = min(machs[-1], 1.5) * sound
                    focusing = FOCUSING if mesh.dimensions == 3 and way < 0 else 1.0
                    heat = focusing * flow**2 / 3 * ions.inertia.sum() / ions.density.sum()
                    lumps.append(first.moved(way * flow, heat / each.mass))
        return found

    def lumps(
        self, species: Sequence[Population], mesh: Mesh | None, duration: float, collides: bool
    ) -> list[list[Lumps]]:
        """For each species."""
        found: list[list[Lumps]] = [[] for _ in species]
        if mesh and self._density(species).any():
            found = self._driven(species, mesh, duration, collides)
        if self.strength:
            ions = Fluid.of((each.mass, each.last) for each in species)
            for temperature in self._exchanged(species, duration):
                for each, lumps in zip(species, found, strict=True):
                    variance = np.maximum(temperature, TINY) / each.mass
                    lumps.append(Lumps.maxwellians(ions.velocity, variance, ions.share))
        return found

    def spreads(
        self, species: Sequence[Population], mesh: Mesh | None, duration: float, collides: bool
    ) -> list[list[Spread]]:
        """The `lumps` that a cube can afford to hold."""

        def spread(lumps: Lumps) -> Spread:
            variances = np.column_stack([lumps.along, lumps.across, lumps.across]) ** 2
            return Spread(1.0 * (lumps.share > AFFORDED), np.outer(lumps.vx, [1, 0, 0]), variances)

        return [list(map(spread, own)) for own in self.lumps(species, mesh, duration, collides)]
