"""The choices that a fit has. They live here so that a recipe is checked without torch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spectralkin.system.arrays import Array

Progress = Callable[[str, float], object]  # the name of a stage, and the share of it that is done


class Form(NamedTuple):
    on_u: bool
    on_r: bool
    anisotropic: bool


FORMS = {
    "landau": Form(False, False, False),
    "cm1": Form(True, False, False),
    "cm2": Form(True, True, True),
    "cm2-isotropic": Form(True, True, False),
    "cm2-without-r": Form(True, False, True),
}
AGED_FORM = "cm2-plasma"
TERMS = ("shape", "tilt", "bulk", "wide-angle")  # of that form, which an ablation may leave out


@dataclass(frozen=True)
class FitSettings:
    form: str = "cm2"
    smoothness: float = 10.0
    width: int = 24
    iterations: int = 600
    seed: int = 0


def resampled(count: int, rng: np.random.Generator) -> Array:
    """How often each of so many runs is drawn, in as many draws."""
    return rng.multinomial(count, np.full(count, 1 / count))
