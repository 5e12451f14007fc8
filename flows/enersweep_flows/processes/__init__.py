"""The Dask workers and the Prefect server that a run starts for itself."""
