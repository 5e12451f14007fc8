"""What a cube says, in a few plain sentences."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from enersweep.best import best_options as overall_best
from enersweep.figures.drivers import index_variables, leading_index, swings
from enersweep.figures.style import long_name
from enersweep.figures.view import View
from enersweep.queries.variables import find_variable, statistic_of


def amount(value: Any, unit: str = "1") -> str:
    """Three significant digits."""
    number = float(f"{float(value):.3g}")
    return (f"{number:,.0f}" if abs(number) >= 1000 else f"{number:g}") + f" {unit}" * (unit != "1")


def percent(share: Any) -> str:
    share = float(share)
    return "over 99 %" if 0.995 <= share < 1 else "under 1 %" if 0 < share < 0.005 else f"{100 * share:.0f} %"


def joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def best_options(view: View) -> Iterator[str]:
    unit, options = view.variable.attrs["units"], view.ranked(2, per_site=1 if len(view.sites) > 1 else 2)
    if not options:
        yield f"No cell has a value of {view.output}."
        return
    extreme = ("lowest " if view.sign == 1 else "highest ") * (view.values.size > 1) + "mean " * view.uncertain
    best = amount(view.values[options[0]], unit)
    first = f"The {extreme}{long_name(view.variable)} is {best}, for {view.option_text(*options[0])}."
    second = (
        f" Next comes {view.option_text(*options[1])}, at {amount(view.values[options[1]], unit)}."
        if options[1:]
        else ""
    )
    yield f"{first}{second} {view.held_text.replace('At', 'All of this is at', 1)}".strip()
    if view.held_text and view.output == view.cube.objective:
        _, headings, (row,) = overall_best(view.cube, 1)
        sweeps = [f"{name} = {value}" for name, value in zip(headings[2:], row[2 : 2 + len(view.sweeps)], strict=False)]
        overall = amount(row[2 + len(view.sweeps)], unit)
        yield f"Over all sweep values, the best is {overall}, for {row[1]} at {row[0]} with {joined(sweeps)}."
    sound = np.isfinite(view.costs.min(axis=1))
    if len(view.technologies) > 1 < sound.sum():
        counts = np.bincount(view.winners[sound])
        leaders = [each for each in np.argsort(-counts, kind="stable")[:3] if counts[each]]
        others = [f"{view.technologies[each]} at {counts[each]:,}" for each in leaders[1:]]
        share = f"all {sound.sum():,}" if not others else f"{counts[leaders[0]]:,} of {sound.sum():,}"
        yield joined([f"The best technology is {view.technologies[leaders[0]]} at {share} sites", *others]) + "."


def _level(view: View, name: str, stat: str) -> float:
    return float(view.at(statistic_of(view.cube, find_variable(view.cube, name), stat)))


def certainty(view: View) -> Iterator[str]:
    if not view.uncertain:
        yield "There is one draw, so each of these figures is a single estimate."
        return
    low, high, unit = _level(view, view.output, "q10"), _level(view, view.output, "q90"), view.variable.attrs["units"]
    sentence = f"For the best option, eight draws in ten lie between {amount(low)} and {amount(high, unit)}."
    for group in view.groups_with("p_best")[:1]:
        decisions = view.cube.group(group)
        if len(view.technologies) > 1:
            sentence += (
                f" It beats the site's other technologies in {percent(view.at(decisions['p_best']))} of the draws."
            )
        chances = [each for each in view.at(decisions["p_pass"]) if np.isfinite(each)] if "p_pass" in decisions else []
        passes = [f"{each['threshold'].item()} in {percent(each)}" for each in chances]
        sentence += f" It meets {joined(passes)} of the draws." if passes else ""
    yield sentence
    yield from energy_levels(view)


def energy_levels(view: View) -> Iterator[str]:
    spans = {"energy_1_year": "in any one year", "energy_10_year": "over ten years", "energy": "over its lifetime"}
    levels = {text: _level(view, name, "p90") for name, text in spans.items() if name in view.root}
    if len(levels) == len(spans) and np.isfinite(list(levels.values())).all():
        parts = [f"{amount(kwh / 1000)} MWh {text}" for text, kwh in levels.items()]
        yield f"The P90 yearly energy of {view.option_text()} is {joined(parts)}."


def drivers(view: View) -> Iterator[str]:
    found = leading_index(view)
    sizes = view.at(found[0]) if found else None
    if found and sizes is not None and np.isfinite(sizes).all():
        leaders = [each for each in sizes.sortby(-sizes)[:3] if each > 0.05 * sizes.max()]
        shares = "variance" in found[1]
        named = [each["factor"].item() + f" ({percent(min(float(each), 1))})" * shares for each in leaders]
        yield f"Its {view.output} is driven most by {joined(named)}, going by {found[1]}."
    elif moves := swings(view):
        largest = joined(moves[0]["factor"].to_numpy().tolist()[:3])
        yield f"Moved one at a time, {largest} change its {view.output} most."
    for method, variable in index_variables(view):
        if variable.dims == ("factor", "index") and np.isfinite(variable).all():
            first = variable.sel(index="S1").clip(0, 1)
            choices = first["factor"].isin(["site", "technology", *view.sweeps])
            yield (
                f"Over the whole {method}, site, technology and sweeps by themselves explain "
                f"{percent(first[choices].sum())} of the variance, "
                f"and the uncertain factors {percent(first[~choices].sum())}."
            )
    for group in view.groups_with("evppi"):
        gains = view.at(view.cube.group(group)["evppi"])
        if gains.max() > 1e-9 * abs(view.values[view.site, view.technology]):
            worth = amount(gains.max(), gains.attrs["units"])
            site, factor = view.sites[view.site], gains.idxmax().item()
            yield f"Before choosing at {site}, {factor} is most worth learning: {worth}."
    yield from where_to_measure(view)
    for group in view.groups_with("rule", "coverage"):
        rule, coverage, density = (
            view.at(view.cube.group(group)[name]).item() for name in ("rule", "coverage", "density")
        )
        scored = (
            f"; this catches {percent(coverage)} of such draws, and is right in {percent(density)}"
            if coverage > 0
            else ""
        )
        yield f"For the best option, {rule}{scored}."


def where_to_measure(view: View) -> Iterator[str]:
    instruments = {"wind_error": "a mast", "sun_error": "a pyranometer"}
    for group, (factor, instrument) in product(view.groups_with("evppi")[:1], instruments.items()):
        evppi = view.cube.group(group)["evppi"]
        if factor in evppi["factor"] and len(view.sites) > 1:
            gains = np.nan_to_num(view.at(evppi.sel(factor=factor), keep=["site"]).to_numpy())
            noise, whole = (view.at(view.cube.group(group)[name], keep=["site"]) for name in ("evppi_noise", "evpi"))
            gains[gains <= np.maximum(2 * noise, 0.02 * whole).to_numpy()] = 0
            if gains.max() > 0:
                yield (
                    f"Put up {instrument} at {view.sites[gains.argmax()]} first: knowing its "
                    f"{factor.removesuffix('_error')} improves the choice there by "
                    f"{amount(gains.max(), evppi.attrs['units'])} on average, more than at any other site."
                )


def analyses(view: View) -> Iterator[str]:
    for group in sorted(view.groups_with("score", "term"), key=len)[:1]:
        scores = view.at(view.cube.group(group)["score"], keep=["site"]).to_numpy()
        leaders = [
            str(view.sites[site]) for site in np.argsort(-scores, kind="stable")[:3] if np.isfinite(scores[site])
        ]
        if leaders:
            technology = view.technologies[view.technology]
            yield f"On all criteria together, the most suitable sites for {technology} are {joined(leaders)}."
    for group in view.groups_with("mean_risk_ratio"):
        ratios = view.at(view.cube.group(group)["mean_risk_ratio"]).sel(strategy="global").dropna("combination")
        if ratios.size:
            worst = f", against {amount(ratios.min())} for {ratios.idxmin().item()}" * (ratios.size > 1)
            yield (
                f"The steadiest mix comes from the set {ratios.idxmax().item()}: "
                f"its mean share of demand is {amount(ratios.max())} times its risk{worst}."
            )
    for group in view.groups_with("capacity_credit", "share", "mix"):
        mixes = view.at(view.cube.group(group)[["penetration", "capacity_credit", "share"]], keep=["technology"])
        most = mixes.sel(mix="maximum_penetration") if "maximum_penetration" in mixes["mix"] else None
        if most is not None and np.isfinite(most["penetration"]).any():
            most = most.sel(combination=most["penetration"].idxmax().item())
            yield (
                f"Within the limits, renewables can meet {percent(most['penetration'])} of demand at most. That mix is "
                f"{percent(most['share'].max())} {most['share'].idxmax().item()}, "
                f"with a capacity credit of {percent(most['capacity_credit'])}."
            )
    for group in view.groups_with("energy", "cost_level"):
        dataset = view.cube.group(group)
        curve = view.at(dataset["energy"]).isel(region=0, option=-1).sel(band="mean")
        if curve[-1] > 0:
            half, levels = int(np.searchsorted(curve, 0.5 * float(curve[-1]))), dataset["cost_level"]
            whose = "With each site's cheapest technology, the" if dataset.sizes["option"] > 1 else "The"
            usable, land = float(dataset["usable_area"].sum()), dataset.attrs.get("land_km2")
            share = f", {amount(100 * usable / land)} % of the land," if land else ""
            yield (
                f"{whose} {amount(usable)} km2 taken as usable{share} could give {amount(curve[-1] / 1e9)} TWh a year, "
                f"half of it at {amount(levels[half], levels.attrs['units'])} or less."
            )
    if "feasible" in view.root and (missed := int((view.root["feasible"] == 0).sum())):
        yield (
            f"In {missed:,} of {int(view.root['feasible'].count()):,} cells no design meets the constraints; "
            "they have no cost and are not ranked."
        )


def findings(view: View) -> list[str]:
    if view.is_about_a_mix:
        return list(analyses(view))
    found = list(best_options(view))
    if np.isfinite(view.costs).any():
        found += [*certainty(view), *drivers(view)]
    return found + list(analyses(view))
