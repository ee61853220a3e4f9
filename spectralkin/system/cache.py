"""A per-user cache of set-up results, which can never change an answer.

An entry is named by a hash of all that it was computed from, the code included, and carries a
checksum. Whatever cannot be read is computed again, and whatever cannot be written is dropped.
"""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import platformdirs

from spectralkin.system.arrays import Array
from spectralkin.system.storage import atomic

MOST_BYTES = 500_000_000
CHECKSUM_BYTES = 32


def cache_folder() -> Path:
    return Path(os.environ.get("SPECTRALKIN_CACHE") or platformdirs.user_cache_dir("spectralkin"))


@functools.cache
def _code_hash() -> bytes:
    sources = sorted(Path(__file__).parents[1].glob("velocity/**/*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()


def fingerprint(*parts: object) -> str:
    digest = hashlib.sha256(_code_hash())
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()


def _checksum(key: str, arrays: list[Array]) -> bytes:
    digest = hashlib.sha256(key.encode())
    for array in arrays:
        digest.update(f"{array.dtype.str}{array.shape}".encode())
        digest.update(np.ravel(array).data)
    return digest.digest()


def _evict_oldest(folder: Path) -> None:
    total = 0
    for entry in sorted(folder.glob("*.setup"), key=os.path.getmtime, reverse=True):
        total += entry.stat().st_size
        if total > MOST_BYTES:
            entry.unlink()


def _read(path: Path, key: str) -> list[Array]:
    with path.open("rb") as file:
        checksum = file.read(CHECKSUM_BYTES)
        arrays = []
        while file.peek(1):
            arrays.append(np.load(file, allow_pickle=False))
    if checksum != _checksum(key, arrays):
        raise OSError(f"{path} is damaged")
    return arrays


def cached(key: str, compute: Callable[[], list[Array]]) -> list[Array]:
    with contextlib.suppress(Exception):  # there may not even be a home folder
        return _read(cache_folder() / f"{key}.setup", key)
    arrays = compute()
    with contextlib.suppress(Exception):
        with atomic(cache_folder() / f"{key}.setup") as temporary, temporary.open("wb") as file:
            file.write(_checksum(key, arrays))
            for array in arrays:
                np.save(file, array)
        _evict_oldest(cache_folder())
    return arrays
