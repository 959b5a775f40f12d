"""Builds edges from the columns that a plan has loaded. See `read.read_edges`."""
