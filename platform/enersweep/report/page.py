"""Puts the findings, the figures and the assumptions into one page."""

import json
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from enersweep.figures import SECTIONS
from enersweep.figures.maps import resource_maps
from enersweep.figures.style import Figure
from enersweep.figures.view import View
from enersweep.report.assumptions import Table, assumptions
from enersweep.report.findings import findings
from enersweep.saving import save
from enersweep_catalog import files
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError

STATIC = Path(__file__).parent.parent / "static"
_MARK = '<meta name="generator" content="enersweep">'
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def plotly_script() -> str:
    spec = find_spec("plotly")
    assert spec and spec.origin
    return (Path(spec.origin).parent / "package_data/plotly.min.js").read_text("utf-8")


def badges(cube: StoredCube) -> list[str]:
    status = {"running": ["Unfinished"], "partial": ["Partial"]}.get(cube.status, [])
    return ["Synthetic weather"] * bool(cube.attrs["synthetic_weather"]) + status


def caveats(cube: StoredCube) -> list[str]:
    status = {
        "running": ["This cube is unfinished: some cells are still empty, and its analyses have not run."],
        "partial": ["This cube is partial: what failed is empty, and is left out of every ranking."],
    }
    return [*status.get(cube.status, []), *(f"Failed: {failure}" for failure in cube.failures), *cube.notes]


def labelled(cube: StoredCube, figures: list[Figure]) -> list[Figure]:
    """A figure may be copied out of its page, so each one says what its weather is."""
    tail = " Synthetic weather." * bool(cube.attrs["synthetic_weather"])
    return [figure | {"caption": (figure["caption"] + tail).strip()} for figure in figures]


def _sections(view: View) -> dict[str, list[Figure]]:
    """Drivers are also shown for the other outputs that the study asked about."""
    cube = view.cube
    asked = dict.fromkeys(name for entry in cube.study["sensitivity"] for name in entry.get("outputs", ()))
    cell = {name: cube.root[name].to_numpy()[index] for name, index in view.cell().items()}
    place = {"site": cell.pop("site"), "technology": cell.pop("technology"), "sweeps": cell}
    others = [View(cube, name, **place) for name in asked if name != view.output and name in cube.root][:2]
    sections = {}
    wanted = SECTIONS
    if view.is_about_a_mix:
        wanted = {"The mix": SECTIONS["The mix"], "Yield, before any correction": [resource_maps]}
    for title, drawings in wanted.items():
        views = [view, *others] if title == "What drives it" else [view]
        sections[title] = labelled(cube, [figure for each in views for drawing in drawings for figure in drawing(each)])
    return {title: figures for title, figures in sections.items() if figures}


def _items(sentences: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences) + "</ul>"


def _table(table: Table) -> str:
    title, headings, rows = table
    head = "<tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in headings) + "</tr>" if headings else ""
    body = "".join("<tr>" + "".join(f"<td><bdi>{escape(cell)}</bdi></td>" for cell in row) + "</tr>" for row in rows)
    return f"<h3>{escape(title)}</h3><table>{head}{body}</table>"


def _script_data(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def report_html(cube: StoredCube) -> str:
    view = View(cube)
    sections, warnings = _sections(view), caveats(cube)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">{_MARK}
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>{escape(cube.name)}</title><style>{(STATIC / "page.css").read_text("utf-8")}</style></head>
<body><main>
<h1><bdi>{escape(cube.name)}</bdi> {"".join(f'<span class="badge">{badge}</span>' for badge in badges(cube))}</h1>
<p class="lead" dir="auto">{escape(cube.study["description"])}</p>
<section id="findings"><h2>Findings</h2>{_items(findings(view))}</section>
{f'<section id="caveats"><h3>Caveats</h3>{_items(warnings)}</section>' if warnings else ""}
{"".join(f'<section><h2>{title}</h2><div class="figures"></div></section>' for title in sections)}
<section id="assumptions"><h2>Assumptions</h2>{"".join(map(_table, assumptions(cube)))}</section>
</main>
<script>{plotly_script()}</script>
<script>{(STATIC / "figures.js").read_text("utf-8")}
const sections = {_script_data(list(sections.values()))};
const places = [...document.querySelectorAll(".figures")];
const drawn = places.map((place, n) => showFigures(place, sections[n]));
Promise.all(drawn).then(() => (document.body.dataset.ready = "yes"));
</script></body></html>
"""


def report_location(cube: str) -> str:
    """Beside the cube. A page there that enersweep did not write is left alone."""
    stem = cube.removesuffix(".zarr")
    try:
        with files.opened(f"{stem}.html") as page:
            return f"{stem}.html" if _MARK.encode() in page.read(500) else f"{stem}.enersweep-report.html"
    except InputError:
        return f"{stem}.html"


def write_report(cube: str) -> str:
    """The last stage of a run."""
    location = report_location(cube)
    save(location, report_html(StoredCube(cube)).encode())
    return files.without_secrets(location)
