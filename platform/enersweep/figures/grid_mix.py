"""The national picture: frontiers, shares, duration curves and supply curves."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from enersweep.figures import style
from enersweep.figures.style import GREY, INK, Figure, axis, categories, colour, figure, height_for
from enersweep.figures.view import View
from enersweep.figures.words import amount, in_words, long_name, percent

# Combinations and regions are not technologies, so they take shades of their own.
_SHADES = ("#000000", "#6699CC", "#004488", "#997700", "#EE99AA", "#994455", "#777777")
_REGIONS_SHOWN = 7


def portfolios(view: View, part: str) -> Iterator[Any]:
    for name in view.cube.groups:
        if name.endswith(f"/{part}") and f"{name}/penetration" in view.cube.nodes:
            dataset = view.cube.group(name)
            yield dataset.isel(
                {dim: index for dim, index in view.cell().items() if dim in view.sweeps and dim in dataset.dims}
            )


def frontier(view: View) -> list[Figure]:
    """The least risk at each penetration, for each set of technologies."""
    figures = []
    for dataset in portfolios(view, "frontier"):
        best, traces = dataset[["penetration", "risk"]].sel(strategy="global").compute(), []
        for number, name in enumerate(best["combination"].to_numpy().tolist()):
            for limit, dash in (("with", "solid"), ("without", "dot")):
                curve = best.sel(combination=name, cost_limit=limit)
                shown = {"legendgroup": str(number), "showlegend": limit == "with"}
                traces.append(
                    style.line(
                        in_words(name),
                        100 * curve["risk"],
                        100 * curve["penetration"],
                        _SHADES[number % 7],
                        dash,
                        **shown,
                    )
                )
        axes = {
            "xaxis": axis("Risk: standard deviation of the share (% of demand)"),
            "yaxis": axis("Penetration: mean share (% of demand)"),
        }
        caption = (
            f"Up and to the left is better. Solid lines keep within the budget; dotted ones ignore it. {view.held_text}"
        )
        figures.append(figure("The mean-variance frontier", caption, traces, height=460, **axes))
    return figures


def mix_shares(view: View) -> list[Figure]:
    """Each technology's share of the capacity in the named mixes."""
    figures = []
    for dataset in portfolios(view, "mixes"):
        shares = dataset["share"].transpose("combination", "mix", "technology").to_numpy()
        mixes = dataset["mix"].to_numpy().tolist()
        wanted = [n for n, mix in enumerate(mixes) if mix not in ("actual", "risk_as_actual", "cost_activation")] or [0]
        names = dataset["combination"].to_numpy().tolist()
        rows = [(c, m) for m in wanted[-4:] for c in range(len(names)) if np.nansum(shares[c, m]) > 0]
        labels = [f"{in_words(mixes[m])} · {in_words(names[c])}" for c, m in rows]
        values = np.array([shares[row] for row in rows]).reshape(len(rows), len(view.technologies))
        traces = [
            style.bars(name, labels, 100 * values[:, n], colour(n))
            for n, name in enumerate(view.names)
            if np.nansum(values[:, n]) > 1e-3
        ]
        layout = {
            "xaxis": axis("Share of the capacity (%)", range=[0, 100]),
            "yaxis": categories(),
            "barmode": "stack",
            "showlegend": True,
        }
        caption = f"Each bar is a named mix of one set of technologies. {view.held_text}"
        figures += [
            figure("What the best mixes are made of", caption, traces, height=height_for(len(rows), 16), **layout)
        ] * bool(rows)
    return figures


def comparable_mix(dataset: Any) -> Any:
    """A named mix, by set of technologies, that the sets reach at one penetration, or None.

    It is one that tells the sets apart if any does, then one that most of them reach, and then the highest.
    """
    shares = dataset["penetration"].transpose("mix", "combination").to_numpy()
    reached = np.isfinite(shares)
    level = np.where(reached, shares, 0).max(axis=1)
    alike = (~reached | (shares > 0.99 * level[:, None])).all(axis=1) & (dataset["mix"].to_numpy() != "actual")
    if not (choices := np.flatnonzero(alike & (level > 0))).size:
        return None
    risks = dataset["risk"].transpose("mix", "combination").to_numpy()
    apart = {each: np.nanmax(risks[each]) > 1.005 * np.nanmin(risks[each]) for each in choices.tolist()}
    mix = max(apart, key=lambda each: (apart[each], reached[each].sum(), level[each]))
    return dataset.isel(mix=mix, combination=np.flatnonzero(reached[mix]))


