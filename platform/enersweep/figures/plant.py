"""One site's plant: its months, its cash flow, its sizes and a typical week."""

import calendar

import numpy as np

from enersweep.figures import style
from enersweep.figures.details import detail_at_site, stacked_flows
from enersweep.figures.style import INK, OTHER_COLOURS, Figure, axis, colour, figure, numbers, text, with_unit
from enersweep.figures.view import View
from enersweep.figures.words import amount, capital, in_words

_MONTHS = list(calendar.month_abbr)[1:]
_MOST_CURVES = 6


def monthly_energy(view: View) -> list[Figure]:
    """Energy by month: of a hybrid or a microgrid, or else of each kW of the site's best technologies."""
    if view.written()["model"] in ("hybrid", "microgrid") and (found := detail_at_site(view, "monthly_energy")):
        values, technology = found
        traces = [{"type": "bar", "x": _MONTHS, "y": numbers(values), "marker": {"color": colour(technology)}}]
        caption = f"What {view.option_text(technology=technology)} delivers, at the median inputs. {view.held_text}"
        return [
            figure(
                "Energy by month", caption, traces, height=320, xaxis=axis(), yaxis=axis(with_unit("Energy", values))
            )
        ]
    weather, traces = view.group("weather"), []
    if weather is None or "monthly_yield" not in weather:
        return []
    for technology in [view.technology, *view.costs[view.site].argsort(kind="stable").tolist()]:
        name, values = text(view.names[technology]), view.at(weather["monthly_yield"], technology=technology)
        if np.isfinite(values).any() and len(traces) < _MOST_CURVES and all(each["name"] != name for each in traces):
            look = {"color": colour(technology), "width": 3 if technology == view.technology else 1.5}
            traces.append({"type": "scatter", "name": name, "x": _MONTHS, "y": numbers(values, 4), "line": look})
    y = axis(with_unit("Energy for each kW", weather["monthly_yield"], "kWh"), rangemode="tozero")
    caption = f"At {view.site_text()}, in a mean year and at the median inputs. {view.held_text}"
    return [figure("Energy by month", caption, traces, height=360, xaxis=axis(), yaxis=y, showlegend=True)] * bool(
        traces
    )


def cash_flow(view: View) -> list[Figure]:
    """The owner's cash flow year by year, under `finance: project`."""
    found = detail_at_site(view, "cash_flows")
    if found is None:
        return []
    flows, technology = found[0].dropna("cash_year", how="all"), found[1]
    years, owner = numbers(flows["cash_year"]), flows.to_numpy()[-1]
    traces = [
        {
            "type": "bar",
            "name": row["cash_item"].item(),
            "x": years,
            "y": numbers(row, 4),
            "marker": {"color": OTHER_COLOURS[n]},
        }
        for n, row in enumerate(flows[:-1])
        if np.abs(row).max() > 1e-9 * np.abs(owner).max()
    ]
    traces.append(style.line("to the owner", years, owner, INK, mode="lines+markers"))
    own = view.written(technology)
    priced = {"price_per_kwh", "price_per_kg", "market.prices"} & own.keys()
    caption = f"For {view.option_text(technology=technology)}, at the median inputs, in each year's own money. "
    caption += "No price is given, so this is at the one that breaks even. " * (not priced) + view.held_text
    layout = {"xaxis": axis("Year of the project"), "yaxis": axis(with_unit("Cash", flows)), "barmode": "relative"}
    return [figure("The yearly cash flow", caption, traces, showlegend=True, **layout)]


def chosen_sizes(view: View, technology: int | None = None) -> dict[str, str | None]:
    """Each part's size in words, by what it is; None for a part that is not built."""
    sizes: dict[str, str | None] = {}
    for name in view.size_outputs(technology):
        size, variable = float(view.at(view.root[name], technology=technology)), view.root[name]
        part = in_words(name.rpartition("_")[0]) + " power" * (name == "battery_kw")
        efficiency = view.written(technology).get("pv_efficiency") if name == "pv_area" else None
        rated = f" ({amount(size * efficiency, 'kW')})" if isinstance(efficiency, float) else ""
        if np.isfinite(size):
            sizes[part] = (
                amount(size, variable.attrs["units"]) + " swept" * (name in ("wind_area", "tidal_area")) + rated
                if size > 1e-6
                else None
            )
    return sizes


def sizes(view: View) -> list[Figure]:
    """The sizes of each hybrid or microgrid at the site, as a table."""
    systems = {view.names[each]: own for each in range(len(view.names)) if (own := chosen_sizes(view, each))}
    if not systems:
        return []
    parts = list(dict.fromkeys(part for own in systems.values() for part in own))
    rows = [
        [name, *(own.get(part, "") or ("none" if part in own else "") for part in parts)]
        for name, own in systems.items()
    ]
    for row, name in zip(rows, systems, strict=True):
        value = view.values[view.site, view.names.index(name)]
        row.append(amount(value, view.variable.attrs["units"]) if np.isfinite(value) else "no value")
    headings, lacking = (
        ["System", *map(capital, parts), capital(view.label)],
        any(row[-1] == "no value" for row in rows),
    )
    table = {
        "type": "table",
        "header": {"values": style.texts(headings)},
        "cells": {"values": [style.texts(each) for each in zip(*rows, strict=True)]},
    }
    caption = "A system with no value does not meet its limits, or has another purpose. " * lacking + view.held_text
    return [figure(f"The sizes at {view.site_text()}", caption, [table]) | {"wide": True, "table": [headings, *rows]}]


def typical_week(view: View) -> list[Figure]:
    """A hybrid's or a microgrid's power in the week of median generation."""
    found = detail_at_site(view, "typical_week")
    if found is None:
        return []
    flows, technology = found
    series = dict(zip(flows["week_flow"].to_numpy().tolist(), flows.to_numpy(), strict=True))
    if "battery" in series:
        battery = series.pop("battery")
        series |= {"discharge": battery.clip(min=0), "charge": -battery.clip(max=0)}
    traces = stacked_flows(series, 0)
    layout = {"xaxis": axis("Day of the week", dtick=1), "yaxis": axis("Power (kW)"), "showlegend": True}
    if prices := detail_at_site(view, "week_prices"):
        traces.append(style.line("price", np.arange(168) / 24, prices[0], "#D55E00", "dot", yaxis="y2"))
        layout["yaxis2"] = axis(
            with_unit("Price", prices[0]), overlaying="y", side="right", showgrid=False, zeroline=False
        )
    caption = f"For {view.option_text(technology=technology)}, in the week of median generation. "
    caption += f"Charging and what is spilled are drawn below zero. {view.held_text}"
    return [figure("A typical week", caption, traces, **layout) | {"wide": True}]
