"""What a cell holds of a formula in x.

Where a formula is smooth, that is its value at the cell's centre, which keeps the order of the
differences. In a cell where it jumps, or has a feature that the cells miss, it is its mean.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spectralkin.plasma.formulas import Expression, Program, evaluate, operands
from spectralkin.plasma.intervals import Interval, bounds_over
from spectralkin.plasma.switches import branches
from spectralkin.system.arrays import Array

if TYPE_CHECKING:
    from spectralkin.mesh.mesh import Mesh

_NODES = (1 + np.sqrt(0.6) * np.array([-1, 0, 1])) / 2  # Gauss's rule of three
_WEIGHTS = np.array([5, 8, 5]) / 18
_CUTS = np.linspace(0, 1, 65)
ROUNDS = 5  # of cutting into 64, which place a jump to 1e-9 of a cell
ON_FACE = 1e-9  # of a cell: a jump this near to a face is on it
MOST_PIECES = 20_000  # in a round, however fast a formula swings
STEEP = 0.1  # of a formula's peak: a piece in which it may change by more is cut
HIDDEN = 1e-3  # of its peak: a cell whose mean Gauss's rule misses by more has a finer feature
MISCOUNTED = 0.008  # of its total: if centres miss it by more, no cell resolves the formula


@dataclass(frozen=True, eq=False)
class Cells:
    """The faces along x, and the power of x that volume grows as: 1 in a slab, 3 in a sphere."""

    faces: Array
    dimensions: int = 1

    @classmethod
    def of(cls, mesh: "Mesh | None") -> "Cells | None":
        if mesh is None or not mesh.dimensions:
            return None
        return cls(np.arange(mesh.cells + 1) * mesh.spacing, mesh.dimensions)

    @property
    def centres(self) -> Array:
        return (self.faces[1:] + self.faces[:-1]) / 2


class Rule(NamedTuple):
    """Points in the cells that need a mean: where each is, its share of its cell, and that cell."""

    x: Array
    weights: Array
    cell: Array
    cells: Cells

    def means(self, values: Array) -> Array:
        return np.bincount(self.cell, self.weights * values, len(self.cells.faces) - 1)

    def into(
        self, at_centres: Array, x: Array, values: Array, weights: Array | None = None
    ) -> Array:
        """The values at some cells' centres x, with the means of `values` in those that need it."""
        which = np.searchsorted(self.cells.faces[1:-1], x)
        weights = np.ones(len(values)) if weights is None else weights
        held = self.means(weights)[which]
        totals = self.means(weights * values)[which]
        return np.divide(totals, held, out=at_centres.copy(), where=held > 0)


def _gauss(left: Array, right: Array, cell: Array, cells: Cells) -> Rule:
    """Over pieces of the cells."""
    power = cells.dimensions
    widths = (right - left)[:, None]
    x = left[:, None] + widths * _NODES
    weights = widths * _WEIGHTS * power * x ** (power - 1) / np.diff(cells.faces**power)[cell, None]
    return Rule(x.ravel(), weights.ravel(), cell.repeat(len(_NODES)), cells)


def _refined(
    programs: Sequence[Program], cells: Cells, others: dict[str, float | None]
) -> tuple[Rule, Array]:
    """A rule for all cells that follows every program; and whether any switches in each cell."""
    left, right = cells.faces[:-1], cells.faces[1:]
    cell = np.arange(len(left))
    switches = [branch for each in programs for branch in branches(each, "x")]
    peaks = dict.fromkeys(programs, 0.0)
    finished = []
    for round_ in range(ROUNDS + 1):
        margin = ON_FACE * (right - left) * (round_ == 0)
        pieces = others | {"x": Interval(left + margin, right - margin)}
        is_cut = np.zeros(len(left), bool)
        for branch in switches:
            is_cut |= np.not_equal(*bounds_over(branch, pieces))
        if round_ == 0:
            has_switch = is_cut.copy()
        for program in programs:
            sizes = abs(evaluate(program, others | {"x": (left + right) / 2}))
            peaks[program] = np.max(sizes, initial=peaks[program], where=np.isfinite(sizes))
            low, high = bounds_over(program, pieces)
            is_cut |= high - low > STEEP * peaks[program]
        if round_ == ROUNDS or (round_ and is_cut.sum() * len(_CUTS) > MOST_PIECES):
            is_cut[:] = False
        finished.append((left[~is_cut], right[~is_cut], cell[~is_cut]))
        if not is_cut.any():
            break
        edges = left[is_cut, None] + (right - left)[is_cut, None] * _CUTS
        left, right = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        cell = cell[is_cut].repeat(len(_CUTS) - 1)
    left, right, cell = map(np.concatenate, zip(*finished, strict=True))
    return _gauss(left, right, cell, cells), has_switch


