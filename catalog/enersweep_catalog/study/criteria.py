"""What sites are judged by in a suitability analysis: its settings, their presets, and their meaning in a study."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.settings import Settings
from enersweep_catalog.sites import is_text
from enersweep_catalog.study import sections
from enersweep_catalog.study.distributions import UncertainInput
from enersweep_catalog.study.document import Document
from enersweep_catalog.study.expressions import Expression, parse_expression
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.ranges import MOST_STRAYS, probe_scope
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.terms import as_text
from enersweep_catalog.weather.sources.source import HIDDEN
from enersweep_kernels.ranking import Scale

Written = float | str | dict[str, float | str]
"""A number or an expression, or one for each technology."""


class Limit(Settings):
    min: Written | None = None
    max: Written | None = None
    exclude: bool = False
    """Leave a site outside the limit unranked; otherwise it only scores 0 for this criterion."""


class CriterionSettings(Settings):
    value: Written | None = None
    """An expression over outputs and site columns; by default the criterion's name."""
    better: Literal["higher", "lower"] | None = None
    weight: float | str | dict[str, Any] = 1
    floor: float = Field(0, ge=0, le=1)
    scale: Scale = "range"
    limit: Limit | None = None


# Charts give depths as negative heights.
_DEPTH = "max(site.depth_m, -site.depth_m)"
PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    # Sierra et al. (2016), Eq. 9 to 14.
    "sierra": {
        "power": {"value": "wave_power", "better": "higher", "scale": "ratio"},
        "capacity_factor": {"value": "capacity_factor", "better": "higher", "scale": "ratio"},
        "variability": {"value": "(cov + sv + mv) / 3", "better": "lower", "floor": 0.3},
        "distance": {"value": "site.distance_km", "better": "lower", "floor": 0.3},
        "depth": {"value": _DEPTH, "better": "lower", "floor": 0.3, "limit": {"min": "depth_limit"}},
    }
}

NO_RATIO = "values below 0 have no ratio. Use scale: range."
ByTechnology = Mapping[str, Expression]


@dataclass(frozen=True)
class Criterion:
    name: str
    value: ByTechnology
    low: ByTechnology
    high: ByTechnology
    weight: Expression | UncertainInput
    higher: bool
    floor: float
    scale: Scale
    exclude: bool

    def names(self, label: str) -> set[str]:
        """The outputs, site columns, sweeps and inputs that it reads for one technology."""
        parts = [self.value.get(label), self.low[label], self.high[label], self.weight]
        return {name for part in parts if isinstance(part, Expression) for name in part.names}


def read_criterion(name: str, settings: CriterionSettings, loaded: Loaded) -> Criterion:
    study, limit = loaded.study, settings.limit or Limit()
    value = _by_technology(name if settings.value is None else settings.value, study)
    directions = {_direction(expression, study) for expression in value.values()}
    better = settings.better or (directions.pop() if len(directions) == 1 else None)
    if better is None:
        raise InputError("add better: higher or better: lower.")
    if isinstance(limit.min, float) and isinstance(limit.max, float) and limit.min > limit.max:
        raise InputError(f"the limit's min ({limit.min:g}) is above its max ({limit.max:g}). Swap them.")
    for known in (item for item in value.values() if all(name.startswith("site.") for name in item.names)):
        if settings.scale == "ratio" and np.any(known.evaluate(lambda name: study.sites.columns[name[5:]]) < 0):
            raise InputError(NO_RATIO)
    low, high = (
        dict.fromkeys(study.labels, Expression(open_end)) | ({} if bound is None else _by_technology(bound, study))
        for bound, open_end in ((limit.min, -np.inf), (limit.max, np.inf))
    )
    weight = _weight(settings.weight, loaded)
    return Criterion(name, value, low, high, weight, better == "higher", settings.floor, settings.scale, limit.exclude)


