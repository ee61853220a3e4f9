"""Loops compiled by numba, and kept in its cache.

numba sees only an edit to a loop's own file. So the cache's folder is named by a hash of that file
and of all that it imports from the package.
"""

import contextlib
import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
SETTINGS: Any = config  # numba fills it from its variables on import
IS_PLAIN_PYTHON = bool(SETTINGS.DISABLE_JIT)
BESIDE_THE_PACKAGE = Path(__file__).parents[1] / "__pycache__"
ARITHMETIC: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


@functools.cache
def _source(module: str) -> tuple[bytes, set[str]]:
    """A module's text, and the modules of its package that it imports."""
    text = Path(str(sys.modules[module].__file__)).read_text(encoding="utf-8")
    package = module.partition(".")[0]
    found = set()
    for parent, names in re.findall(rf"(?m)^from ({package}\.[\w.]+) import (\([^)]*|.*)", text):
        found |= {parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))}
    return text.encode(), found & sys.modules.keys()


@functools.cache
def _folder_name(module: str) -> str:
    reached = [module]
    for each in reached:
        reached += sorted(_source(each)[1].difference(reached))
    digest = hashlib.sha256(repr((SETTINGS.BOUNDSCHECK, int(SETTINGS.OPT))).encode())
    for each in reached:
        digest.update(_source(each)[0])
    return digest.hexdigest()[:16]


def _or_none(method: Callable[..., Any]) -> Callable[..., Any]:
    def attempt(*arguments: Any) -> Any:
        with contextlib.suppress(Exception):
            return method(*arguments)

    return attempt


def compiled(function: Function) -> Function:
    """Compile a loop. It may call `inlined` parts, and read constants, of any file."""
    if IS_PLAIN_PYTHON:
        return function
    loop: Any = numba.njit(nogil=True, **ARITHMETIC)(function)
    usual = SETTINGS.CACHE_DIR
    with contextlib.suppress(Exception):  # there may be nowhere to keep a cache
        SETTINGS.CACHE_DIR = Path(usual or BESIDE_THE_PACKAGE, _folder_name(function.__module__))
        loop.enable_caching()
        # numba would end the run if the disk were full, or an entry were cut short.
        loop._cache.load_overload = _or_none(loop._cache.load_overload)
        loop._cache.save_overload = _or_none(loop._cache.save_overload)
    SETTINGS.CACHE_DIR = usual
    return cast(Function, loop)


def inlined(function: Function) -> Function:
    """Mark a part of a compiled loop, which is built into each of its callers.

    A part that is called is optimised twice, alone and with its caller, and the two copies round
    differently. A fresh compilation would run the first, and the cache the second.
    """
    return cast(Function, register_jitable(forceinline=True, **ARITHMETIC)(function))