@functools.lru_cache(maxsize=64)
def _rule(
    factors: tuple[Program, ...],
    placings: tuple[Program, ...],
    cells: Cells,
    length: float | None,
    time: float | None,
) -> Rule | None:
    others = {"L": length, "t": time}
    faces = cells.faces
    fine, is_rough = _refined(factors + placings, cells, others)
    plain = _gauss(faces[:-1], faces[1:], np.arange(len(faces) - 1), cells)

    def product(programs: Sequence[Program], x: Array) -> Array:
        return np.prod([np.ones_like(x), *(evaluate(p, others | {"x": x}) for p in programs)], 0)

    for programs in (*([each] for each in placings), factors):
        means = fine.means(product(programs, fine.x))
        misses = abs(plain.means(product(programs, plain.x)) - means)
        is_rough |= misses > HIDDEN * abs(means).max()
    volumes = np.diff(faces**cells.dimensions)
    errors = ~is_rough * (product(factors, cells.centres) - means)
    if abs(volumes @ errors) > MISCOUNTED * (volumes @ abs(means)):
        is_rough[:] = True
    kept = is_rough[fine.cell]
    return Rule(fine.x[kept], fine.weights[kept], fine.cell[kept], cells) if kept.any() else None


def _factors_in_x(programs: Sequence[Program]) -> tuple[Program, ...]:
    return tuple(
        factor for each in programs for factor in operands(each, "*") if ("x", 0) in factor
    )


def rule_for(
    density: Sequence[Expression],
    placings: Sequence[Expression],
    cells: Cells | None,
    length: float | None,
    time: float | None,
) -> Rule | None:
    """For the product of the formulas in `density`, and others that go with it. None if all smooth.

    Factors without x are left out, so that a shape times a pulse is looked at only once.
    """
    factors, others = (_factors_in_x([f.program for f in each]) for each in (density, placings))
    if cells is None or not factors + others:
        return None
    is_steady = all(("t", 0) not in each for each in factors + others)
    with np.errstate(all="ignore"):
        return _rule(factors, others, cells, length, None if is_steady else time)


def in_cells(
    formula: Expression,
    x: Array | None,
    length: float | None,
    time: float | None,
    cells: Cells | None,
) -> Array:
    """In the cells whose centres are x."""
    values = formula(x, length, time)
    rule = rule_for([formula], [], cells, length, time)
    return (
        values if rule is None or x is None else rule.into(values, x, formula(rule.x, length, time))
    )


@functools.lru_cache(maxsize=64)
def thin_places(formula: Expression, cells: Cells, length: float | None) -> Array:
    """Where each steady shape in a formula is greatest, in each cell whose centre may miss it."""
    places = []
    for term in operands(formula.program, "+"):
        shape = tuple(each for each in _factors_in_x([term]) if ("t", 0) not in each)
        with np.errstate(all="ignore"):
            if shape and (rule := _rule(shape, (), cells, length, None)):
                sizes = np.prod([evaluate(each, {"x": rule.x, "L": length}) for each in shape], 0)
                order = np.argsort(-abs(sizes))
                places.append(rule.x[order[np.unique(rule.cell[order], return_index=True)[1]]])
    return np.concatenate([[], *places])
