"""The collisions in one cell: every pair of species, summed into one D and one F for each.

    C_ab = (1/m_a) div ∫ W_ab [f_b' ∇f_a/m_a − f_a ∇'f_b'/m_b] dv'

A scheme measures each gradient from the species' own Maxwellian. In an unlike pair, both are
measured from that of the species on the coarser grid, so the difference is taken only at the
other's small velocities. What the pair exchanges is summed there too, and given to the first with
the opposite sign. That keeps the exchange of heat accurate, though it is smaller than the fields by
the mass ratio.
"""

import functools
import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from spectralkin.collisions import collective
from spectralkin.collisions.base import Response
from spectralkin.collisions.equilibrium import equilibrium, moment_sums
from spectralkin.collisions.pairs import Surroundings, carried_over
from spectralkin.kernels.analytic import Bell, Kernel, Landau
from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.workers import Scratch, Workers
from spectralkin.velocity.cube.fields.choice import field_solver
from spectralkin.velocity.cube.fields.lattice import FieldSolver, Pair
from spectralkin.velocity.cube.fields.semidefinite import make_semidefinite
from spectralkin.velocity.cube.fields.trend import Fill
from spectralkin.velocity.cube.schemes import SCHEMES
from spectralkin.velocity.cube.schemes.interface import Sources
from spectralkin.velocity.species import Species

WIDE_GRID = 9.0  # half width in thermal speeds, beyond which a grid is meant for fast ions


@compiled
def _per_mass(values: Array, mass: float, slope: Array, out: Array) -> None:
    """(w, g/m + w · slope)"""
    for x in range(values.shape[1]):
        for y in range(values.shape[2]):
            for z in range(values.shape[3]):
                w = out[0, x, y, z] = values[0, x, y, z]
                out[1, x, y, z] = values[1, x, y, z] / mass + w * slope[0, x]
                out[2, x, y, z] = values[2, x, y, z] / mass + w * slope[1, y]
                out[3, x, y, z] = values[3, x, y, z] / mass + w * slope[2, z]


@compiled
def _add_unlike(
    fields: Array, values: Array, mass: float, slope: Array, axis: Array, total: Array
) -> Array:
    """Add a pair's fields to a species'. Gives the mass, momentum and energy that it gains."""
    gains, n = np.zeros(5), len(axis)
    for x in range(n):
        for y in range(n):
            for i, (a, b, c) in enumerate(((0, 3, 4), (3, 1, 5), (4, 5, 2))):
                along_x, along_y, along_z = fields[a, x, y], fields[b, x, y], fields[c, x, y]
                force = work = 0.0
                for z in range(n):
                    flux = along_x[z] * values[1, x, y, z] + along_y[z] * values[2, x, y, z]
                    flux += (
                        along_z[z] * values[3, x, y, z]
                        - values[0, x, y, z] * fields[6 + i, x, y, z]
                    )
                    force -= flux
                    work -= flux * axis[z]
                gains[1 + i] += force
                gains[4] += work if i == 2 else force * axis[y if i else x]
                for z in range(n):
                    drag = (
                        along_x[z] * slope[0, x]
                        + along_y[z] * slope[1, y]
                        + along_z[z] * slope[2, z]
                    )
                    total[6 + i, x, y, z] += (fields[6 + i, x, y, z] - drag) / mass
            for part in range(6):
                for z in range(n):
                    total[part, x, y, z] += fields[part, x, y, z] / mass**2
    return gains * (axis[1] - axis[0]) ** 3


