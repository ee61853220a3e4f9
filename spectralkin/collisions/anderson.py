"""Anderson's acceleration of the iteration x ← x + step(x), for each cell of a batch on its own."""

import numpy as np

from spectralkin.system.arrays import TINY, Array

DEPTH = 8  # of its memory
RIDGE = 1e-12  # of the Gram matrix's diagonal: it keeps nearly parallel steps from being singular


def _dot(one: Array, other: Array) -> Array:
    """[cell]"""
    return (one[:, None, :] @ other[:, :, None])[:, 0, 0]


class Anderson:
    """It remembers how x + step and the step changed from each recent iterate to the next."""

    def __init__(self) -> None:
        self._last: tuple[list[Array], Array] | None = None
        self._state_changes: list[list[Array]] = []
        self._step_changes: list[Array] = []
        self._gram = np.zeros((1, 0, 0))

    def mix(self, stepped: list[Array], step: Array) -> list[Array]:
        """The combination of all recent x + step whose combined step is the least.

        `step` is [cell, column], scaled so that its plain norm is the one that matters.
        """
        last = self._last
        self._last = (stepped, step)
        if last is None:
            return stepped
        last_stepped, last_step = last
        self._remember(
            [new - old for new, old in zip(stepped, last_stepped, strict=True)], step - last_step
        )
        identity = np.eye(len(self._step_changes))
        system = self._gram + identity * (RIDGE * self._gram + TINY)
        shares = np.linalg.solve(system, self._overlaps(step)[..., None])
        mixed = [each.copy() for each in stepped]
        for index, changes in enumerate(self._state_changes):
            for total, change in zip(mixed, changes, strict=True):
                total -= shares[:, index] * change
        return mixed

    def keep(self, cells: Array) -> None:
        """Forget all other cells."""
        if self._last is not None:
            stepped, step = self._last
            self._last = ([each[cells] for each in stepped], step[cells])
        if self._step_changes:
            self._state_changes = [[each[cells] for each in own] for own in self._state_changes]
            self._step_changes = [each[cells] for each in self._step_changes]
            self._gram = self._gram[cells]

    def _overlaps(self, step: Array) -> Array:
        return np.stack([_dot(change, step) for change in self._step_changes], axis=1)

    def _remember(self, state_change: list[Array], step_change: Array) -> None:
        self._state_changes = [*self._state_changes[1 - DEPTH :], state_change]
        self._step_changes = [*self._step_changes[1 - DEPTH :], step_change]
        depth = len(self._step_changes)
        gram = np.empty((len(step_change), depth, depth))
        gram[:, :-1, :-1] = self._gram[:, 1 - DEPTH :, 1 - DEPTH :]
        gram[:, -1] = gram[:, :, -1] = self._overlaps(step_change)
        self._gram = gram