def _direction(expression: Expression, study: Study) -> str | None:
    output = study.outputs.get(expression.tree) if isinstance(expression.tree, str) else None
    return output.better if output else None


def _by_technology(written: Written, study: Study) -> dict[str, Expression]:
    if not isinstance(written, dict):
        return dict.fromkeys(study.labels, _expression(written, study))
    for label in written.keys() - study.labels:
        raise InputError(f"no technology {quoted(label)}. {suggest(label, study.labels)}")
    return {label: _expression(entry, study) for label, entry in written.items()}


def _bare(column: str) -> str:
    return re.sub(r"[\W_]+", "_", column.lower()).strip("_")


def _expression(written: float | str, study: Study) -> Expression:
    if not isinstance(written, str):
        return Expression(float(written))
    # A heading such as "Depth (m)" can be named whole, though not inside arithmetic.
    whole = re.fullmatch(r"(site\.)?[\w ]+(\([\w/ %]+\))?", written.strip()) and _column(written, study)
    tree = written.strip() if whole else parse_expression(written).tree
    names: set[str] = set()

    def resolved(node: Any) -> Any:
        if isinstance(node, tuple):
            return (node[0], *map(resolved, node[1:]))
        if isinstance(node, str):
            names.add(node := _name(node, study))
        return node

    return Expression(resolved(tree), frozenset(names))


def _column(name: str, study: Study) -> str | None:
    columns = {_bare(column): column for column in study.sites.columns if not column.startswith(HIDDEN)}
    bare = _bare(name.strip().removeprefix("site."))
    return columns.get(bare) or columns.get(re.sub("_k?m$", "", bare))


def _name(name: str, study: Study) -> str:
    """The name to look a value up by. A site column needs no `site.` if nothing else has its name."""
    if name in study.all_outputs:
        if name not in study.outputs:
            raise InputError(f"{name} is not stored. List it under outputs.")
        return name
    if name in study.uncertainty.inputs:
        if study.uncertainty.inputs[name].yearly:
            raise InputError(f"cannot change between years, but {name} has each: year. Use another input.")
        return name
    column = None if name in study.sweeps else _column(name, study)
    if column is None and name not in study.sweeps:
        columns = [f"site.{other}" for other in study.sites.columns if not other.startswith(HIDDEN)]
        known = columns if name.startswith("site.") else [*study.outputs, *columns, *study.sweeps]
        raise InputError(f"no output or site column {quoted(name)}. {suggest(name, known)}")
    if is_text(study.sweeps[name] if column is None else study.sites.columns[column]):
        raise InputError(study.sites.flaws.get(column or "") or f"{name} holds text, and a number is needed here.")
    return name if column is None else f"site.{column}"


def _weight(written: float | str | dict[str, Any], loaded: Loaded) -> Expression | UncertainInput:
    study = loaded.study
    if isinstance(written, dict):
        document = Document("", {"uncertain": {"weight": written}})
        found, _ = sections.read_uncertain({"weight": written}, (), document, loaded.inputs)
        if document.problems:
            raise InputError(*(text.removeprefix(": uncertain.") for _, text in document.problems))
        if found["weight"].yearly or found["weight"].quantiles(np.array([0.001]))[0] < 0:
            raise InputError("a weight is drawn once, and is not below 0. Add low: 0, and leave out each.")
        return found["weight"]
    weight = _expression(written, study)
    if foreign := sorted(weight.names - study.sweeps.keys() - study.uncertainty.inputs.keys()):
        raise InputError(f"a weight is the same at every site, so it cannot use {foreign[0]}. Use a sweep or an input.")
    scope = probe_scope(set(weight.names), study.sites, study.sweeps, study.uncertainty.probe(4096))
    if np.mean(~(weight.evaluate(scope.lookup) >= 0)) > MOST_STRAYS:
        raise InputError(f"the weight {quoted(as_text(written))} falls below 0. To favour low values, set better.")
    return weight
