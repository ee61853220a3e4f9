"""Small random cases, each of which can be written down in many ways that mean the same."""

import math
import random
from dataclasses import dataclass
from typing import Any

from spectralkin import Plasma
from spectralkin.plasma.units import PROTON_MASS

BASE = Plasma.parse("1e22 cm^-3", "8 eV")  # Γ = 0.63; every number that is drawn is in its units
OPEN_ENDS = ("mirror", "absorbing", "inflow", "wall")


@dataclass(frozen=True)
class Wording:
    """What must not matter."""

    plasma: Plasma = BASE
    labels: tuple[str, ...] = ("first", "second", "third")
    is_reversed: bool = False
    sign: int = 1
    shares: tuple[float, ...] = (0.0, 0.5, 1.0)
    """The saved times, as shares of the run."""


class Writer:
    """The case of a seed. It draws the same numbers in any wording, and gives each its unit."""

    def __init__(self, seed: int, wording: Wording) -> None:
        self.wording = wording
        self.draw = draw = random.Random(seed)
        self.geometry = draw.choice([None, None, "slab", "slab", "sphere"])
        self.is_cube = self.geometry != "sphere" and draw.random() < 0.25
        self.duration = draw.uniform(0.5, 3) * (1 if self.geometry else draw.choice([1, 10, 1e4]))
        self.has_electrons = self.chance(0.25)
        self.has_correlations = self.chance(0.25)
        self.is_of_ions = self.has_electrons or self.has_correlations

    def chance(self, probability: float) -> bool:
        return self.draw.random() < probability

    def speed(self, value: Any) -> str:
        return f"({value})*{BASE.velocity_unit!r} m/s"

    def temperature(self, value: Any) -> str:
        return f"({value})*{BASE.temperature!r} K"

    def in_x(self) -> str:
        """A formula between 0 and 1."""
        if not self.geometry:
            return "1"
        return self.draw.choice(["1", "(1 + cos(2*pi*x/L))/2", "step(x - 0.5*L)", "x/L"])

    def in_t(self) -> str:
        """A formula between 0 and 1, whose mean over the run is of the order of 1."""
        share = f"t*{self.wording.plasma.time_unit / BASE.time_unit / self.duration!r}"
        on = self.draw.choice([0.5, self.draw.uniform(0, 0.8)])  # 0.5 is a saved time
        width = self.draw.uniform(0.02, 0.3)
        return self.draw.choice(
            [
                "1",
                f"step({share} - {on})",
                f"step({on} - {share})",
                f"step({share} - {on})*step({on + width} - {share})",
                f"exp(-(({share} - {on})/{width / 2})^2)",
                f"sin({share}/{width})^2",
                f"max(0, {share} - {on})",
            ]
        )

    def over_the_run(self, most: float) -> str:
        """A rate in x and t that adds up to at most so much."""
        return f"{self.draw.uniform(0.2, 1) * most / self.duration}*{self.in_x()}*{self.in_t()}"

    def state(self, mass: float) -> dict[str, Any]:
        drifts = [self.draw.uniform(-0.5, 0.5) / math.sqrt(mass) for _ in range(2)]
        state: dict[str, Any] = {
            "name": "maxwellian",
            "mean": [
                self.speed(f"{drifts[0]}*{self.in_x()}"),
                self.speed(drifts[1] * self.is_cube),
                0,
            ],
            "temperature": self.temperature(f"0.8 + {self.draw.uniform(0, 0.5)}*{self.in_x()}"),
        }
        if self.chance(0.5):
            state |= {"name": "bi-maxwellian", "ratios": [self.draw.uniform(0.6, 1.6), 1, 1]}
        return state

    def contents(self, mass: float, points: int) -> dict[str, Any]:
        """The keys that a species and a case of one species share."""
        keys: dict[str, Any] = {"initial": self.state(mass), "grid": {"points": points}}
        keys["grid"]["shape"] = "cube" if self.is_cube else "axisymmetric"
        if self.is_cube or self.chance(0.7):
            keys["grid"]["half_width"] = self.speed(5.2 / math.sqrt(mass))
        if self.chance(0.3):
            rate = f"({self.over_the_run(0.5)})*{BASE.source_unit!r} m^-3/s"
            keys["source"] = self.state(mass) | {"density": rate}
        if self.chance(0.3):
            keys["loss"] = f"({self.over_the_run(1)})*{BASE.frequency_unit!r} 1/s"
        return keys

    def species(self, points: int, signs: list[int]) -> dict[str, Any]:
        found = {}
        for label in self.wording.labels[: self.draw.choice([1, 2, 2, 2 if self.is_cube else 3])]:
            may_be_light = not self.geometry and not self.is_of_ions
            mass = self.draw.choice([1, 1, 2, 4, 12, *[0.005] * may_be_light])
            charge = self.draw.choice([1, 1, 2]) * self.draw.choice(signs) * self.wording.sign
            density = f"{self.draw.uniform(0.2, 0.5)}*(1 + 0.3*{self.in_x()})"
            found[label] = self.contents(mass, points) | {
                "mass": f"{mass * PROTON_MASS!r} kg",
                "charge": f"{charge} e",
                "density": f"({density})*{BASE.density!r} m^-3",
            }
        return dict(reversed(found.items())) if self.wording.is_reversed else found

    def end(self) -> Any:
        kind = self.draw.choice(OPEN_ENDS)
        wall = {"wall": {"temperature": self.temperature(self.draw.uniform(0.8, 1.3))}}
        return wall if kind == "wall" else kind

    def space(self) -> dict[str, Any]:
        boundary = self.end()
        if self.geometry == "slab":
            boundary = "periodic" if self.chance(0.3) else {"left": boundary, "right": self.end()}
        return {
            "geometry": self.geometry,
            "length": f"{self.draw.uniform(6, 30) * BASE.length_unit!r} m",
            "cells": self.draw.randint(3, 4 if self.is_cube else 8),
            "boundary": boundary,
        }

    def case(self) -> dict[str, Any]:
        plasma = self.wording.plasma
        seconds = self.duration * BASE.time_unit
        points = 14 if self.is_cube else self.draw.choice([16, 20])
        case: dict[str, Any] = {
            "plasma": {
                "density": f"{plasma.density!r} m^-3",
                "temperature": f"{plasma.temperature!r} K",
                "mass": f"{plasma.mass!r} kg",
                "charge": plasma.charge,
            },
            "times": [f"{share * seconds!r} s" for share in self.wording.shares],
            "keep": "all",
            "scheme": self.draw.choice(["spectral", "finite-volume"]),
            "field": {"poisson": self.chance(0.5)},
        }
        kernels = [None, None, "none", "landau", {"name": "landau", "coulomb_logarithm": 2}]
        if kernel := self.draw.choice(kernels):
            case["kernel"] = kernel
        if self.chance(0.3):
            case["age"] = f"{self.draw.choice([0, 0.5]) * BASE.time_unit!r} s"
        if self.geometry:
            case["space"] = self.space()
        if self.chance(0.2):
            case |= self.contents(1.0, points)
            lightest = 1.0
        else:
            case["species"] = self.species(points, signs=[1] if self.is_of_ions else [1, 1, -1])
            masses = (float(each["mass"].split()[0]) for each in case["species"].values())
            lightest = min(masses) / PROTON_MASS
        if self.chance(0.5):
            push = self.over_the_run(0.3 * math.sqrt(lightest) * self.wording.sign)
            case["field"]["applied"] = f"({push})*{BASE.field_unit!r} V/m"
        if self.has_electrons:
            temperature = self.temperature(f"0.7 + {self.draw.uniform(0, 0.6)}*{self.in_x()}")
            model = self.draw.choice(["isothermal", "fluid"])
            case["electrons"] = {"model": model, "temperature": temperature}
            case["field"] = self.draw.choice(["ambipolar", "poisson"])
        if self.has_correlations:
            case["correlations"] = self.draw.choice([True, {"temperature": self.temperature(1.2)}])
        return case
