"""The type of every array in the package, and a guard for dividing by one."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
TINY = 1e-300  # the least divisor: it keeps 0/0 finite, and is no threshold of the physics
