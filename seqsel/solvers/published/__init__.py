"""One paper's algorithm a file."""
