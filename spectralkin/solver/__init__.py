"""From an operator and a state to a run, in memory or in a file."""
