"""The `initial` of a case or a recipe, where it is given by name."""

import numbers
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, model_validator

from spectralkin.cases.schema import check_formula, formula, one_of, reduced
from spectralkin.plasma.profiles import Part, Profile
from spectralkin.plasma.states import STATES, initial_state
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import InputError

PLACING = {"density": "m^-3", "mean": "m/s", "temperature": "K"}


def _in_reduced_units(shape: dict[str, Any], plasma: Plasma | None) -> dict[str, Any]:
    """A shape's parameters, of which a temperature along each axis may have units."""
    if "temperature" not in shape:
        return shape
    by_axis = [reduced(t, "K", plasma) if isinstance(t, str) else t for t in shape["temperature"]]
    return shape | {"temperature": by_axis}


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
        shape, placing = self._split()
        initial_state(self.name, **_in_reduced_units(shape, Plasma.at_coupling(1.0)))
        mean = placing.get("mean", [0, 0, 0])
        if not isinstance(mean, list) or len(mean) != 3:
            raise InputError(
                f"The mean must be a list of three, not {mean}. Put a formula that has a comma in "
                "quotes."
            )
        for key, given in placing.items():
            for value in mean if key == "mean" else [given]:
                check_formula(value, PLACING[key])
        return self

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def _split(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The shape's parameters, and those that place it. A temperature by axis is a shape."""
        shape = self.parameters
        keys = PLACING.keys() - (
            ["temperature"] if isinstance(shape.get("temperature"), list) else []
        )
        placing = {key: shape.pop(key) for key in keys if key in shape}
        return shape, placing

    @property
    def is_plain(self) -> bool:
        """Whether it is the same everywhere, and has no units."""
        shape, placing = self._split()
        values = [*placing.pop("mean", ()), *placing.values(), *shape.get("temperature", ())]
        return all(isinstance(value, numbers.Real) for value in values)

    def part(self, plasma: Plasma | None) -> Part:
        shape, placing = self._split()
        mean = tuple(formula(value, "m/s", plasma) for value in placing.pop("mean", (0, 0, 0)))
        others: dict[str, Any] = {k: formula(v, PLACING[k], plasma) for k, v in placing.items()}
        return Part(self.name, _in_reduced_units(shape, plasma), mean=mean, **others)


class StateSum(BaseModel):
    """One state, or a list of states to add."""

    states: list[StateSection]

    @model_validator(mode="wrap")
    @classmethod
    def _from_states(cls, given: Any, _: Any) -> "StateSum":
        if isinstance(given, cls):
            return given
        if given == []:
            raise InputError("The list of states is empty.")
        listed = given if isinstance(given, list) else [given]
        return cls.model_construct(states=[StateSection.model_validate(each) for each in listed])

    def described(self) -> Any:
        states = [state.model_dump(exclude_none=True) for state in self.states]
        return states if len(states) > 1 else states[0]

    def profile(self, plasma: Plasma | None, mass: float = 1.0, density: Any = 1) -> Profile:
        parts = tuple(state.part(plasma) for state in self.states)
        return Profile(parts, mass, formula(density, "m^-3", plasma))
