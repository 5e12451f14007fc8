"""What a cube says, in a few plain sentences."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from enersweep.best import best_options as overall_best
from enersweep.figures.plant import chosen_sizes
from enersweep.figures.view import TIE, View
from enersweep.figures.words import amount, capital, in_words, joined, percent, sweep_name
from enersweep.report.across_sites import analyses
from enersweep.report.causes import drivers, what_to_measure
from enersweep_catalog.cube.feasible import FEASIBLE
from enersweep_flows.analyses.conditions import parse_condition
from enersweep_kernels.arrays import Flags

__all__ = [
    *("amount", "analyses", "answer", "best_options", "certainty", "drivers", "energy_levels", "findings"),
    *("joined", "percent", "where_to_measure"),
]
_RELIABLE = 0.9  # of the years, or of the draws
_MANY_SITES = 12


def _value(view: View, site: int, technology: int) -> str:
    return amount(view.values[site, technology], view.variable.attrs["units"])


def best_options(view: View) -> Iterator[str]:
    """What to build where."""
    options = view.ranked(50, per_site=len(view.technologies))
    if not options:
        missed = np.any(view.cube.misses_target(view.output, view.held))
        lack = "meets its target" if missed else f"has a value for the {view.label}"
        yield f"No option {lack}{f' at {view.held_at}' * bool(view.held_at)}.{_over_all_sweeps(view)}"
        return
    tied = [each for each in options[1:] if np.isclose(view.values[each], view.values[options[0]], TIE, 0)]
    kind = "best" if view.variable.attrs.get("better") else "highest"
    alone = np.isfinite(view.costs).sum() == 1 and not view.deciding() and not view.held_text
    lead = "The study has one option:" if alone else f"The {kind} option by {view.label} is"
    if len(tied) > 2:
        count = np.isclose(view.costs, view.costs[options[0]], TIE, 0).sum()
        yield f"{count:,} options tie for the {kind} {view.label}. One of them is {view.option_text()}."
    else:
        equals = f" It ties with {joined([view.option_text(*each) for each in tied])}." if tied else ""
        yield f"{lead} {view.option_text()}.{equals}"
    yield from _sizes(view)
    yield from _ends_of_sweeps(view)
    yield from _winners(view)
    yield from _parts_never_built(view)
    if parts := [name for name, ranked in zip(view.names, view.cube.ranked(view.output), strict=True) if not ranked]:
        yield f"A hybrid's sources ({', '.join(parts)}) are not ranked by themselves."
    if view.held_text:
        yield f"All of this is at {view.held_at}.{_over_all_sweeps(view)}"


def _sizes(view: View) -> Iterator[str]:
    sizes = chosen_sizes(view)
    built = [f"{part} {size}" for part, size in sizes.items() if size]
    unbuilt = [part for part, size in sizes.items() if not size and part != "battery power"]
    if built:
        yield f"Its sizes are: {'; '.join(built)}." + f" It has no {' or '.join(unbuilt)} at all." * bool(unbuilt)


def _ends_of_sweeps(view: View) -> Iterator[str]:
    cell, ends = view.cell(), []
    for name in view.deciding():
        labels = view.root[name].to_numpy()
        if labels.dtype.kind in "fi" and labels.size > 2 and 0 != labels[cell[name]] in (labels.min(), labels.max()):
            ends.append(name)
    if ends:
        yield f"The sweep ends at {view.sweep_text(cell, ends)}, so a wider one may do better."


def _winners(view: View) -> Iterator[str]:
    sound = np.isfinite(view.costs.min(axis=1))
    if len(view.rivals) < 2 or sound.sum() < 2:
        return
    clear, parts = sound & ~view.tied, list[str]()
    counts = np.bincount(view.winners[clear], minlength=1)
    leaders = [each for each in np.argsort(-counts, kind="stable").tolist() if counts[each]]
    for each in leaders[:3]:
        count = f"{counts[each]:,}"
        if not parts:
            every = "both" if sound.sum() == 2 else f"all {count}"
            count = every if counts[each] == sound.sum() else f"{count} of the {sound.sum():,}"
        where = ""
        if view.regions is not None and _MANY_SITES < counts[each] < sound.sum():
            regions = Counter(view.regions[clear & (view.winners == each)]).most_common(2)
            where = f" (most in {joined([name for name, _ in regions])})"
        parts.append(f"{view.names[each]} {'at' if parts else 'is best at'} {count}{' sites' * (not parts)}{where}")
    parts += [f"others at {counts[leaders[3:]].sum():,}"] * (len(leaders) > 3)
    if parts:
        yield capital(joined(parts)) + "."
    costs = view.costs[sound & view.tied]
    equals = Counter(tuple(np.flatnonzero(row)) for row in np.isclose(costs, costs.min(axis=1, keepdims=True), TIE, 0))
    for group, ties in equals.most_common(2):
        yield f"At {ties:,} of the {sound.sum():,} sites, {joined([view.names[each] for each in group])} tie for best."


def _parts_never_built(view: View) -> Iterator[str]:
    """A rival's name may promise a part that its optimum leaves out."""
    for each in [each for each in view.rivals if each != view.technology]:
        sound = np.isfinite(view.costs[:, each])
        sizes = {name: view.of_options(view.root[name])[sound, each] for name in view.size_outputs(each)}
        parts = dict.fromkeys(in_words(name.rpartition("_")[0]) for name, size in sizes.items() if (size < 1e-6).all())
        if parts:
            yield f"{capital(view.names[each])} is cheapest with no {' or '.join(parts)}, at every site."


