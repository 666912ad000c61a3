"""Running the passes: batches, resuming and Dask."""
