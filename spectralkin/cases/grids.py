"""The `grid` of a case or of a species."""

import math
from typing import Annotated, Any

from pydantic import Field

from spectralkin.cases.schema import Count, Section, Speed, reduced
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import InputError


class GridSection(Section):
    points: Annotated[Count, Field(ge=8, le=10**6)] | None = None
    half_width: Speed | None = None

    def given(self, plasma: Plasma | None, mass: float = 1.0) -> dict[str, Any]:
        """The keys that are set. The half width is narrowed as the thermal speed of that mass."""
        given = self.model_dump(exclude_none=True)
        if "half_width" in given:
            given["half_width"] = reduced(given["half_width"], "m/s", plasma) / math.sqrt(mass)
            if given["half_width"] <= 0:
                raise InputError(f"half_width must be a positive number, not {self.half_width}.")
        return given
