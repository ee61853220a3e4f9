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
from typing import Any

import numpy as np
import platformdirs

from spectralkin.system.arrays import Array
from spectralkin.system.storage import atomic

MOST_BYTES = 500_000_000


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


def _evict_oldest(folder: Path) -> None:
    total = 0
    for entry in sorted(folder.glob("*.setup"), key=os.path.getmtime, reverse=True):
        total += entry.stat().st_size
        if total > MOST_BYTES:
            entry.unlink()


def cached(key: str, compute: Callable[[], list[Array]]) -> list[Array]:
    # There may not even be a home folder. The archive checks each array's CRC as it is read.
    with contextlib.suppress(Exception), np.load(cache_folder() / f"{key}.setup") as file:
        return [file[f"{key}-{index}"] for index in range(len(file))]
    arrays = compute()
    with contextlib.suppress(Exception):
        with atomic(cache_folder() / f"{key}.setup") as temporary, temporary.open("wb") as file:
            named: dict[str, Any] = {f"{key}-{index}": each for index, each in enumerate(arrays)}
            np.savez(file, **named)
        _evict_oldest(cache_folder())
    return arrays
