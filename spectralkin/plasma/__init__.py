"""The plasma itself: units, particles, states and formulas."""
