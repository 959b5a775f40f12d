"""Graphs in formats of their own, each parsed whole and offered as a table of edges."""
