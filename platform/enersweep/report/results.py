"""The table of results: the best options, with what is known of each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from enersweep.figures.options import NOT_RANKED
from enersweep.figures.view import TIE, View
from enersweep.figures.words import capital, in_words, long_name, sweep_name
from enersweep.terminal import figure

MOST_ROWS = 500
_ALSO_SHOWN = ("capacity_factor", "energy", "availability", "years_within_limits", "revenue", "npv", "irr", "min_dscr")


class Results(NamedTuple):
    headings: list[str]
    rows: list[list[str | float]]
    caption: str


def _heading(name: str, unit: str) -> str:
    return capital(name) + f" ({unit.replace('m2', 'm²')})" * (unit != "1")


def _columns(view: View, site: Any, technology: Any) -> Iterator[tuple[str, Any]]:
    yield "Site", view.sites[site]
    yield "Technology", np.array(view.names, object)[technology]
    for name in view.free:
        words, unit = sweep_name(view.root[name])
        labels = view.root[name].to_numpy()[[view.cell(*each)[name] for each in zip(site, technology, strict=True)]]
        worst = (view.sign * view.variable).max(name).expand_dims({name: view.root.sizes[name]})
        worst = view.sign * view.of_options(worst.transpose(*view.variable.dims))
        flat = np.isclose(worst, view.values, TIE, 0)[site, technology]
        yield (
            _heading(words, unit),
            [
                "any" if tie else in_words(each) if isinstance(each, str) else float(each)
                for each, tie in zip(labels, flat, strict=True)
            ],
        )
    unit = view.variable.attrs["units"]
    yield _heading(view.label + ", mean" * view.uncertain, unit), view.values[site, technology]
    for level in ("p50", "p90") if view.uncertain else ():
        yield level.upper(), view.of_options(view.statistic(level))[site, technology]
    for group in view.groups_with("p_best")[: len(view.rivals) > 1]:
        yield (
            "Chance of being the site's best (%)",
            (100 * view.of_options(view.cube.group(group)["p_best"])[site, technology]).round(),
        )
    margin = any("price_margin" in each for each in view.cube.study["technologies"].values())
    sizes = dict.fromkeys(name for each in set(technology.tolist()) for name in view.size_outputs(each))
    for name in (
        *(each for each in _ALSO_SHOWN[: 5 if margin else None] if each in view.root and each != view.output),
        *sizes,
    ):
        if np.isfinite(values := view.of_options(view.root[name])[site, technology]).any():
            yield _heading(long_name(view.root[name]), view.root[name].attrs["units"]), values
    if view.regions is not None:
        yield "Region", view.regions[site]
    if "site_usable_km2" in view.root.coords:
        yield "Usable land (km²)", view.root["site_usable_km2"].to_numpy()[site]


def results(view: View) -> Results | None:
    count = int(np.isfinite(view.costs[view.buildable]).sum())
    options = view.ranked(MOST_ROWS, per_site=len(view.technologies) if count <= MOST_ROWS else 1)
    if not options:
        return None
    columns = dict(_columns(view, *np.array(options).T))
    rows = [
        [each if isinstance(each, str) else float(each) for each in row] for row in zip(*columns.values(), strict=True)
    ]
    cut = f"The best {len(rows):,} sites, each with its best technology; enersweep query gives them all. " * (
        count > MOST_ROWS
    )
    caption = f"{cut}{NOT_RANKED * (not view.buildable.all())}{view.held_text}" + " Synthetic weather." * bool(
        view.cube.attrs["synthetic_weather"]
    )
    return Results(list(columns), rows, caption)


def cell_text(value: str | float) -> str:
    return value if isinstance(value, str) else figure(float(f"{value:.4g}"))