class Collisions:
    """`kernels` has one for each pair a ≤ b. Those in `as_given` are W_ab itself."""

    def __init__(
        self,
        species: Sequence[Species],
        kernels: Mapping[tuple[int, int], Kernel],
        scheme: str,
        tolerance: float,
        method: str,
        as_given: bool = False,
    ) -> None:
        self.species, self._kernels, self._as_given = species, kernels, as_given
        self.schemes = [SCHEMES[scheme](each.grid) for each in species]
        self._options, self._scratch = (tolerance, method), Scratch()
        self._solvers: dict[tuple[int, int, bool], FieldSolver] = {}

    def solver(self, a: int, b: int, is_local: bool) -> FieldSolver:
        """The solver of the fields that b makes on a."""
        if (a, b, is_local) not in self._solvers:
            kernel, (tolerance, method) = self._kernels[min(a, b), max(a, b)], self._options
            own = self.species[a]
            edge = own.grid.half_width * own.mass**0.5
            # Few modes serve only near pairs: not a kernel that grows, nor the drag on a fast ion.
            if kernel.is_convolution and (
                (a == b and edge > WIDE_GRID)
                or np.diff(kernel.radial(np.array([8 * edge, 16 * edge]))) > 0
            ):
                tolerance = 1e-7
            is_fixed = len(self.species) == 1 and own.mass == 1
            is_fixed = is_fixed and not (is_local and (kernel.thermal or kernel.is_family))
            lattices = self.schemes[a].lattice, self.schemes[b].lattice
            self._solvers[a, b, is_local] = field_solver(
                kernel, *lattices, tolerance, method, is_fixed
            )
        return self._solvers[a, b, is_local]

    def _pair(
        self, a: int, b: int, sources: Mapping[int, Sources], around: Surroundings, out: Response
    ) -> Pair:
        one, other, kernel = self.species[a], self.species[b], self._kernels[min(a, b), max(a, b)]
        temperature = around.temperature
        if self._as_given:
            spread = max(sources[each].equilibrium.variance for each in (a, b))
            return Pair(kernel.at(age=around.age), 1.0, around.centre, spread)
        if (
            len(self.species) > 1
            and isinstance(kernel, Landau)
            and (one.is_electron or other.is_electron)
        ):
            variances = sources[a].equilibrium.variance + sources[b].equilibrium.variance
            temperature = variances / (1 / one.mass + 1 / other.mass)
        pair, beyond = carried_over(kernel, one, other, around, temperature)
        out.beyond = out.beyond or beyond
        return pair

    def _unlike(
        self,
        a: int,
        b: int,
        sources: Mapping[int, Sources],
        totals: Mapping[int, Array],
        pair: Pair,
        is_local: bool,
        workers: Workers,
    ) -> tuple[Array, float]:
        """With a on the coarser grid. Gives what b gains, and the friction between them."""
        slopes, values = {}, {}
        for each in (a, b):
            mass, other = self.species[each].mass, self.species[a].mass
            offset = sources[each].offset / mass - sources[a].offset / other
            curvature = sources[each].curvature / mass - sources[a].curvature / other
            slopes[each] = offset[:, None] + curvature * self.schemes[each].lattice.axis
            values[each] = self._scratch(f"per mass {each}", *sources[each].values.shape)
            _per_mass(sources[each].values, mass, slopes[each], values[each])
        for target, source, seen in ((a, b, pair), (b, a, pair.reversed())):
            lattice, mass = self.schemes[target].lattice, self.species[target].mass
            fields = self._scratch(f"unlike {target}", 9, *lattice.shape)
            self.solver(target, source, is_local)(values[source], seen, fields, workers)
            gains = _add_unlike(
                fields, values[target], mass, slopes[target], lattice.axis, totals[target]
            )
        weight = abs(values[b][0])
        diffusion = max(float((fields[:3] * weight).sum() / (3 * weight.sum())), 0.0)
        masses, spread = self.species[a].mass + mass, sources[a].equilibrium.variance
        spread += sources[b].equilibrium.variance
        reduced = self.species[a].mass * mass / masses
        return gains, sources[b].equilibrium.density * diffusion / (reduced * spread)

    def _shares(
        self,
        sources: Mapping[int, Sources],
        pairs: Mapping[tuple[int, int], Pair],
        around: Surroundings,
        on_grid: bool,
    ) -> dict[int, collective.Share]:
        """Each species' part in the wide-angle term, on its grid, or else in the bulk term.

        Each partner adds what its pair's kernel has. At small age that is the exact sum rule for
        the mean square force on an ion: its charge times the density of charge.
        """
        heights, widths, reference = np.zeros(len(self.species)), 0.0, 1.0
        for (a, b), pair in pairs.items():
            if terms := pair.kernel.terms:
                bell, reference = terms.wide_angle if on_grid else terms.bulk, pair.reference
                for one, other in {(a, b), (b, a)}:
                    part = bell.height * pair.amplitude * sources[other].equilibrium.density
                    heights[one] += part
                    widths += part * bell.width * sources[one].equilibrium.density
        held = sum(heights[a] * each.equilibrium.density for a, each in sources.items())
        shares = {}
        for a in (a for a in sources if heights[a] > 0):
            species = self.species[a]
            axis = species.axis if on_grid else self.schemes[a].lattice.axis
            # All have the mean width, so that ν M is a Maxwellian of one temperature.
            bells = Bell(1.0, widths / held).along(axis, around.centre, reference / species.mass)
            height = heights[a] / species.mass / (reference if on_grid else species.mass)
            shares[a] = collective.Share(species, sources[a], axis, height, bells)
        return shares

    def __call__(
        self,
        states: Sequence[Array],
        rates: Sequence[Array],
        age: float,
        is_local: bool,
        workers: Workers,
        fill: Fill,
    ) -> Response:
        species, out = self.species, Response.at_rest(len(states))
        sources: dict[int, Sources] = {}
        for a, f in enumerate(states):
            out.equilibria[a] = found = equilibrium(species[a], moment_sums(f, species[a].axis))
            if found is None:
                rates[a][:] = 0.0
            else:
                sources[a] = self.schemes[a].sources(f, found, workers)
        if not sources:
            return out
        present = [species[a] for a in sources], [each.equilibrium for each in sources.values()]
        around = Surroundings.of(*present, age, is_local)
        totals, pairs, gains = {}, {}, np.zeros((len(states), 5))  # gains are of m (1, v, v²/2)
        for a, each in sources.items():
            pair = pairs[a, a] = self._pair(a, a, sources, around, out)
            totals[a] = self._scratch(f"total {a}", 9, *each.values.shape[1:])
            scaled = pair._replace(amplitude=pair.amplitude / species[a].mass ** 2)
            solver = self.solver(a, a, is_local)
            fill(functools.partial(solver, each.values, scaled, totals[a], workers), totals[a])
            out.slow[a] = make_semidefinite(totals[a], each.values[0]) / each.equilibrium.variance
            self.schemes[a].secure(each, totals[a])

        by_spacing = sorted(sources, key=lambda a: (-species[a].grid.spacing, species[a].mass))
        for a, b in itertools.combinations(by_spacing, 2):
            pair = pairs[a, b] = self._pair(a, b, sources, around, out)
            gained, friction = self._unlike(a, b, sources, totals, pair, is_local, workers)
            gains[b] += gained
            gains[a] -= gained
            out.friction[a, b] = out.friction[b, a] = friction
        for a, each in sources.items() if len(sources) > 1 else ():
            # Raising each pair's D alone would add to the collisions of slow electrons.
            make_semidefinite(totals[a], each.values[0])

        bulk, wide = (self._shares(sources, pairs, around, on_grid) for on_grid in (False, True))
        jumps = {a: self._scratch(f"jumps {a}", *states[a].shape) for a in wide}
        for shares, term, arrays in (
            (bulk, collective.add_bulk, totals),
            (wide, collective.wide_angle, jumps),
        ):
            moved = term(list(shares.values()), [arrays[a] for a in shares]) if shares else []
            for (a, share), gained in zip(shares.items(), moved, strict=True):
                gains[a] += species[a].mass * gained
                out.slow[a] += share.height / (
                    2 if shares is wide else sources[a].equilibrium.variance
                )
        # What round-off leaves of the total goes to the species that holds the most mass.
        gains[max(sources, key=lambda a: species[a].mass * sources[a].equilibrium.density)] -= (
            gains.sum(axis=0)
        )

        for a, each in sources.items():
            out.fast[a] = self.schemes[a].diverge(each, totals[a], rates[a], workers)
            if a in wide:
                np.add(rates[a], jumps[a], out=rates[a])
                out.fast[a] += wide[a].height
            self.schemes[a].conserve(each, rates[a], gains[a] / species[a].mass, workers)
        return out
