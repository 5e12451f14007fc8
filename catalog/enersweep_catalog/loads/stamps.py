"""The released interface to a load's stamps, on top of `series`."""

from dataclasses import replace
from typing import NamedTuple

from enersweep_catalog import vocabulary
from enersweep_catalog.series import power, reader
from enersweep_catalog.series.stamps import find_stamps
from enersweep_catalog.tables import Table
from enersweep_kernels.arrays import Floats

TIME_WORDS = reader.EXPECTED
COUNTERS = {*vocabulary.CLOCKS, *vocabulary.COUNTERS, *(w for words in vocabulary.DATE_PARTS.values() for w in words)}


class Stamps(NamedTuple):
    seconds: Floats
    columns: tuple[str, ...]
    utc: bool = False
    are_starts: bool = False
    """The table showed what its stamps mark, and they have been moved to their starts."""


def stamps_in(table: Table) -> Stamps | None:
    """None for a table that only has its rows in order."""
    if (found := find_stamps(table)) is None:
        return None
    back = reader.usual_step(found.times.seconds) * (found.marks == "end")
    return Stamps(found.times.seconds - back, found.columns, found.times.zoned, found.marks in ("start", "end"))


def even_stamps(table: Table, notes: list[str]) -> Floats:
    return reader.even_stamps(replace(table, notes=notes))


def in_order(table: Table, stamps: Stamps, values: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    return power.in_order(replace(table, notes=notes), stamps.columns[0], stamps.seconds, values)
