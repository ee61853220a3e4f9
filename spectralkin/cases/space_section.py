"""The `space` and the `field` of a case."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from spectralkin.cases.schema import (
    Count,
    Formula,
    Section,
    Speed,
    formula,
    number_or,
    one_of,
    reduced,
)
from spectralkin.mesh.boundaries import BOUNDARIES, Boundary, Wall
from spectralkin.mesh.slab import Slab
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import choose, spelling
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
    length: Annotated[float | str, number_or("m")]
    cells: Annotated[Count, Field(le=10**7)]
    boundary: Ends = Ends(left="periodic", right="periodic")

    def build(self, plasma: Plasma | None) -> Slab:
        def built(end: str | WallSection) -> Boundary:
            if isinstance(end, str):
                return end
            velocity = tuple(reduced(each, "m/s", plasma) for each in end.velocity)
            return Wall(reduced(end.temperature, "K", plasma), velocity)

        ends = built(self.boundary.left), built(self.boundary.right)
        return Slab(reduced(self.length, "m", plasma), self.cells, ends)


class FieldSection(Section):
    """`poisson`, `none`, the formula of an applied field, or these keys."""

    poisson: bool = False
    applied: Annotated[float | str, Formula("V/m")] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return given
        if isinstance(given, str) and given.isalpha() and len(given) > 2:
            return {"poisson": choose(spelling(given), ("poisson", "none"), "field") == "poisson"}
        return {"applied": given}

    def build(self, plasma: Plasma | None) -> field.Field | None:
        if not self.poisson and self.applied is None:
            return None
        applied = None if self.applied is None else formula(self.applied, "V/m", plasma)
        return field.Field(self.poisson, applied)
