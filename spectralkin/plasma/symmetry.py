"""Whether a distribution of velocities is symmetric about the x axis, and if not, why not."""

from collections.abc import Callable

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError

ANGLES = np.array([0.0, 0.7, 1.9, 3.3, 4.1, 5.6])  # about x; no lesser symmetry has them all


def refusal(what: str, cause: str) -> InputError:
    return InputError(
        f"{what} is not symmetric about x, as an axisymmetric grid needs: {cause}. Make it "
        "symmetric or, unless the space is a sphere, use the cube."
    )


def asymmetry_of_moments(mean: Array, variances: Array, allowed: float) -> str | None:
    """`allowed` is a share of the thermal speed, or of its square."""
    if np.abs(mean[1:]).max() > allowed * np.sqrt(variances.max()):
        return f"it moves across x, at vy = {mean[1]:.3g} and vz = {mean[2]:.3g}"
    if abs(variances[1] - variances[2]) > allowed * variances[1:].sum():
        ratio = variances[1] / variances[2]
        return f"its temperature along y is {ratio:.3g} times that along z; only x may differ"
    return None


def asymmetry_of_shape(
    density: Callable[[Array, Array, Array], Array], mean: Array, variances: Array
) -> str | None:
    """It is probed on rings, out to four thermal speeds."""
    steps = np.arange(0.04, 4, 0.17)
    vx = mean[0] + np.sqrt(variances[0]) * np.append(-steps, steps)[:, None, None]
    radii = np.sqrt(variances[1]) * steps[:, None]
    values = density(vx, radii * np.cos(ANGLES), radii * np.sin(ANGLES))
    # A ring may be made of many Gaussians, which leave a ripple.
    if np.ptp(values, axis=-1).max() > 1e-3 * values.max():
        return "its shape changes with the angle about x"
    return None
