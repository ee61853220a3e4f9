"""What the program needs of the machine: files, caches, compiled loops, threads and memory."""
