"""Figures of outputs that have axes of their own: losses, sea states, suitability and microgrids."""

from typing import Any

import numpy as np

from enersweep.figures import style
from enersweep.figures.style import Figure, axis, categories, colour, figure, height_for, numbers, with_unit
from enersweep.figures.view import View
from enersweep.figures.words import in_words

_RAMP = ("#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154")
_LINES = {"load": "solid", "delivered": "solid", "wanted": "dot"}
_FLOW_COLOURS = {
    "unserved": "#D7191C",
    "charge": "#44AA99",
    "discharge": "#117733",
    "dumped": "#c3cad2",
    "curtailed": "#c3cad2",
}


def detail_at_site(view: View, name: str) -> tuple[Any, int] | None:
    """A detail at the view's site, and whose it is: the view's technology if that has it, else the best that does."""
    for technology in [view.technology, *view.costs[view.site].argsort(kind="stable").tolist()]:
        dataset = view.group(f"details/{view.technologies[technology]}")
        if dataset is not None and name in dataset:
            values = view.at(dataset[name], technology=technology)
            if np.isfinite(values).any():
                return values, technology
    return None


def scatter_diagram(view: View) -> list[Figure]:
    """Hours and energy by wave height and period."""
    figures = []
    for name, what in (("scatter_hours", "Hours"), ("scatter_energy", "Wave energy")):
        if found := detail_at_site(view, name):
            values = (
                found[0]
                .where(found[0] > 0)
                .dropna("hs_bin", how="all")
                .dropna("te_bin", how="all")
                .transpose("hs_bin", "te_bin")
            )
            bar = {"title": {"text": with_unit(what, values), "side": "right"}, "thickness": 12, "outlinewidth": 0}
            image = {
                "type": "heatmap",
                "x": numbers(values["te_bin"]),
                "y": numbers(values["hs_bin"]),
                "z": numbers(values),
            }
            axes = {"xaxis": axis("Energy period (s)"), "yaxis": axis("Significant wave height (m)")}
            traces = [image | {"colorscale": "Viridis", "colorbar": bar, "hoverongaps": False}]
            figures.append(
                figure(
                    f"{what} by sea state at {view.sites[view.site]}",
                    "The scatter diagram of a mean year.",
                    traces,
                    **axes,
                )
            )
    return figures


def rose(view: View) -> list[Figure]:
    """Waves, wave energy and currents by direction."""
    figures = []
    for name in ("wave_rose", "energy_rose", "current_rose"):
        if found := detail_at_site(view, name):
            values = found[0].transpose(..., "direction")
            rows = values.to_numpy().reshape(-1, values.sizes["direction"]) * (
                100 if values.attrs["units"] == "1" else 1
            )
            classes = (
                [f"Hs {each - 0.5:g} to {each + 0.5:g} m" for each in values["hs_class"].to_numpy()]
                if values.ndim > 1
                else [name]
            )
            traces = [
                {
                    "type": "barpolar",
                    "theta": numbers(values["direction"]),
                    "r": numbers(row),
                    "name": label,
                    "marker": {"color": _RAMP[min(n, 6)]},
                }
                for n, (row, label) in enumerate(zip(rows, classes, strict=True))
                if row.sum() > 1e-3 * rows.sum()
            ]
            compass = {
                "rotation": 90,
                "direction": "clockwise",
                "tickvals": [0, 90, 180, 270],
                "ticktext": list("NESW"),
            }
            unit = "% of the time" if values.attrs["units"] == "1" else values.attrs["units"]
            layout = {"polar": {"angularaxis": compass}, "margin": {"t": 30, "b": 30, "l": 30, "r": 30}, "legend": {}}
            title = f"{name.replace('_', ' ').capitalize()} at {view.sites[view.site]}"
            figures.append(figure(title, f"{values.attrs['long_name']}. Rings are in {unit}.", traces, **layout))
    return figures


def suitability(view: View) -> list[Figure]:
    """The most suitable sites, with each criterion's part of the score."""
    figures = []
    for group in sorted(view.groups_with("score", "term", "criterion_weight"), key=len):
        dataset, technology = view.cube.group(group), view.technology
        scores = view.at(dataset["score"], keep=["site"]).to_numpy()
        sites = [site for site in np.argsort(-scores, kind="stable")[:15].tolist() if np.isfinite(scores[site])]
        if not sites:
            continue
        parts = view.at(dataset["term"], keep=["site"]).isel(site=sites) * view.at(dataset["criterion_weight"])
        traces = [
            style.bars(in_words(part["criterion"].item()), view.sites[sites], part, style.OTHER_COLOURS[n % 9])
            for n, part in enumerate(parts.transpose("criterion", ...))
        ]
        layout = {"xaxis": axis("Score: the weighted sum of the criteria"), "yaxis": categories(), "barmode": "stack"}
        title = f"The most suitable sites for {view.names[technology]}" + f" ({in_words(group)})" * (
            group != "suitability"
        )
        figures.append(
            figure(title, f"Higher is better. {view.held_text}", traces, height=height_for(len(sites), 20), **layout)
        )
    return figures


def cost_split(view: View) -> list[Figure]:
    """Net present cost by component and kind of cost."""
    found = detail_at_site(view, "cost")
    if found is None:
        return _cost_by_part(view)
    costs, technology = found
    component, kind = costs.dims
    costs = costs.isel({component: np.abs(costs).sum(kind).to_numpy() > 0})
    traces = [
        style.bars(
            in_words(part[kind].item()), map(in_words, costs[component].to_numpy()), part, style.OTHER_COLOURS[n % 9]
        )
        for n, part in enumerate(costs.T)
        if part.any()
    ]
    layout = {"xaxis": axis(with_unit("Net present cost", costs)), "yaxis": categories(), "barmode": "relative"}
    caption = f"For {view.option_text(technology=technology)}. {view.held_text}"
    return [figure("Where the money goes", caption, traces, height=height_for(len(costs), 36), **layout)]


