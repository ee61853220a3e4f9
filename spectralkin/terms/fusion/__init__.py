"""Fuel that burns: its rates, its neutrons, and its charged products."""
