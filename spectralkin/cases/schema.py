"""The pieces that case files and recipes share."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.units import Plasma, constant, read_quantity, to_si
from spectralkin.system.errors import InputError, UnknownKeyError, choose, suggestion
from spectralkin.trajectories.frames import UNIT_STYLES, ReadOptions

REDUCED_UNITS = {"s": "time_unit", "m/s": "velocity_unit", "m": "length_unit", "V/m": "field_unit"}
REDUCED_UNITS |= {"K": "temperature", "m^-3": "density", "kg": "mass", "e": "charge"}
REDUCED_UNITS |= {"1/s": "frequency_unit", "m^-3/s": "source_unit"}


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"Expected a number, not {value}.")
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+,\d+([eE][-+]?\d+)?", value.strip()):
        raise InputError(f"'{value}' has a decimal comma. Write the number with a point.")
    return value


def _in_unit(unit: str) -> BeforeValidator:
    def convert(value: Any) -> float:
        if not isinstance(_number(value), str):
            examples = {"m^-3": "1e24 cm^-3", "K": "10 eV", "kg": "2.014 amu"}
            raise InputError(f"{value} needs a unit, as in '{examples[unit]}'.")
        return to_si(value, unit)

    return BeforeValidator(convert)


def number_or(unit: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(_number(value), str):
            quantity, has_unit = read_quantity(value, unit)
            number = constant(quantity)
            return value if has_unit else number
        if not isinstance(value, int | float) or not abs(value) < 1e300:
            raise InputError(f"Expected a finite number, or a quantity with a unit, not {value}.")
        return value

    return BeforeValidator(check)


def as_text(value: Any) -> Any:
    """What was written, where a name looks like a number."""
    return getattr(value, "written", str(value) if type(value) in (int, float) else value)


Text = Annotated[str, BeforeValidator(as_text)]
Place = Annotated[Path, BeforeValidator(as_text)]
Positive = Annotated[float, BeforeValidator(_number), Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, BeforeValidator(_number), Field(ge=0, allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_number)]
Count = Annotated[Whole, Field(gt=0)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Time = Annotated[float | str, number_or("s")]
Speed = Annotated[float | str, number_or("m/s")]


def one_of(names: Iterable[str], what: str) -> BeforeValidator:
    return BeforeValidator(lambda name: choose(name, names, what))


def check_formula(value: Any, unit: str) -> Any:
    """The value, if it is a number or a formula, with or without a unit."""
    if not isinstance(_number(value), str | int | float):
        raise InputError(f"Expected a number or a formula, not {value}.")
    read_quantity(str(value), unit)
    return value


def formula(value: float | str, unit: str, plasma: Plasma | None) -> Expression:
    """A number, a formula, or either with a unit that can be given in `unit`, in reduced units."""
    quantity, has_unit = read_quantity(str(value), unit)
    if not has_unit:
        return quantity
    if plasma is None:
        raise InputError(
            f"'{value}' has a unit, but there is no plasma to convert it with. Add, for example, "
            "plasma: {density: 1e24 cm^-3, temperature: 10 eV}, or give a plain number."
        )
    return Expression(quantity.text, quantity.scale / getattr(plasma, REDUCED_UNITS[unit]))


def reduced(value: float | str, unit: str, plasma: Plasma | None) -> float:
    """As `formula`, for a value that is the same everywhere and always."""
    return constant(formula(value, unit, plasma)) if isinstance(value, str) else float(value)


def Formula(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda value: check_formula(value, unit))


class Section(BaseModel):
    """A mapping whose keys are all known."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                hint = suggestion(key, cls.model_fields)
                raise UnknownKeyError(f"Unknown key '{key}'. {hint}", key)
        return given


class PlasmaSection(Section):
    """Density and temperature, or only a coupling for protons at the paper's density."""

    density: Annotated[float, _in_unit("m^-3")] | None = None
    temperature: Annotated[float, _in_unit("K")] | None = None
    mass: Annotated[float, _in_unit("kg")] | None = None
    charge: Positive | None = None
    coupling: Positive | None = None
    screening: NonNegative = 0.0

    @model_validator(mode="before")
    @classmethod
    def _spellings(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = dict(given)
        if isinstance(given.get("charge"), str):
            given["charge"] = to_si(given["charge"], "e")
        if isinstance(given.get("mass"), str):
            names = {"proton": "1 proton_mass", "deuteron": "2.013553212544 amu"}
            given["mass"] = names.get(given["mass"].lower(), given["mass"])
        return given

    @model_validator(mode="after")
    def _complete(self) -> "PlasmaSection":
        self.build()
        return self

    def build(self) -> Plasma:
        given = self.model_dump(exclude_none=True)
        if given.keys() == {"coupling", "screening"}:
            return Plasma.at_coupling(**given)
        if "coupling" in given or not {"density", "temperature"} <= given.keys():
            raise InputError(
                "Give the plasma's density and temperature (and its mass and charge, unless it "
                "is of protons), or give its coupling alone."
            )
        return Plasma(**given)


class ReadingSection(Section):
    """What a trajectory file may not say about itself."""

    units: Annotated[str, one_of(UNIT_STYLES, "unit style")] | None = None
    type: Text | None = None
    run: Count | None = None
    time_step: Time | None = None
    frame_interval: Time | None = None

    def options(self, plasma: Plasma | None) -> ReadOptions:
        times = [self.time_step, self.frame_interval]
        in_seconds = all(not isinstance(time, float) for time in times)
        step, interval = (
            None
            if time is None
            else to_si(str(time), "s")
            if in_seconds
            else reduced(time, "s", plasma)
            for time in times
        )
        if any(time is not None and time <= 0 for time in (step, interval)):
            raise InputError("time_step and frame_interval must be positive.")
        return ReadOptions(self.units, self.type, step, interval, not in_seconds, self.run)