def _over_all_sweeps(view: View) -> str:
    if view.output != view.cube.objective or view.stat != "mean" or not (rows := overall_best(view.cube, 1)[2]):
        return ""
    row = rows[0]
    value, chosen = float(row[2 + len(view.sweeps)]), dict(zip(view.sweeps, row[2:], strict=False))  # type: ignore[arg-type]
    if np.isclose(view.sign * value, view.costs[view.site, view.technology], TIE, 0):
        return ""
    cell = {
        name: labels.index(each)
        for name, each in chosen.items()
        if each in (labels := view.root[name].to_numpy().tolist())
    }
    best = f"{amount(value, view.variable.attrs['units'])}, for {in_words(row[1])} at {row[0]}"
    return f" Over all sweep values, the best is {best} with {view.sweep_text(cell, list(cell))}."


def _level(view: View, name: str, stat: str) -> float:
    return float(view.at(view.statistic(stat, name)))


def _conditions(view: View, names: Iterable[str]) -> str:
    """The values of the sweeps that leave the ranking alone and still move these outputs."""
    moving = [
        sweep
        for sweep in view.sweeps
        if sweep in view.idle or (sweep in view.free and sweep not in view.deciding())
        if any(np.ptp(np.nan_to_num(view.at(view.root[name], keep=[sweep]).to_numpy())) > 0 for name in names)
    ]
    return f", with {view.sweep_text(view.cell(), moving)}" if moving else ""


def _varies(view: View) -> bool:
    return view.uncertain and amount(_level(view, view.output, "q10")) != amount(_level(view, view.output, "q90"))


def _undefined_share(view: View) -> float:
    """Of the best option's draws, such as those in which a plant never pays back."""
    return _level(view, view.output, "undefined") / view.cube.study["sampling"]["draws"] if view.uncertain else 0


def _best_of(view: View, passing: Flags) -> str:
    """The best option among those (site, technology) pairs, with its value. Empty if there is none."""
    costs = np.where(passing & view.buildable[:, None], view.costs, np.inf)
    site, technology = map(int, np.unravel_index(costs.argmin(), costs.shape))
    return f"{view.option_text(site, technology)}, at {_value(view, site, technology)}" if costs.min() < np.inf else ""


def _other_scenarios(view: View) -> Iterator[str]:
    """Where a held sweep's other values would change the choice."""
    for name in [name for name in view.held if name not in view.idle and len(view.rivals) > 1]:
        winners = view.winners_along(name)
        firsts = {
            int(winners[index]): index for index in np.argsort(-np.abs(np.arange(winners.size) - view.held[name]))
        }
        changes = [
            f"{view.names[each]} is best with {view.sweep_text({name: index}, [name])}"
            for each, index in firsts.items()
            if each not in (-1, view.technology)
        ]
        if changes:
            yield f"The choice there depends on the {sweep_name(view.root[name])[0]}: {joined(changes)}."


def cost(view: View) -> Iterator[str]:
    """The best option's value, and that of the next."""
    unit, own = view.variable.attrs["units"], view.values[view.site, view.technology]
    if undefined := _undefined_share(view):
        yield f"It has no {view.label} in {percent(undefined)} of the draws, and the figures here are of the others."
        if sure := _best_of(view, view.of_options(view.statistic("undefined")) == 0):
            yield f"The best that has one in every draw is {sure}."
    if _varies(view):
        middle, sure = (amount(_level(view, view.output, level), unit) for level in ("p50", "p90"))
        side = "or less" if view.sign == 1 else "or more"
        draws = "nine in ten of those draws" if undefined else "nine draws of ten"
        yield f"Its {view.label} is {middle} at the median (P50), and {sure} {side} in {draws} (P90)."
    else:
        yield f"Its {view.label} is {amount(own, unit)}."
    if view.output in ("profit", "npv") and own < 0:
        yield f"That is a loss: no option pays for itself{f' at {view.held_at}' * bool(view.held_at)}."
    yield from _returns(view)
    others = [each for each in view.costs[view.site].argsort(kind="stable").tolist() if each != view.technology]
    mean = " on average" * _varies(view)
    dearer = [each for each in others if np.inf > view.costs[view.site, each] > view.sign * own + TIE * abs(own)]
    for other in dearer[:1]:
        yield (
            f"The next technology there, {view.names[other]}, has {_value(view, view.site, other)}{mean}, against "
            f"{amount(own)}."
        )
    yield from energy_levels(view)


