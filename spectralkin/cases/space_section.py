"""The `space` and the `field` of a case."""

from dataclasses import asdict
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from spectralkin.cases.quantities import formula, reduced
from spectralkin.cases.schema import Count, Formula, Section, Speed, number_or, one_of
from spectralkin.mesh.boundaries import BOUNDARIES, Boundary, Wall
from spectralkin.mesh.mesh import Mesh
from spectralkin.mesh.slab import Slab
from spectralkin.mesh.sphere import Sphere
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import InputError, choose, spelling
from spectralkin.terms import field

WALLS = ("wall", "diffuse")


class WallSection(Section):
    name: Annotated[str, one_of(WALLS, "kind of wall")] = "wall"
    temperature: Annotated[float | str, number_or("K")] = 1.0
    velocity: tuple[Speed, Speed, Speed] = (0.0, 0.0, 0.0)


def _end(given: Any) -> str | WallSection:
    if not isinstance(given, dict):
        name = choose(given, (*BOUNDARIES, *WALLS), "boundary")
        return WallSection() if name in WALLS else name
    if len(given) == 1 and next(iter(given)) in WALLS:
        given = next(iter(given.values())) or {}
    return WallSection.model_validate(given)


End = Annotated[str | WallSection, BeforeValidator(_end)]


class Ends(Section):
    left: End
    right: End

    @model_validator(mode="before")
    @classmethod
    def _one_for_both(cls, given: Any) -> Any:
        is_pair = isinstance(given, dict) and given.keys() & {"left", "right"}
        return given if is_pair else {"left": given, "right": given}


class SpaceSection(Section):
    geometry: Annotated[str, one_of(("slab", "sphere"), "geometry")] = "slab"
    length: Annotated[float | str, number_or("m")]
    cells: Annotated[Count, Field(le=10**7)]
    boundary: Ends | None = None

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

    def build(self, plasma: Plasma | None) -> Mesh:
        def built(end: str | WallSection) -> Boundary:
            if isinstance(end, str):
                return end
            velocity = tuple(reduced(each, "m/s", plasma) for each in end.velocity)
            return Wall(reduced(end.temperature, "K", plasma), velocity)

        length = reduced(self.length, "m", plasma)
        ends = self.boundary or Ends.model_validate("mirror" if self.is_sphere else "periodic")
        if self.is_sphere:
            return Sphere(length, self.cells, built(ends.right))
        return Slab(length, self.cells, (built(ends.left), built(ends.right)))


def described_space(mesh: Mesh) -> dict[str, Any]:
    """As a resolved case has it. A slab's geometry goes without saying."""
    ends = [asdict(end) if isinstance(end, Wall) else end for end in mesh.ends]
    described = {"length": mesh.length, "cells": mesh.cells, "boundary": ends}
    return described | ({"geometry": "sphere"} if isinstance(mesh, Sphere) else {})


class FieldSection(Section):
    """`poisson`, `ambipolar`, `none`, the formula of an applied field, or these keys."""

    poisson: bool = False
    ambipolar: Annotated[bool, Field(exclude=True)] = False  # the resolved electrons say it
    applied: Annotated[float | str, Formula("V/m")] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, dict):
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
