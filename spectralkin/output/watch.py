"""Warnings that a grid or a kernel does not suit a state. Each is given once in a run."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from spectralkin.collisions.base import Response
from spectralkin.stepping.equation import Equation
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning
from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.species import by_species

MOST_UNRESOLVED = 0.05  # share of a state's norm in the shortest waves, for the spectral scheme
MOST_UNDERSHOOT = 0.01  # of the maximum of f
MOST_AT_EDGE = 1e-3  # share of the mass
ENTROPY_NOISE = 1e-6  # for unit mass
FAST = 5.5  # thermal speeds
THIN = 1e-3  # of the densest cell: thinner ones give no warning
SPECTRAL_REMEDY = "Use more points, or the scheme 'finite-volume', which keeps f ≥ 0."


def unresolved_share(f: Array) -> float:
    """The part of the norm of f in waves beyond 80% of the Nyquist wave along some axis."""
    power = np.abs(np.fft.fftn(f / abs(f).max())) ** 2
    long = np.abs(np.fft.fftfreq(len(f))) <= 0.4
    return float(np.sqrt(max(1 - power[np.ix_(long, long, long)].sum() / power.sum(), 0.0)))


def why_unresolved(f: Array) -> str | None:
    """Why Fourier derivatives would ring on this state, if they would."""
    if (share := unresolved_share(f)) > MOST_UNRESOLVED:
        return f"{share:.0%} of it is in the grid's shortest waves"
    high = f > 0.1 * f.max()
    if any((np.roll(high, side, axis) & (f == 0)).any() for axis in range(3) for side in (1, -1)):
        return "it has sharp fronts beside empty cells"
    return None


def edge_share(f: Array) -> float:
    """The part of the mass in the outermost layer of cells."""
    return float(1 - f[1:-1, 1:-1, 1:-1].sum() / f.sum())


def has_fast_ions(f: Array, grid: VelocityGrid) -> bool:
    """Whether far more ions are fast than in a Maxwellian as wide as the state's widest axis."""
    moments = grid.moments(f)
    squares = [(v - mean) ** 2 for v, mean in zip(grid.mesh, moments.mean, strict=True)]
    x = FAST / math.sqrt(
        max(grid.spacing**2, *(grid.integrate(f * s) / moments.mass for s in squares))
    )
    if moments.temperature < 1:  # the kernel's speeds are the reference plasma's
        x = max(x, FAST)
    thermal = math.erfc(x / math.sqrt(2)) + math.sqrt(2 / math.pi) * x * math.exp(-x * x / 2)
    beyond = sum(squares) > FAST**2
    far = sum(squares) > (FAST + 2) ** 2
    return grid.integrate(f * beyond) > (3 * thermal + 2e-5) * moments.mass or (
        grid.integrate(f * far) > (thermal / 100 + 1e-7) * moments.mass
    )


