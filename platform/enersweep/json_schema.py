"""The study file's JSON Schema, from the same declarations that check a study."""

from typing import Any

from enersweep_catalog.land.settings import LandSettings
from enersweep_catalog.models import finances, models
from enersweep_catalog.models.declaration import Choice, Declared, Parameter
from enersweep_catalog.study.distributions import DISTRIBUTIONS
from enersweep_catalog.study.schema import DerivedOutput, GridOfSites, Range, Sampling, Top
from enersweep_catalog.tables import TableSettings
from enersweep_catalog.weather.sources import sources
from enersweep_flows.analyses.registry import analyses, sensitivity_methods

Schema = dict[str, Any]


def _parameter(item: Parameter | Choice) -> Schema:
    """Any parameter may be text: an expression, or the name of a sweep."""
    if isinstance(item, Choice):
        options = [{"enum": list(item.options)}] * bool(item.options)
        return {"description": item.description, "anyOf": [*options, {"type": ["string", "boolean", "number", "null"]}]}
    description = f"{item.description} ({item.unit.replace('{currency}', 'money')}; {item.range_text})"
    return {"description": description, "type": ["number", "string", "null"]}


def _technology() -> Schema:
    declared: list[Declared] = [*models().values(), *finances().values()]
    items = [item for part in declared for item in part.parameters]
    properties = {item.name: _parameter(item) for item in reversed(items) if "." not in item.name}
    for name in {item.name.partition(".")[0] for item in items if "." in item.name}:
        properties[name] = (
            {"anyOf": [{"type": ["object", "array"]}, *[properties[name]] * (name in properties)]}
            if name in properties
            else {"type": ["object", "array", "null"]}
        )
    choices = {
        "model": {"anyOf": [{"enum": list(models())}, {"type": "string"}]},
        "finance": {"enum": [*finances(), "none", None]},
    }
    return {
        "type": ["object", "null"],
        "properties": choices | dict(sorted(properties.items())),
        # An own model has parameters of its own.
        "if": {"properties": {"model": {"enum": list(models())}}},
        "then": {"propertyNames": {"enum": [*choices, *sorted(properties)]}},
    }


def study_schema() -> Schema:
    definitions: Schema = {}

    def settings(kind: Any, **fixed: str) -> Schema:
        schema = kind.model_json_schema()
        definitions.update(schema.pop("$defs", {}))
        schema["properties"] |= {key: {"const": value} for key, value in fixed.items()}
        return dict(schema)

    def one_or_more(schema: Schema) -> Schema:
        return {"anyOf": [schema, {"type": "array", "items": schema}]}

    def by_name(schema: Schema) -> Schema:
        return {"type": "object", "additionalProperties": schema}

    top, methods, steps = settings(Top), sensitivity_methods(), analyses()
    named_steps = {
        name: {"anyOf": [settings(kind.settings_type), {"type": ["boolean", "null"]}]} for name, kind in steps.items()
    }
    definitions["Technology"] = _technology()
    definitions["Method"] = {
        "anyOf": [
            {"enum": list(methods)},
            *(settings(kind.settings_type, method=name) for name, kind in methods.items()),
        ]
    }
    definitions["Analysis"] = {
        "anyOf": [{"enum": list(steps)}, {"type": "object", "properties": named_steps, "additionalProperties": False}]
    }
    top["properties"] |= {
        "sites": {"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "object"}}, settings(GridOfSites)]},
        "weather": {"anyOf": [settings(kind.settings_type, source=name) for name, kind in sources().items()]},
        "land": settings(LandSettings),
        "tables": settings(TableSettings),
        "sweep": by_name(
            {"anyOf": [{"type": "array", "minItems": 1}, settings(Range), by_name({"type": ["object", "string"]})]}
        ),
        "derived": by_name({"anyOf": [{"type": ["string", "number"]}, settings(DerivedOutput)]}),
        "uncertain": by_name({"anyOf": [settings(kind, distribution=name) for name, kind in DISTRIBUTIONS.items()]}),
        "sampling": settings(Sampling),
        "technologies": by_name({"$ref": "#/$defs/Technology"}),
        "defaults": {"$ref": "#/$defs/Technology"},
        "sensitivity": one_or_more({"$ref": "#/$defs/Method"}),
        "analyses": one_or_more({"$ref": "#/$defs/Analysis"}),
    }
    about = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "enersweep study",
        "description": "A study file.",
    }
    return {**top, **about, "required": ["technologies"], "$defs": definitions}
