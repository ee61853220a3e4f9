"""Molecular dynamics: the LAMMPS driver, and the runs that it makes."""
