"""The look that all figures share. A figure is Plotly's JSON, so that the report needs no validation pass."""

import html
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from enersweep.figures.view import View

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
_AXIS = {"gridcolor": "#e8ebee", "zerolinecolor": LIGHT_GREY, "automargin": True, "exponentformat": "SI"}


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


def numbers(values: Any) -> Any:
    """Nested lists of six significant digits, with None for NaN."""
    array = np.asarray(values, float)
    if array.ndim > 1:
        return [numbers(row) for row in array]
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in array.ravel().tolist()]


def with_unit(name: str, variable: Any) -> str:
    unit = variable.attrs.get("units", "1")
    return text(name if unit == "1" else f"{name} ({unit})")


def value_title(view: View) -> str:
    stat = view.stat.upper() if view.stat[0] == "p" else view.stat
    return with_unit(f"{view.output}, {stat}" if view.uncertain else view.output, view.variable)


def long_name(variable: Any) -> str:
    """For use inside a sentence."""
    name = str(variable.attrs.get("long_name", variable.name)).partition(",")[0]
    return name if name[1:2].isupper() else name[0].lower() + name[1:]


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