def duration_curves(view: View) -> list[Figure]:
    """Demand, and what each mix leaves of it, from the highest hour down."""
    figures = []
    for dataset in portfolios(view, "mixes"):
        mix = comparable_mix(dataset)
        caption = "The mixes meet unequal shares of demand, so their curves do not compare steadiness."
        if mix is None:
            mix = dataset.isel(mix=int(np.isfinite(dataset["penetration"]).sum("combination").to_numpy().argmax()))
        else:
            caption = f"Each mix meets {percent(mix['penetration'].max())} of demand on average, within the budget."
        hours = dataset["rank"].to_numpy()
        traces = [style.line("demand", hours, dataset["load"] / 1000, GREY, "dash")]
        for number, row in enumerate(mix["residual_load"].transpose("combination", ...)):
            if np.isfinite(share := mix["penetration"][number]):
                name = f"{in_words(row['combination'].item())} ({percent(share)})"
                place = dataset["combination"].to_numpy().tolist().index(row["combination"].item())
                traces.append(style.line(name, hours, row / 1000, _SHADES[place % 7]))
        axes = {"xaxis": axis("Hours of the year, highest first"), "yaxis": axis("Load left to other plants (MW)")}
        caption += f" The drop at the far left is the capacity credit. {view.held_text}"
        figures.append(figure("Residual load duration curves", caption, traces, **axes))
    return figures


def land_taken(view: View, group: str) -> str:
    """The land that a supply curve rests on, such as `11,800 km², 2 % of the land`."""
    dataset = view.cube.group(group)
    usable, land = float(dataset["usable_area"].sum()), dataset.attrs.get("land_km2")
    if land is None and "site_area_km2" in view.root.coords:
        land = float(view.root["site_area_km2"].sum())
    return amount(usable, "km2") + (f", {amount(100 * usable / land)} % of the land" if land else "")


def supply_curve(view: View) -> list[Figure]:
    """How much energy can be had below each cost, with P10 to P90 bands."""
    figures = []
    for group in view.groups_with("energy", "cost_level"):
        dataset = view.cube.group(group)
        energy, levels = view.at(dataset["energy"]) / 1e9, dataset["cost_level"].to_numpy()
        whole, regions = energy.isel(region=0), energy["region"].to_numpy().tolist()[1:]
        options = energy["option"].to_numpy().tolist()
        by_option = [
            (in_words(name), whole.isel(option=n), colour(n) if n < len(view.technologies) else INK)
            for n, name in enumerate(options)
        ]
        largest = np.argsort(-energy.isel(option=-1, cost_level=-1).sel(band="mean").to_numpy()[1:], kind="stable")
        by_region = [
            (regions[each], energy.isel(region=each + 1, option=-1), _SHADES[n % 7])
            for n, each in enumerate(largest[:_REGIONS_SHOWN].tolist())
        ]
        ceiling = levels[
            min(
                int(np.searchsorted(whole.isel(option=-1).sel(band="mean"), 0.99 * float(whole.isel(option=-1).max()))),
                levels.size - 1,
            )
        ]
        for title, curves in (("Supply curves", by_option), ("Supply curves by region", by_region)):
            traces: list[Figure] = []
            for name, curve, shade in curves:
                low, mean, high = (curve.sel(band=band).to_numpy() for band in ("p10", "mean", "p90"))
                begun, bold = (
                    slice(max(int((mean > 0).argmax()) - 1, 0), None),
                    shade == INK or len(curves) < 5,
                )
                if view.uncertain and bold:
                    traces.insert(0, style.band([*low, *high[::-1]], [*levels, *levels[::-1]], shade))
                if mean[-1] > 0:
                    traces.append(
                        style.line(
                            name,
                            mean[begun],
                            levels[begun],
                            shade,
                        )
                    )
            y = axis(
                style.with_unit(long_name(view.root[dataset.attrs["output"]]), dataset["cost_level"]),
                range=[0, 2 * float(ceiling)],
            )
            caption = f"On {land_taken(view, group)}. "
            caption += "Best of all takes each cell's cheapest technology, so that no land counts twice. " * (
                len(options) > 1
            )
            caption += f"These are the largest of {len(regions)} regions. " * (
                curves is by_region and len(regions) > len(curves)
            )
            caption += "Dearer supply lies above the frame. "
            caption += (
                "Bands run from P10 to P90 of the cells' costs. " * any("fill" in each for each in traces)
                + view.held_text
            )
            x = axis("Energy available below that cost (TWh/year)", rangemode="tozero")
            figures += [figure(title, caption, traces, xaxis=x, yaxis=y, height=460, showlegend=True)] * bool(traces)
    return figures
