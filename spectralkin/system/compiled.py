"""Loops compiled by numba, with a cache that can only ever help."""

import contextlib
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, config, serialize
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from spectralkin.system.code_hash import code_hash

Function = TypeVar("Function", bound=Callable[..., Any])
CHECKSUM_BYTES = 32
ARITHMETIC: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


def _target(signature: Any, codegen: Any) -> str:
    """All but the source that decides a loop's machine code."""
    arguments = [(str(each), getattr(each, "fields", None)) for each in signature]
    processor = codegen.magic_tuple()
    settings = (config.BOUNDSCHECK, int(config.OPT), sorted(ARITHMETIC["fastmath"]))
    return repr((arguments, processor, settings, numba.__version__, sys.version))


class _CheckedCache(caching.FunctionCache):
    """One file for each loop and target, whose checksum covers the loop's source and the target.

    numba's own cache trusts an index that it writes before the data, and sees neither the parts
    nor the constants that a loop takes from other files. Here any mismatch is a miss.
    """

    def _path(self, target: str) -> Path:
        name = f"{self._py_func.__module__.rpartition('.')[2]}.{self._py_func.__name__}"
        tag = hashlib.sha256(target.encode()).hexdigest()[:16]
        return Path(self.cache_path) / f"{name}.{tag}.nbc"

    def _checksum(self, target: str, payload: bytes) -> bytes:
        return hashlib.sha256(code_hash(self._py_func) + target.encode() + payload).digest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            target = _target(signature, context.codegen())
            content = self._path(target).read_bytes()
            payload = content[CHECKSUM_BYTES:]
            if content[:CHECKSUM_BYTES] == self._checksum(target, payload):
                # numba would load all of its compiler here, which takes longer than a short run.
                rtsys.initialize(context)
                return self._impl.rebuild(context, pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            if not self._impl.check_cachable(result):
                return
            target = _target(signature, result.codegen)
            payload = serialize.dumps(self._impl.reduce(result))
            path = self._path(target)
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary = path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
            try:
                temporary.write_bytes(self._checksum(target, payload) + payload)
                temporary.replace(path)
            finally:
                temporary.unlink(missing_ok=True)


def compiled(function: Function) -> Function:
    """Compile a loop. It may call `inlined` parts, and read constants, of any file."""
    if config.DISABLE_JIT:
        return function
    loop: Any = numba.njit(nogil=True, **ARITHMETIC)(function)
    with contextlib.suppress(Exception):  # there may be nowhere to keep a cache
        loop._cache = _CheckedCache(function)
    return cast(Function, loop)


def inlined(function: Function) -> Function:
    """Mark a part of a compiled loop, which is built into each of its callers.

    A part that is called is optimised twice, alone and with its caller, and the two copies round
    differently. A fresh compilation would run the first, and the cache the second.
    """
    return cast(Function, register_jitable(forceinline=True, **ARITHMETIC)(function))
