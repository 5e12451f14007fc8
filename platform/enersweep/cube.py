"""The cube as analysts use it."""

from enersweep_catalog.cube.reader import StoredCube


class Cube(StoredCube):
    """A study's results. `cube.root`, `cube.statistics` and `cube[group]` are lazy xarray datasets."""
