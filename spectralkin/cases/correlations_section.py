"""The `correlations` of a case, and what they take over from an earlier run."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, model_validator

from spectralkin.cases.earlier_run import EarlierRun
from spectralkin.cases.schema import Formula, Section, one_of
from spectralkin.mesh.mesh import Mesh
from spectralkin.plasma.quantities import formula
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.terms.correlations import waves
from spectralkin.terms.correlations.start import NO_PLASMA, POSITIONS, Correlations
from spectralkin.terms.correlations.term import BETA, FLOW, REACH, Start


class CorrelationsSection(Section):
    positions: Annotated[str, one_of(POSITIONS, "kind of positions")] = "equilibrated"
    temperature: Annotated[float | str, Formula("K")] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if given is True:
            return {}
        if isinstance(given, str):
            return {"positions": given}
        if not isinstance(given, dict):
            raise InputError("Write true, false, uncorrelated, or a {temperature: 1}.")
        return given

    def build(
        self, plasma: Plasma | None, mesh: Mesh | None, runs: Sequence[EarlierRun]
    ) -> Correlations:
        """An earlier run's go on, unless this case starts them in a way that is new."""
        if plasma is None:
            raise InputError(NO_PLASMA)
        given = None if self.temperature is None else formula(self.temperature, "K", plasma)
        correlations = Correlations(self.positions, given)
        correlations.start(mesh)  # which refuses a temperature that is not positive
        for run in runs:
            as_before = (run.case.get("correlations"), CorrelationsSection().model_dump())
            if has_correlations(run) and self.model_dump() in as_before:
                return Correlations(_start_after(run))
        return correlations


CorrelationsKey = Annotated[
    CorrelationsSection | None, BeforeValidator(lambda given: None if given is False else given)
]


def _profile(run: EarlierRun, name: str) -> Array:
    """One that the release of that run lacked is zero."""
    values = run.stored.monitors.get(name, 0 * run.stored.monitors[BETA])
    return run.in_new_cells(np.ravel(values[run.frame]))


def _start_after(run: EarlierRun) -> Start:
    return Start(
        _profile(run, BETA) / run.unit("temperature"),
        _profile(run, FLOW) * run.unit("density"),
        float(run.stored.attributes.get(REACH, 0.0))
        * run.unit("length_unit")
        * run.expansion ** (1 / 3),
        np.column_stack([_profile(run, name) for name in waves.BLOCKS]) * run.unit("density"),
    )


def has_correlations(run: EarlierRun) -> bool:
    return BETA in run.stored.monitors
