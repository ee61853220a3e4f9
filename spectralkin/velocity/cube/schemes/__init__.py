"""Schemes: f → the sources of the collision fields, and the fields → df/dt."""
