"""Puts the findings, the figures and the assumptions into one page."""

import json
import re
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from enersweep.figures import AT_A_SITE, SECTIONS
from enersweep.figures.maps import resource_maps
from enersweep.figures.style import Drawing, Figure
from enersweep.figures.view import View
from enersweep.report.assumptions import Table, assumptions
from enersweep.report.findings import answer
from enersweep.report.results import Results, cell_text, results
from enersweep.saving import save
from enersweep_catalog import files
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError

STATIC = Path(__file__).parent.parent / "static"
_MARK = '<meta name="generator" content="enersweep">'
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_SITES_OFFERED, _SHORTEST_SHARED = 6, 200
_MAP_CREDIT = "Maps: Natural Earth, whose borders are de facto and imply no position, and GeoNames (CC BY 4.0)."
# Notes that record a usual assumption. They stand with the assumptions, and not before the evidence.
_ROUTINE = re.compile(
    "air pressure is the standard one at (each|-?\\d)|has no wind direction|Natural Earth|were estimated from GHI|"
    "has no thrust curve|More notes on the weather|intervals are too wide|was read as GHI|, Te is period_ratio"
)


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


def _drawn(view: View, drawings: list[Drawing]) -> list[Figure]:
    return labelled(view.cube, [figure for drawing in drawings for figure in drawing(view)])


def _sections(view: View) -> dict[str, dict[str, list[Figure]]]:
    """By title, and then by the choice in the section's menu, if it has one."""
    cube = view.cube
    if view.is_about_a_mix:
        wanted: dict[str, list[Drawing]] = {
            "The mix": SECTIONS["The mix"],
            "Yield, before any correction": [resource_maps],
        }
        return {title: {"": found} for title, drawings in wanted.items() if (found := _drawn(view, drawings))}
    sections = {title: {"": _drawn(view, drawings)} for title, drawings in SECTIONS.items()}
    sites = dict.fromkeys([view.site, *(site for site, _ in view.ranked(_SITES_OFFERED, per_site=1))])
    others = {view.site_text(site): _drawn(view.at_site(site), SECTIONS[AT_A_SITE]) for site in list(sites)[1:]}
    sections[AT_A_SITE] = {view.site_text(): sections[AT_A_SITE][""], **others}
    # Drivers are also shown for the other outputs that the study asked about.
    asked = dict.fromkeys(name for entry in cube.study["sensitivity"] for name in entry.get("outputs", ()))
    cell = {name: cube.root[name].to_numpy()[index] for name, index in view.cell().items()}
    place = {"site": cell.pop("site"), "technology": cell.pop("technology"), "sweeps": cell}
    for name in [name for name in asked if name != view.output and name in cube.root][:2]:
        sections["What drives it"][""] += _drawn(View(cube, name, **place), SECTIONS["What drives it"])
    return {title: choices for title, choices in sections.items() if any(choices.values())}


def _items(sentences: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences) + "</ul>"


def _table(table: Table) -> str:
    title, headings, rows = table
    head = "<tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in headings) + "</tr>" if headings else ""
    body = "".join("<tr>" + "".join(f"<td><bdi>{escape(cell)}</bdi></td>" for cell in row) + "</tr>" for row in rows)
    return f"<h3>{escape(title)}</h3><table class=facts>{head}{body}</table>"


def _sortable(table: Results | None) -> str:
    if table is None:
        return ""

    def cell(value: str | float) -> str:
        number = "" if isinstance(value, str) else f' data-number="{value:.8g}"'
        return f"<td{number}><bdi>{escape(cell_text(value))}</bdi></td>"

    head = "".join(
        f'<th><button class="screen-only">{each}</button><span class="print-only">{each}</span></th>'
        for each in map(escape, table.headings)
    )
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in table.rows)
    cut = '<span class="print-only">The first 30 rows.</span> ' * (len(table.rows) > 30)
    return f"""<section id="results"><h3>The results</h3>
<div class="scroll"><table class="sortable"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>
<p class="note">{cut}<span class="screen-only">Choose a heading to sort.</span> {escape(table.caption)}</p></section>"""


def _script_data(value: Any) -> str:
    """A JavaScript expression. What repeats, such as the coast under every map, is written once."""
    shared: dict[str, int] = {}

    def written(item: Any) -> str:
        if isinstance(item, dict):
            return "{" + ",".join(f"{json.dumps(key)}:{written(each)}" for key, each in item.items()) + "}"
        if isinstance(item, list | tuple) and item and isinstance(item[0], dict):
            return f"[{','.join(map(written, item))}]"
        text = json.dumps(item, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        return f"shared[{shared.setdefault(text, len(shared))}]" if len(text) > _SHORTEST_SHARED else text

    body = written(value)
    return f"((shared) => {body})([{','.join(shared)}])"


def _section(title: str, choices: list[str]) -> str:
    options = "".join(f"<option>{escape(each)}</option>" for each in choices)
    menu = f'<label class="screen-only">Site<select>{options}</select></label>' * (len(choices) > 1)
    return f'<section class="drawn"><h3 class="part">{title}</h3>{menu}<div class="figures"></div></section>'


def report_html(cube: StoredCube, site: str | None = None) -> str:
    """`site` is the one whose figures come first. The answer is about the best option whatever it is."""
    view = View(cube)
    sections, said = _sections(view if site is None else View(cube, site=site)), caveats(cube)
    warnings, routine = ([each for each in said if bool(_ROUTINE.search(each)) == kind] for kind in (False, True))
    cards = (
        f'<div class="card"><h3>{question}</h3><p>{" ".join(map(escape, text))}</p></div>'
        for question, text in answer(view).items()
    )
    table = "" if view.is_about_a_mix else _sortable(results(view))
    parts = [_section(title, list(choices)) for title, choices in sections.items()]
    parts.insert(sum(title in ("Where", "The options") for title in sections), table)
    drawn = [{"choices": [{"figures": each} for each in choices.values()]} for choices in sections.values()]
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">{_MARK}
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>{escape(cube.name)}</title><style>{(STATIC / "page.css").read_text("utf-8")}</style></head>
<body><main>
<h1><bdi>{escape(cube.name)}</bdi> {"".join(f'<span class="badge">{badge}</span>' for badge in badges(cube))}</h1>
<p class="lead" dir="auto">{escape(cube.study["description"])}</p>
<section id="findings"><h2>The answer</h2><div class="cards">{"".join(cards)}</div></section>
{f'<section id="caveats"><h2>What could change it</h2>{_items(warnings)}</section>' if warnings else ""}
<h2>The evidence</h2>{"".join(parts)}
<section id="assumptions"><h2>Assumptions</h2>{_items(routine) * bool(routine)}{"".join(map(_table, assumptions(cube)))}
<p class="note">{_MAP_CREDIT}</p></section>
</main>
<script>{plotly_script()}</script>
<script>{(STATIC / "figures.js").read_text("utf-8")}{(STATIC / "report.js").read_text("utf-8")}
showReport({_script_data(drawn)});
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
