"""One reader for every table of values in time: weather, loads and demand."""

from enersweep_catalog.series.reader import EXPECTED, TimeSeries, time_series

__all__ = ["EXPECTED", "TimeSeries", "time_series"]