class Watch:
    """Every process calls it alike, and the first one speaks."""

    def __init__(self, equation: Equation) -> None:
        self._equation, self._said = equation, set[str]()
        self._first_entropy = self._peak = -math.inf
        densities = equation.vlasov.sums(equation.first)[..., 0]
        self._thin, self._amount = (
            THIN * densities.max(axis=0),
            densities.sum() * equation.vlasov.spacing,
        )

    def _say(self, found: dict[str, str]) -> None:
        """Messages by their kinds."""
        for rank in self._equation.team.allgather(found):
            for kind in rank.keys() - self._said:
                self._said.add(kind)
                if self._equation.team.rank == 0:
                    warnings.warn(rank[kind], AccuracyWarning, stacklevel=2)

    def _place(self, time: float, cell: int) -> str:
        slab = self._equation.slab
        return f"t = {time:.4g}" + (
            f" and x = {slab.x[self._equation.vlasov.own][cell]:.4g}" if slab else ""
        )

    def _held(self, state: Array) -> list[tuple[int, int, Array]]:
        """The cell, the species and the state, wherever there is enough of it to matter."""
        species = self._equation.species
        return [
            (cell, index, f)
            for cell, columns in enumerate(state)
            for index, f in enumerate(by_species(species, columns))
            if species[index].grid.integrate(f) > max(self._thin[index], 1e-120)
        ]

    def before(self) -> None:
        """What the grid or the kernel will get wrong about the first state."""
        equation, operator, found = self._equation, self._equation.operator, {}
        held, kernel = self._held(equation.first), operator.kernel
        for _, index, f in held[:: len(held) // 8 + 1]:
            each = equation.species[index]
            grid, whose = each.grid, f"the state of {each.name}" if each.name else "this state"
            if not operator.keeps_positive and (cause := why_unresolved(f)):
                found[f"resolution {index}"] = (
                    f"The spectral scheme does not resolve {whose} on {grid.points} points: "
                    f"{cause}, so f will ring and go negative. {SPECTRAL_REMEDY}"
                )
            if kernel is None or each.name:
                continue
            temperature = grid.moments(f).temperature
            if kernel.thermal and not equation.is_local and abs(temperature - 1) > 0.05:
                found["temperature"] = (
                    f"The state's temperature is {temperature:.3g} times the one at which the "
                    f"kernel {kernel.name} holds. Scale the state to ⟨v²⟩ = 3, and choose the "
                    "kernel for the plasma at the state's own temperature."
                )
            is_bounded = getattr(kernel, "stops_at_its_data", False)
            if (is_bounded or operator.reach(equation.is_local) < math.inf) and has_fast_ions(
                f, grid
            ):
                found["fast ions"] = (
                    f"The state has fast ions, beyond {FAST:g} σ, which the kernel {kernel.name} "
                    + (
                        "will not slow as it should: its MD had none. Use cm2-plasma."
                        if is_bounded
                        else "slows only roughly at this tolerance. Use a tolerance of 0.001."
                    )
                )
        if len(equation.species) > 1 and getattr(kernel, "stops_at_its_data", False):
            sums = equation.vlasov.sums(equation.first).sum(axis=0)
            ions = [
                (a, s[1:4] / s[0])
                for a, s in zip(equation.species, sums, strict=True)
                if s[0] > 0 and a.charge > 0
            ]
            if any(
                math.dist(u, w) ** 2 * min(a.mass, b.mass) > FAST**2
                for a, u in ions
                for b, w in ions
            ):
                found["fast ions"] = (
                    f"One species is a beam of fast ions, which the kernel {kernel.name} will not "
                    "slow as it should: its MD had none. Use cm2-plasma."
                )
        self._say(found)

    def grids(self, state: Array, time: float) -> None:
        """Whether a state has outgrown its grid, or has become too narrow for it."""
        found: dict[str, str] = {}
        for cell, index, f in self._held(state):
            each, place = self._equation.species[index], self._place(time, cell)
            grid, whose = each.grid, f"the state of {each.name}" if each.name else "the state"
            if (share := edge_share(f)) > MOST_AT_EDGE:
                found.setdefault(
                    f"edge {index}",
                    f"At {place}, the grid cuts off {whose}: {share:.2%} of its mass is in the "
                    f"outermost cells. Use a half_width larger than {grid.half_width:.3g}.",
                )
            if (depth := -f.min() / f.max()) > MOST_UNDERSHOOT:
                found.setdefault(
                    f"undershoot {index}",
                    f"At {place}, {whose} is negative by {depth:.1%} of its maximum: the grid "
                    f"does not resolve it. {SPECTRAL_REMEDY}",
                )
            elif (variance := grid.moments(f).temperature) < (
                0.6 if each.name or self._equation.slab else 1
            ) * grid.spacing**2:
                found.setdefault(
                    f"resolution {index}",
                    f"At {place}, the grid does not resolve {whose}: its thermal speed, "
                    f"{max(variance, 0) ** 0.5:.3g}, is below the spacing, {grid.spacing:.3g}. Use "
                    "more points or a smaller half_width.",
                )
        self._say(found)

    def entropy(self, state: Array, time: float, entropy: float, tolerance: float) -> None:
        if self._first_entropy == -math.inf:
            self._first_entropy = entropy
        self._peak = max(self._peak, entropy)
        fall, gain = self._peak - entropy, self._peak - self._first_entropy
        is_real = fall > ENTROPY_NOISE * self._amount + tolerance * gain
        if not is_real or not self._equation.is_isolated or "entropy" in self._said:
            return
        states = [f for _, _, f in self._held(state)]
        own = [
            max((edge_share(f) for f in states), default=0),
            max((-f.min() / f.max() for f in states), default=0),
        ]
        edge, depth = np.max(self._equation.team.allgather(own), axis=0)
        if edge > max(depth, 1e-5):
            cause = "the state reaches the grid's edge. Use a larger half_width."
        elif depth > 1e-6:
            cause = f"the grid does not resolve f, which is negative by {depth:.1e} of its top. "
            cause += SPECTRAL_REMEDY
        else:
            cause = "the steps or the grid are too coarse. Lower time_tolerance, or add points."
        fallen = f"By t = {time:.4g}, the entropy has fallen by {fall:.2g}."
        self._say({"entropy": f"{fallen} Most likely {cause}"})

    def kernel_range(self, responses: Sequence[Response], time: float) -> None:
        if "range" in self._said or not self._equation.is_local:
            return
        found: dict[str, str] = {}
        for cell, response in enumerate(responses):
            densities = [own.density if own else 0.0 for own in response.equilibria]
            if response.beyond and (densities > self._thin).any():
                found.setdefault(
                    "range",
                    f"At {self._place(time, cell)}, the plasma has {response.beyond}, which is "
                    f"the range of the kernel {self._equation.operator.kernel.name}. Wherever "
                    "that is so, the kernel at the end of its range is used.",
                )
        self._say(found)

    def iterations(self, misses: Array, time: float) -> None:
        """`misses` are each cell's last residual, over the one that was allowed."""
        slab = self._equation.slab
        if slab and misses.max() > 10 and "iterations" not in self._said:
            message = (
                f"At t = {time:.4g} and x = {slab.x[misses.argmax()]:.4g}, the implicit "
                "collisions did not converge, so they are only roughly right there. They still "
                "conserve. The grid may not resolve the state; else use a smaller time tolerance."
            )
            self._say({"iterations": message})
