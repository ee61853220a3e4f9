"""The Fokker–Planck collisions of a batch of cells, on any kind of grid.

Every pair of species adds to one D and one F for each, and so does the bulk term. Each species'
scheme turns those into its rate, the wide-angle term is added, and the rate is projected so that
it has exactly the invariants that the other species give it.
"""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from spectralkin.collisions.bulk import add_bulk
from spectralkin.collisions.collective import collective_terms
from spectralkin.collisions.colliding import Colliding
from spectralkin.collisions.diffusion import make_semidefinite
from spectralkin.collisions.field_solvers import FieldSolvers
from spectralkin.collisions.floor import withhold_heat
from spectralkin.collisions.gaussians import tilt
from spectralkin.collisions.pairs import PairKernel
from spectralkin.collisions.response import Conditions, Response
from spectralkin.collisions.surroundings import Composition, Surroundings
from spectralkin.collisions.unlike import add_unlike
from spectralkin.collisions.wide_angle import add_wide_angle
from spectralkin.system.arrays import Array
from spectralkin.system.workers import Scratch
from spectralkin.velocity.interface import TENSOR_COMPONENTS, Pair, Settings, TiltingSolver
from spectralkin.velocity.invariants import invariants, norms
from spectralkin.velocity.maxwellian import maxwellians
from spectralkin.velocity.species import Species


def _unlike_pairs(species: Sequence[Species]) -> list[tuple[int, int]]:
    """The first of each is on the coarser grid. The order of the species does not matter."""

    def fineness(a: int) -> tuple[float, ...]:
        own = species[a]
        return -own.lattice.coarsest_spacing, own.mass, abs(own.charge), -own.lattice.size

    return list(itertools.combinations(sorted(range(len(species)), key=fineness), 2))


class Engine:
    """`kernels` has one for each pair a ≤ b. Any thread may use it."""

    def __init__(
        self,
        species: Sequence[Species],
        kernels: Mapping[tuple[int, int], PairKernel],
        scheme: str,
        settings: Settings,
    ) -> None:
        self.schemes = [each.grid.scheme(scheme, settings.workers) for each in species]
        lattices = [each.lattice for each in self.schemes]
        self.solvers = FieldSolvers(species, lattices, kernels, settings)
        self._species = species
        self._masses = [each.mass for each in species]
        self._kernels = kernels
        self._composition = Composition(species)
        self._unlike_pairs = _unlike_pairs(species)
        self._scratch = Scratch()

    def collide(
        self, states: Sequence[Array], sums: Array, given: Conditions, rates: Sequence[Array]
    ) -> Response:
        """Fill the rates, for states with the invariants `sums`. No cell is wholly empty."""
        count, cells, _ = sums.shape
        response = Response.at_rest(cells, count)
        gains = np.zeros(sums.shape)
        species = [self._begin(a, states[a], sums[a], rates[a], gains[a]) for a in range(count)]

        variances = np.array([each.sources.maxwellians.variance for each in species])
        around = self._composition.surroundings(sums, variances)
        pairs = self._pairs(around, given, response.beyond)
        terms = collective_terms(pairs, self._masses, around.densities)
        ions = [species[a] for a in terms]

        for a, own in enumerate(species):
            self._set_like_fields(a, own, pairs[a, a], given)
            diffusivity = make_semidefinite(own)
            response.slow[:, a] = diffusivity / variances[a]
        if count > 1:
            self._add_unlike_fields(species, pairs, given, response.friction)
        if terms:
            add_bulk(ions, list(terms.values()), around.centre)

        for a, own in enumerate(species):
            response.fast[:, a] = self.schemes[a].divergence(own.sources, own.fields, own.rate)
        if terms:
            add_wide_angle(ions, list(terms.values()), around.centre)
        for a, term in terms.items():
            response.slow[:, a] += term.diffusivity / variances[a] + term.frequency / 2
            response.fast[:, a] += term.frequency

        if count > 1:
            withhold_heat(species, response.friction)
            # What round-off leaves of the total goes to the species of most mass.
            heaviest = np.argmax(around.densities.T * self._masses, axis=1)
            gains[heaviest, np.arange(cells)] -= gains.sum(axis=0)
        for a, own in enumerate(species):
            response.projection[:] += self._project(a, own)
        return response

    def _pairs(
        self, around: Surroundings, given: Conditions, beyond: Array
    ) -> dict[tuple[int, int], Pair]:
        """Each pair's kernel is found in true units, and then turned into the cells' frames."""
        if given.scales is not None:
            around = around.in_true_units(given.scales)
        pairs = {key: each.in_cells(around, given, beyond) for key, each in self._kernels.items()}
        if given.scales is None:
            return pairs
        return {key: pair.in_frames(given.scales) for key, pair in pairs.items()}

    def _begin(self, a: int, f: Array, sums: Array, rate: Array, gains: Array) -> Colliding:
        """Fit a species' Maxwellian, and take the gradient of f less that of the Maxwellian."""
        species = self._species[a]
        scheme = self.schemes[a]
        sources = scheme.sources(f, maxwellians(species.lattice, sums))
        axes = len(scheme.lattice.axes)
        components = len(TENSOR_COMPONENTS[axes]) + axes
        fields = self._scratch(f"fields {a}", len(f), components, scheme.lattice.size)
        return Colliding(species, scheme.lattice, sources, fields, rate, gains)

    def _set_like_fields(self, a: int, own: Colliding, pair: Pair, given: Conditions) -> None:
        """The D and F that a species makes on itself. A kernel's tilt h multiplies both ends."""
        solve = self.solvers.of_pair(a, a, given)
        pair = pair._replace(amplitude=pair.amplitude / own.mass**2)
        values = own.sources.values
        h = tilt(pair, own.lattice, own.mass)
        if h is None:
            solve(values, pair, own.fields)
        elif isinstance(solve, TiltingSolver):
            solve(values, pair, own.fields, h)
        else:
            tilted = self._scratch(f"tilted {a}", *values.shape)
            solve(np.multiply(values, h[:, None], out=tilted), pair, own.fields)
            np.multiply(own.fields, h[:, None], out=own.fields)

    def _add_unlike_fields(
        self,
        species: Sequence[Colliding],
        pairs: Mapping[tuple[int, int], Pair],
        given: Conditions,
        friction: Array,
    ) -> None:
        """Add the D and F that each species makes on the others, and fill the `friction`."""
        for a, b in self._unlike_pairs:
            pair = pairs[a, b] if a < b else pairs[b, a].reversed()
            on_a = self.solvers.of_pair(a, b, given)
            on_b = self.solvers.of_pair(b, a, given)
            found = add_unlike(species[a], species[b], pair, on_a, on_b, self._scratch)
            friction[:, a, b] = friction[:, b, a] = found
        for own in species:  # raising each pair's D would add to the collisions of slow electrons
            make_semidefinite(own)

    def _project(self, a: int, own: Colliding) -> Array:
        """Give the rate the invariants that it gains. Gives the norm of what that adds."""
        lattice = own.species.lattice
        before = self._scratch(f"unprojected {a}", *own.rate.shape)
        before[:] = own.rate
        missing = own.gains / own.mass - invariants(own.rate, lattice)
        self.schemes[a].conserve(own.sources, own.rate, missing)
        return norms(np.subtract(own.rate, before, out=before), lattice)
