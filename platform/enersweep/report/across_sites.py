"""Sentences on the analyses that take all sites together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from enersweep.figures.grid_mix import comparable_mix, land_taken, portfolios
from enersweep.figures.view import View
from enersweep.figures.words import amount, in_words, joined, percent


def _suitability(view: View) -> Iterator[str]:
    for group in sorted(view.groups_with("score", "term"), key=len)[:1]:
        scores = view.at(view.cube.group(group)["score"], keep=["site"]).to_numpy()
        leaders = [
            str(view.sites[site]) for site in np.argsort(-scores, kind="stable")[:3] if np.isfinite(scores[site])
        ]
        if leaders:
            technology = view.names[view.technology]
            yield f"On all criteria together, the most suitable sites for {technology} are {joined(leaders)}."


def _mixes(view: View) -> Iterator[str]:
    """Sets of technologies are compared within the budget, and at one penetration."""
    for dataset in portfolios(view, "mixes"):
        mixes = dataset[["penetration", "risk", "capacity_credit", "share"]].compute()
        if (mix := comparable_mix(mixes)) is not None:
            risk = 100 * mix["risk"]
            steadiest = mix.sel(combination=risk.idxmin().item())
            equals = risk["combination"][risk <= 1.005 * risk.min()].to_numpy().tolist()
            sets = f"the set{'s' * (len(equals) > 1)} {joined(list(map(in_words, equals)))}" + ", which tie" * (
                len(equals) > 1
            )
            worst = f", against {amount(risk.max())} for {in_words(risk.idxmax().item())}" * (len(equals) < risk.size)
            yield (
                f"Within the budget, the steadiest way to meet {percent(steadiest['penetration'])} of "
                "demand comes from "
                f"{sets}: its share varies by {amount(risk.min())} points from hour to hour{worst}."
            )
            yield f"Its capacity is {_made_of(steadiest['share'])}."
        most = mixes.sel(mix="maximum_penetration") if "maximum_penetration" in mixes["mix"] else None
        if most is not None and np.isfinite(most["penetration"]).any():
            most = most.sel(combination=most["penetration"].idxmax().item())
            yield (
                f"Within the budget and the limits, renewables can meet {percent(most['penetration'])} of "
                "demand at most. "
                f"That mix is {_made_of(most['share'])}, with a capacity credit of {percent(most['capacity_credit'])}."
            )


def _made_of(shares: Any) -> str:
    built = shares[shares >= 0.005]
    return joined([f"{percent(each)} {in_words(each['technology'].item())}" for each in built.sortby(-built)])


def _supply(view: View) -> Iterator[str]:
    for group in view.groups_with("energy", "cost_level"):
        dataset = view.cube.group(group)
        curve = view.at(dataset["energy"]).isel(region=0, option=-1).sel(band="mean")
        if curve[-1] > 0:
            half, levels = int(np.searchsorted(curve, 0.5 * float(curve[-1]))), dataset["cost_level"]
            whose = " each site's cheapest technology" if dataset.sizes["option"] > 1 else " it"
            yield (
                f"On {land_taken(view, group)},{whose} could give {amount(curve[-1] / 1e9)} TWh a year, "
                f"half of it at {amount(levels[half], levels.attrs['units'])} or less."
            )


def analyses(view: View) -> Iterator[str]:
    yield from (*_suitability(view), *_mixes(view), *_supply(view))
    if "feasible" in view.root and (missed := int((view.root["feasible"] == 0).sum())):
        yield (
            f"In {missed:,} of {int(view.root['feasible'].count()):,} cases no design meets the limits, and they "
            "are not ranked."
        )
