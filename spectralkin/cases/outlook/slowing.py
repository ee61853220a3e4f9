"""The velocities that a thin beam passes through as it comes to rest.

While electrons slow it, it keeps its direction. It is scattered only once ions take over. So a
beam of fusion products needs a small part of the sphere of its first speed.
"""

from collections.abc import Sequence

import numpy as np

from spectralkin.cases.outlook.lumps import Fluid, Lumps, Population
from spectralkin.system.arrays import TINY

SPEEDS = np.geomspace(1, 0.02, 60)  # of the first
# 1 − cos θ has an exponential tail, with 1e-4 beyond 9 times its mean. Ions scatter half as much
# again as the fits below say, since their Coulomb logarithm exceeds that of the electrons.
TAIL = 14.0
FRINGE = 5e-4  # the share of a lump at that angle: its edge is held, but it need not be resolved


def slowing_paths(species: Sequence[Population]) -> list[list[Lumps]]:
    """For each species, the outline of each of its lumps that moves through the rest."""
    whole = Fluid.of((each.mass, [*each.first, *each.born]) for each in species)
    thermal = float(whole.mixed().temperature[0])
    spreads = [(each, spread) for each in species for spread in (*each.first, *each.born)]
    found: list[list[Lumps]] = [[] for _ in species]
    for beam, paths in zip(species, found, strict=True):
        for spread in (*beam.first, *beam.born):
            lumps = Lumps.of(spread)
            relative = np.where(lumps.share > FRINGE, lumps.vx - whole.velocity, 0.0)
            for point in {relative.argmin(), relative.argmax()}:
                if abs(relative[point]) < 2 * lumps.along[point]:
                    continue
                speeds = relative[point] * SPEEDS
                scattering = np.zeros(len(SPEEDS))
                drag = np.full(len(SPEEDS), TINY)
                for target, other in spreads:
                    if other is not spread:
                        # Fits to Chandrasekhar's functions, with one logarithm for every pair.
                        x = speeds**2 / (2 * other.variances[point].mean())
                        strength = target.charge**2 * other.density.mean()
                        scattering += strength * np.sqrt(x / (x + 1.8))
                        drag += strength * beam.mass / target.mass / (1 + 1.33 / x**1.5)
                # d ln⟨cos θ⟩ / d ln v is the rate of scattering over that of the drag.
                turned = np.append(0, np.cumsum(scattering / drag)[:-1])
                mean_cosine = np.exp(turned * np.log(SPEEDS[1]))
                cosine = np.maximum(1 - TAIL * (1 - mean_cosine), -1)
                sine = np.sqrt(1 - np.maximum(cosine, 0) ** 2)
                outline = Lumps.maxwellians(
                    whole.velocity[point] + speeds * cosine, thermal / beam.mass, FRINGE
                )
                paths.append(outline._replace(v_perp=abs(speeds) * sine))
    return found
