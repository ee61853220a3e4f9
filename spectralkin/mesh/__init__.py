"""Position space: the cells, their ends, and each MPI rank's share of them."""
