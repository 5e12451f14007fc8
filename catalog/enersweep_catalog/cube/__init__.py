"""The Zarr store that holds a study's results."""

FORMAT_VERSION = 1
