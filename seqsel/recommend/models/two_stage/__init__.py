"""A learned blend of sparse graphs, low-rank scores and triples."""
