"""Picking and beaming on the workers of a Dask cluster."""
