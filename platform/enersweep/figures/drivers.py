"""What drives an output, and how sure the figures are."""

from typing import Any

import numpy as np

from enersweep.figures import style
from enersweep.figures.style import (
    GREY,
    LIGHT_GREY,
    Figure,
    axis,
    categories,
    colour,
    figure,
    height_for,
    numbers,
    with_unit,
)
from enersweep.figures.view import View
from enersweep.figures.words import in_words

# The index that ranks factors, in order of preference.
_RANKING = {
    "ST": "the total share of the variance",
    "delta": "the shift of the whole distribution (delta)",
    "median": "the shift of the cumulative distribution (PAWN)",
    "S1": "the first-order share of the variance",
    "mu_star": "the mean size of its elementary effects",
}
_FACTORS_SHOWN = 14
_METHODS = {
    "sobol": "Sobol indices",
    "rbd_fast": "RBD-FAST",
    "fast": "FAST",
    "pawn": "PAWN",
    "morris": "Morris's method",
}
BY_MARGIN = "The price here is a margin on cost, so a dearer plant earns more. Do not choose by this figure."


def index_variables(view: View) -> list[tuple[str, Any]]:
    """Each sensitivity group's name and its variable for the view's output, Sobol first."""
    groups = [name for name in view.groups_with(view.output, "factor", "index") if name.startswith("sensitivity/")]
    groups.sort(key=lambda name: not name.startswith("sensitivity/sobol"))
    return [(name.partition("/")[2], view.cube.group(name)[view.output]) for name in groups]


def leading_index(view: View) -> tuple[Any, str] | None:
    """A variable by cell and factor that ranks the factors, and what it measures."""
    by_cell = [variable for _, variable in index_variables(view) if "site" in variable.dims]
    for index, meaning in _RANKING.items():
        for variable in by_cell:
            if index in variable["index"].to_numpy():
                return variable.sel(index=index), meaning
    return None


def _whose(view: View, variable: Any) -> str:
    warning = BY_MARGIN * view.priced_by_margin
    if "site" in variable.dims:
        return f"{warning} For {view.option_text()}. {view.held_text}"
    if "technology" in variable.dims:
        return f"{warning} For {view.names[view.technology]}, over all sites together. {view.held_text}"
    return f"{warning} Over every site, technology and sweep value together."


def _factors(variable: Any) -> list[str]:
    return list(map(in_words, np.atleast_1d(variable["factor"].to_numpy())))


def _of(view: View) -> str:
    return f"the {view.label}" + ", at a price that rises with cost" * view.priced_by_margin


def sensitivity_bars(view: View) -> list[Figure]:
    """Sobol and other indices, with their 95 % intervals."""
    figures = []
    for method, variable in index_variables(view):
        names = variable["index"].to_numpy().tolist()
        main = next((index for index in _RANKING if index in names), None)
        indices = view.at(variable)
        if main is None or not np.isfinite(indices.sel(index=main)).any():
            continue
        sizes = indices.sel(index=main).to_numpy()
        indices = indices.isel(
            factor=[row for row in np.argsort(-sizes)[:_FACTORS_SHOWN] if sizes[row] > 1e-9 * sizes.max()]
        )
        kinds = {"ST": "With its interactions", "S1": "Alone"} if main == "ST" else {main: _RANKING[main]}
        traces = []
        for index, shade in zip(
            kinds, (colour(view.technology) if "technology" in variable.dims else GREY, LIGHT_GREY), strict=False
        ):
            errors = numbers(indices.sel(index=f"{index}_conf")) if f"{index}_conf" in names else None
            interval = {"error_x": {"array": errors, "thickness": 1, "width": 2, "color": style.INK}} if errors else {}
            traces.append(style.bars(kinds[index], _factors(indices), indices.sel(index=index), shade, **interval))
        x = (
            "Share of the variance"
            if main in ("ST", "S1")
            else with_unit(_RANKING[main].removeprefix("the "), variable)
        )
        caption = f"{_whose(view, variable)} Ranked by {_RANKING[main]}." + " Whiskers are 95 % intervals." * (
            f"{main}_conf" in names
        )
        layout = {
            "xaxis": axis(x),
            "yaxis": categories(),
            "height": height_for(indices.sizes["factor"], 30),
            "showlegend": len(traces) > 1,
        }
        scope = "" if "site" in variable.dims else ", over all sites" if "technology" in variable.dims else ", overall"
        caption += f" Method: {_METHODS.get(method.removesuffix('_aggregate'), in_words(method))}."
        figures.append(figure(f"What drives {_of(view)}{scope}", caption, traces, **layout))
    return figures