def _returns(view: View) -> Iterator[str]:
    if "price_margin" in view.written():
        return
    known = {
        name: _level(view, name, "p50")
        for name in ("npv", "irr", "min_dscr")
        if name in view.root and name != view.output
    }
    words = {
        "npv": lambda value: f"a net present value of {amount(value, view.cube.attrs['currency'])}",
        "irr": lambda value: f"a return on equity of {100 * value:.1f} %",
        "min_dscr": lambda value: f"a debt cover of {value:.2f} in its worst year",
    }
    if parts := [words[name](value) for name, value in known.items() if np.isfinite(value)]:
        yield f"{'At the median, it' if view.uncertain else 'It'} has {joined(parts)}{_conditions(view, known)}."


def certainty(view: View) -> Iterator[str]:
    """How sure the best option is."""
    yield from _reliability(view)
    yield from _other_scenarios(view)
    if not view.uncertain:
        yield "Nothing in the study is drawn as uncertain, so these are single estimates with no range."
        return
    low, high, unit = _level(view, view.output, "q10"), _level(view, view.output, "q90"), view.variable.attrs["units"]
    if _varies(view):
        some = "Of the draws that have a value, eight" if _undefined_share(view) else "Eight draws"
        yield f"{some} in ten lie between {amount(low)} and {amount(high, unit)}."
    else:
        yield f"The uncertain inputs hardly move its {view.label}, so the study gives no range for it."
    for group in view.groups_with("p_best")[:1]:
        decisions = view.cube.group(group)
        if len(view.rivals) > 1 and not view.tied[view.site] and view.output == view.cube.objective:
            yield (
                f"It beats the site's other technologies in {percent(view.at(decisions['p_best']))} of the "
                f"draws{f', at {view.held_at}' * bool(view.held_at)}."
            )
        for chance in view.at(decisions["p_pass"]) if "p_pass" in decisions else ():
            condition = parse_condition(chance["threshold"].item())
            by_margin = condition.output != "lcoe" and "price_margin" in view.written()
            if np.isfinite(chance) and not by_margin:
                said = condition.in_words().removeprefix(condition.output)
                held = _conditions(view, {condition.output} & set(view.root))
                yield f"Its {in_words(condition.output)}{said} in {percent(chance)} of the draws{held}."
    best = view.costs[view.site, view.technology]
    near = int(((view.costs.min(axis=1) < best + 0.1 * (high - low)) & view.buildable).sum()) - 1
    if near > 0 and _varies(view):
        yield (
            f"{near:,} other site{'s come' if near > 1 else ' comes'} within a tenth of that range, so the choice "
            "of site is close."
        )


def _reliability(view: View) -> Iterator[str]:
    """A design that is sized for the mean year fails in many single ones."""
    if "years_within_limits" in view.root and (years := float(view.at(view.root["years_within_limits"]))) < _RELIABLE:
        steady = _best_of(view, view.of_options(view.root["years_within_limits"]) >= _RELIABLE)
        other = f"The best that holds in nine years of ten is {steady}."
        remedy = other if steady else "To size it for bad years, set share_of_years: 0.9."
        yield (
            f"It is not reliable: it meets its limits on average, but in only {percent(years)} of the weather "
            f"years. {remedy}"
        )
    elif "draws_within_limits" in view.root and (draws := float(view.at(view.root["draws_within_limits"]))) < _RELIABLE:
        yield (
            f"It is not reliable: it meets its limits at the median inputs, but in only {percent(draws)} of the draws."
        )
    elif FEASIBLE in view.root and (draws := float(view.at(view.root[FEASIBLE]))) < _RELIABLE:
        yield f"It is not reliable: it is feasible in only {percent(draws)} of the draws."
    if "supply.share" in view.written() and "availability" in view.root and view.uncertain:
        middle, sure = (100 * _level(view, "availability", level) for level in ("p50", "p90"))
        if middle - sure > 0.05:
            yield f"It serves {middle:.1f} % of the load at the median, and under {sure:.1f} % in one draw of ten."


def energy_levels(view: View) -> Iterator[str]:
    spans = {"energy_1_year": "in any one year", "energy_10_year": "over ten years", "energy": "over its lifetime"}
    levels = {text: _level(view, name, "p90") for name, text in spans.items() if name in view.root}
    if len(levels) == len(spans) and np.isfinite(list(levels.values())).all():
        parts = [f"{amount(kwh / 1000)} MWh {text}" for text, kwh in levels.items()]
        yield f"Its P90 yearly energy is {joined(parts)}{_conditions(view, ['energy'])}."


def answer(view: View) -> dict[str, list[str]]:
    """The first screen of a report: each question, and the sentences that answer it."""
    if view.is_about_a_mix:
        return {"What to build": list(analyses(view))}
    found = {"What to build where": list(best_options(view))}
    if np.isfinite(view.costs).any():
        money = "At what cost" if view.sign == 1 else "What it earns"
        found[money if view.is_money else "What it gives"] = list(cost(view))
        found["How sure that is"] = list(certainty(view))
        found["What drives it"] = list(drivers(view))
        found["What to measure next"] = list(what_to_measure(view))
    found["Across all sites"] = list(analyses(view))
    return {question: sentences for question, sentences in found.items() if sentences}


def findings(view: View) -> list[str]:
    return [sentence for sentences in answer(view).values() for sentence in sentences]
