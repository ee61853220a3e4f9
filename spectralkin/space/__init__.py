"""One dimension of space: the slab, streaming, the electric field, boundaries and MPI."""
