"""The catalog as tables, for the terminal and for the reference pages."""

from typing import Any, NamedTuple

from enersweep_catalog import files
from enersweep_catalog.devices import catalog_devices, device_kinds
from enersweep_catalog.models import finances, models
from enersweep_catalog.models.declaration import Choice, Declared, Parameter
from enersweep_catalog.sites import builtin_site_lists
from enersweep_catalog.study.distributions import DISTRIBUTIONS
from enersweep_catalog.study.document import parse_yaml
from enersweep_catalog.study.loader import builtin_studies
from enersweep_catalog.tables import read_table
from enersweep_catalog.weather.formats import formats
from enersweep_catalog.weather.sources import sources
from enersweep_flows.analyses.registry import analyses, sensitivity_methods


class Listing(NamedTuple):
    headings: list[str]
    rows: list[list[str]]


def _money(unit: str) -> str:
    return unit.replace("{currency}", "money")


def _parameter_row(item: Parameter | Choice) -> list[str]:
    default = "required" if item.required else "" if item.default is None else item.default
    if isinstance(item, Choice):
        return [item.name, "", str(default), ", ".join(item.options), "", item.description]
    words = {value: word for word, value in item.keywords.items()}
    default = default if isinstance(default, str) else words.get(default, f"{default:g}")
    valid = ", or ".join([item.range_text, *item.keywords])
    usual = "{:,g} to {:,g}".format(*item.usual_range) if item.usual_range else ""
    return [item.name, _money(item.unit), default, valid, usual, item.description]


def model_listings(model: Declared) -> list[Listing]:
    outputs = [
        [item.name, _money(item.unit), item.better or "", item.long_name + " (if listed in outputs)" * item.on_request]
        for item in model.outputs
    ]
    parameters = [_parameter_row(item) for item in model.parameters if item.listed]
    return [
        Listing(["Parameter", "Unit", "Default", "Valid", "Usual", "Meaning"], parameters),
        Listing(["Output", "Unit", "Better", "Meaning"], outputs),
    ]


def settings_listing(kind: Any, *, without: tuple[str, ...] = ()) -> Listing:
    rows = []
    for name, field in kind.model_fields.items():
        default = "required" if field.is_required() else field.get_default(call_default_factory=True)
        shown = "" if default is None or default in ({}, [], ()) else str(default)
        if name not in without:
            rows.append(
                [
                    field.alias or name,
                    shown.lower() if isinstance(default, bool) else shown,
                    " ".join((field.description or "").split()),
                ]
            )
    return Listing(["Key", "Default", "Meaning"], rows)


def _described(kind: str, things: dict[str, Any]) -> Listing:
    return Listing([kind, "What it is"], [[name, thing.description] for name, thing in things.items()])


def topics() -> dict[str, list[Listing]]:
    studies = [
        [name, parse_yaml(files.read_bytes(location).decode(), name).data["description"]]
        for name, location in builtin_studies().items()
    ]
    lists = [[name, f"{len(read_table(location)):,}"] for name, location in builtin_site_lists().items()]
    devices = [
        Listing(
            [f"{kind.capitalize()} device", "kW", "Source", "Doubts"],
            [[name, row["nameplate_kw"], row["source"], row["doubts"]] for name, row in catalog_devices(kind).items()],
        )
        for kind in device_kinds()
    ]
    laws = [
        [
            name,
            ", ".join(key for key, field in kind.model_fields.items() if field.is_required() and key != "distribution"),
        ]
        for name, kind in DISTRIBUTIONS.items()
    ]
    return {
        "studies": [Listing(["Study", "What it is"], studies)],
        "sites": [Listing(["Site list", "Sites"], lists)],
        "models": [_described("Model", models()), _described("Finance", finances())],
        "devices": devices,
        "weather": [
            _described("Weather source", sources()),
            Listing(["File format"], [[kind.name] for kind in formats()]),
        ],
        "distributions": [Listing(["Distribution", "Needs"], laws)],
        "analyses": [_described("Sensitivity method", sensitivity_methods()), _described("Analysis", analyses())],
    }


def entries() -> dict[str, list[Listing]]:
    """The parameters or settings of each named thing."""
    declared: dict[str, Declared] = {**models(), **finances()}
    found = {name: model_listings(model) for name, model in declared.items()}
    common = sources()["files"].settings_type
    for name, kind in sources().items():
        shared = ("source",) if kind.settings_type is common else tuple(common.model_fields)
        found[name] = [settings_listing(kind.settings_type, without=shared)]
    for name, step in {**sensitivity_methods(), **analyses()}.items():
        found[name] = [settings_listing(step.settings_type, without=("method",))]
    return found


def reference_page() -> str:
    """`docs/reference.md`."""
    lines = ["# Reference", "", "Written by `make reference` from each model's and analysis's own declaration."]
    for name, listings in entries().items():
        for number, (headings, rows) in enumerate(listings):
            cells = [headings, ["---"] * len(headings), *([f"`{row[0]}`", *row[1:]] for row in rows)]
            lines += ["", f"## `{name}`"] * (number == 0) + ["", *(f"| {' | '.join(row)} |" for row in cells)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(reference_page(), end="")
