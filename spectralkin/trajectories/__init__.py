"""Trajectories: frames of velocities, one reader for each format, and how files join."""
