"""Running a study: its plan, its blocks, the Dask cluster and the Prefect flow."""
