"""Velocity space: the grids, and what is computed on them."""
