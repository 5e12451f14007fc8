"""The released place of `standard_time`."""

from enersweep_catalog.series.zones import standard_time

__all__ = ["standard_time"]
