"""From bytes or a frame to a `Reader`: a sample of the table, and its rows as Arrow batches."""
