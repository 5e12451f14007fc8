"""The Zarr store that holds a study's results."""

FEASIBLE = "feasible"
"""The output that is 0 where a design misses its target. No choice by cost or by the objective takes such a cell."""
FORMAT_VERSION = 1
