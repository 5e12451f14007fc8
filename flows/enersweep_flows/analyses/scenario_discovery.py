"""For each cell, a rule in words that says when an outcome happens."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_flows.analyses.analysis import AnalysisSettings, Context
from enersweep_flows.analyses.conditions import Condition, parse_condition
from enersweep_flows.analyses.datasets import dataset_of
from enersweep_flows.analyses.stored_draws import WEATHER_FACTOR, Draws, FromDraws, over_blocks
from enersweep_flows.products.product import labels
from enersweep_flows.tiling import Block
from enersweep_kernels.arrays import Array, Flags, Floats
from enersweep_kernels.uncertainty.prim import find_box

if TYPE_CHECKING:
    import xarray

_MIN_HITS = 20


class DiscoverySettings(AnalysisSettings):
    when: str = "npv < 0"
    """The outcome to explain."""


def _rounded(box: Floats, inputs: Floats) -> tuple[Floats, list[int]]:
    """Limits to a hundredth or less of each input's spread, so that the rule in words is the one scored."""
    decimals = [-math.floor(math.log10(spread / 10)) if spread > 0 else 0 for spread in inputs.std(axis=1)]
    return np.array([limits.round(places) for limits, places in zip(box, decimals, strict=True)]), decimals


def _rule(condition: Condition, names: Sequence[str], box: Floats, decimals: Sequence[int]) -> str:
    parts = []
    for name, limits, places in zip(names, box, decimals, strict=True):
        low, high = (f"{limit:,.{max(places, 0)}f}" for limit in limits)
        forms = {
            (True, True): f"between {low} and {high}",
            (True, False): f"above {low}",
            (False, True): f"below {high}",
        }
        if form := forms.get((bool(np.isfinite(limits[0])), bool(np.isfinite(limits[1])))):
            parts.append(f"{name} is {form}")
    return (
        f"{condition.in_words()} when {' and '.join(parts)}"
        if parts
        else f"no rule singles out when {condition.in_words()}"
    )


def _too_few(condition: Condition, hit: Flags) -> str | None:
    if _MIN_HITS <= hit.sum() <= hit.size - _MIN_HITS:
        return None
    return f"{condition.in_words()} in {hit.sum():,} of {hit.size:,} draws"


def _discover(draws: Draws, block: Block, condition: Condition) -> dict[str, Array]:
    outputs, weather = draws.read(condition.output, block), draws.weather(block)
    cells, yearly = outputs.shape[:-1], draws.cube.study["uncertain"]
    names = [f"the mean {name}" if yearly[name]["each"] == "year" else name for name in draws.inputs]
    names += [WEATHER_FACTOR] * (weather is not None)
    by_site, limit = draws.inputs_at(block), condition.limit.evaluate(np.array)

    @lru_cache(maxsize=1)
    def inputs_at(site: int) -> tuple[Floats, Array]:
        unset = [np.ones(outputs.shape[-1])] * (weather is not None)
        inputs = np.array([*(summaries[0] for summaries in by_site[site]), *unset])
        return inputs, inputs.argsort(axis=1, kind="stable")

    found: dict[str, Array] = {name: np.full(cells, np.nan) for name in ("coverage", "density", "share")}
    found |= {"rule": np.full(cells, "", object), "box": np.full((*cells, len(names), 2), np.nan)}
    # A project that never pays back has the longest payback of all.
    worst = {"lower": np.inf, "higher": -np.inf}.get(draws.cube.root[condition.output].attrs.get("better", ""), np.nan)
    for cell in np.ndindex(cells):
        if np.isnan(outputs[cell]).all():
            continue
        hit = condition.holds(np.where(np.isnan(outputs[cell]), worst, outputs[cell]), limit)
        found["share"][cell], found["rule"][cell] = hit.mean(), _too_few(condition, hit)
        if found["rule"][cell] is None:
            inputs, orders = inputs_at(cell[0] * bool(draws.by_site))
            if weather is not None:
                inputs[-1], orders[-1] = weather[cell][0], weather[cell][0].argsort(kind="stable")
            box, decimals = _rounded(find_box(inputs, orders, hit), inputs)
            inside = ((inputs > box[:, :1]) & (inputs < box[:, 1:])).all(axis=0)
            found["coverage"][cell] = (hit & inside).sum() / hit.sum()
            found["density"][cell] = (hit & inside).sum() / max(inside.sum(), 1)
            found["rule"][cell], found["box"][cell] = (
                _rule(condition, names, box, decimals),
                np.where(np.isfinite(box), box, np.nan),
            )
    return found


class ScenarioDiscovery(FromDraws):
    name = "scenario_discovery"
    description = "A rule in words for when an outcome happens, found by PRIM"
    settings_type = DiscoverySettings
    names = ("rule", "coverage", "density", "share", "box_low", "box_high")

    def outputs(self, objective: str) -> Sequence[str]:
        condition = parse_condition(self.settings.when)
        if condition.limit.names:
            raise InputError("when compares an output with a number, as in npv < 0.")
        return [condition.output]

    def analyse(self, context: Context, draws: Draws) -> "xarray.Dataset":
        condition = parse_condition(self.settings.when)
        found, dims = (
            over_blocks(context, _discover, condition),
            list(map(str, context.cube.root[condition.output].dims)),
        )
        variables = {
            "rule": (dims, found["rule"], "1", f"When {condition.in_words()}"),
            "coverage": (dims, found["coverage"], "1", "Share of those draws that the rule catches"),
            "density": (dims, found["density"], "1", "Share of the rule's draws in which it happens"),
            "share": (dims, found["share"], "1", f"Share of all draws in which {condition.in_words()}"),
            "box_low": ([*dims, "factor"], found["box"][..., 0], "1", "The rule's lower limit on each input"),
            "box_high": ([*dims, "factor"], found["box"][..., 1], "1", "The rule's upper limit on each input"),
        }
        return dataset_of(context.cube, variables, factor=labels(*draws.factors))


ANALYSIS = ScenarioDiscovery
