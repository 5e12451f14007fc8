"""The cube as analysts use it."""

import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError, quoted, suggest

if TYPE_CHECKING:
    import pandas
    import xarray

    from enersweep.queries.selection import Where


_NOT_HTML = (".docx", ".doc", ".pptx", ".xlsx", ".csv", ".json", ".png", ".jpg", ".svg", ".md", ".odt")


def unfinished(cube: StoredCube) -> str | None:
    """What a reader must be told if the cube is not complete."""
    return {
        "running": f"{cube.path} is unfinished: its run is still going or was stopped, so some cells are empty.",
        "partial": f"{cube.path} is partial: some of it failed and is empty. See enersweep status.",
    }.get(cube.status)


class Cube(StoredCube):
    """A study's results, as `run` and `open` give them.

    Attributes
    ----------
    root, statistics, draws : Dataset
        Each output's mean, its statistics, and every draw. Values load on use. ``cube["lcoe"]`` is a variable of
        the root, and ``cube["sensitivity/sobol"]`` any of ``groups``.
    status : str
        ``complete``, ``partial`` or ``running``.
    notes, failures : list of str
        What every reader of the results should know.
    study : dict
        With every default filled in.

    Examples
    --------
    >>> cube["lcoe"].dims
    ('site', 'technology')
    """

    def __repr__(self) -> str:
        from enersweep.notebook import cube_text

        return cube_text(self)

    def _repr_html_(self) -> str:
        from enersweep.notebook import cube_html

        return cube_html(self)

    def plot(self, output: str | None = None, kind: str | None = None, **selection: Any) -> Any:
        """One of the report's figures.

        Parameters
        ----------
        output : str, optional
            The objective by default.
        kind : str, optional
            A function of ``enersweep.figures``, such as ``value_map``, ``distribution`` or ``sensitivity_bars``.
            By default, the first that it has of ``sweep_curves``, ``ranking``, ``distribution`` and ``value_map``.
        **selection
            ``stat``, ``site``, ``technology`` and sweep values.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = cube.plot("lcoe", "ranking", stat="p90")
        """
        from enersweep import figures
        from enersweep.figures.view import View

        kinds = [each.__name__ for drawings in figures.SECTIONS.values() for each in drawings]
        if kind is None and output in kinds and output not in self.root:
            output, kind = None, output
        if kind is not None and kind not in kinds:
            raise InputError(f"no figure {quoted(kind)}. {suggest(kind, kinds)}")
        if kind:
            return getattr(figures, kind)(self, output, **selection)
        View(self, output)  # refuses an unknown output by name
        for name in ("sweep_curves", "ranking", "distribution", "value_map"):
            with suppress(InputError):
                return getattr(figures, name)(self, output, **selection)
        raise InputError("there is nothing to draw: one value, or a selection that the cube lacks. See cube.query().")

    def query(
        self, output: str | Sequence[str] | None = None, where: "Where" = None, **options: Any
    ) -> "pandas.DataFrame":
        """One row for each cell, best first.

        Parameters
        ----------
        output : str or list, optional
            The objective by default.
        where : mapping or list, optional
            Such as ``{"site": "Agadir"}``, or conditions such as ``["lcoe<0.05"]``.
        **options
            Those of ``enersweep query``: ``stat``, ``top``, ``near``, ``bbox``, ``best``, ``group_by``, ``agg``,
            ``columns`` and ``rank``. Several statistics, as in ``"p10,p50,p90"``, give a column each.

        Returns
        -------
        DataFrame
            With the units in its ``attrs``.

        Examples
        --------
        >>> cube.query("lcoe", stat="p90", top=1)["site"].item()
        'sunny'
        """
        from enersweep.queries.query import query

        if warning := unfinished(self):
            warnings.warn(warning, stacklevel=2)
        return query(self, self.objective if output is None else output, where, **options)

    def export(
        self, path: str | os.PathLike[str], output: str | Sequence[str], where: "Where" = None, **options: Any
    ) -> None:
        """Save a query as CSV, JSON, Parquet, XLSX, GeoJSON, NetCDF, GeoTIFF or GeoPackage, by the path's ending.

        Examples
        --------
        >>> cube.export("costs.csv", "lcoe", stat="p50")
        """
        from enersweep.queries.export import for_spreadsheets, format_of
        from enersweep.saving import save_for_user

        kind = format_of(os.fspath(path))
        save_for_user(path, for_spreadsheets(self.as_file(kind, output, where, **options), kind), self)

    def as_file(self, kind: str, output: str | Sequence[str], where: "Where" = None, **options: Any) -> bytes:
        from enersweep.places import lattice_of
        from enersweep.queries.export import FOR_A_GIS, PLACED, WRITERS
        from enersweep.queries.query import query
        from enersweep.queries.variables import find_variable

        if kind not in WRITERS:
            raise InputError(f"no format {quoted(kind)}. {suggest(kind, WRITERS)}")
        first = (output.split(",") if isinstance(output, str) else output)[0].strip()
        if kind in PLACED and not options.get("group_by") and "latitude" in find_variable(self, first).coords:
            options["columns"] = [*options.get("columns", ()), "latitude", "longitude"]
        answer = query(self, output, where, **options)
        answer.attrs |= {"lattice": lattice_of(self)} if kind in FOR_A_GIS else {}
        return WRITERS[kind](answer)

    def report(self, path: str | os.PathLike[str], *, site: str | None = None) -> str:
        """Write the report as one HTML file that works offline, or as a PDF.

        Parameters
        ----------
        path : path or URL
            A PDF needs Chrome, Chromium or Edge on the machine.
        site : str, optional
            The site whose figures are shown; the best by default.

        Examples
        --------
        >>> cube.report("report.html").endswith("report.html")
        True
        """
        from enersweep.report.page import report_html
        from enersweep.report.pdf import as_pdf, find_browser
        from enersweep.saving import save_for_user

        if (ending := os.path.splitext(path)[1].lower()) in _NOT_HTML:  # noqa: PTH122 (it may be a URL)
            raise InputError(f"a report is HTML or PDF, not {ending}. End its name in .html or .pdf.")
        browser, html = find_browser() if ending == ".pdf" else None, report_html(self, site)
        return save_for_user(path, as_pdf(html, browser) if browser else html.encode(), self)

    def analyze(self, name: str, **settings: Any) -> "xarray.Dataset":
        """Run an analysis on the stored draws. Nothing is written.

        Parameters
        ----------
        name : str
            ``delta``, ``pawn``, ``rbd_fast``, ``evppi`` or ``scenario_discovery``.
        **settings
            As in a study.

        Examples
        --------
        >>> cube.analyze("pawn")["lcoe"].dims
        ('site', 'technology', 'factor', 'index')
        """
        from enersweep_flows.analyses.registry import analyze_finished

        if warning := unfinished(self):
            warnings.warn(warning, stacklevel=2)
        return analyze_finished(self, name, settings)
