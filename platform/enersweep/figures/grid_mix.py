"""The national picture: frontiers, shares, duration curves and supply curves."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from enersweep.figures import style
from enersweep.figures.style import DASHES, GREY, INK, Figure, axis, categories, colour, figure, height_for
from enersweep.figures.view import View

# Combinations and regions are not technologies, so they take shades of their own.
_SHADES = ("#000000", "#6699CC", "#004488", "#997700", "#EE99AA", "#994455", "#777777")


def _portfolios(view: View, part: str) -> Iterator[Any]:
    for name in view.cube.groups:
        if name.endswith(f"/{part}") and f"{name}/penetration" in view.cube.nodes:
            dataset = view.cube.group(name)
            yield dataset.isel(
                {dim: index for dim, index in view.cell().items() if dim in view.sweeps and dim in dataset.dims}
            )


def frontier(view: View) -> list[Figure]:
    """The least risk at each penetration, for each set of technologies."""
    figures = []
    for dataset in _portfolios(view, "frontier"):
        best, traces = dataset[["penetration", "risk"]].sel(strategy="global").compute(), []
        for number, name in enumerate(best["combination"].to_numpy().tolist()):
            for limit, dash in (("with", "solid"), ("without", "dot")):
                curve = best.sel(combination=name, cost_limit=limit)
                shown = {"legendgroup": str(number), "showlegend": limit == "with"}
                traces.append(
                    style.line(
                        name, 100 * curve["risk"], 100 * curve["penetration"], _SHADES[number % 7], dash, **shown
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
    for dataset in _portfolios(view, "mixes"):
        shares = dataset["share"].transpose("combination", "mix", "technology").to_numpy()
        mixes = dataset["mix"].to_numpy().tolist()
        wanted = [n for n, mix in enumerate(mixes) if mix not in ("actual", "risk_as_actual", "cost_activation")] or [0]
        names = dataset["combination"].to_numpy().tolist()
        rows = [(c, m) for m in wanted[-4:] for c in range(len(names)) if np.nansum(shares[c, m]) > 0]
        labels = [f"{mixes[m].replace('_', ' ')} · {names[c]}" for c, m in rows]
        values = np.array([shares[row] for row in rows]).reshape(len(rows), len(view.technologies))
        traces = [
            style.bars(name, labels, 100 * values[:, n], colour(n))
            for n, name in enumerate(view.technologies)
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


def duration_curves(view: View) -> list[Figure]:
    """Demand, and what each mix leaves of it, from the highest hour down."""
    figures = []
    for dataset in _portfolios(view, "mixes"):
        # The mix in which the sets of technologies differ most.
        loads = np.nan_to_num(dataset["residual_load"].transpose("mix", "combination", "rank").to_numpy(), nan=-1)
        whole = (loads[..., 0] != -1).sum(axis=1)
        mixes = dataset["mix"].to_numpy().tolist()
        mix = mixes[
            max(range(len(mixes)), key=lambda n: (whole[n], mixes[n] != "actual", np.ptp(loads[n], axis=0).sum()))
        ]
        hours, residual = dataset["rank"].to_numpy(), dataset["residual_load"].sel(mix=mix)
        traces = [style.line("demand", hours, dataset["load"] / 1000, GREY, "dash")]
        traces += [
            style.line(row["combination"].item(), hours, row / 1000, _SHADES[n % 7])
            for n, row in enumerate(residual.transpose("combination", ...))
        ]
        axes = {"xaxis": axis("Hours of the year, highest first"), "yaxis": axis("Load left to other plants (MW)")}
        caption = (
            f"For the mix {mix.replace('_', ' ')}. The drop at the far left is the capacity credit. {view.held_text}"
        )
        figures.append(figure("Residual load duration curves", caption, traces, **axes))
    return figures


def supply_curve(view: View) -> list[Figure]:
    """How much energy can be had below each cost, with P10 to P90 bands."""
    figures = []
    for group in view.groups_with("energy", "cost_level"):
        dataset = view.cube.group(group)
        energy, levels = view.at(dataset["energy"]) / 1e9, dataset["cost_level"].to_numpy()
        whole, regions = energy.isel(region=0), energy["region"].to_numpy().tolist()[1:]
        options = energy["option"].to_numpy().tolist()
        by_option = [
            (name, whole.isel(option=n), colour(n) if n < len(view.technologies) else INK)
            for n, name in enumerate(options)
        ]
        by_region = [
            (name, energy.isel(region=n + 1, option=-1), _SHADES[n % 7]) for n, name in enumerate(regions[:14])
        ]
        ceiling = levels[
            min(
                int(np.searchsorted(whole.isel(option=-1).sel(band="mean"), 0.99 * float(whole.isel(option=-1).max()))),
                levels.size - 1,
            )
        ]
        for title, curves in (("Supply curves", by_option), ("Supply curves by region", by_region)):
            traces: list[Figure] = []
            for number, (name, curve, shade) in enumerate(curves):
                low, mean, high = (curve.sel(band=band).to_numpy() for band in ("p10", "mean", "p90"))
                begun, bold = (
                    slice(max(int((mean > 0).argmax()) - 1, 0), None),
                    shade == INK or curves is by_region or len(curves) < 4,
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
                            DASHES[number // 7 % 5] if curves is by_region else "solid",
                        )
                    )
            y = axis(style.with_unit(dataset.attrs["output"], dataset["cost_level"]), range=[0, 2 * float(ceiling)])
            caption = (
                f"{options[-1].capitalize()} takes each cell's cheapest technology, so that no land counts twice. "
                * (len(options) > 1)
            )
            caption += "Dearer supply lies above the frame. "
            caption += "Bands run from P10 to P90 of the cells' costs. " * view.uncertain + view.held_text
            x = axis("Energy available below that cost (TWh/year)", rangemode="tozero")
            figures += [figure(title, caption, traces, xaxis=x, yaxis=y, height=460, showlegend=True)] * bool(traces)
    return figures
