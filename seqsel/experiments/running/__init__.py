"""How tasks run: batches, processes, Dask, the journal and the result's files."""
