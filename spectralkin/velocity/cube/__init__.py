"""Three dimensions of velocity, on an evenly spaced cube."""
