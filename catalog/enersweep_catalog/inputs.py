"""Reads the files that a study names, and remembers which they were."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from enersweep_catalog import files
from enersweep_catalog.tables import Table, TableSettings, read_table


@dataclass
class InputFiles:
    folder: str
    """The study file's folder."""
    tables: TableSettings = field(default_factory=TableSettings)
    hashes: dict[str, str] = field(default_factory=dict)
    """By the path as written. A change to any of these files recomputes every block."""
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading them, or left out."""

    def locate(self, written: str) -> str:
        return files.locate(self.folder, written)

    def track(self, written: str) -> str:
        """Record a file's hash, and give its location."""
        location = self.locate(written)
        self.hashes[files.without_secrets(written)] = files.digest(location)
        return location

    def table(self, written: str, *, expect: Collection[str] = ()) -> Table:
        """A table whose notes, also those that reading its numbers adds, become the study's."""
        table = self.noted(read_table(self.locate(written), self.tables, expect=expect))
        self.track(written)
        return table

    def noted(self, table: Table) -> Table:
        self.notes += table.notes
        return replace(table, notes=self.notes)
