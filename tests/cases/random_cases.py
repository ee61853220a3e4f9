"""Small random cases, each of which can be written down in many ways that mean the same."""

import math
import random
from dataclasses import dataclass
from typing import Any

from spectralkin import Plasma
from spectralkin.plasma.units import PROTON_MASS

# Every number that is drawn is in the units of one of these.
COUPLED = Plasma.parse("1e22 cm^-3", "8 eV")  # Γ = 0.63
BURNING = Plasma.parse("1e25 cm^-3", "5 keV")
FUEL = {"D": 2, "T": 3}
OPEN_ENDS = ("mirror", "absorbing", "inflow", "wall", "driven")


@dataclass(frozen=True)
class Wording:
    """What must not matter."""

    units: tuple[float, float, float, float] = (1, 1, 1, 1)
    """Factors on the reference plasma's density, temperature, mass and charge."""
    labels: tuple[str, ...] = ("first", "second", "third")
    is_reversed: bool = False
    sign: int = 1
    shares: tuple[float, ...] = (0.0, 0.5, 1.0)
    """The saved times, as shares of the run."""
    boost: tuple[float, float, float] = (0.0, 0.0, 0.0)


class Writer:
    """The case of a seed. It draws the same numbers in any wording, and gives each its unit."""

    def __init__(self, seed: int, wording: Wording) -> None:
        self.wording = wording
        self.draw = draw = random.Random(seed)
        self.geometry = draw.choice([None, None, "slab", "slab", "sphere"])
        self.is_cube = self.geometry != "sphere" and self.chance(0.2)
        self.follows = self.chance(0.6)
        self.duration = draw.uniform(0.5, 3) * (1 if self.geometry else draw.choice([1, 10, 1e4]))
        self.length = draw.uniform(6, 30)
        self.has_fusion = self.chance(0.2)
        self.has_species = self.has_fusion or self.chance(0.8)
        self.has_electrons = self.chance(0.3)
        self.has_correlations = self.chance(0.25) and not self.has_fusion
        self.is_of_ions = self.has_electrons or self.has_correlations or self.has_fusion
        self.base = base = BURNING if self.has_fusion else COUPLED
        own = (base.density, base.temperature, base.mass, base.charge)
        self.plasma = Plasma(*(a * b for a, b in zip(own, wording.units, strict=True)))

    def chance(self, probability: float) -> bool:
        return self.draw.random() < probability

    def speed(self, value: Any) -> str:
        return f"({value})*{self.base.velocity_unit!r} m/s"

    def velocity(self, *components: Any) -> list[str]:
        return [
            self.speed(f"{a} + {b}") for a, b in zip(components, self.wording.boost, strict=True)
        ]

    def temperature(self, value: Any) -> str:
        return f"({value})*{self.base.temperature!r} K"

    def density(self, value: Any) -> str:
        return f"({value})*{self.base.density!r} m^-3"

    def seconds(self, share: float) -> str:
        return f"{share * self.duration * self.base.time_unit!r} s"

    def in_x(self) -> str:
        """A formula from 0 to about 1. It has no L, as a run that goes on may have another."""
        if not self.geometry:
            return "1"
        share = f"x*{self.plasma.length_unit / self.base.length_unit / self.length!r}"
        return self.draw.choice(["1", f"(1 + cos(2*pi*{share}))/2", f"step({share} - 0.5)", share])

    def in_t(self) -> str:
        """A formula between 0 and 1, whose mean over the run is of the order of 1."""
        share = f"t*{self.plasma.time_unit / self.base.time_unit / self.duration!r}"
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
        fastest = (2.0 if self.follows else 0.5) / math.sqrt(mass)
        along, across = (self.draw.uniform(-fastest, fastest) for _ in range(2))
        state: dict[str, Any] = {
            "name": "maxwellian",
            "mean": self.velocity(f"{along}*{self.in_x()}", across / 2 * self.is_cube, 0),
            "temperature": self.temperature(f"0.8 + {self.draw.uniform(0, 0.5)}*{self.in_x()}"),
        }
        if self.chance(0.5):
            state |= {"name": "bi-maxwellian", "ratios": [self.draw.uniform(0.6, 1.6), 1, 1]}
        return state

    def grid(self, mass: float) -> dict[str, Any]:
        grid: dict[str, Any] = {"shape": "cube" if self.is_cube else "axisymmetric"}
        if self.is_cube:  # as one that is left to itself is slow
            grid["points"] = 18 if self.follows else 14
        if self.follows:
            return grid
        return {"points": 20} | grid | {"half_width": self.speed(5.2 / math.sqrt(mass))}

    def contents(self, mass: float) -> dict[str, Any]:
        """The keys that a species and a case of one species share."""
        keys: dict[str, Any] = {"initial": self.state(mass), "grid": self.grid(mass)}
        if self.chance(0.3):
            rate = f"({self.over_the_run(0.5)})*{self.base.source_unit!r} m^-3/s"
            keys["source"] = self.state(mass) | {"density": rate}
        if self.chance(0.3):
            keys["loss"] = f"({self.over_the_run(1)})*{self.base.frequency_unit!r} 1/s"
        return keys

    def species(self) -> tuple[dict[str, Any], float]:
        """With the mass of the lightest."""
        found, masses = {}, []
        count = self.draw.choice([1, 2, 2, 2 if self.is_cube or self.has_fusion else 3])
        for place, label in enumerate(self.wording.labels[:count]):
            may_be_light = not self.geometry and not self.is_of_ions
            mass = self.draw.choice([1, 1, 2, 4, 12, *[0.005] * may_be_light])
            sign = self.draw.choice([1] if self.is_of_ions else [1, 1, -1]) * self.wording.sign
            charge = self.draw.choice([1, 1, 2]) * sign
            particle = {"mass": f"{mass * PROTON_MASS!r} kg", "charge": f"{charge} e"}
            if self.has_fusion:
                name, mass = list(FUEL.items())[place]
                particle = {"name": name}
            density = self.density(f"{self.draw.uniform(0.2, 0.5)}*(1 + 0.3*{self.in_x()})")
            found[label] = self.contents(mass) | particle | {"density": density}
            masses.append(mass)
        return dict(reversed(found.items())) if self.wording.is_reversed else found, min(masses)

    def end(self) -> Any:
        kind = self.draw.choice(OPEN_ENDS)
        temperature = self.temperature(f"0.8 + {self.draw.uniform(0, 0.5)}*{self.in_t()}")
        if kind == "wall":
            return {"wall": {"temperature": temperature, "velocity": self.velocity(0, 0, 0)}}
        if kind != "driven":
            return kind
        density = self.density(f"0.5*{self.in_t()}")
        inflow = {
            "density": {self.wording.labels[0]: density} if self.has_species else density,
            "mean": self.velocity(self.draw.uniform(-0.2, 0.2), 0, 0),
            "temperature": temperature,
        }
        return {"inflow": inflow}

    def motion(self, end: Any) -> Any:
        """The speed of the right end. It changes the length by at most a fifth."""
        most = self.draw.uniform(-1, 1) * min(0.2 * self.length / self.duration, 0.3)
        table = {
            "times": [self.seconds(share) for share in (0.1, 0.4, 0.7)],
            "values": [self.speed(share * most) for share in (0, 1, -0.3)],
        }
        formula = self.speed(f"{most}*{self.in_t()}")
        return self.draw.choice(
            [None, None, table, formula, *["follow"] * 3 * (end == "absorbing")]
        )

    def space(self) -> dict[str, Any]:
        boundary = right = self.end()
        if self.geometry == "slab":
            boundary = "periodic" if self.chance(0.3) else {"left": self.end(), "right": right}
        return {
            "geometry": self.geometry,
            "length": f"{self.length * self.base.length_unit!r} m",
            "cells": self.draw.randint(3, 4) if self.is_cube else self.draw.randint(4, 8),
            "boundary": boundary,
            "speed": None if boundary == "periodic" else self.motion(right),
        }

    def case(self) -> dict[str, Any]:
        plasma = self.plasma
        case: dict[str, Any] = {
            "plasma": {
                "density": f"{plasma.density!r} m^-3",
                "temperature": f"{plasma.temperature!r} K",
                "mass": f"{plasma.mass!r} kg",
                "charge": plasma.charge,
            },
            "times": [self.seconds(share) for share in self.wording.shares],
            "keep": "all",
            "scheme": self.draw.choice(["auto", "spectral", "finite-volume"]),
            "field": {"poisson": self.chance(0.5)},
            "correlations": False,
        }
        kernels = ["none", "landau", {"name": "landau", "coulomb_logarithm": 2}]
        if kernel := self.draw.choice(kernels + [None, None] * (not self.has_fusion)):
            case["kernel"] = kernel
        if self.chance(0.3):
            case["age"] = f"{self.draw.choice([0, 0.5]) * self.base.time_unit!r} s"
        if self.geometry:
            case["space"] = self.space()
        lightest = 1.0
        if self.has_species:
            case["species"], lightest = self.species()
        else:
            case |= self.contents(1.0)
        if self.chance(0.5):
            push = self.over_the_run(0.3 * math.sqrt(lightest) * self.wording.sign)
            case["field"]["applied"] = f"({push})*{self.base.field_unit!r} V/m"
        if self.has_electrons:
            temperature = self.temperature(f"0.7 + {self.draw.uniform(0, 0.6)}*{self.in_x()}")
            model = self.draw.choice(["isothermal", "fluid"])
            case["electrons"] = {"model": model, "temperature": temperature}
            case["field"] = self.draw.choice(["ambipolar", "poisson"])
        if self.has_correlations:
            case["correlations"] = self.draw.choice([True, {"temperature": self.temperature(1.2)}])
        if self.has_fusion:
            case["fusion"] = self.draw.choice([True, {"burn": False}])
        return case
