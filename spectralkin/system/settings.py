"""Whether a stored file was made with the settings that are asked for."""

import math
from typing import Any


def same_settings(one: Any, other: Any) -> bool:
    """Equality, but for the round-off of converting units."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(
            same_settings(one[key], other[key]) for key in one
        )
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(same_settings, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)
