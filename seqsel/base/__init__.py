"""What knows nothing of the problem: errors, notes, threads, the numba set-up, sparse rows, the version."""
