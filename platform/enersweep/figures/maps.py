"""Maps on plain latitude and longitude, which need no tiles from another host."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from enersweep.figures.base_map import SEA, Frame, frame_of, ground
from enersweep.figures.drivers import leading_index
from enersweep.figures.style import (
    INK,
    OTHER_COLOURS,
    Figure,
    axis,
    colour,
    colour_scale,
    figure,
    numbers,
    text,
    texts,
    value_title,
    with_unit,
)
from enersweep.figures.view import View
from enersweep.figures.words import capital, in_words, long_name
from enersweep.places import Lattice, lattice_of, unwrapped
from enersweep_catalog.cube.reader import StoredCube
from enersweep_kernels.arrays import Floats, Integers

_MOST_LABELS, _MOST_POINTS, _MOST_PIXELS, _MOST_MAPS = 40, 12_000, 40_000, 12
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down")
_FEW_SITES = 5  # whose ranking shows their ranges better than maps do
_TIE = "#9aa5b1"


class _Places(NamedTuple):
    latitude: Floats
    longitude: Floats
    frame: Frame
    lattice: Lattice | None


@lru_cache(maxsize=2)
def _places(cube: StoredCube) -> _Places:
    latitude, longitude = cube.root["latitude"].to_numpy(), unwrapped(cube.root["longitude"].to_numpy())
    lattice = lattice_of(cube) if len(latitude) > _MOST_LABELS or "cell_degrees" in cube.attrs else None
    return _Places(latitude, longitude, frame_of(latitude, longitude, max(lattice or [0])), lattice)


def _raster(view: View, values: Floats) -> Figure | None:
    """The framed cells of a grid as an image, thinned if it is very large."""
    latitude, longitude, frame, lattice = _places(view.cube)
    if lattice is None:
        return None
    framed = frame.holds(latitude, longitude)
    row, column = lattice.places(latitude[framed], longitude[framed])
    if (row.max() + 1) * (column.max() + 1) > max(_MOST_PIXELS, 8 * row.size):
        return None
    image = np.full((row.max() + 1, column.max() + 1), np.nan)
    image[row, column] = values[framed]
    every = int(np.ceil(np.sqrt(image.size / _MOST_PIXELS)))
    grid = {"x0": float(longitude[framed].min()), "dx": lattice.width * every, "z": numbers(image[::every, ::every], 4)}
    grid |= {"y0": float(latitude[framed].min()), "dy": lattice.height * every}
    return {"type": "heatmap", **grid, "hoverongaps": False, "hovertemplate": "%{y}, %{x}: %{z:.4g}<extra></extra>"}


def _points(view: View, sites: Integers, **marker: Any) -> Figure:
    size, places = 13 if len(view.sites) <= _MOST_LABELS else 8 if len(view.sites) < 1000 else 4, _places(view.cube)
    look = {"size": size, "line": {"width": 0.6 * (size > 4), "color": "#333"}, **marker}
    place = {"x": numbers(places.longitude[sites]), "y": numbers(places.latitude[sites])}
    return {
        "type": "scatter",
        "mode": "markers",
        **place,
        "hovertext": texts(view.sites[sites]),
        "marker": look,
        "hoverinfo": "text",
    }


def _shown(view: View, *, beside_raster: bool) -> Integers:
    """The sites that are drawn as points."""
    latitude, longitude, frame, _ = _places(view.cube)
    drawn = ~frame.holds(latitude, longitude) if beside_raster else np.ones(len(view.sites), bool)
    return np.flatnonzero(drawn & np.isfinite(latitude + longitude))[:: len(view.sites) // _MOST_POINTS + 1]


def _labels(view: View) -> list[Figure]:
    """Names beside the points, where they cover no other point or name. Better sites choose first."""
    latitude, longitude, frame, lattice = _places(view.cube)
    if len(view.sites) > _MOST_LABELS or lattice:
        return []
    # Rough pixels. Each obstacle is (left, right, height).
    x, y = (longitude - frame.west) / frame.stretch * 300 / frame.span, latitude * 300 / frame.span
    taken, sides, right = (
        np.column_stack([x - 6, x + 6, y]),
        {},
        (frame.east - frame.west) / frame.stretch * 300 / frame.span,
    )
    for site in view.costs.min(axis=1).argsort(kind="stable").tolist():
        width = 5.5 * len(view.sites[site])
        for side, left in (("middle right", x[site] + 9), ("middle left", x[site] - 9 - width)):
            blocked = (taken[:, 0] < left + width) & (taken[:, 1] > left) & (np.abs(taken[:, 2] - y[site]) < 10)
            if site not in sides and not blocked.any() and left > -10 and left + width < right + 10:
                sides[site], taken = side, np.vstack([taken, [left, left + width, y[site]]])
    sites = np.array(list(sides), int)
    look = {"mode": "text", "textposition": list(sides.values()), "textfont": {"size": 10, "color": INK}}
    names = {"text": [f"\u2002\u2002{name}\u2002\u2002" for name in texts(view.sites[sites])], "cliponaxis": False}
    return [_points(view, sites) | look | names | {"showlegend": False, "hoverinfo": "skip"}]


def _map(view: View, title: str, caption: str, traces: list[Figure], *, small: bool = False) -> list[Figure]:
    latitude, longitude, frame, _ = _places(view.cube)
    some = np.flatnonzero(np.isfinite(latitude + longitude))[:: len(latitude) // 200 + 1]
    under, labels = (
        ground(frame, tuple(zip(longitude[some].tolist(), latitude[some].tolist(), strict=True))),
        _labels(view),
    )
    plain: Figure = {
        "zeroline": False,
        "showgrid": False,
        "ticksuffix": "°",
        "constrain": "domain",
        "tickfont": {"size": 10},
    }
    layout = {
        "xaxis": axis(range=[frame.west, frame.east], **plain),
        "yaxis": axis(range=[frame.south, frame.north], scaleanchor="x", scaleratio=frame.stretch, **plain),
        "shapes": [under.land],
        "annotations": [] if labels else under.towns,
        "plot_bgcolor": SEA,
    }
    if beyond := int((~frame.holds(latitude, longitude) & np.isfinite(latitude + longitude)).sum()):
        caption += f" {beyond:,} sites lie far beyond the frame."
    drawn = figure(
        title,
        f"{caption} {view.held_text}",
        [*under.lines, *labels, *traces],
        height=340 if small else 480,
        hovermode="closest",
        **layout,
    )
    return [drawn | {"map": True, "small": small}]


def _scale_maps(
    view: View, maps: Sequence[tuple[str, Floats]], caption: str, legend: str, *, low_is_good: bool, small: bool = False
) -> list[Figure]:
    """A map for each title and its values, all on one scale."""
    maps = [(title, values) for title, values in maps if np.isfinite(values).any()]
    if not view.placed or not maps:
        return []
    scale, figures = colour_scale(np.concatenate([values for _, values in maps]), legend, low_is_good=low_is_good), []
    for title, values in maps:
        raster = _raster(view, values)
        sites = _shown(view, beside_raster=bool(raster))
        sites = sites[np.isfinite(values[sites])]
        if sites.size < 1000:  # the best on top; larger maps keep one order, so that a page holds their places once
            sites = sites[np.argsort(-values[sites] if low_is_good else values[sites], kind="stable")]
        look = {"color": numbers(values[sites], 4), "cmin": scale.low, "cmax": scale.high, "showscale": not raster}
        hover = {"hovertemplate": "%{hovertext}: %{marker.color:.4g}<extra></extra>", "showlegend": False}
        traces = [raster | scale.look | {"zmin": scale.low, "zmax": scale.high}] if raster else []
        traces += [_points(view, sites, **look, **scale.look) | hover] * bool(sites.size)
        figures += _map(view, title, f"{caption} {scale.clipped(values)}", traces, small=small)
    return figures


def _class_map(
    view: View, title: str, caption: str, classes: Floats, names: list[str], shades: list[str]
) -> list[Figure]:
    present = np.unique(classes[np.isfinite(classes)]).astype(int).tolist()
    if not view.placed or not present:
        return []
    raster, traces = _raster(view, classes), []
    shown = _shown(view, beside_raster=bool(raster))
    for number, each in enumerate(present):
        sites = shown[classes[shown] == each]
        points = _points(
            view, sites, color=shades[each], symbol="square" if raster else _SYMBOLS[number % len(_SYMBOLS)]
        )
        key = {} if sites.size else {"x": [None], "y": [None], "marker": points["marker"] | {"size": 12}}
        traces.append(points | key | {"name": text(names[each]), "hoverinfo": "text+name", "showlegend": True})
    if raster:
        steps = [[(each + edge) / len(names), shades[each]] for each in range(len(names)) for edge in (0, 1)]
        look = {"colorscale": steps, "zmin": -0.5, "zmax": len(names) - 0.5, "showscale": False}
        traces.insert(0, raster | look | {"hovertemplate": "%{y}, %{x}<extra></extra>"})
    return _map(view, title, caption, traces)


def _of_sound_sites(view: View, values: Any) -> Floats:
    return np.where(np.isfinite(view.costs.min(axis=1)), values, np.nan)


def _whose(view: View) -> str:
    return "Each site shows its best technology." if len(view.rivals) > 1 else f"For {view.names[view.technology]}."


def _best_end(view: View) -> str:
    return "Yellow is best." if view.variable.attrs.get("better") else "Yellow is highest."


def _mapped(view: View) -> list[int]:
    """The technologies that get a map each: all, or those that are best most often."""
    wins = np.bincount(view.winners, minlength=len(view.technologies))
    return sorted(sorted(view.rivals, key=lambda each: -wins[each])[:_MOST_MAPS])


def value_map(view: View) -> list[Figure]:
    """The output at each site. Only money compares unlike technologies, so any other output gets a map for each."""
    if len(view.rivals) > 1 and not view.is_money:
        return _by_technology(view)
    values, title = _of_sound_sites(view, view.sign * view.costs.min(axis=1)), f"Map of {view.label}"
    caption = f"{_whose(view)} {_best_end(view)}"
    return _scale_maps(view, [(title, values)], caption, value_title(view), low_is_good=view.sign == 1)


def _by_technology(view: View) -> list[Figure]:
    maps = [(f"{capital(view.label)}: {view.names[each]}", view.values[:, each]) for each in _mapped(view)]
    caption = f"All technologies share one scale. {_best_end(view)}"
    return _scale_maps(
        view, maps, caption, value_title(view, short=True), low_is_good=view.sign == 1, small=len(maps) > 2
    )


def technology_maps(view: View) -> list[Figure]:
    """The output of each technology, on one scale."""
    return _by_technology(view) if len(view.rivals) > 1 and view.is_money else []


def level_maps(view: View) -> list[Figure]:
    """P10 and P90 of a lone technology, on one scale."""
    if len(view.rivals) > 1 or not view.uncertain or view.stat != "mean" or len(view.sites) <= _FEW_SITES:
        return []
    levels = {level: view.of_winners(view.statistic(level)) for level in ("p10", "p90")}
    maps = [
        (f"{capital(view.label)}: {name.upper()}", _of_sound_sites(view, values)) for name, values in levels.items()
    ]
    if np.allclose(levels["p10"], levels["p90"], equal_nan=True):
        return []
    caption = "One draw in ten is better than P10, and nine in ten are better than P90. The two maps share one scale."
    return _scale_maps(view, maps, caption, with_unit("", view.variable), low_is_good=view.sign == 1)


def yield_map(view: View) -> list[Figure]:
    """The capacity factor of one technology of each model: the one that is best most often."""
    name = next((name for name in ("capacity_factor", "energy") if name in view.root and name != view.output), None)
    if name is None or not view.placed or not view.is_money:
        return []
    variable, models = view.root[name], view.root["technology_model"].to_numpy().tolist()
    values, wins = view.of_options(variable), np.bincount(view.winners, minlength=len(models))
    order = [view.only] if view.only is not None else np.argsort(wins, kind="stable").tolist()
    chosen = [each for each in sorted({models[each]: each for each in order}.values()) if _varies(values[:, each])]
    legend, caption = with_unit("", variable) or "share of the nameplate", "This map has a scale of its own."
    maps = [(f"{capital(long_name(variable))}: {view.names[each]}", values[:, each]) for each in chosen[:_MOST_MAPS]]
    return [
        each
        for own in maps
        for each in _scale_maps(view, [own], caption, legend, low_is_good=False, small=len(maps) > 2)
    ]


def size_maps(view: View) -> list[Figure]:
    """The sizes that were chosen for the best hybrid or microgrid, site by site."""
    if not view.placed or len(view.sites) <= _MOST_LABELS:
        return []
    sizes = {name: view.of_options(view.root[name])[:, view.technology] for name in view.size_outputs()}
    sizes = {name: values for name, values in sizes.items() if _varies(values)}
    caption = f"For {view.names[view.technology]}. Yellow is largest."
    return [
        each
        for name, values in sizes.items()
        for each in _scale_maps(
            view,
            [(view.root[name].attrs["long_name"], values)],
            caption,
            with_unit("", view.root[name]),
            low_is_good=False,
            small=len(sizes) > 2,
        )
    ]


def _varies(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(known.size and np.ptp(known) > 1e-3 * np.abs(known).max())


def resource_maps(view: View) -> list[Figure]:
    """The output of the first technology of each model, for a study in which they do not compete site by site."""
    _, firsts = np.unique(view.root["technology_model"].to_numpy(), return_index=True)
    maps = [(f"{capital(view.label)}: {view.names[each]}", view.values[:, each]) for each in sorted(firsts)]
    caption = f"The maps share one scale. {_best_end(view)}"
    return _scale_maps(
        view, maps, caption, value_title(view, short=True), low_is_good=view.sign == 1, small=len(maps) > 2
    )


def winner_map(view: View) -> list[Figure]:
    """The best technology at each site."""
    count = len(view.technologies)
    winners = _of_sound_sites(view, np.where(view.tied, count, view.winners))
    if np.unique(winners[np.isfinite(winners)]).size < 2:
        return []
    shades, names = [*map(colour, range(count)), _TIE], [*view.names, "a tie"]
    return _class_map(view, "The best technology at each site", f"By {view.label}.", winners, names, shades)


def driver_map(view: View) -> list[Figure]:
    """The uncertain factor that matters most at each site."""
    found = leading_index(view)
    if found is None or not view.placed:
        return []
    variable, meaning = found
    indices, factors = view.of_winners(variable), list(map(in_words, variable["factor"].to_numpy()))
    leaders = np.where(np.isfinite(indices).all(axis=1), np.nan_to_num(indices).argmax(axis=1), np.nan)
    if np.unique(leaders[np.isfinite(leaders)]).size < 2 and len(view.sites) <= _MOST_LABELS:
        return []
    # Other colours than the technologies', which mean something else; the commonest leaders get the most distinct.
    commonest = np.argsort(
        -np.bincount(leaders[np.isfinite(leaders)].astype(int), minlength=len(factors)), kind="stable"
    )
    shades = [OTHER_COLOURS[place % len(OTHER_COLOURS)] for place in commonest.argsort()]
    caption = f"By {meaning}. {_whose(view)}"
    return _class_map(view, f"What drives the {view.label} most at each site", caption, leaders, factors, shades)
