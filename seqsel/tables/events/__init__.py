"""A table read as a log of events, with the checks that need the whole of it."""
