"""Mixtures beside exact solutions and published figures. Each gives a relative error."""

from collections.abc import Callable, Sequence

import numpy as np

import spectralkin as sk
from spectralkin.plasma.distributions import BKW, Moved
from spectralkin.system.arrays import Array
from spectralkin.velocity.grid import Grid
from validation import references

DEUTERON = 3670.0  # in electron masses
GridKind = Callable[[int, float], Grid]
"""From points and a half width."""
CUBE = sk.VelocityGrid


def thermal(
    masses: Sequence[float],
    charges: Sequence[float],
    densities: Sequence[float],
    heats: Sequence[float],
    points: int,
    hottest: float = 0,
    kind: GridKind = CUBE,
) -> tuple[list[sk.Species], dict[str, Array]]:
    """Maxwellians at rest, each on a grid that holds it."""
    species, states = [], {}
    for name, mass, charge, density, heat in zip(
        "abcdef", masses, charges, densities, heats, strict=False
    ):
        grid = kind(points, 5.5 * (max(heat, hottest) / mass) ** 0.5)
        species.append(sk.Species(name, grid, mass, charge))
        states[name] = density * sk.initial_state("maxwellian", temperature=heat / mass).on(grid)
    return species, states


def split_species(scheme: str, kernel: sk.Kernel, points: int = 32, kind: GridKind = CUBE) -> float:
    """Two equal halves of one species, against the whole, relative to its change."""
    grid = kind(points, 6.0)
    ratios = [1, 1.5, 2.5] if kind is CUBE else [1, 2, 2]
    f = sk.initial_state("bi-maxwellian", ratios=ratios).on(grid)
    options = {"times": [0, 1], "age": 0, "tolerance": 2e-4}
    whole = sk.solve(sk.CollisionOperator(grid, kernel, scheme), f, **options).f[1]  # type: ignore[arg-type]
    halves = sk.MixtureOperator([sk.Species(name, grid) for name in "ab"], kernel, scheme)
    parts = sk.solve(halves, {"a": f / 2, "b": f / 2}, **options).species.values()  # type: ignore[arg-type]
    return float(
        np.linalg.norm(sum(each.f[1] for each in parts) - whole) / np.linalg.norm(whole - f)
    )


def mixture_bkw(scheme: str, points: int, kind: GridKind = CUBE) -> float:
    """The error of the rate. With W_ab = B_ab u² P, Σ_b B_ab n_b/(m_a m_b) is 1 for both."""
    masses, densities, k = (1.0, 3.0), (0.4, 0.6), 0.7
    species = [
        sk.Species(n, kind(points, 6 / m**0.5), m) for n, m in zip("ab", masses, strict=True)
    ]

    def states(k: float) -> dict[str, Array]:
        placed = (
            Moved(BKW(k), n, np.zeros(3), 1 / m) for n, m in zip(densities, masses, strict=True)
        )
        return {a.name: state.on(a.grid) for a, state in zip(species, placed, strict=True)}

    def kernel(strength: float) -> sk.Kernel:
        return sk.CM1(lambda u: strength * u**2)

    kernels = {("a", "a"): kernel(1), ("a", "b"): kernel(3), ("b", "b"): kernel(9)}
    rates = sk.MixtureOperator(species, kernels, scheme, tolerance=1e-4)(states(k))
    above, below = states(k + 1e-5), states(k - 1e-5)
    exact = {name: (above[name] - below[name]) / 2e-5 * 4 * (1 - k) for name in rates}
    return max(float(np.linalg.norm(rates[n] - exact[n]) / np.linalg.norm(exact[n])) for n in rates)


def first_heating(scheme: str, ratio: float, points: int = 32, kind: GridKind = CUBE) -> float:
    masses, charges, heats = np.array([1, ratio]), np.array([1.0, 2.0]), np.array([1.5, 0.75])
    species, states = thermal([1, ratio], [1, 2], [1, 0.4], [1.5, 0.75], points, 1.3, kind)
    rate = sk.MixtureOperator(species, sk.Landau(1.0), scheme)(states)["a"]
    found = species[0].grid.moments(rate).energy * 2 / 3
    return found / references.heating_rate(masses, charges, 0.4, heats) - 1


def electrons_and_deuterons(scheme: str, points: int = 32, kind: GridKind = CUBE) -> sk.Run:
    """From a ratio of 2, for a dozen times that of their exchange of heat."""
    species, states = thermal([1, DEUTERON], [-1, 1], [1, 1], [2, 1], points, 1.5, kind)
    return sk.solve(sk.MixtureOperator(species, sk.Landau(1.0), scheme), states, [0, 40_000])


def conductivity(scheme: str, charge: int, points: int = 32, kind: GridKind = CUBE) -> float:
    species, states = thermal([1, 1e4], [-1, charge], [1, 1 / charge], [1, 1], points, kind=kind)
    tau = 1 / (2 / 3 * np.sqrt(2 / np.pi) * charge)
    field = 1e-3 / tau
    operator = sk.MixtureOperator(species, sk.Landau(1.0), scheme)
    runs = sk.solve(operator, states, [0, 200 * tau], field=sk.Field(applied=field)).species
    current = (runs["b"].velocity - runs["a"].velocity)[-1, 0]
    return float(current / field / (32 / (3 * np.pi) * tau * references.SPITZER_HARM[charge]) - 1)
