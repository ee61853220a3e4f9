"""What a run file keeps of the arguments of `solve`, so that only the same run resumes it."""

import dataclasses
import functools
import hashlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from spectralkin.solver.simulation import Problem


def _is_cached(given: object, name: str) -> bool:
    return isinstance(getattr(type(given), name, None), functools.cached_property)


def _described(given: Any) -> Any:
    """What tells one argument from another, for JSON. A function is known only by its name."""
    if isinstance(given, str | bool | int | float | None):
        return given
    if isinstance(given, np.ndarray | np.generic):
        return given.tolist() if given.size <= 100 else hashlib.sha256(given.tobytes()).hexdigest()
    if isinstance(given, list | tuple):
        return [_described(each) for each in given]
    if isinstance(given, Mapping):
        return {str(key): _described(each) for key, each in given.items()}
    if dataclasses.is_dataclass(given):
        parts = {each.name: getattr(given, each.name) for each in dataclasses.fields(given)}
        if parts.get("speed", 0) is None:  # a mesh at rest, as files of every format have it
            del parts["speed"]
    elif hasattr(given, "__qualname__"):
        return given.__qualname__
    else:
        parts = {  # a cached property is left out, as it appears only once it has been used
            key: each
            for key, each in vars(given).items()
            if not key.startswith("_") and not _is_cached(given, key)
        }
    return {"class": type(given).__name__, **_described(parts)}


def description_of(problem: Problem) -> dict[str, Any]:
    operator = problem.operator
    kernel = {"name": operator.kernel.name if operator.kernel else "none"}
    if model := getattr(operator.kernel, "model", None):
        kernel["sha256"] = model.sha256
    settings = {
        "kernel": kernel,
        "species": operator.species,
        "scheme": operator.scheme,
        "tolerance": getattr(operator, "tolerance", None),
        "time_tolerance": problem.tolerance,
        "space": problem.mesh,
        "terms": problem.physics,
        "age": problem.age if problem.age < math.inf else None,
        "plasma": problem.plasma,
        "local": problem.local,
        **({} if problem.given is None else {"follow": True}),
        "fusion": problem.fusion.described if problem.fusion else False,
    }
    return _described(settings) | {"times": problem.times.tolist()}
