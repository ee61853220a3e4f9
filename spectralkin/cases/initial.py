"""A state that is given by name: the `initial` or the `source` of a case, or a recipe's state."""

import math
import numbers
import warnings
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, model_validator

from spectralkin.cases.schema import one_of
from spectralkin.plasma.averages import Cells
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.profiles import Part, Profile
from spectralkin.plasma.quantities import check_formula, formula, has_unit, reduced
from spectralkin.plasma.states import STATES, check_shell_keys, initial_state
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import DataWarning, InputError

PLACING = {"density", "mean", "temperature"}  # formulas that scale and move any shape
SHELL_UNITS = {"energy": "K", "speed": "m/s", "width": "m/s"}


def _shape_in_own_units(
    shape: dict[str, Any], plasma: Plasma | None, mass: float
) -> dict[str, Any]:
    """A shape's parameters as numbers, with speeds in the thermal speed of that mass."""

    def number(value: Any, unit: str) -> Any:
        if isinstance(value, str):
            value = reduced(value, unit, plasma)
        is_speed = unit == "m/s" and isinstance(value, numbers.Real)
        return value * math.sqrt(mass) if is_speed else value

    found = shape | {
        key: number(shape[key], SHELL_UNITS[key]) for key in SHELL_UNITS if key in shape
    }
    if "temperature" in shape:
        found["temperature"] = [number(value, "K") for value in shape["temperature"]]
    return found


class StateSection(BaseModel):
    """A state's name alone, or its name and parameters. With no name, it is a Maxwellian."""

    model_config = ConfigDict(extra="allow", frozen=True)
    name: Annotated[str, one_of(STATES, "state")]

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.keys() <= PLACING:
            return {"name": "maxwellian", **given}
        return given if isinstance(given, dict | cls) else {"name": given}

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        shape, placing = self._split()
        if self.name == "shell":  # whose parameters can be compared only once their units are known
            check_shell_keys(self.parameters.keys())
            for key, value in shape.items():
                initial_state("shell", **{key: 0.1})
                check_formula(value, SHELL_UNITS[key])
        else:
            initial_state(self.name, **_shape_in_own_units(shape, Plasma.at_coupling(1.0), 1.0))
        mean = placing.get("mean", [0, 0, 0])
        if not isinstance(mean, list) or len(mean) != 3:
            raise InputError(
                f"The mean must be a list of three, not {mean}. Put a formula that has a comma in "
                "quotes."
            )
        for component in mean:
            check_formula(component, "m/s")
        check_formula(placing.get("temperature", 1), "K")
        density = placing.get("density", 1)
        check_formula(density, self._unit_of(density))
        return self

    def _unit_of(self, density: Any) -> str:
        return "m^-3"

    def _density(self, given: Any, plasma: Plasma | None, mass: float) -> Expression:
        return formula(given, self._unit_of(given), plasma, mass)

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def _split(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The shape's parameters, and those that place it. A temperature by axis is a shape."""
        shape = self.parameters
        keys = PLACING - {"temperature"} if isinstance(shape.get("temperature"), list) else PLACING
        placing = {key: shape.pop(key) for key in keys if key in shape}
        return shape, placing

    @property
    def is_plain(self) -> bool:
        """Whether it is the same everywhere, and has no units."""
        shape, placing = self._split()
        values = [*placing.pop("mean", ()), *placing.values(), *shape.get("temperature", ())]
        values += [shape[key] for key in SHELL_UNITS if key in shape]
        return all(isinstance(value, numbers.Real) for value in values)

    def part(self, plasma: Plasma | None, mass: float) -> Part:
        shape, placing = self._split()
        return Part(
            self.name,
            _shape_in_own_units(shape, plasma, mass),
            self._density(placing.get("density", 1), plasma, mass),
            tuple(formula(value, "m/s", plasma) for value in placing.get("mean", (0, 0, 0))),
            formula(placing.get("temperature", 1), "K", plasma),
        )


class SourceSection(StateSection):
    """A state for each unit of time, so that its density is a rate."""

    def _unit_of(self, density: Any) -> str:
        return "m^-3" if has_unit(density, "m^-3") else "m^-3/s"

    def _density(self, given: Any, plasma: Plasma | None, mass: float) -> Expression:
        if plasma and has_unit(given, "m^-3"):
            warnings.warn(
                f"The source's density '{given}' has no unit of time, so it is added in each 1/ω_p "
                f"= {plasma.time_unit:.4g} s. To set the time, write it as in '1e18 cm^-3/ps'.",
                DataWarning,
                stacklevel=2,
            )
        return super()._density(given, plasma, mass)


class StateSum(BaseModel):
    """One state, or a list of states to add."""

    section: ClassVar[type[StateSection]] = StateSection
    states: list[StateSection]

    @model_validator(mode="wrap")
    @classmethod
    def _from_states(cls, given: Any, _: Any) -> Self:
        if isinstance(given, cls):
            return given
        if given == []:
            raise InputError("The list of states is empty.")
        listed = given if isinstance(given, list) else [given]
        return cls.model_construct(states=[cls.section.model_validate(each) for each in listed])

    def described(self) -> Any:
        states = [state.model_dump(exclude_none=True) for state in self.states]
        return states if len(states) > 1 else states[0]

    def profile(
        self, plasma: Plasma | None, mass: float = 1.0, density: Any = 1, cells: Cells | None = None
    ) -> Profile:
        parts = tuple(state.part(plasma, mass) for state in self.states)
        return Profile(parts, mass, formula(density, "m^-3", plasma, mass), cells)


class SourceSum(StateSum):
    section = SourceSection
