"""One tolerant reader for every table that a user brings: sites, curves, loads and weather."""

from enersweep_catalog.tables.reader import parse_table, read_table
from enersweep_catalog.tables.table import Table, TableSettings
from enersweep_catalog.tables.text import column_key, decode, plain_word

__all__ = ["Table", "TableSettings", "column_key", "decode", "parse_table", "plain_word", "read_table"]
