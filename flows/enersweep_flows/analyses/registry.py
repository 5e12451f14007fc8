"""Reads a study's `sensitivity` and `analyses` blocks."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.discovery import discover
from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.study.document import Document, Path
from enersweep_catalog.study.loader import Loaded
from enersweep_flows.analyses.analysis import Analysis, Context
from enersweep_flows.analyses.stored_draws import FromDraws
from enersweep_flows.executors import Executor

if TYPE_CHECKING:
    import xarray

_OWN_GROUPS = ("statistics", "draws", "sensitivity", "details", "weather", "weather_fits", "run", "sums")


@cache
def analyses() -> dict[str, type[Analysis]]:
    return {kind.name: kind for kind in discover("enersweep_flows.analyses", "ANALYSIS")}


@cache
def sensitivity_methods() -> dict[str, type[Analysis]]:
    return {kind.name: kind for listed in discover("enersweep_flows.sensitivity", "METHODS") for kind in listed}


def _sensitivity_entries(written: Any) -> Iterator[tuple[Any, Any, Path]]:
    entries = list(enumerate(written)) if isinstance(written, list) else [(None, written)] * (written is not None)
    for index, entry in entries:
        path: Path = ("sensitivity",) if index is None else ("sensitivity", index)
        yield (entry.get("method", "sobol"), entry, path) if isinstance(entry, dict) else (entry, {}, path)


def analysis_entries(written: Any, path: Path = ("analyses",)) -> Iterator[tuple[Any, Any, Path]]:
    """A mapping of names to settings, a name, or a list of either."""
    if isinstance(written, list):
        for index, entry in enumerate(written):
            yield from analysis_entries(entry, (*path, index))
    elif isinstance(written, dict):
        yield from ((name, settings, (*path, name)) for name, settings in written.items())
    elif written is not None:
        yield written, {}, path


def read_analyses(loaded: Loaded) -> tuple[list[Analysis], list[Analysis]]:
    """The study's sensitivity methods and its analyses. Problems go to its document."""
    data = loaded.document.data
    entries = list(analysis_entries(data.get("analyses")))
    named = [name for name, _, _ in entries]
    usual = [name for name, kind in analyses().items() if name not in named and kind.by_default(loaded.study)]
    entries += [(name, {}, ("analyses",)) for name in usual]
    taken = {*_OWN_GROUPS, *loaded.study.outputs, *loaded.study.sweeps, "site", "technology"}
    methods = _built(
        loaded, "method", sensitivity_methods(), list(_sensitivity_entries(data.get("sensitivity"))), taken
    )
    return methods, _built(loaded, "analysis", analyses(), entries, taken)


def _built(
    loaded: Loaded,
    noun: str,
    known: Mapping[str, type[Analysis]],
    entries: list[tuple[Any, Any, Path]],
    taken: set[str],
) -> list[Analysis]:
    document, built = loaded.document, []
    for name, written, path in entries:
        kind = known.get(str(name).lower().replace("-", "_"))
        if kind is None:
            document.report(path, f"no {noun} {quoted(name)}. {suggest(name, known)}")
        elif written is not False and (
            settings := document.parse(kind.settings_type, None if written is True else written, *path)
        ):
            with document.at(*path):
                built.append(kind(settings, loaded))
                if built[-1].group in taken:
                    document.report(path, f"the cube already has a {built[-1].group}. Name another with group.")
                taken.add(built[-1].group)
    return built


def analyze_finished(cube: StoredCube, name: str, written: Mapping[str, Any]) -> "xarray.Dataset":
    """Run an analysis of stored draws on a cube whose study did not ask for it."""
    known = {key: kind for key, kind in {**sensitivity_methods(), **analyses()}.items() if issubclass(kind, FromDraws)}
    if name not in known:
        raise InputError(f"no analysis of stored draws is called {quoted(name)}. {suggest(name, known)}")
    document = Document(name)
    settings = document.parse(known[name].settings_type, dict(written))
    document.raise_problems()
    (dataset,) = known[name](settings, None).run(Context(cube, Executor())).values()
    return dataset
