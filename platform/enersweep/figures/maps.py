"""Maps on plain latitude and longitude, which need no tiles from another host."""

from typing import Any

import numpy as np

from enersweep.figures.drivers import leading_index
from enersweep.figures.style import (
    GREY,
    OTHER_COLOURS,
    Figure,
    axis,
    colour,
    figure,
    long_name,
    numbers,
    text,
    texts,
    value_title,
    with_unit,
)
from enersweep.figures.view import View
from enersweep_kernels.arrays import Floats, Integers

_MOST_LABELS, _MOST_POINTS, _MOST_PIXELS = 40, 12_000, 160_000
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down")


def _lattice(degrees: Floats) -> tuple[Floats, Integers] | None:
    """Evenly spaced lines on which all sites lie, and each site's line."""
    distinct = np.unique(degrees)
    if distinct.size < 3:
        return None
    step = np.diff(distinct).min()
    place = (degrees - distinct[0]) / step
    if place.max() > 5000 or np.abs(place - place.round()).max() > 0.05:
        return None
    return distinct[0] + step * np.arange(round(place.max()) + 1), place.round().astype(np.int64)


def _raster(view: View, values: Floats) -> Figure | None:
    """Sites on a grid as an image, thinned if it is very large."""
    latitude, longitude = (view.root[name].to_numpy() for name in ("latitude", "longitude"))
    if len(values) <= _MOST_LABELS or np.isnan(latitude + longitude).any():
        return None
    rows, columns = _lattice(latitude), _lattice(longitude)
    if rows is None or columns is None or rows[0].size * columns[0].size > 8 * len(values):
        return None
    image = np.full((rows[0].size, columns[0].size), np.nan)
    image[rows[1], columns[1]] = values
    every = int(np.ceil(np.sqrt(image.size / _MOST_PIXELS)))
    grid = {"x": numbers(columns[0][::every]), "y": numbers(rows[0][::every]), "z": numbers(image[::every, ::every])}
    return {"type": "heatmap", **grid, "hoverongaps": False, "hovertemplate": "%{y}, %{x}: %{z:.4g}<extra></extra>"}


def _points(view: View, sites: Integers, **marker: Any) -> Figure:
    size = 13 if len(view.sites) <= _MOST_LABELS else 8 if len(view.sites) < 1000 else 4
    place = {
        "x": numbers(view.root["longitude"].to_numpy()[sites]),
        "y": numbers(view.root["latitude"].to_numpy()[sites]),
    }
    look = {"size": size, "line": {"width": 0.6 * (size > 4), "color": "#333"}, **marker}
    return {
        "type": "scatter",
        "mode": "markers",
        **place,
        "hovertext": texts(view.sites[sites]),
        "marker": look,
        "hoverinfo": "text",
    }


