"""The momentum and the heat that ions pass to their neighbours through their potential.

    stress = −ζ (∂V/∂x − V/r),        flux of e = −λ ∂θ/∂x

These are the potential parts of the viscosity, along x, and of the conductivity. A collision
operator has only the kinetic parts. `coefficients` gives ζ and λ.

Each divergence is the transpose of its gradient, so both conserve and raise the entropy.
"""

import math

import numpy as np

from spectralkin.mesh.geometry import Geometry
from spectralkin.system.arrays import TINY, Array
from spectralkin.system.compiled import compiled
from spectralkin.terms.correlations.coefficients import fitted, in_a_run
from spectralkin.terms.correlations.mixture import DENSITY
from spectralkin.terms.correlations.smoothing import GHOSTS, padded_cells
from spectralkin.velocity.invariants import EMPTY

# Of the rate at which the fastest ion crosses a cell. Diffusion is held below it, so that it needs
# no shorter steps. That matters only beside a vacuum, and from about Γ = 10 on cells near a/2.
FASTEST = 0.4


@compiled
def _transfer(
    padded: Array,
    radii: Array,
    volumes: Array,
    spacing: float,
    most: float,
    fit: Array,
    masses: Array,
    ions: Array,
    currents: Array,
    energies: Array,
    capacities: Array,
    betas: Array,
    baths: Array,
) -> Array:
    cells = len(ions)
    inertia = np.full(cells, EMPTY)
    velocity = np.zeros(cells)
    viscosity = np.full(cells, TINY)
    conductivity = np.full(cells, TINY)
    for cell in range(cells):
        count = capacity = 0.0
        for s in range(len(masses)):
            count += ions[cell, DENSITY, s]
            capacity += ions[cell, DENSITY, s] * capacities[cell, s]
            inertia[cell] += masses[s] * ions[cell, DENSITY, s]
            velocity[cell] += masses[s] * currents[cell, s]
        velocity[cell] = velocity[cell] / inertia[cell] if count > 0 else 0.0
        if count > 0 and energies[cell] < 0:
            zeta, lam = in_a_run(fit, ions[cell], masses, energies[cell], baths[cell])
            viscosity[cell] += min(zeta, most * inertia[cell])
            conductivity[cell] += min(lam, most * capacity)

    out = np.zeros((3, cells))
    for cell in range(cells):
        left, right = padded[cell + GHOSTS - 1], padded[cell + GHOSTS + 1]
        behind = radii[cell + 1] / (radii[cell] * 2 * spacing)
        ahead = radii[cell + 1] / (radii[cell + 2] * 2 * spacing)
        strain = ahead * velocity[right] - behind * velocity[left]
        stress = strain * 3 / (1 / viscosity[left] + 1 / viscosity[cell] + 1 / viscosity[right])
        out[0, right] -= volumes[cell] * stress * ahead / (volumes[right] * inertia[right])
        out[0, left] += volumes[cell] * stress * behind / (volumes[left] * inertia[left])
        out[1, cell] = stress * strain

        # The flux is λ θ² ∂β/∂x. T stands in for θ where that is far hotter, or infinite.
        beta = max(abs(betas[left] + betas[right]) / 2, baths[cell] / 2)
        flux = 2 / (1 / conductivity[left] + 1 / conductivity[right]) / beta**2
        flux *= volumes[cell] * (betas[right] - betas[left]) / (2 * spacing) ** 2
        out[2, right] += flux / volumes[right]
        out[2, left] -= flux / volumes[left]
    return out


class Transfer:
    """`reach` is that of the smoothing, and `speed` that of the fastest ion."""

    def __init__(self, geometry: Geometry, masses: Array, reach: float, speed: float) -> None:
        # The square roots of the areas stand for r. Its ghost carries the sign of V/r in a mirror.
        radii = np.sqrt(geometry.areas[1:]) + np.sqrt(geometry.areas[:-1])
        radii = np.pad(radii, 1, mode="edge")
        for side, end in enumerate(geometry.mesh.ends):
            if end not in ("periodic", "inflow", "absorbing") and geometry.areas[-side]:
                radii[-side] *= -1
        widest = max(
            geometry.spacing**2, 2 * math.e * reach**2
        )  # one over the greatest k² that is felt
        most = FASTEST * speed / geometry.spacing * widest
        self._fixed = (
            padded_cells(geometry.mesh),
            radii,
            geometry.volumes,
            geometry.spacing,
            most,
            fitted(),
            masses,
        )

    def __call__(self, *profiles: Array) -> Array:
        """The acceleration, the heating by viscosity, and that by conduction: [3, cell]."""
        return _transfer(*self._fixed, *profiles)