def _cost_by_part(view: View) -> list[Figure]:
    found = detail_at_site(view, "cost_by_part")
    if found is None:
        return []
    costs, technology = found
    parts = [
        in_words(name.rpartition("_")[0]) + " power" * (name == "battery_kw")
        for name in costs["hybrid_part"].to_numpy()
    ]
    layout = {"xaxis": axis(with_unit("Annualised cost", costs)), "yaxis": categories(), "showlegend": False}
    caption = f"For {view.option_text(technology=technology)}, at the median inputs. {view.held_text}"
    traces = [style.bars("", parts, costs, colour(technology))]
    return [figure("Where the money goes", caption, traces, height=height_for(len(parts), 36), **layout)]


def stacked_flows(series: dict[str, Any], first_day: int) -> list[Figure]:
    """A week of a hybrid's or a microgrid's power. What is charged or lost lies below zero, and the load is a line."""
    days, traces = np.arange(168) / 24 + first_day, []
    for number, (name, power) in enumerate(each for each in series.items() if each[0] not in _LINES):
        if np.nanmax(power, initial=0) > 1e-6:
            taken = name in ("charge", "dumped", "inverter_loss", "curtailed")
            look: Figure = {
                "stackgroup": str(taken),
                "fillcolor": _FLOW_COLOURS.get(name, style.OTHER_COLOURS[number % 9]),
            }
            line = style.line(in_words(name.removeprefix("source ")), days, -power if taken else power, "")
            traces.append(line | look | {"line": {"width": 0, "shape": "hv"}})
    for name in (name for name in _LINES if name in series and np.isfinite(series[name]).any()):
        look = {"line": {"color": "black", "width": 1.5, "shape": "hv", "dash": _LINES[name]}}
        traces.append(style.line(name, days, series[name], "") | look)
    return traces


def dispatch_week(view: View) -> list[Figure]:
    """The week in which renewables fall shortest of the load."""
    found = detail_at_site(view, "dispatch")
    if found is None:
        return []
    flows, technology = found[0].transpose(..., "hour"), found[1]
    series = dict(zip(flows[flows.dims[0]].to_numpy().tolist(), np.nan_to_num(flows.to_numpy()), strict=True))
    lacking = sum((series[name] for name in ("diesel", "unserved") if name in series), 0 * series["load"])
    day = int(np.convolve(lacking[: lacking.size // 24 * 24].reshape(-1, 24).sum(axis=1), np.ones(7), "valid").argmax())
    week = slice(24 * day, 24 * day + 168)
    traces = stacked_flows({name: power[week] for name, power in series.items()}, day + 1)
    caption = f"For {view.option_text(technology=technology)}. Charging, losses and dumped power are drawn below zero."
    return [
        figure("The hardest week", caption, traces, xaxis=axis("Day of the year"), yaxis=axis("Power (kW)"))
        | {"wide": True}
    ]


def swarm_convergence(view: View) -> list[Figure]:
    """The cheapest feasible design so far, move by move."""
    traces, variable = [], None
    for technology, name in enumerate(view.technologies):
        dataset = view.group(f"details/{name}")
        if dataset is not None and "swarm_npc" in dataset:
            variable = view.at(dataset["swarm_npc"], technology=technology)
            traces += [style.line(in_words(name), variable[variable.dims[0]], variable, colour(technology))] * bool(
                np.isfinite(variable).any()
            )
    if not traces:
        return []
    axes = {
        "xaxis": axis("Iteration"),
        "yaxis": axis(with_unit("Least net present cost", variable), type="log"),
        "showlegend": True,
    }
    caption = "A curve that has gone flat has settled. A system with no feasible design has no curve."
    return [figure(f"The swarm's search at {view.sites[view.site]}", caption, traces, **axes)]


def losses(view: View) -> list[Figure]:
    """A plant's energy from the resource to the meter, stage by stage."""
    found = detail_at_site(view, "yield_by_stage")
    if found is None:
        return []
    left, technology = found[0].to_numpy(), found[1]
    moved = np.flatnonzero(np.abs(np.diff(left)) > 1e-5 * left[:-1]) + 1
    steps = [left[0], *(left[moved] - left[moved - 1]), left[-1]]
    shares = [f"{100 * (left[stage] / left[stage - 1] - 1):+.1f} %" for stage in moved]
    falls = {
        "type": "waterfall",
        "orientation": "h",
        "y": [*found[0]["stage"].to_numpy()[[0, *moved]], "delivered"],
        "cliponaxis": False,
        "x": numbers(np.array(steps)),
        "measure": ["absolute", *["relative"] * moved.size, "total"],
        "text": [f"{left[0]:,.0f}", *shares, f"{left[-1]:,.0f}"],
        "increasing": {"marker": {"color": style.OTHER_COLOURS[1]}},
        "decreasing": {"marker": {"color": style.OTHER_COLOURS[4]}},
        "totals": {"marker": {"color": colour(technology)}},
    }
    caption = f"For {view.option_text(technology=technology)}. Each percentage is of what reaches that stage."
    energy = axis(with_unit("Yearly energy", found[0]), range=[0, 1.18 * float(left.max())])
    layout = {"xaxis": energy, "yaxis": categories(), "showlegend": False}
    return [figure("From the resource to the meter", caption, [falls], height=height_for(len(steps), 28), **layout)]
