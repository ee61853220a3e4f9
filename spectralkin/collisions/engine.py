"""The Fokker–Planck collisions of a batch of cells, on any kind of grid.

Every pair of species adds to one D and one F for each, and so does the bulk term. Each species'
scheme turns those into its rate, the wide-angle term is added, and the rate is projected so that
it has exactly the invariants that the other species give it.
"""

import functools
import itertools
import threading
from collections.abc import Mapping, Sequence

import numpy as np

from spectralkin.collisions.bells import Collective, bell, collective_terms, tilt
from spectralkin.collisions.bulk import Diffuser, add_bulk
from spectralkin.collisions.diffusion import make_semidefinite, mean_diffusivity
from spectralkin.collisions.pairs import Composition, PairKernel, Surroundings
from spectralkin.collisions.response import Conditions, Response
from spectralkin.collisions.unlike import Partner, slope_per_mass
from spectralkin.collisions.wide_angle import wide_angle_rates
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Scratch, Workers
from spectralkin.velocity.interface import TENSOR_COMPONENTS, FieldSolver, Pair, Sources
from spectralkin.velocity.invariants import invariants, norms
from spectralkin.velocity.maxwellian import maxwellians
from spectralkin.velocity.species import Species


class Engine:
    """`kernels` has one for each pair a ≤ b. Any thread may use it."""

    def __init__(
        self,
        species: Sequence[Species],
        kernels: Mapping[tuple[int, int], PairKernel],
        scheme: str,
        tolerance: float,
        method: str,
        workers: Workers,
    ) -> None:
        self.species = species
        self.schemes = [each.grid.scheme(scheme, workers) for each in species]
        self._masses = [each.mass for each in species]
        self._composition = Composition(species)
        self._kernels = kernels
        self._tolerance = tolerance
        self._method = method
        self._workers = workers
        self._scratch = Scratch()
        self._solvers: dict[tuple[int, int, bool], FieldSolver] = {}
        self._lock = threading.Lock()

    @functools.cached_property
    def _unlike_pairs(self) -> list[tuple[int, int]]:
        """The first of each is on the coarser grid. The order of the species does not matter."""

        def coarseness(a: int) -> tuple[float, ...]:
            own = self.species[a]
            return -own.lattice.coarsest_spacing, own.mass, abs(own.charge), -own.lattice.size

        return list(itertools.combinations(sorted(range(len(self.species)), key=coarseness), 2))

    def _new_solver(self, a: int, b: int, is_fixed: bool) -> FieldSolver:
        own = self.species[a]
        kernel = self._kernels[min(a, b), max(a, b)].kernel
        lattices = (self.schemes[a].lattice, self.schemes[b].lattice)
        options = (self._tolerance, self._method, is_fixed, self._workers, own.mass)
        return own.grid.field_solver(kernel, *lattices, *options)

    def solver(self, a: int, b: int, follows_cell: bool) -> FieldSolver:
        """That of the fields that b makes on a."""
        is_fixed = self._masses == [1.0] and not self._kernels[0, 0].varies(follows_cell)
        if (a, b, is_fixed) not in self._solvers:
            with self._lock:
                if (a, b, is_fixed) not in self._solvers:
                    self._solvers[a, b, is_fixed] = self._new_solver(a, b, is_fixed)
        return self._solvers[a, b, is_fixed]

    def _fields(
        self, name: str, a: int, b: int, values: Array, pair: Pair, follows_cell: bool
    ) -> Array:
        """Those that the sources of b make on a, in the work array of this name."""
        target, source = self.schemes[a].lattice, self.schemes[b].lattice
        count = len(TENSOR_COMPONENTS[len(target.axes)]) + len(target.axes)
        fields = self._scratch(f"{name} {a}", len(values), count, target.size)
        factor = tilt(pair, source, pair.masses[1])
        if factor is not None:
            values = np.multiply(values, factor, out=self._scratch(f"tilted {b}", *values.shape))
        self.solver(a, b, follows_cell)(values, pair, fields)
        if factor is not None:
            fields *= factor if a == b else tilt(pair, target, pair.masses[0])
        return fields

    def _collide_unlike(
        self,
        a: int,
        b: int,
        pair: Pair,
        sources: Sequence[Sources],
        totals: Sequence[Array],
        follows_cell: bool,
    ) -> tuple[Array, Array]:
        """Add to the total fields of both. Gives what b gains, and the friction between them."""
        common = slope_per_mass(sources[a], self._masses[a])

        def partner(c: int) -> Partner:
            room = self._scratch(f"per mass {c}", *sources[c].values.shape)
            return Partner(sources[c], self._masses[c], self.schemes[c].lattice, common, room)

        coarse, fine = partner(a), partner(b)
        on_coarse = self._fields("unlike", a, b, fine.values, pair, follows_cell)
        coarse.add_fields(on_coarse, totals[a])
        on_fine = self._fields("unlike", b, a, coarse.values, pair.reversed(), follows_cell)
        fine.add_fields(on_fine, totals[b])

        one, other = sources[a].maxwellians, sources[b].maxwellians
        reduced_mass = 1 / (1 / self._masses[a] + 1 / self._masses[b])
        diffusivity = mean_diffusivity(on_fine, sources[b], self.schemes[b].lattice)
        friction = other.density * diffusivity / (reduced_mass * (one.variance + other.variance))
        return fine.gains(on_fine), friction

    def _add_bulk(
        self,
        terms: Mapping[int, Collective],
        around: Surroundings,
        sources: Sequence[Sources],
        totals: Sequence[Array],
    ) -> dict[int, Array]:
        """Gives the invariants that each species gains."""
        diffusers = []
        for a, own in terms.items():
            lattice = self.schemes[a].lattice
            diffusivity = bell(lattice, around.centre, own.variances[0], own.diffusivity)
            diffusers.append(Diffuser(self._masses[a], lattice, sources[a], diffusivity, totals[a]))
        return dict(zip(terms, add_bulk(diffusers), strict=True))

    def _wide_angle(
        self, terms: Mapping[int, Collective], around: Surroundings, states: Sequence[Array]
    ) -> dict[int, Array]:
        species = [self.species[a] for a in terms]
        frequencies = [
            bell(each.lattice, around.centre, own.variances[1], own.frequency)
            for each, own in zip(species, terms.values(), strict=True)
        ]
        rates = wide_angle_rates(species, [states[a] for a in terms], frequencies)
        return dict(zip(terms, rates, strict=True))

    def _project(self, a: int, sources: Sources, rate: Array, wanted: Array | float) -> Array:
        """Give the rate the invariants that are `wanted`. Gives the norm of what that adds."""
        lattice = self.species[a].lattice
        before = self._scratch(f"unprojected {a}", *rate.shape)
        before[:] = rate
        self.schemes[a].conserve(sources, rate, wanted - invariants(rate, lattice))
        return norms(np.subtract(rate, before, out=before), lattice)

    def collide(
        self, states: Sequence[Array], sums: Array, given: Conditions, rates: Sequence[Array]
    ) -> Response:
        """Fill the rates, for states with the invariants `sums`. No cell is wholly empty."""
        count, cells = sums.shape[:2]
        response = Response.at_rest(cells, count)
        sources = [
            scheme.sources(f, maxwellians(each.lattice, own))
            for scheme, f, each, own in zip(self.schemes, states, self.species, sums, strict=True)
        ]
        variances = np.array([each.maxwellians.variance for each in sources])
        around = self._composition.surroundings(sums, variances)
        pairs = {
            key: kernel.in_cells(around, given, response.beyond)
            for key, kernel in self._kernels.items()
        }

        totals = []  # each species' fields
        for a, own in enumerate(sources):
            like = pairs[a, a]._replace(amplitude=pairs[a, a].amplitude / self._masses[a] ** 2)
            fields = self._fields("total", a, a, own.values, like, given.follows_cell)
            lattice = self.schemes[a].lattice
            make_semidefinite(fields, lattice)
            response.slow[:, a] = mean_diffusivity(fields, own, lattice) / variances[a]
            totals.append(fields)

        gains = np.zeros((count, cells, 5))  # of m (1, v, v²/2), from the other species
        for a, b in self._unlike_pairs:
            pair = pairs[a, b] if a < b else pairs[b, a].reversed()
            gained, friction = self._collide_unlike(a, b, pair, sources, totals, given.follows_cell)
            gains[b] += gained
            gains[a] -= gained
            response.friction[:, a, b] = response.friction[:, b, a] = friction
        if count > 1:  # raising each pair's D alone would add to the collisions of slow electrons
            for fields, scheme in zip(totals, self.schemes, strict=True):
                make_semidefinite(fields, scheme.lattice)

        terms = collective_terms(pairs, self._masses, around.densities)
        bulk_gains = self._add_bulk(terms, around, sources, totals) if terms else {}
        for a, scheme in enumerate(self.schemes):
            response.fast[:, a] = scheme.divergence(sources[a], totals[a], rates[a])
        jumps = self._wide_angle(terms, around, states) if terms else {}
        for a, own in terms.items():
            np.add(rates[a], jumps[a], out=rates[a])
            response.slow[:, a] += own.diffusivity / variances[a] + own.frequency / 2
            response.fast[:, a] += own.frequency
            if count > 1:
                moved = bulk_gains[a] + invariants(jumps[a], self.species[a].lattice)
                gains[a, :, 1:] += self._masses[a] * moved[:, 1:]

        if count > 1:  # what round-off leaves of the total goes to the species of most mass
            heaviest = np.argmax(around.densities.T * self._masses, axis=1)
            gains[heaviest, np.arange(cells)] -= gains.sum(axis=0)
        for a, mass in enumerate(self._masses):
            response.projection[:] += self._project(a, sources[a], rates[a], gains[a] / mass)
        return response
