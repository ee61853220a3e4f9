"""Cases that had no part in choosing three tuned numbers. Each gives its relative errors.

The numbers are the ions' artificial viscosity `STRENGTH`, the rings' limiter `MOST_DRAIN`, and the
step's `SPECTRAL_SHARE` and `POSITIVE_SHARE` of the time tolerance.
"""

import math

import numpy as np

import spectralkin as sk
from spectralkin.kernels.catalogue import FAMILY
from spectralkin.velocity.grid import SCHEMES
from validation import axisymmetric, electrons
from validation.electrons import Figures, maxwellians
from validation.markdown import table


def sound_in_a_cold_flow(cells: int = 32, sound: float = 12.0, flow: float = 6.0) -> Figures:
    """One period of the wave that runs against the flow, which would grow with no viscosity.

    Its speed is √(c² + 3σ²) to 0.02%, and Landau's damping is nothing.
    """
    slab = sk.Slab(2 * np.pi, cells)
    speed, wave = math.sqrt(sound**2 + 3), 1e-3 * np.cos(slab.x)
    grid = sk.AxisymmetricGrid((28, 6), range=(flow - 6, flow + 6), radius=5)
    vx = grid.mesh[0] - flow
    f = maxwellians(grid, 1.0, flow) * (1 + sound**2 * wave[:, None, None] * vx / (-speed - vx))
    period = 2 * np.pi / speed
    operator = sk.CollisionOperator(grid, None, "finite-volume")
    run = sk.solve(operator, f, [0, period], space=slab, terms=sk.Electrons("isothermal", sound**2))
    before, after = run.density @ np.exp(-1j * slab.x)
    change = after / before * np.exp(1j * (flow - speed) * period)
    return {"speed": np.angle(change) / (2 * np.pi), "amplitude": abs(change) - 1}


def cold_cloud() -> Figures:
    grid = sk.AxisymmetricGrid((128, 10), half_width=26, radius=5)
    found = electrons.gaussian_cloud("finite-volume", heat=30.0, grid=grid)
    return {name: found[name] for name in ("n", "V", "T_e")}


def two_beams(points: int = 32) -> float:
    """Finite volume's change in ⟨v_x²⟩ and ⟨v_x⁴⟩ as beams merge, against a fine spectral run's."""

    def changes(scheme: str, count: int) -> np.ndarray:
        grid = sk.AxisymmetricGrid(count, 6.5)
        beams = sk.GaussianMixture([3, 1], [[-0.8, 0, 0], [2.4, 0, 0]], [0.3, 0.25]).on(grid)
        operator = sk.CollisionOperator(grid, sk.Landau(1.0), scheme)
        first, last = sk.solve(operator, beams, [0, 2], tolerance=2e-4).f
        return np.array([grid.integrate((last - first) * grid.mesh[0] ** k) for k in (2, 4)])

    return float(abs(changes("finite-volume", points) / changes("spectral", 64) - 1).max())


def time_error(scheme: str, masses: tuple[float, ...], tolerance: float = 2e-3) -> float:
    """Of the change in f, with the default kernel, against steps that are 100 times as accurate."""
    species = [sk.Species(f"m{m}", sk.AxisymmetricGrid(24, 7 / m**0.5), m) for m in masses]
    f = {
        a.name: axisymmetric.bi_maxwellian(a.grid, heat / a.mass, 0.7 / a.mass) / len(masses)
        for a, heat in zip(species, (1.8, 0.6), strict=False)
    }
    operator = sk.MixtureOperator(species, sk.load_kernel(FAMILY, 1.0), scheme)
    found, exact = (
        sk.solve(operator, f, [0, 8], tolerance=t) for t in (tolerance, tolerance / 100)
    )
    return max(
        axisymmetric.distance(
            a.grid, *(np.diff(r.species[a.name].f, axis=0)[0] for r in (found, exact))
        )
        for a in species
    )


def untuned() -> dict[str, str]:
    """The table of docs/verification.md."""
    rings = sk.CollisionOperator(axisymmetric.GRID, sk.Landau(1.0), "finite-volume")
    found: dict[tuple[str, str], Figures] = {
        ("viscosity", "sound against a cold flow, 32 cells"): sound_in_a_cold_flow(),
        ("viscosity", "Gaussian cloud, T_e = 30 T"): cold_cloud(),
        ("limiter", "NRL, 32 × 16 points"): {
            "T⊥ = 3 T∥": axisymmetric.isotropisation(rings, 3),
            "T∥ = 6 T⊥": axisymmetric.isotropisation(rings, 1 / 6),
        },
        ("limiter", "two beams that merge"): {f"{n} points": two_beams(n) for n in (32, 48)},
        ("step", "isotropisation"): {each: time_error(each, (1,)) for each in SCHEMES},
        ("step", "masses 1 and 6"): {each: time_error(each, (1, 6)) for each in SCHEMES},
    }
    rows = [
        [*names, "; ".join(f"{key}: {error:.2g}" for key, error in errors.items())]
        for names, errors in found.items()
    ]
    return {"untuned": table(["number", "case", "relative errors"], rows)}
