"""What knows nothing of the problem: errors, notes, threads, compilation, CSR matrices."""
