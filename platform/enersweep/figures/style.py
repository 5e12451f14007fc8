"""The look that all figures share. A figure is Plotly's JSON, so that the report needs no validation pass."""

import html
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from enersweep.figures.view import View
from enersweep.figures.words import amount, capital, sweep_name
from enersweep.figures.words import long_name as long_name

Figure = dict[str, Any]
Drawing = Callable[[View], list[Figure]]

# Okabe and Ito's colours, then Tol's muted ones: both are made for colour-blind readers.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#332288", "#999933"),
    *("#882255", "#000000", "#44AA99", "#DDCC77", "#117733", "#AA4499"),
)
# For whatever is not a technology.
OTHER_COLOURS = ("#EECC66", "#6699CC", "#004488", "#997700", "#994455", "#EE99AA", "#777777", "#BBBBBB", "#000000")
INK, GREY, LIGHT_GREY = "#1f2933", "#6b7785", "#c3cad2"
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_FEW_VALUES = 8
_AXIS = {
    "gridcolor": "#e8ebee",
    "zerolinecolor": LIGHT_GREY,
    "automargin": True,
    "exponentformat": "SI",
    "minexponent": 5,
}


def colour(position: int) -> str:
    """A technology's colour follows its position in the cube, so it is the same in every figure."""
    return COLOURS[position % len(COLOURS)]


def faint(hex_colour: str, opacity: float = 0.18) -> str:
    return f"rgba({int(hex_colour[1:3], 16)},{int(hex_colour[3:5], 16)},{int(hex_colour[5:], 16)},{opacity})"


def text(value: object) -> str:
    """Plotly reads tags in labels, so users' text is escaped."""
    return html.escape(str(value), quote=False)


def texts(values: Iterable[object]) -> list[str]:
    return [text(value) for value in values]


def numbers(values: Any, digits: int = 6) -> Any:
    """Nested lists of rounded numbers, with None for NaN."""
    array = np.asarray(values, float)
    if array.ndim > 1:
        return [numbers(row, digits) for row in array]
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in array.ravel().tolist()]


def with_unit(name: str, variable: Any, unit: str | None = None) -> str:
    """An axis's title. With no name, it is the unit alone."""
    unit = (unit or variable.attrs.get("units", "1")).replace("m2", "m²")
    return text(capital(name) if unit == "1" else f"{capital(name)} ({unit})" if name else unit)


def value_title(view: View, *, short: bool = False) -> str:
    stat = (view.stat.upper() if view.stat[0] == "p" else view.stat) * view.uncertain
    return with_unit(", ".join(filter(None, ["" if short else view.label, stat])), view.variable)


def sweep_title(variable: Any) -> str:
    name, unit = sweep_name(variable)
    return with_unit(name, variable, unit)


class Scale(NamedTuple):
    low: float
    high: float
    look: Figure

    def clipped(self, values: Any) -> str:
        """What a caption must say of values beyond the ends."""
        ends = [f"down to {amount(np.nanmin(values))}"] * bool(np.nanmin(values) < self.low)
        ends += [f"up to {amount(np.nanmax(values))}"] * bool(np.nanmax(values) > self.high)
        return f"Values beyond the scale, {' and '.join(ends)}, take the colour of its end." * bool(ends)


def colour_scale(values: Any, legend: str, *, low_is_good: bool) -> Scale:
    """Far worse values would take the whole scale, so it ends before them, and its last label says so."""
    known = values[np.isfinite(values)]
    low, high = float(known.min()), float(known.max())
    if known.size > _FEW_VALUES:
        lower, upper = np.quantile(known, [0.25, 0.75])
        reach = 1.5 * (upper - lower) or np.inf
        low, high = (
            (low, min(high, upper + reach, max(3 * np.median(known), 4 * low) if low > 0 else np.inf))
            if low_is_good
            else (max(low, lower - reach), high)
        )
    if not high - low > 1e-9 * abs(high):
        low, high = low - (0.1 * abs(low) or 1), high + (0.1 * abs(high) or 1)
    ticks = np.linspace(low, high, 5)
    digits = next(n for n in range(2, 12) if len({f"{each:.{n}g}" for each in ticks}) == ticks.size) + (
        high - low < abs(high) / 3
    )
    labels = [f"{float(f'{each:.{digits}g}'):,.10g}" for each in ticks]
    labels[0], labels[-1] = "≤ " * bool(known.min() < low) + labels[0], "≥ " * bool(known.max() > high) + labels[-1]
    bar = {"title": {"text": legend, "side": "right"}, "thickness": 10, "outlinewidth": 0, "len": 0.85, "xpad": 4}
    bar |= {"tickvals": ticks.tolist(), "ticktext": labels, "tickfont": {"size": 11}}
    return Scale(float(low), float(high), {"colorscale": "Viridis", "reversescale": low_is_good, "colorbar": bar})


def axis(title: str = "", **more: Any) -> Figure:
    return {**_AXIS, "title": {"text": title, "standoff": 8}, **more}


def categories(**more: Any) -> Figure:
    """A vertical list of names, first on top."""
    return axis(type="category", autorange="reversed", showgrid=False, dtick=1, ticklabelstandoff=6, **more)


def line(name: object, x: Any, y: Any, shade: str, dash: str = "solid", **more: Any) -> Figure:
    look = {"color": shade, "width": 2, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "name": text(name),
        "x": numbers(x),
        "y": numbers(y),
        "line": look,
        **more,
    }


def band(x: Any, y: Any, shade: str, **more: Any) -> Figure:
    """A filled outline behind a line."""
    look = {"fill": "toself", "fillcolor": faint(shade), "line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}
    return {"type": "scatter", "mode": "lines", "x": numbers(x), "y": numbers(y), **look, **more}


def bars(name: object, labels: Iterable[object], values: Any, shade: Any, **more: Any) -> Figure:
    look = {"type": "bar", "orientation": "h", "marker": {"color": shade}}
    return {**look, "name": text(name), "y": texts(labels), "x": numbers(values), **more}


def height_for(rows: int, each: int = 24) -> int:
    return max(230, 130 + each * rows)


def figure(title: str, caption: str, traces: Iterable[Figure], **layout: Any) -> Figure:
    """The title and caption are plain text, which a page shows above and below the plot."""
    usual = {
        "height": 400,
        "margin": {"l": 10, "r": 14, "t": 14, "b": 10},
        "font": {"family": "system-ui, 'Noto Sans', 'Noto Sans Arabic', sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
    }
    return {"title": title, "caption": " ".join(caption.split()), "data": list(traces), "layout": usual | layout}
