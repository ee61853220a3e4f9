"""Molecular dynamics: the LAMMPS driver, the trajectory file and readers of other formats."""
