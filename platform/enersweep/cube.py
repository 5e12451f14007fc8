"""The cube as analysts use it."""

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError, quoted, suggest

if TYPE_CHECKING:
    import pandas
    import xarray

    from enersweep.queries.selection import Where


_NOT_HTML = (".pdf", ".docx", ".doc", ".pptx", ".xlsx", ".csv", ".json", ".png", ".jpg", ".svg", ".md", ".odt")


def unfinished(cube: StoredCube) -> str | None:
    """What a reader must be told if the cube is not complete."""
    return {
        "running": f"{cube.path} is unfinished: its run is still going or was stopped, so some cells are empty.",
        "partial": f"{cube.path} is partial: some of it failed and is empty. See enersweep status.",
    }.get(cube.status)


class Cube(StoredCube):
    """A study's results. `cube.root`, `cube.statistics` and `cube[group]` are lazy xarray datasets."""

    def query(self, output: str | Sequence[str], where: "Where" = None, **options: Any) -> "pandas.DataFrame":
        """One row for each cell, best first, with units in the frame's `attrs`.

        `where` is a mapping such as `{"site": "Agadir"}`, or conditions such as `["lcoe<0.05"]`. The options are
        those of `enersweep query`: `stat`, `top`, `near`, `bbox`, `best`, `group_by`, `agg`, `columns`, `rank`.
        """
        from enersweep.queries.query import query

        if warning := unfinished(self):
            warnings.warn(warning, stacklevel=2)
        return query(self, output, where, **options)

    def export(
        self, path: str | os.PathLike[str], output: str | Sequence[str], where: "Where" = None, **options: Any
    ) -> None:
        """Save a query as CSV, JSON, Parquet, XLSX, GeoJSON or NetCDF, by the path's ending."""
        from enersweep.queries.export import for_spreadsheets, format_of
        from enersweep.saving import save_for_user

        kind = format_of(os.fspath(path))
        save_for_user(path, for_spreadsheets(self.as_file(kind, output, where, **options), kind), self)

    def as_file(self, kind: str, output: str | Sequence[str], where: "Where" = None, **options: Any) -> bytes:
        from enersweep.queries.export import PLACED, WRITERS
        from enersweep.queries.query import query
        from enersweep.queries.variables import find_variable

        if kind not in WRITERS:
            raise InputError(f"no format {quoted(kind)}. {suggest(kind, WRITERS)}")
        first = (output.split(",") if isinstance(output, str) else output)[0].strip()
        if kind in PLACED and not options.get("group_by") and "latitude" in find_variable(self, first).coords:
            options["columns"] = [*options.get("columns", ()), "latitude", "longitude"]
        return WRITERS[kind](query(self, output, where, **options))

    def report(self, path: str | os.PathLike[str]) -> str:
        """Write the report as one HTML file that works offline."""
        from enersweep.report.page import report_html
        from enersweep.saving import save_for_user

        if (ending := os.path.splitext(path)[1].lower()) in _NOT_HTML:  # noqa: PTH122 (it may be a URL)
            raise InputError(f"a report is HTML, not {ending}. End its name in .html; a browser can print it to PDF.")
        return save_for_user(path, report_html(self).encode(), self)

    def analyze(self, name: str, **settings: Any) -> "xarray.Dataset":
        """Run `delta`, `pawn`, `rbd_fast`, `evppi` or `scenario_discovery` on the stored draws. Nothing is written."""
        from enersweep_flows.analyses.registry import analyze_finished

        if warning := unfinished(self):
            warnings.warn(warning, stacklevel=2)
        return analyze_finished(self, name, settings)
