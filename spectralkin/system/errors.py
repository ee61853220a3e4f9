"""What the package raises and warns about."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Something the user gave is wrong. The message names the cause and the way out."""


class UnknownKeyError(InputError):
    """A key that its section does not have."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class SolverError(RuntimeError):
    """A computation cannot go on. `run` holds what `solve` had finished, if anything."""

    def __init__(self, message: str, run: object = None) -> None:
        super().__init__(message)
        self.run = run


class AccuracyWarning(UserWarning):
    """The result is usable, but less accurate than was asked for."""


class DataWarning(UserWarning):
    """Part of a file was left out, or was read under an assumption."""


def spelling(name: str) -> str:
    """The one spelling of a name: `Finite_Volume` and `finite volume` are `finite-volume`."""
    return "-".join(name.lower().replace("_", " ").split())


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, then all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.4)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return f"{hint}The choices are: {', '.join(names)}."


def choose(name: object, known: Iterable[str], what: str) -> str:
    """The known name that `name` spells."""
    names = list(known)
    if isinstance(name, str) and spelling(name) in names:
        return spelling(name)
    raise InputError(f"Unknown {what} '{name}'. {suggestion(str(name), names)}")


def require(module: str, extra: str) -> ModuleType:
    """Import a module that belongs to an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, which is not installed ({error}). "
            f'In the spectralkin checkout, run: pip install ".[{extra}]"'
        ) from error
