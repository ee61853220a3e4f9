"""Anderson's acceleration of the iteration x ← x + step(x), for each cell of a batch on its own."""

import numpy as np

from spectralkin.system.arrays import TINY, Array
from spectralkin.system.compiled import compiled
from spectralkin.system.small_matrices import solve_semidefinite

DEPTH = 9  # iterates that it remembers
RIDGE = 1e-12  # of the Gram matrix's diagonal: it keeps nearly parallel steps from being singular


@compiled
def _add_overlaps(steps: Array, rows: Array, scales: Array, volumes: Array, gram: Array) -> None:
    """One species' part of ∫ (s_p − s)(s_q − s) dv and ∫ (s_p − s) s dv, for the last step s."""
    earlier = len(steps) - 1
    for cell, row in enumerate(rows):
        last = steps[earlier, row]
        for p in range(earlier):
            for q in range(p, earlier + 1):
                one, other = steps[p, row], steps[q, row]
                shift = 1.0 if q < earlier else 0.0
                total = 0.0
                for k in range(len(volumes)):
                    total += volumes[k] * (one[k] - last[k]) * (other[k] - shift * last[k])
                gram[cell, p, q] += scales[cell] ** 2 * total


@compiled
def _shares(gram: Array) -> Array:
    shares = np.empty(gram.shape[:2])
    for cell in range(len(gram)):
        for p in range(gram.shape[1]):
            gram[cell, p, p] += RIDGE * gram[cell, p, p] + TINY
            shares[cell, p] = -gram[cell, p, -1]
        solve_semidefinite(gram[cell], shares[cell])
    return shares


@compiled
def _mix(stepped: Array, rows: Array, shares: Array, mixed: Array) -> None:
    for cell, row in enumerate(rows):
        for p in range(shares.shape[1]):
            share = shares[cell, p]
            for k in range(mixed.shape[1]):
                mixed[cell, k] += share * (stepped[p, row, k] - stepped[-1, row, k])


class Anderson:
    """It remembers each recent step and x + step, of species whose points have these volumes."""

    def __init__(self, volumes: list[Array], cells: int) -> None:
        self._volumes = volumes
        self._history = [np.empty((2, DEPTH, cells, len(each))) for each in volumes]
        self._count = 0

    def mix(self, rows: Array, x: list[Array], steps: list[Array], scales: Array) -> list[Array]:
        """The combination of all recent x + step whose combined step is the least.

        `rows` are the cells that are still iterating. Each species' step is times its `scales`.
        """
        count = self._count = min(self._count + 1, DEPTH)
        mixed = [own + step for own, step in zip(x, steps, strict=True)]
        for history, step, stepped in zip(self._history, steps, mixed, strict=True):
            history[0, count - 1, rows] = step
            history[1, count - 1, rows] = stepped
        if count == 1:
            return mixed
        gram = np.zeros((len(rows), count - 1, count))
        for history, own, volumes in zip(self._history, scales, self._volumes, strict=True):
            _add_overlaps(history[0, :count], rows, own, volumes, gram)
        shares = _shares(gram)
        for history, own in zip(self._history, mixed, strict=True):
            _mix(history[1, :count], rows, shares, own)
            if count == DEPTH:
                history[:, :-1, rows] = history[:, 1:, rows]
        return mixed
