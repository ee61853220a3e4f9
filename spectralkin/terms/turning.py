"""How a straight path turns from the tangent towards the radius, in a sphere.

    ∂f/∂t = −G f / r,        G f = ∂(v⊥² f)/∂v_x − (1/v⊥) ∂(v_x v⊥² f)/∂v⊥

G of the cell's Maxwellian M is known exactly, and is taken explicitly. At rest it cancels the
divergence of the shells, so a uniform plasma stays still. G (f − M) is stiff near the centre, and
is implicit. Its fluxes are upwind and of second order, so that one sweep over the grid solves it.
Both parts are projected so as to keep the mass and the energy.
"""

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled
from spectralkin.system.errors import InputError
from spectralkin.terms.state import State
from spectralkin.terms.term import Term
from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
from spectralkin.velocity.invariants import EMPTY, add_moments, invariants
from spectralkin.velocity.lattice import Lattice
from spectralkin.velocity.maxwellian import maxwellians

# A neighbour's pressure counts up to this multiple of a cell's, so that a front pushes no vacuum.
STEEPEST = 3.0


@compiled
def _sweep(
    g: Array, weights: Array, inverts: bool, vx: Array, along: Array, rings: Array, out: Array
) -> None:
    """out = weight · G g for each cell; or, if it `inverts`, out = (1 + weight · G)⁻¹ g.

    Particles move to greater v_x at the rate `along` each ring. They move outwards in v⊥ while
    v_x < 0, and inwards after. `rings` is [outwards or inwards, 3, ring]: the ring's area, the
    2π ρ² of the face that it leaves by, and the extrapolation to that face.
    """
    _, count, width = g.shape
    entering = np.empty(width)  # the flux along v_x from the row before
    for cell in range(len(g)):
        known = out[cell] if inverts else g[cell]
        entering[:] = 0.0
        for i in range(count):
            inwards = int(vx[i] > 0)
            ahead = 0.5 if i > 0 else 0.0  # the extrapolation along v_x
            passing = 0.0  # the flux across rings from the one before
            behind = 0.0
            for step in range(width):
                k = width - 1 - step if inwards else step
                area, face, beyond = (
                    rings[inwards, 0, k],
                    rings[inwards, 1, k],
                    rings[inwards, 2, k],
                )
                forwards = along[k] if i < count - 1 else 0.0
                sideways = abs(vx[i]) * face
                before = known[i - 1, k] if i > 0 else 0.0
                own = forwards * (1 + ahead) + sideways * (1 + beyond) / area
                others = entering[k] + forwards * ahead * before
                others += (passing + sideways * beyond * behind) / area
                if inverts:
                    value = (g[cell, i, k] + weights[cell] * others) / (1 + weights[cell] * own)
                    out[cell, i, k] = value
                else:
                    value = g[cell, i, k]
                    out[cell, i, k] = weights[cell] * (own * value - others)
                entering[k] = forwards * (value + ahead * (value - before))
                passing = sideways * (value + beyond * (value - behind))
                behind = value


def _rings(grid: AxisymmetricGrid) -> Array:
    """The table of `_sweep`. Nothing crosses the grid's edge, or the axis."""
    nodes = grid.lattice.axes[1]
    edges = grid.ring_edges[1:-1]
    faces = 2 * np.pi * edges**2
    gaps = np.diff(nodes)
    outwards = (edges[1:] - nodes[1:-1]) / gaps[:-1]
    inwards = (nodes[1:-1] - edges[:-1]) / gaps[1:]
    return np.array(
        [
            [grid.lattice.areas, np.append(faces, 0), np.pad(outwards, 1)],
            [grid.lattice.areas, np.append(0, faces), np.pad(inwards, 1)],
        ]
    )


def _keep_mass_and_energy(
    change: Array, maxwellian: Array, lattice: Lattice, momentum: Array | float = 0.0
) -> None:
    """Take them out of the change, and add some momentum along the radius."""
    wanted = -invariants(change, lattice)
    wanted[:, 1] = momentum
    add_moments(change, maxwellian, wanted, lattice)


def _pressures(f: Array, moments: Array, lattice: Lattice) -> tuple[Array, Array]:
    """The thermal and the ram pressure along the radius, over the mass.

    The second fades out above the speed of sound, where a correction to it would upset the heat.
    """
    ram = moments[:, 1] ** 2 / np.maximum(moments[:, 0], EMPTY)
    thermal = np.maximum(f @ (lattice.weights * lattice.velocities[0] ** 2) - ram, 0)
    return thermal, ram * (thermal / np.maximum(thermal + ram, EMPTY))


