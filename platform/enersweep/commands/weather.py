"""`enersweep weather`."""

import json
from typing import Annotated, Any, Literal

import typer

from enersweep.terminal import figure, print_table, say, warn

_SET = "A key of a study's weather block, or tables.KEY, as in --set time_zone=1 or --set columns.ghi=Rad."


def weather(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A weather file, or its URL.")],
    format: Annotated[Literal["table", "json"], typer.Option(help="How to print it.")] = "table",
    at: Annotated[str | None, typer.Option(metavar="LAT,LON", help="The place, if the file has none or many.")] = None,
    setting: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help=_SET)] = None,
) -> None:
    """Say what enersweep understands of a weather file."""
    from enersweep.commands.parsing import assignments, point
    from enersweep_catalog import files
    from enersweep_catalog.study.document import Document
    from enersweep_catalog.tables import TableSettings
    from enersweep_catalog.weather.settings import WeatherSettings
    from enersweep_catalog.weather.summary import summarize_file

    written, document = assignments(setting or []), Document("--set")
    tables = document.parse(TableSettings, written.pop("tables", None), "tables") or TableSettings()
    settings = document.parse(WeatherSettings, written.get("weather", written)) or WeatherSettings()
    document.raise_problems()
    summary = summarize_file(files.locate(".", file), settings, tables, point(at) if at else None)
    if format == "json":
        print(json.dumps(summary, indent=2))
    else:
        _print(summary)
    for note in summary["notes"]:
        warn(f"Note: {note}")


def _print(summary: dict[str, Any]) -> None:
    zone, offset = summary["utc_offset_hours"], summary["timing_offset_minutes"]
    sums = [f"{name.upper()} {figure(total)}" for name in ("ghi", "dni", "poa") if (total := summary[f"{name}_kwh_m2"])]
    ready = summary["ready"]
    at_sea = ready.keys() & {"waves", "currents"} and not sums and not summary["wind_m_s"]
    verdicts = {name: text for name, text in ready.items() if not at_sea or name in ("waves", "currents")}
    lines = {
        "Format": summary["format"] + ", a typical year" * summary["typical_year"],
        "Grid": summary["grid"] and f"{summary['grid']}. One cell follows; --at picks another",
        "Place": "not stated" if summary["latitude"] is None else f"{summary['latitude']:g}, {summary['longitude']:g}",
        "Rows": f"{summary['rows']:,}, {summary['step_minutes']:g} minutes apart",
        "Stamps": f"{summary['first_stamp_utc']} to {summary['last_stamp_utc']} UTC",
        "Zone": "not stated, so read as UTC" if zone is None else f"UTC{zone:+g}",
        "Sums": f"{', '.join(sums)} kWh/m2 over the whole file" if sums else None,
        "Timing": None if offset is None else f"{offset:+} minutes to meet the sun",
        "Sea": ", ".join(f"{name} {figure(value)}" for name, value in summary["sea"].items()),
        **{name.capitalize(): verdict.removeprefix(f"{summary['file']}: ") for name, verdict in verdicts.items()},
    }
    for label, text in lines.items():
        if text and (summary["dated"] or label not in ("Rows", "Stamps", "Zone")):
            say(f"{label + ':':<9} {text}")
    say("")
    rows = [
        [each["meaning"], each["unit"], each["mean"], each["missing"], each["stamp"]]
        for each in summary["series"].values()
    ]
    print_table(["Series", "Unit", "Mean", "Missing", "Stamp marks"], rows)
