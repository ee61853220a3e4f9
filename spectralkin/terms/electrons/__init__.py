"""Electrons as a fluid without inertia, which follows the ions.

Each process works out the fluid over the whole mesh, from a few moments of every cell. So a result
does not depend on how many processes share the run.
"""
