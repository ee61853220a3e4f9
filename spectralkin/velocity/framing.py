"""The frames in which given lattices hold what each cell needs."""

import functools
from collections.abc import Sequence

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.velocity.frame import Frame
from spectralkin.velocity.grid import Grid
from spectralkin.velocity.needs import LEAST, NEEDED, NOTABLE, WANTED, Needs

MARGIN = 1.12  # of a new frame's reach over the wanted one, so that it lasts for some steps
# Limits on the spacing, over the width of f's narrowest feature. The WANTED box is cut to stay
# within FINE, where rates err by 0.3%, and the NEEDED box within COARSEST, where by a few percent.
FINE, COARSEST = 0.5, 0.75
RUNGS = 8  # scales to an octave. Neighbours then often share one, and tables can be kept by scale.
# A frame stays until its scale is this far from the best one, or its centre by this share of the
# lattice's length, which is a third of a thermal speed.
NARROWER, WIDER, ASIDE = 1 / 1.1, 1.2, 0.03
THIN_SCALE = 1.5  # the most that a nearly empty cell's scale may be, over the greatest of the rest


@functools.lru_cache(maxsize=64)
def extents(grids: tuple[Grid, ...]) -> tuple[Array, Array]:
    """The edges [species, low or high, axis] and the spacings [species, axis] of the lattices."""
    edges, spacings = np.empty((len(grids), 2, 3)), np.empty((len(grids), 3))
    for grid, edge, spacing in zip(grids, edges, spacings, strict=True):
        lattice = grid.lattice
        across = lattice.axes[1]
        spacing[:] = lattice.spacing, *[across[-1] - across[-2]] * 2
        edge[:, 0] = lattice.axis[[0, -1]] + np.array([-0.5, 0.5]) * lattice.spacing
        edge[:, 1:] = np.array([[-1], [1]]) * (across[-1] + spacing[1] / 2)
    return edges, spacings


def holding_scale(boxes: Array, edges: Array) -> Array:
    """[cell]: the least at which one centre puts each species' box within its lattice."""
    spans = boxes[:, :, None, 1] - boxes[:, None, :, 0]
    room = edges[:, None, 1] - edges[None, :, 0]
    return (spans / room).max(axis=(1, 2, 3))


def resolving_scale(needs: Needs, spacings: Array) -> Array:
    """[cell]: the greatest at which each lattice resolves its species."""
    return COARSEST * (needs.width / spacings).min(axis=(1, 2))


def _centres(boxes: Array, edges: Array, scale: Array) -> tuple[Array, Array]:
    """The least and the greatest that hold the boxes. If none does, both are the nearest."""
    offsets = boxes - scale[:, None, None, None] * edges
    least, greatest = offsets[:, :, 1].max(axis=1), offsets[:, :, 0].min(axis=1)
    middle = (least + greatest) / 2
    return np.minimum(least, middle), np.maximum(greatest, middle)


def _nearest(is_held: Array) -> Array:
    """For each cell, the nearest that is held."""
    held = np.flatnonzero(is_held)
    return held[np.searchsorted((held[1:] + held[:-1]) / 2, np.arange(len(is_held)))]


def best_frames(needs: Needs, around: Array, grids: Sequence[Grid], now: Frame | None) -> Frame:
    """`around` are the needed boxes, with what may soon come in. Frames that serve `now` stay.

    A frame holds all that, if it can while it resolves f. If not, it gives up the furthest first.
    An empty cell takes the frame of the nearest that is not, so that it can catch what comes.
    """
    is_held = needs.density.sum(axis=1) > 0
    if not is_held.any():
        return now or Frame.at_rest(len(is_held))
    is_notable = needs.above(NOTABLE).any(axis=1)
    if not is_held.all():
        cells = _nearest(is_held)
        needs, around = needs.of_cells(cells), around[cells]
    edges, spacings = extents(tuple(grids))
    coarsest = resolving_scale(needs, spacings)
    scale = MARGIN * holding_scale(needs.boxes[:, :, WANTED], edges)
    scale = np.minimum(scale, FINE / COARSEST * coarsest)
    scale = np.maximum(scale, np.minimum(MARGIN * holding_scale(around, edges), coarsest))
    scale = np.maximum(scale, holding_scale(needs.boxes[:, :, LEAST], edges))
    scale = np.where(is_notable, scale, np.minimum(scale, THIN_SCALE * scale[is_notable].max()))
    new_scale = np.exp2(np.round(RUNGS * np.log2(scale)) / RUNGS)
    if now is not None:
        serves = (NARROWER * scale < now.scale) & (now.scale < WIDER * scale)
        new_scale = np.where(serves, now.scale, new_scale)
    centre = np.mean(_centres(around, edges, new_scale), axis=0)
    for box in (WANTED, NEEDED, LEAST):
        centre = np.clip(centre, *_centres(needs.boxes[:, :, box], edges, new_scale))
    lengths = np.where(needs.density > 0, edges[:, 1, 0] - edges[:, 0, 0], np.inf).min(axis=1)
    aside = (ASIDE * new_scale * lengths)[:, None]
    rounded = aside * np.round(centre / aside)  # so that cells which are alike share a frame
    if now is not None:
        rounded = np.where(abs(centre - now.centre) < aside, now.centre, rounded)
    return Frame(rounded + 0.0, new_scale)
