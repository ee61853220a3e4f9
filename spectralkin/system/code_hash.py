"""A hash of a function, and of every function and constant that it can reach.

It is taken from the bytecode in memory. So it does not change with a file's date, its comments or
its other functions, and it stays true of this process if a file is edited during a run.
"""

import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Compiled code runs numba's versions of these, so their own code does not matter.
LIBRARIES = {"llvmlite", "math", "numba", "numpy", "scipy"}


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in LIBRARIES


def _names(code: CodeType) -> list[str]:
    """The globals and attributes that some code, or a function inside it, refers to."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names(constant)
    return names


def _members(namespace: dict[str, Any], names: list[str], seen: set[int]) -> Iterator[object]:
    """What the names stand for in a module, and in the modules that they lead to."""
    for name in names:
        if name not in namespace:
            continue
        member = namespace[name]
        if not isinstance(member, ModuleType):
            yield member
        elif not _is_library(member.__name__) and id(member) not in seen:
            yield from _members(vars(member), names, seen | {id(member)})


def _describe(value: Any, seen: set[int]) -> object:
    """The value as plain data whose repr is the same in every process."""
    for wrapped in ("py_func", "_defn"):  # the function behind a compiled loop, or an intrinsic
        value = getattr(value, wrapped, value)
    if isinstance(value, FunctionType):
        if _is_library(value.__module__) or id(value) in seen:
            return value.__qualname__
        seen.add(id(value))
        used = list(_members(value.__globals__, _names(value.__code__), set()))
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return _describe([value.__code__, value.__defaults__, used, enclosed], seen)
    if isinstance(value, CodeType):
        names = (value.co_names, value.co_varnames)
        return value.co_code, names, _describe(value.co_consts, seen)
    if isinstance(value, list | tuple):
        return [_describe(each, seen) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, type):
        return value.__qualname__, getattr(value, "_fields", None)
    if callable(value) and hasattr(value, "__name__"):  # its repr may hold an address
        return value.__name__
    return value


def code_hash(function: Callable[..., Any]) -> bytes:
    return hashlib.sha256(repr(_describe(function, set())).encode()).digest()
