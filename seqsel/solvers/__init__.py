"""The algorithms: one a file, one signature, listed in `registry`."""