class Turning(Term):
    name = "the sphere's curvature"
    keeps_momentum = False
    is_stiff = True

    def __init__(self, first: State) -> None:
        space = self._space = first.space
        grids = [each.grid for each in space.species if isinstance(each.grid, AxisymmetricGrid)]
        if len(grids) < len(space.species):
            raise InputError(
                "A sphere needs axisymmetric velocities, and not a cube: v_x is along the radius. "
                "Use grid: {shape: axisymmetric}, or in Python an AxisymmetricGrid."
            )
        self._rings = [_rings(grid) for grid in grids]
        self._inverse_radii = 1 / space.mesh.x[space.own]

    def _swept(self, index: int, g: Array, weight: float, inverts: bool) -> Array:
        """weight · G g/r for one species; or, if it `inverts`, (1 + weight · G/r)⁻¹ g."""
        lattice = self._space.species[index].lattice
        out = np.empty_like(g)
        along = lattice.plane[3] / lattice.spacing
        tables = (lattice.axis, along, self._rings[index])
        _sweep(lattice.lines(g), weight * self._inverse_radii, inverts, *tables, lattice.lines(out))
        return out

    def _maxwellian(self, index: int, f: Array) -> Array:
        lattice = self._space.species[index].lattice
        return maxwellians(lattice, invariants(f, lattice)).values()

    def _pressure_correction(self, own: Array) -> Array:
        """The momentum that turns the divergence of the pressure over a shell into that at its x.

        The two differ at order (Δr/r)², which would leave an error at the centre that no number of
        cells removes. Momentum is not conserved in a sphere, so nothing is lost by this.
        """
        space = self._space
        mesh = space.mesh
        pressure = space.team.all_cells(own)
        padded = np.pad(pressure, 1, mode="edge")
        before = np.minimum(padded[:-2], STEEPEST * pressure)
        after = np.minimum(padded[2:], STEEPEST * pressure)
        spreading = np.diff(mesh.areas) / space.volumes
        mean_area = (mesh.areas[:-1] + mesh.areas[1:]) / 2
        # The shell's divergence less 2p/r + ∂p/∂r, in the terms of p, its slope and its curvature.
        correction = (spreading - 2 / mesh.x) * pressure
        correction += (mean_area / space.volumes - 1 / mesh.spacing) * (after - before) / 2
        correction += spreading * (after - 2 * pressure + before) / 12
        return correction[space.own]

    def add_rate(self, state: State, time: float, rate: State) -> None:
        for index, species in enumerate(self._space.species):
            lattice = species.lattice
            vx, v_perp = lattice.velocities
            moments = invariants(state[index], lattice)
            own = maxwellians(lattice, moments)
            values = own.values()
            drift = own.offset[:, :1]  # u m/kT
            change = self._inverse_radii[:, None] * (2 * vx - drift * v_perp**2)  # −G M/(r M)
            thermal, ram = _pressures(state[index], moments, lattice)
            push = self._pressure_correction(thermal + ram)
            ram_push = push - self._pressure_correction(thermal)

            inverse = 1 / (np.maximum(own.density, EMPTY) * own.variance)[:, None]
            peculiar = vx - own.mean[:, :1]
            # The push's work is taken back from the radial motion alone.
            change -= push[:, None] * inverse * drift * (2 * peculiar**2 - v_perp**2) / 3
            # The ram pressure lies along the radius alone, so its push carries heat too.
            skew = peculiar * (peculiar**2 / own.variance[:, None] - 3) / 2
            change += ram_push[:, None] * inverse * skew
            change *= values
            _keep_mass_and_energy(change, values, lattice, push)
            rate[index] += change

    def stiff_rate(self, state: State, time: float) -> State:
        rates = []
        for index, f in enumerate(state.distributions):
            maxwellian = self._maxwellian(index, f)
            rates.append(self._swept(index, f - maxwellian, -1.0, inverts=False))
            _keep_mass_and_energy(rates[-1], maxwellian, self._space.species[index].lattice)
        return state.as_rate(rates)

    def solve_stiff(self, b: State, time: float, weight: float) -> State:
        solutions = []
        for index, given in enumerate(b.distributions):
            f = given
            for _ in range(2):  # the second pass has the solution's Maxwellian, for second order
                maxwellian = self._maxwellian(index, f)
                excess = given - maxwellian
                change = self._swept(index, excess, weight, inverts=True) - excess
                _keep_mass_and_energy(change, maxwellian, self._space.species[index].lattice)
                f = given + change
            solutions.append(f)
        return b.with_distributions(solutions)

    def damp(self, defect: State, state: State, time: float, weight: float) -> None:
        for index, values in enumerate(defect.distributions):
            defect[index] = self._swept(index, values, weight, inverts=True)
