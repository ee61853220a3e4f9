"""The `species` of a case or a recipe."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, model_validator

from spectralkin.cases.schema import Formula, Section, Text, number_or, reduced
from spectralkin.plasma.particles import named_particle
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import InputError

PARTICLES = "e, H, D, T, He or C+4"


class ParticleSection(Section):
    """A mass and a charge; or a particle's name, which may be the species' own."""

    name: Text | None = None
    mass: Annotated[float | str, number_or("kg")] | None = None
    charge: Annotated[float | str, number_or("e")] | None = None
    density: Annotated[float | str, Formula("m^-3")] = 1.0

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else {} if given is None else given

    def particle(self, key: str, plasma: Plasma | None) -> tuple[float, float]:
        """The mass and the charge, in those of the reference plasma, or else of a proton."""
        reference = plasma or Plasma.at_coupling(1.0)
        given = {"kg": self.mass, "e": self.charge}
        is_whole = None not in given.values() and self.name is None
        named = None if is_whole else named_particle(self.name or key)
        if named is None and (self.name is not None or self.mass is None):
            raise InputError(
                f"'{self.name or key}' is not a particle's name, such as {PARTICLES}. Give the "
                f"species '{key}' a mass and a charge."
            )
        own = (named[0] / reference.mass, named[1] / reference.charge) if named else (1.0, 1.0)
        mass, charge = (
            default if value is None else reduced(value, unit, reference)
            for default, (unit, value) in zip(own, given.items(), strict=True)
        )
        if mass <= 0 or charge == 0:
            raise InputError(
                f"The species '{key}' needs a positive mass, and a charge other than 0."
            )
        return mass, charge


def _checked_names(species: dict[str, Any]) -> dict[str, Any]:
    if not species:
        raise InputError("Give at least one species, or leave `species` out.")
    for name in species:
        if not re.fullmatch(r"\w[\w.+ -]{0,63}", name):
            raise InputError(
                f"'{name}' cannot name a species. Use letters, digits, spaces and the signs _ . + -"
            )
    return species


def _by_name(given: Any) -> Any:
    """A list of particles' names stands for their mapping."""
    is_names = isinstance(given, list) and all(isinstance(name, str) for name in given)
    return dict.fromkeys(given) if is_names else given


BY_NAME = (BeforeValidator(_by_name), AfterValidator(_checked_names))
