"""A per-user cache of set-up results, which can never change an answer.

An entry is named by a hash of all that it was computed from, the code included, and carries a
checksum. Whatever cannot be read is computed again, and whatever cannot be written is dropped.
"""

import contextlib
import functools
import hashlib
import io
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import platformdirs

from spectralkin.grid import Array
from spectralkin.storage import atomic

MOST_BYTES = 500_000_000
CHECKSUM_BYTES = 32


def cache_folder() -> Path:
    return Path(os.environ.get("SPECTRALKIN_CACHE") or platformdirs.user_cache_dir("spectralkin"))


@functools.cache
def _code_hash() -> bytes:
    sources = sorted(Path(__file__).parent.glob("operators/fields/*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()


def fingerprint(*parts: object) -> str:
    digest = hashlib.sha256(_code_hash())
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()


def _evict_oldest(folder: Path) -> None:
    total = 0
    for entry in sorted(folder.glob("*.setup"), key=os.path.getmtime, reverse=True):
        total += entry.stat().st_size
        if total > MOST_BYTES:
            entry.unlink()


def cached(key: str, compute: Callable[[], list[Array]]) -> list[Array]:
    with contextlib.suppress(Exception):  # there may not even be a home folder
        content = (cache_folder() / f"{key}.setup").read_bytes()
        checksum, payload = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
        if checksum == _checksum(key, payload):
            stream, arrays = io.BytesIO(payload), []
            while stream.tell() < len(payload):
                arrays.append(np.load(stream, allow_pickle=False))
            return arrays
    arrays, buffer = compute(), io.BytesIO()
    for array in arrays:
        np.save(buffer, array)
    with contextlib.suppress(Exception):
        with atomic(cache_folder() / f"{key}.setup") as temporary:
            temporary.write_bytes(_checksum(key, buffer.getvalue()) + buffer.getvalue())
        _evict_oldest(cache_folder())
    return arrays