def swings(view: View) -> list[Any]:
    """For each one-at-a-time analysis: the cell's outputs by (factor, index), the largest swing first."""
    found = []
    for _, variable in index_variables(view):
        if "base" in variable["index"].to_numpy():
            moves = view.at(variable)
            spans = np.nan_to_num(np.ptp(moves.to_numpy(), axis=1))
            rows = [row for row in np.argsort(-spans)[:_FACTORS_SHOWN] if spans[row] > 1e-9 * abs(float(moves[row, 2]))]
            found += [moves.isel(factor=rows)] * bool(rows)
    return found


def _reach(view: View, number: int) -> str:
    settings = [
        entry
        for entry in view.cube.study["sensitivity"]
        if entry["method"] == "oat" and view.output in entry.get("outputs", [view.cube.objective])
    ]
    own = sorted(settings, key=lambda entry: entry.get("group", "oat"))[number]
    if "quantiles" in own:
        return "between its quantiles {:g} and {:g}".format(*own["quantiles"])
    return f"by {100 * own['change']:g} % from its median"


def tornado(view: View) -> list[Figure]:
    """The output as each factor alone goes low and high."""
    figures = []
    for number, moves in enumerate(swings(view)):
        base, factors = float(moves.sel(index="base")[0]), _factors(moves)
        sides = (("low", "Input low", LIGHT_GREY), ("high", "Input high", colour(view.technology)))
        traces = [
            style.bars(name, factors, moves.sel(index=side) - base, shade, base=base) for side, name, shade in sides
        ]
        caption = (
            f"{_whose(view, view.variable)} Each factor moves {_reach(view, number)} while the others stay at theirs."
        )
        layout = {"xaxis": axis(with_unit(view.label, moves)), "yaxis": categories(), "barmode": "overlay"}
        figures.append(
            figure(f"How each input moves {_of(view)}", caption, traces, height=height_for(len(factors), 28), **layout)
        )
    return figures


def spider(view: View) -> list[Figure]:
    """The same moves as curves, which show where a response bends."""
    figures = []
    for number, moves in enumerate(swings(view)):
        symbols = ("circle", "square", "diamond", "triangle-up", "x", "star")
        traces = [
            style.line(
                _factors(row)[0],
                range(5),
                row,
                (style.INK, GREY)[n % 2],
                style.DASHES[n % 5],
                mode="lines+markers",
                marker={"symbol": symbols[n], "size": 8},
            )
            for n, row in enumerate(moves[:6])
        ]
        x = axis("The factor's value", tickvals=[0, 2, 4], ticktext=["low", "median", "high"], zeroline=False)
        caption = f"{_whose(view, view.variable)} The leading factors, each moved {_reach(view, number)}."
        figures.append(
            figure(
                f"Where {_of(view)} bends",
                caption,
                traces,
                xaxis=x,
                yaxis=axis(with_unit(view.label, moves)),
                showlegend=True,
            )
        )
    return figures


def value_of_learning(view: View) -> list[Figure]:
    """The worth of learning each input before choosing."""
    figures = []
    for group in view.groups_with("evppi"):
        values = view.at(view.cube.group(group)["evppi"])
        values = values.sortby(-values)[:_FACTORS_SHOWN]
        if not values.max() > 1e-4 * abs(view.values[view.site, view.technology]):
            continue
        traces = [style.bars("Expected gain", _factors(values), values, GREY)]
        layout = {
            "xaxis": axis(with_unit("Expected gain", values), rangemode="tozero"),
            "yaxis": categories(),
            "height": height_for(values.size),
        }
        title = f"What is worth learning before choosing at {view.sites[view.site]}"
        figures.append(
            figure(
                title,
                f"What the choice of technology gains, on average, from knowing one input. {view.held_text}",
                traces,
                **layout,
            )
        )
    return figures


def convergence(view: View) -> list[Figure]:
    """The running mean as draws are added."""
    figures = []
    for group in view.groups_with(view.output, "draws_used"):
        means = view.at(view.cube.group(group)[view.output])
        error = 1.96 * float(view.at(view.cube.statistics[view.output].sel(statistic="sem")))
        if not error > 1e-12 * abs(float(means[-1])):
            continue
        counts, last, shade = means["draws_used"].to_numpy(), float(means[-1]), colour(view.technology)
        interval = style.band(counts[[0, -1, -1, 0]], last + error * np.array([1, 1, -1, -1]), shade)
        traces = [interval, style.line("Running mean", counts, means, shade, mode="lines+markers")]
        layout = {
            "xaxis": axis("Draws", type="log", dtick=1),
            "yaxis": axis(with_unit(f"{view.label}, mean", means)),
            "showlegend": False,
        }
        caption = f"{_whose(view, view.variable)} The band is about two standard errors of the final mean."
        figures.append(figure("Are there draws enough?", caption, traces, **layout))
    return figures
