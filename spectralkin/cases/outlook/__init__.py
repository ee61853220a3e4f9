"""Estimates, made before a run, of the velocities that each species will have in it."""
