"""The `space` and the `field` of a case."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, cast

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from spectralkin.cases.schema import Count, Formula, Section, Speed, number_or, one_of
from spectralkin.cases.species_section import ParticleSection
from spectralkin.mesh.boundaries import BOUNDARIES, Boundary, Inflow, Wall
from spectralkin.mesh.mesh import FOLLOW, Mesh
from spectralkin.mesh.slab import Slab
from spectralkin.mesh.sphere import Sphere
from spectralkin.plasma.quantities import Written, check_formula, formula, reduced
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import InputError, choose, spelling, suggestion
from spectralkin.terms import field

WALLS = ("wall", "diffuse")


class WallSection(Section):
    name: Annotated[str, one_of(WALLS, "kind of wall")] = "wall"
    temperature: Annotated[Written, Formula("K")] = 1.0
    velocity: tuple[Speed, Speed, Speed] = (0.0, 0.0, 0.0)


Density = Annotated[Written, Formula("m^-3")]
Velocity = Annotated[Written, Formula("m/s")]


def _by_species(given: Any) -> Any:
    return given if isinstance(given, dict) and "times" not in given else {"": given}


class InflowSection(Section):
    """One density multiplies each species' own, as in `initial`. Or each label has one."""

    density: Annotated[dict[str, Density], BeforeValidator(_by_species)] = Field({"": 1.0})
    mean: tuple[Velocity, Velocity, Velocity] = (0.0, 0.0, 0.0)
    temperature: Annotated[Written, Formula("K")] = 1.0

    def build(
        self, plasma: Plasma | None, species: Mapping[str, ParticleSection], x: float, length: float
    ) -> Inflow:
        """At the end whose place is x."""
        masses = {label: each.particle(label, plasma)[0] for label, each in species.items()}
        for label in self.density.keys() - {"", *species}:
            hint = suggestion(label, species) if species else "This case has no `species`."
            raise InputError(f"An inflow has '{label}', which is no species. {hint}")
        given = {a: formula(n, "m^-3", plasma, masses.get(a, 1.0)) for a, n in self.density.items()}
        if species and (whole := given.pop("", None)):
            own = {a: formula(b.density, "m^-3", plasma, masses[a]) for a, b in species.items()}
            shares = {a: float(n(np.array([x]), length)[0]) for a, n in own.items()}
            for label, share in shares.items():
                scale = whole.scale * (share if any(shares.values()) else 1.0)
                given[label] = replace(whole, scale=scale, written=whole.origin)
        mean = [formula(each, "m/s", plasma) for each in self.mean]
        return Inflow(given, mean, formula(self.temperature, "K", plasma))


def _end(given: Any) -> str | WallSection | InflowSection:
    if not isinstance(given, dict):
        name = choose(given, (*BOUNDARIES, *WALLS), "boundary")
        return WallSection() if name in WALLS else name
    if [*map(spelling, given)] == ["inflow"]:
        state = next(iter(given.values()))
        return InflowSection.model_validate(state) if state else "inflow"
    if len(given) == 1 and next(iter(given)) in WALLS:
        given = next(iter(given.values())) or {}
    return WallSection.model_validate(given)


End = Annotated[str | WallSection | InflowSection, BeforeValidator(_end)]


class Ends(Section):
    left: End
    right: End

    @model_validator(mode="before")
    @classmethod
    def _one_for_both(cls, given: Any) -> Any:
        is_pair = isinstance(given, dict) and given.keys() & {"left", "right"}
        return given if is_pair else {"left": given, "right": given}


def _speed(given: Any) -> Any:
    if given is None:
        return None
    is_follow = isinstance(given, str) and spelling(given) == FOLLOW
    return FOLLOW if is_follow else check_formula(given, "m/s")


class SpaceSection(Section):
    geometry: Annotated[str, one_of(("slab", "sphere"), "geometry")] = "slab"
    length: Annotated[float | str, number_or("m")]
    cells: Annotated[Count, Field(le=10**7)]
    boundary: Ends | None = None
    speed: Annotated[Any, BeforeValidator(_speed)] = None

    @model_validator(mode="after")
    def _has_a_surface(self) -> "SpaceSection":
        ends = self.boundary
        if self.is_sphere and ends and ends.left not in ("mirror", ends.right):
            raise InputError(
                "A sphere has one boundary, its surface, since its left end is its centre. Give "
                "that alone, as in `boundary: absorbing`."
            )
        return self

    @property
    def is_sphere(self) -> bool:
        return self.geometry == "sphere"

    @property
    def _ends(self) -> Ends:
        return self.boundary or Ends.model_validate("mirror" if self.is_sphere else "periodic")

    def build(self, plasma: Plasma | None, species: Mapping[str, ParticleSection]) -> Mesh:
        length = reduced(self.length, "m", plasma)

        def built(end: str | WallSection | InflowSection, x: float) -> Boundary:
            if isinstance(end, InflowSection):
                return end.build(plasma, species, x, length)
            if isinstance(end, str):
                return end
            temperature = formula(end.temperature, "K", plasma)
            velocity = tuple(reduced(each, "m/s", plasma) for each in end.velocity)
            return Wall(temperature if temperature.variables else float(temperature()[0]), velocity)

        left, right = built(self._ends.left, 0.0), built(self._ends.right, length)
        speed = (
            self.speed if self.speed in (None, 0, FOLLOW) else formula(self.speed, "m/s", plasma)
        )
        if self.is_sphere:
            return Sphere(length, self.cells, right, speed)
        return Slab(length, self.cells, (left, right), speed)

    def described(self, mesh: Mesh) -> dict[str, Any]:
        """As a resolved case has it. A slab's geometry goes without saying."""
        ends: list[Any] = []
        for end, written in zip(mesh.boundaries, (self._ends.left, self._ends.right), strict=True):
            if isinstance(end, Wall) and not end.formulas:
                ends.append({"temperature": end.temperature, "velocity": end.velocity})
            else:
                ends.append(end if isinstance(end, str) else cast(Section, written).model_dump())
        described = {"length": mesh.length, "cells": mesh.cells, "boundary": ends}
        described |= {"geometry": "sphere"} if self.is_sphere else {}
        return described | ({"speed": self.speed} if mesh.speed else {})


class FieldSection(Section):
    """`poisson`, `ambipolar`, `none`, the formula of an applied field, or these keys."""

    poisson: bool = False
    ambipolar: Annotated[bool, Field(exclude=True)] = False  # the resolved electrons say it
    applied: Annotated[float | str, Formula("V/m")] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, dict) and "times" not in given:
            return given
        if isinstance(given, str) and given.isalpha() and len(given) > 2:
            name = choose(spelling(given), ("poisson", "ambipolar", "none"), "field")
            return {} if name == "none" else {name: True}
        return {"applied": given}

    def build(self, plasma: Plasma | None) -> field.Field | str:
        if self.ambipolar and (self.poisson or self.applied is not None):
            raise InputError(
                "An ambipolar field is the whole field. Leave out poisson and applied."
            )
        if not self.poisson and self.applied is None:
            return "ambipolar" if self.ambipolar else "none"
        applied = None if self.applied is None else formula(self.applied, "V/m", plasma)
        return field.Field(self.poisson, applied)
