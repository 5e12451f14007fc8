"""Sentences on what drives the best option, and on what is worth measuring."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from enersweep.figures.drivers import BY_MARGIN, index_variables, leading_index, swings
from enersweep.figures.view import View
from enersweep.figures.words import amount, capital, in_words, joined, percent

_INSTRUMENTS = {"wind_error": "a mast", "sun_error": "a pyranometer"}
_MEASURED_BY = {"wind": "a mast", "wind_farm": "a mast", "wave": "a buoy", "tidal": "a current meter"}


def _leaders(view: View) -> tuple[list[Any], str]:
    """The largest indices, and what they measure."""
    found = leading_index(view)
    sizes = view.at(found[0]) if found else None
    if found is None or sizes is None or not np.isfinite(sizes).all():
        return [], ""
    return [each for each in sizes.sortby(-sizes)[:3] if each > 0.08 * sizes.max()], found[1]


def drivers(view: View) -> Iterator[str]:
    leaders, meaning = _leaders(view)
    if view.priced_by_margin:
        yield BY_MARGIN
    if leaders:
        shares = "variance" in meaning
        named = [in_words(each["factor"].item()) + f" ({percent(min(float(each), 1))})" * shares for each in leaders]
        basis = f"as {'shares' if named[1:] else 'a share'} of its variance" if shares else f"going by {meaning}"
        overlap = ", which are estimates and may overlap" * bool(shares and named[1:] and sum(map(float, leaders)) > 1)
        yield f"Its {view.label} depends most on {joined(named)}, {basis}{overlap}."
    elif moves := swings(view):
        largest = joined(list(map(in_words, moves[0]["factor"].to_numpy()[:3])))
        yield f"Moved one at a time, {largest} change its {view.label} most."
    elif view.uncertain and not view.cube.study["sensitivity"]:
        yield "The study does not ask. Add sensitivity: {method: sobol} to see."
    for method, variable in index_variables(view):
        if variable.dims == ("factor", "index") and np.isfinite(variable).all():
            first = variable.sel(index="S1").clip(0, 1)
            choices = first["factor"].isin(["site", "technology", *view.sweeps])
            yield (
                f"Over the whole {in_words(method)}, site, technology and sweeps by themselves explain "
                f"{percent(first[choices].sum())} of the variance, "
                f"and the uncertain factors {percent(first[~choices].sum())}."
            )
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
    purpose = "To choose between technologies"
    for group, (factor, instrument) in product(view.groups_with("evppi")[:1], _INSTRUMENTS.items()):
        evppi = view.cube.group(group)["evppi"]
        if factor in evppi["factor"] and len(view.sites) > 1:
            gains = np.nan_to_num(view.at(evppi.sel(factor=factor), keep=["site"]).to_numpy())
            noise, whole = (view.at(view.cube.group(group)[name], keep=["site"]) for name in ("evppi_noise", "evpi"))
            gains[(gains <= np.maximum(2 * noise, 0.02 * whole).to_numpy()) | ~view.buildable] = 0
            if gains.max() > 0:
                yield (
                    f"{purpose}, put up {instrument} at {view.site_text(int(gains.argmax()))} first: "
                    f"knowing its {factor.removesuffix('_error')} improves the choice there by "
                    f"{amount(gains.max(), evppi.attrs['units'])} on average, more than at any other site."
                )
                purpose = "Likewise"


def what_to_measure(view: View) -> Iterator[str]:
    """At the best site first, and then wherever a measurement would change the choice most."""
    leaders = [each["factor"].item() for each in _leaders(view)[0] if each["factor"] != "weather"]
    instruments = [_INSTRUMENTS[name] for name in leaders if name in _INSTRUMENTS]
    if leaders and leaders[0] not in _INSTRUMENTS:
        yield f"Pin down the {in_words(leaders[0])} first: no other input that can be learnt narrows the range as much."
    if instruments:
        means = f"{capital(joined(instruments))} at {view.site_text()}"
        if view.cube.study["weather"]["source"] == "files":
            means = f"A longer or better record from {joined(instruments)} at {view.site_text()}"
        yield f"{means} would narrow the range{' further' * (leaders[0] not in _INSTRUMENTS)}."
    elif view.cube.attrs["synthetic_weather"]:
        instrument = _MEASURED_BY.get(view.written()["model"])
        yield (
            "The weather is synthetic, so get real hours for "
            f"{view.site_text()}{f', as from {instrument},' * bool(instrument)} before you commit."
        )
    for group in view.groups_with("evppi")[:1]:
        gains, noise = (
            view.at(view.cube.group(group).get(name, view.cube.group(group)["evppi"] * 0))
            for name in ("evppi", "evppi_noise")
        )
        if gains.max() > max(0.01 * abs(view.values[view.site, view.technology]), 2 * float(noise.max())):
            worth = amount(gains.max(), gains.attrs["units"])
            yield (
                f"Knowing {in_words(gains.idxmax().item())} could change the choice of technology there, and is "
                f"worth {worth}."
            )
    yield from where_to_measure(view)
