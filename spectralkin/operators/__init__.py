"""Collision operators: f → df/dt."""