def _shown(view: View, values: Floats) -> Integers:
    return np.flatnonzero(np.isfinite(values))[:: len(view.sites) // _MOST_POINTS + 1]


def _labels(view: View, stretch: float) -> list[Figure]:
    """Names beside the points, where they cover no other point or name. Better sites choose first."""
    if len(view.sites) > _MOST_LABELS:
        return []
    x, y = view.root["longitude"].to_numpy() / stretch, view.root["latitude"].to_numpy()
    span = max(np.nanmax(y) - np.nanmin(y), np.nanmax(x) - np.nanmin(x), 1e-6)
    # Rough pixels. Each obstacle is (left, right, height).
    x, y = (x - np.nanmin(x)) * 360 / span, y * 360 / span
    taken, sides = np.column_stack([x - 6, x + 6, y]), {}
    for site in view.costs.min(axis=1).argsort(kind="stable").tolist():
        width = 5.5 * len(view.sites[site])
        for side, left in (("middle right", x[site] + 9), ("middle left", x[site] - 9 - width)):
            blocked = (taken[:, 0] < left + width) & (taken[:, 1] > left) & (np.abs(taken[:, 2] - y[site]) < 10)
            if site not in sides and not blocked.any() and left > -25 and left + width < 385:
                sides[site], taken = side, np.vstack([taken, [left, left + width, y[site]]])
    sites = np.array(list(sides), int)
    look = {"mode": "text", "textposition": list(sides.values()), "textfont": {"size": 10, "color": GREY}}
    names = {"text": [f"\u2002\u2002{name}\u2002\u2002" for name in texts(view.sites[sites])], "cliponaxis": False}
    return [_points(view, sites) | look | names | {"showlegend": False, "hoverinfo": "skip"}]


def _map(view: View, title: str, caption: str, traces: list[Figure]) -> list[Figure]:
    stretch = 1 / max(np.cos(np.radians(np.nanmean(view.root["latitude"].to_numpy()))), 0.2)
    layout = {
        "xaxis": axis("Longitude (°E)", zeroline=False),
        "yaxis": axis("Latitude (°N)", scaleanchor="x", scaleratio=stretch, zeroline=False),
    }
    drawn = [*_labels(view, stretch), *traces]
    return [
        figure(title, f"{caption} {view.held_text}", drawn, height=480, hovermode="closest", **layout) | {"map": True}
    ]


def _scale_map(view: View, title: str, caption: str, values: Floats, legend: str, *, low_is_good: bool) -> list[Figure]:
    if not view.placed or not np.isfinite(values).any():
        return []
    # A few hopeless sites would otherwise take the whole scale.
    low, high = np.nanquantile(values, [0.02, 0.98] if len(values) > 100 else [0, 1]).tolist()
    if low == high:
        low, high = low - (0.1 * abs(low) or 1), high + (0.1 * abs(high) or 1)
    bar = {"title": {"text": legend, "side": "right"}, "thickness": 12, "outlinewidth": 0, "exponentformat": "SI"}
    scale = {"colorscale": "Viridis", "reversescale": low_is_good, "colorbar": bar}
    if raster := _raster(view, values):
        return _map(view, title, caption, [raster | scale | {"zmin": low, "zmax": high}])
    sites = _shown(view, values)
    sites = sites[np.argsort(-values[sites] if low_is_good else values[sites], kind="stable")]  # the best on top
    points = _points(view, sites, color=numbers(values[sites]), cmin=low, cmax=high, showscale=True, **scale)
    hover = {"hovertemplate": "%{hovertext}: %{marker.color:.4g}<extra></extra>", "showlegend": False}
    return _map(view, title, caption, [points | hover])


def _class_map(
    view: View, title: str, caption: str, classes: Floats, names: list[str], shades: list[str]
) -> list[Figure]:
    present = np.unique(classes[np.isfinite(classes)]).astype(int).tolist()
    if not view.placed or not present:
        return []
    raster, traces = _raster(view, classes), []
    for number, each in enumerate(present):
        sites = _shown(view, np.where(classes == each, 0, np.nan))[: 0 if raster else None]
        points = _points(
            view, sites, color=shades[each], symbol="square" if raster else _SYMBOLS[number % len(_SYMBOLS)]
        )
        key = {"x": [None], "y": [None], "marker": points["marker"] | {"size": 12}} if raster else {}
        traces.append(points | key | {"name": text(names[each]), "hoverinfo": "text+name", "showlegend": True})
    if raster:
        steps = [[(each + edge) / len(names), shades[each]] for each in range(len(names)) for edge in (0, 1)]
        look = {"colorscale": steps, "zmin": -0.5, "zmax": len(names) - 0.5, "showscale": False}
        traces.insert(0, raster | look | {"hovertemplate": "%{y}, %{x}<extra></extra>"})
    return _map(view, title, caption, traces)


def _whose(view: View) -> str:
    if view.only is None and len(view.technologies) > 1:
        return f"Each site shows its best technology by {view.output}."
    return f"For {view.technologies[view.technology]}."


def _of_sound_sites(view: View, values: Any) -> Floats:
    return np.where(np.isfinite(view.costs.min(axis=1)), values, np.nan)


def value_map(view: View) -> list[Figure]:
    """The output at each site."""
    values, caption = _of_sound_sites(view, view.sign * view.costs.min(axis=1)), f"{_whose(view)} Yellow is best."
    return _scale_map(
        view, f"Map of {long_name(view.variable)}", caption, values, value_title(view), low_is_good=view.sign == 1
    )


def yield_map(view: View) -> list[Figure]:
    """The capacity factor of each site's best option."""
    name = next((name for name in ("capacity_factor", "energy") if name in view.root and name != view.output), None)
    if name is None or not view.placed:
        return []
    variable = view.root[name]
    values = _of_sound_sites(view, view.of_winners(variable))
    known = values[np.isfinite(values)]
    if not known.size or np.ptp(known) < 1e-3 * known.max():
        return []
    legend = with_unit(name, variable) if name == "energy" else "capacity factor (share of nameplate)"
    return _scale_map(view, f"Map of {long_name(variable)}", _whose(view), values, legend, low_is_good=False)


def resource_maps(view: View) -> list[Figure]:
    """The output of the first technology of each model, for a study in which they do not compete site by site."""
    _, firsts = np.unique(view.root["technology_model"].to_numpy(), return_index=True)
    views = [View(view.cube, view.output, technology=view.technologies[first]) for first in sorted(firsts)]
    return [
        each | {"title": f"{each['title']}: {own.technologies[own.technology]}"}
        for own in views
        for each in value_map(own)
    ]


def winner_map(view: View) -> list[Figure]:
    """The best technology at each site."""
    if np.unique(view.winners).size < 2:
        return []
    shades, winners = [colour(number) for number in range(len(view.technologies))], _of_sound_sites(view, view.winners)
    return _class_map(
        view, "The best technology at each site", f"By {view.output}.", winners, view.technologies, shades
    )


def driver_map(view: View) -> list[Figure]:
    """The uncertain factor that matters most at each site."""
    found = leading_index(view)
    if found is None or not view.placed:
        return []
    variable, meaning = found
    indices, factors = view.of_winners(variable), variable["factor"].to_numpy().tolist()
    leaders = np.where(np.isfinite(indices).all(axis=1), np.nan_to_num(indices).argmax(axis=1), np.nan)
    # Other colours than the technologies', which mean something else; the commonest leaders get the most distinct.
    commonest = np.argsort(
        -np.bincount(leaders[np.isfinite(leaders)].astype(int), minlength=len(factors)), kind="stable"
    )
    shades = [OTHER_COLOURS[place % len(OTHER_COLOURS)] for place in commonest.argsort()]
    caption = f"By {meaning}. {_whose(view)}"
    return _class_map(view, f"What drives {view.output} most at each site", caption, leaders, factors, shades)
