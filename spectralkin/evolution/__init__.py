"""Time stepping, monitors and the run file."""
