"""The times that a run saves, and those of them at which it keeps f."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, choose

KEEPS = ("all", "ends", "last", "none")


def check_times(times: ArrayLike) -> Array:
    try:
        values = np.array(times, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"times must be a list of numbers, in 1/ω_p: {error}") from error
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"times must be a list of one or more finite numbers, not {times!r}.")
    for before, after in itertools.pairwise(values):
        if after <= before:
            raise InputError(f"times must increase, but {after:g} follows {before:g}.")
    return values


def kept_times(times: Array, keep: str | ArrayLike | None, in_space: bool) -> Array:
    """Those of the times at which f itself is kept: by default all, or in space the two ends."""
    if keep is None or isinstance(keep, str):
        which = choose(keep or ("ends" if in_space else "all"), KEEPS, "choice of times to keep")
        chosen = {"all": times, "ends": times[[0, -1]], "last": times[-1:], "none": times[:0]}
        return np.unique(chosen[which])
    wanted = check_times(keep)
    nearest = times[[abs(times - time).argmin() for time in wanted]]
    for time, found in zip(wanted, nearest, strict=True):
        if abs(time - found) > 1e-6 * np.ptp(times):
            raise InputError(
                f"f can be kept only at one of the times, and {time:g} is not. The nearest is "
                f"{found:g}."
            )
    return np.unique(nearest)
