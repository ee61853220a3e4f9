"""Loops compiled by numba, with a cache that can only ever help."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
CHECKSUM_BYTES = 32
ARITHMETIC: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


class _CheckedFiles(caching.IndexDataCacheFile):
    """numba trusts its files, and damaged machine code would crash the program."""

    def _dump(self, content: object) -> bytes:
        payload = super()._dump(content)
        return payload + hashlib.sha256(payload).digest()  # pickle ignores what follows it

    def _load_index(self) -> dict[Any, Any]:
        try:
            return super()._load_index()
        except Exception:  # the next save replaces it
            return {}

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        if hashlib.sha256(content[:-CHECKSUM_BYTES]).digest() != content[-CHECKSUM_BYTES:]:
            raise OSError(f"{name} is damaged")
        return pickle.loads(content)


class _ForgivingCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first load all of its compiler, which takes longer than a short run."""
        with contextlib.suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)


def compiled(function: Function) -> Function:
    """Compile a loop. It may call `inlined` parts of its own file, as the cache sees no others."""
    loop: Any = numba.njit(nogil=True, **ARITHMETIC)(function)
    with contextlib.suppress(Exception):  # there may be nowhere to keep a cache
        loop._cache = _ForgivingCache(function)
    return cast(Function, loop)


def inlined(function: Function) -> Function:
    """Mark a part of a compiled loop, which is built into each of its callers.

    A part that is called is optimised twice, alone and with its caller, and the two copies round
    differently. A fresh compilation would run the first, and the cache the second.
    """
    return cast(Function, register_jitable(forceinline=True, **ARITHMETIC)(function))
