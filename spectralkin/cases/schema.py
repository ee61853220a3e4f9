"""The pieces that case files and recipes share."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from spectralkin.errors import InputError, UnknownKeyError, choose, suggestion
from spectralkin.md.frames import UNIT_STYLES, ReadOptions
from spectralkin.states import STATES, State, initial_state
from spectralkin.units import Plasma, to_si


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


def _reduced_or(unit: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(_number(value), str):
            to_si(value, unit)
        elif not isinstance(value, int | float) or not abs(value) < 1e300:
            raise InputError(f"Expected a finite number, or a quantity with a unit, not {value}.")
        return value

    return BeforeValidator(check)


Positive = Annotated[float, BeforeValidator(_number), Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, BeforeValidator(_number), Field(ge=0, allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_number)]
Count = Annotated[Whole, Field(gt=0)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Time = Annotated[float | str, _reduced_or("s")]
Speed = Annotated[float | str, _reduced_or("m/s")]


def one_of(names: Iterable[str], what: str) -> BeforeValidator:
    return BeforeValidator(lambda name: choose(name, names, what))


def reduced(value: float | str, unit: str, plasma: Plasma | None) -> float:
    """A time (`s`) or a speed (`m/s`) in reduced units."""
    if not isinstance(value, str):
        return float(value)
    if plasma is None:
        raise InputError(
            f"'{value}' has a unit, but there is no plasma to convert it with. Add, for example, "
            "plasma: {density: 1e24 cm^-3, temperature: 10 eV}, or give a plain number."
        )
    return to_si(value, unit) / (plasma.time_unit if unit == "s" else plasma.velocity_unit)


class Section(BaseModel):
    """A mapping whose keys are all known."""

    model_config = ConfigDict(frozen=True)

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


class StateSection(BaseModel):
    """A state's name alone, or its name and parameters."""

    model_config = ConfigDict(extra="allow", frozen=True)
    name: Annotated[str, one_of(STATES, "state")]

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return given if isinstance(given, dict | cls) else {"name": given}

    @model_validator(mode="after")
    def _buildable(self) -> "StateSection":
        self.build()
        return self

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def build(self) -> State:
        return initial_state(self.name, **self.parameters)


class ReadingSection(Section):
    """What a trajectory file may not say about itself."""

    units: Annotated[str, one_of(UNIT_STYLES, "unit style")] | None = None
    type: Annotated[str, BeforeValidator(str)] | None = None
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
        return ReadOptions(self.units, self.type, step, interval, reduced_times=not in_seconds)
