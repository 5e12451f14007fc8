"""From the page's URL to what it shows, by the same queries and figures as the report."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from enersweep.commands.parsing import point
from enersweep.cube import Cube
from enersweep.figures import AT_A_SITE, SECTIONS, drivers, maps, options
from enersweep.figures.view import View
from enersweep.figures.words import capital, in_words, long_name
from enersweep.places import lattice_of
from enersweep.queries.export import FOR_A_GIS, WRITERS, for_spreadsheets
from enersweep.queries.selection import positions
from enersweep.report.page import badges, caveats, labelled
from enersweep.terminal import label
from enersweep_catalog.land.layers import has_gdal

_SWEEP = "sweep."
_LONGEST_MENU = 500
_AT_A_SITE = (*SECTIONS[AT_A_SITE], drivers.sensitivity_bars, drivers.tornado, maps.winner_map, maps.driver_map)


def _view(cube: Cube, asked: Mapping[str, str]) -> View:
    site = asked.get("site")
    if "near" in asked:
        site = cube.root["site"].to_numpy()[positions(cube.root, [], point(asked["near"]), None)[0]["site"][0]]
    sweeps = {name.removeprefix(_SWEEP): value for name, value in asked.items() if name.startswith(_SWEEP)}
    return View(
        cube,
        asked.get("output"),
        stat=asked.get("stat", "mean"),
        site=site,
        technology=asked.get("technology"),
        sweeps=sweeps,
    )


def control(name: str, title: str, value: str, choices: Collection[Any], unset: str | None = None) -> dict[str, Any]:
    """A menu, or a box to type in where the choices are too many."""
    menu = (
        [["", unset]] * bool(unset) + [[label(each)] * 2 for each in choices] if len(choices) <= _LONGEST_MENU else None
    )
    return {"name": name, "label": title, "value": value, "options": menu}


def _can_map(cube: Cube, kind: str) -> bool:
    return has_gdal() and (kind != "geotiff" or lattice_of(cube) is not None)


def page_state(name: str, names: Sequence[str], cube: Cube, asked: Mapping[str, str]) -> dict[str, Any]:
    view = _view(cube, asked)
    state = {"cube": name, "output": view.output, "stat": view.stat}
    state |= {"technology": view.technologies[view.only]} if view.only is not None else {}
    state |= {"site": str(view.sites[view.site])} if asked.keys() & {"site", "near"} else {}
    state |= {_SWEEP + sweep: label(view.root[sweep].to_numpy().tolist()[index]) for sweep, index in view.held.items()}
    controls = [control("cube", "Cube", name, names)] * (len(names) > 1)
    outputs = [[str(name), capital(long_name(each))] for name, each in view.root.data_vars.items()]
    controls.append(control("output", "Output", view.output, ()) | {"options": outputs})
    controls += [
        control("stat", "Statistic", view.stat, ["mean", "p10", "p50", "p90", "std", "min", "max"])
    ] * view.uncertain
    controls.append(
        control("technology", "Technology", state.get("technology", ""), view.technologies, "best at each site")
    )
    controls += [
        control(
            _SWEEP + each,
            capital(in_words(each)),
            state.get(_SWEEP + each, ""),
            view.root[each].to_numpy().tolist(),
            "automatic",
        )
        for each in view.sweeps
    ]
    controls.append(control("site", "Site (or click the map)", state.get("site", ""), view.sites, "the best"))
    return {
        "name": cube.name,
        "description": cube.study["description"],
        "badges": badges(cube),
        "caveats": caveats(cube),
        "query": urlencode(state),
        "controls": controls,
        "formats": [kind for kind in WRITERS if kind not in FOR_A_GIS or _can_map(cube, kind)],
        "site": f"{view.site_text()}: {view.names[view.technology]}",
        "overview": labelled(cube, [*maps.value_map(view), *options.ranking(view)]),
        "details": labelled(cube, [figure for drawing in _AT_A_SITE for figure in drawing(view)]),
    }


def selection_file(cube: Cube, asked: Mapping[str, str]) -> bytes:
    where = {
        name.removeprefix(_SWEEP): value
        for name, value in asked.items()
        if name.startswith(_SWEEP) or name == "technology"
    }
    kind, output = asked.get("format", "csv"), asked.get("output", cube.objective)
    return for_spreadsheets(cube.as_file(kind, output, where, stat=asked.get("stat", "mean")), kind)
