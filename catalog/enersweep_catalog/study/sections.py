"""Reads the blocks of a study that name things: sites, weather, sweeps and uncertain inputs."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.site_grid import SiteGrid, grid_sites, weather_cells
from enersweep_catalog.sites import USUAL_COLUMNS, Sites, builtin_site_lists, sites_from_mappings, sites_from_table
from enersweep_catalog.study.distributions import DISTRIBUTIONS, UncertainInput
from enersweep_catalog.study.document import Document, number_hint
from enersweep_catalog.study.expressions import NAME
from enersweep_catalog.study.scenarios import Bundles, are_scenarios, read_bundles
from enersweep_catalog.study.schema import GridOfSites, Range
from enersweep_catalog.study.terms import as_text
from enersweep_catalog.tables import column_key, read_table
from enersweep_catalog.weather.sources import sources
from enersweep_catalog.weather.sources.source import Source
from enersweep_catalog.weather.variability import too_few_years
from enersweep_kernels.arrays import Array

# NumPy's arrays have 64 axes at most, and the cube needs some of its own.
MAX_SWEEPS = 50
# The cube's own dimensions, coordinates and groups, and the words of expressions.
_RESERVED = (
    *("site", "technology", "statistic", "draw", "project_year", "factor", "factor_2", "index"),
    *("latitude", "longitude", "lcoe_basis", "technology_model", "min", "max"),
    *("weather", "statistics", "draws", "sensitivity", "details", "run", "sums"),
)


def read_sites(
    written: Any, document: Document, inputs: InputFiles, weather: Source | None = None, *, whole: bool = False
) -> Sites | None:
    """With `whole`, a grid keeps every cell that its outline touches."""
    with document.at("sites"):
        if isinstance(written, str):
            builtin = builtin_site_lists()
            if written not in builtin and not re.search(r"[./\\]", written):
                raise InputError(f"no site list {quoted(written)}. {suggest(written, builtin)}")
            location = builtin.get(written) or inputs.locate(written)
            table = read_table(location, None if written in builtin else inputs.tables, expect=USUAL_COLUMNS)
            return sites_from_table(inputs.noted(table), files.folder_of(location))
        if isinstance(written, dict):
            settings = document.parse(GridOfSites, written, "sites")
            return _grid_of_sites(settings.grid, inputs, weather, whole=whole) if settings else None
        if not isinstance(written, list) or not written:
            raise InputError("give a table's path, a built-in list, a list of sites, or {grid: ...}.")
        rows = [_listed_site(row, index, document) for index, row in enumerate(written)]
        return sites_from_mappings(
            rows, [document.place(("sites", index)) for index in range(len(rows))], inputs.tables.letter_o
        )
    return None


def _grid_of_sites(grid: SiteGrid, inputs: InputFiles, weather: Source | None, *, whole: bool) -> Sites | None:
    if weather is None:  # its fault has been reported
        return grid_sites(grid, inputs, whole=whole) if grid.step else None
    if grid.step:
        return weather.covered(grid_sites(grid, inputs, whole=whole))
    if weather.grid_step:
        own = grid.model_copy(update={"step": weather.grid_step})
        return weather.covered(grid_sites(own, inputs, whole=whole, centred=True))
    return weather_cells(grid, weather.mesh(), inputs)


def _listed_site(row: Any, index: int, document: Document) -> dict[str, Any]:
    place = document.place(("sites", index))
    if not isinstance(row, dict) or any(isinstance(value, dict | list) for value in row.values()):
        raise InputError(f"{place}: write a site as {{name: Agadir, latitude: 30.4, longitude: -9.6}}.")
    if stray := [key for key, value in row.items() if value is None and (key.isdigit() or ":" in key)]:
        raise InputError(
            f"{place}: {quoted(stray[0])} is out of place. Write 30.4, not 30,4, and a space after a colon."
        )
    if len({column_key(key) for key in row}) < len(row):
        raise InputError(f"{place}: two keys differ only in case or spaces. Keep one.")
    spelt = {key: document.spellings.get(("sites", index, key), value) for key, value in row.items()}
    typed = {
        key: text for key, text in spelt.items() if key in ("name", "site") or re.fullmatch(r"[\d.eE]+", str(text))
    }
    return {**row, **typed}


def read_weather(written: Mapping[str, Any], document: Document, inputs: InputFiles) -> Source | None:
    name = str(written.get("source", "files"))
    if name not in sources():
        document.report(("weather", "source"), f"no source {quoted(name)}. {suggest(name, sources())}")
        return None
    settings = document.parse(sources()[name].settings_type, written, "weather")
    if settings is None:
        return None
    if settings.year_count and (problem := too_few_years(settings.variability, settings.year_count)):
        document.report(("weather", "years"), f"{problem} Raise years.")
    with document.at("weather"):
        return sources()[name](settings, inputs)
    return None


def check_name(name: str, taken: Collection[str] = ()) -> None:
    """For whatever becomes an array or a dimension of the cube."""
    if not re.fullmatch(NAME, name) or name.startswith("__") or len(name) > 100:
        raise InputError("a name is letters, digits and _, and starts with a letter. Rename it.")
    if name in _RESERVED or name.startswith("site_"):
        raise InputError(f"the cube uses {quoted(name)} itself. Rename it, as in my_{name}.")
    if name in taken:
        raise InputError("is already the name of a sweep. Rename one of the two.")


def read_scenarios(written: Mapping[str, Any], document: Document, inputs: InputFiles) -> dict[str, Bundles]:
    scenarios = {}
    for name, values in written.items():
        with document.at("sweep", name):
            if isinstance(values, dict) and are_scenarios(values):
                scenarios[name] = read_bundles(values, inputs)
    return scenarios


def read_sweeps(
    written: Mapping[str, Any], document: Document, scenarios: Mapping[str, Bundles] | None = None
) -> dict[str, Array | None]:
    sweeps: dict[str, Array | None] = dict.fromkeys(written)
    if len(written) > MAX_SWEEPS:
        document.report(("sweep",), f"has {len(written)} sweeps, and the limit is {MAX_SWEEPS}. Fix some values.")
        document.raise_problems()
    for name, values in written.items():
        with document.at("sweep", name):
            check_name(name)
            if isinstance(values, dict) and are_scenarios(values):
                sweeps[name] = np.array(list(scenarios[name]), object) if scenarios and name in scenarios else None
            elif isinstance(values, dict):
                span = document.parse(Range, values, "sweep", name)
                whole = span and all(isinstance(value, int) and abs(value) < 2**53 for value in values.values())
                sweeps[name] = span.values().astype(np.int64 if whole else np.float64) if span else None
            else:
                sweeps[name] = _listed_values(values)
    return sweeps


def _listed_values(values: Any) -> Array:
    if not isinstance(values, list) or not values or any(isinstance(v, dict | list | None) for v in values):
        raise InputError("give a list of values, such as [1, 2, 3], or {from: 1, to: 3, step: 1}.")
    for value in values:
        if hint := number_hint(value):
            raise InputError(f"{quoted(value)} is not a number.{hint}")
        if not isinstance(value, str) and not (abs(value) < 2**53 and math.isfinite(value)):
            raise InputError(f"{quoted(value)} is not a usable number. Give a finite one.")
    numeric = not any(isinstance(value, str | bool) for value in values)
    array = np.array(values) if numeric else np.array([as_text(value) for value in values], object)
    distinct, counts = np.unique(array, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"lists {quoted(distinct[counts.argmax()])} twice. Keep one.")
    return array


def read_uncertain(
    written: Mapping[str, Any], sweeps: Collection[str], document: Document, inputs: InputFiles
) -> tuple[dict[str, UncertainInput], dict[str, Any]]:
    """The inputs that could be read, and their settings, both sorted by name."""
    found, resolved = {}, {}
    for name, entry in sorted(written.items()):
        with document.at("uncertain", name):
            check_name(name, sweeps)
            if not isinstance(entry, dict) or "distribution" not in entry:
                raise InputError("write it as {distribution: uniform, low: 1, high: 2}.")
            kind = str(entry["distribution"]).lower()
            if kind not in DISTRIBUTIONS:
                raise InputError(f"no distribution {quoted(kind)}. {suggest(kind, DISTRIBUTIONS)}")
            if settings := document.parse(DISTRIBUTIONS[kind], entry, "uncertain", name):
                found[name], resolved[name] = settings.resolve(inputs), settings.model_dump(exclude_none=True)
    return found, resolved
