"""The expected value of learning each input before choosing a technology (Strong et al. 2014)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.study.loader import Loaded
from enersweep_flows.analyses.analysis import AnalysisSettings, Context
from enersweep_flows.analyses.datasets import dataset_of
from enersweep_flows.analyses.stored_draws import Draws, FromDraws, over_blocks
from enersweep_flows.products.product import labels
from enersweep_flows.retries import retrying
from enersweep_flows.tiling import Block
from enersweep_kernels.arrays import Array, Floats
from enersweep_kernels.uncertainty.choices import smoother, value_of_information

if TYPE_CHECKING:
    import xarray


class EvppiSettings(AnalysisSettings):
    output: str | None = None
    """What the choice is made by; the objective by default."""
    fallback: float | None = None
    """The output of one more option that is certain, such as 0 for the NPV of not building."""


_SHUFFLES = 4


def _on_weather(costs: Floats, summaries: Floats) -> Floats:
    """Weather moves an output by a few percent, over which a parabola fits."""
    change = summaries.T - summaries.mean(axis=1)
    terms = np.column_stack([np.ones(costs.size), change, change**2])
    return np.asarray(terms @ np.linalg.lstsq(terms, costs, rcond=1e-10)[0])


def _values(draws: Draws, block: Block, settings: tuple[str, float, float | None]) -> dict[str, Array]:
    output, sign, fallback = settings
    costs, weather = sign * draws.read(output, block), draws.weather(block)
    cells = dict(zip(map(str, draws.cube.root[output].dims), (block.sites, slice(None), *block.sweeps), strict=True))
    costs[retrying(lambda: draws.cube.misses_target(output, cells))] = np.nan
    costs = np.moveaxis(costs, 1, -2)
    basis, factors = draws.worked_out(block, smoother), range(len(draws.inputs))

    def on_input(site: int, factor: int, option: Floats) -> Floats:
        terms = basis(site, factor, option)
        return np.asarray(terms @ (option @ terms))

    def on_weather(site: int, option: Floats, summaries: Floats) -> Floats:
        """How much the weather varies goes with inputs such as the wind's error, so their effects come off first."""
        for factor in factors:
            option = option - on_input(site, factor, option) + option.mean()
        return _on_weather(option, summaries)

    def by_chance(site: int, options: Floats) -> float:
        """The most that the draws credit to an input that has been shuffled, and so is worth nothing."""
        terms = basis(site, 0, options[0]) if factors else np.full((options.shape[1], 1), options.shape[1] ** -0.5)
        return max(value_of_information(np.vstack([options[:, own] @ terms @ terms.T, certain])) for own in shuffles)

    ranked = np.array(draws.cube.ranked(output))
    shuffles = [np.random.default_rng(seed).permutation(costs.shape[-1]) for seed in range(_SHUFFLES)]
    certain = np.full((int(fallback is not None), costs.shape[-1]), sign * (fallback or 0))
    found = np.full((*costs.shape[:-2], len(draws.factors) + 2), np.nan)
    for cell in np.ndindex(costs.shape[:-2]):
        usable = ~np.isnan(costs[cell]).all(axis=1) & ranked
        options = costs[cell][usable]
        if len(options) and not np.isnan(options).any():
            learnt = [np.array([on_input(cell[0], factor, option) for option in options]) for factor in factors]
            if weather is not None:
                pairs = zip(options, np.moveaxis(weather, 1, -3)[cell][usable], strict=True)
                learnt.append(np.array([on_weather(cell[0], *pair) for pair in pairs]))
            worth = [value_of_information(np.vstack([expected, certain])) for expected in (*learnt, options)]
            found[cell] = [by_chance(cell[0], options), *worth]
    return {"values": found[:, None]}


def _require_a_choice(options: int, fallback: float | None, better: str | None) -> None:
    if not better:
        raise InputError("its output is neither better high nor better low. Choose one such as npv.")
    if options < 2 and fallback is None:
        raise InputError("one technology leaves nothing to choose. Add another, or give a fallback such as 0 for npv.")


class Evppi(FromDraws):
    name = "evppi"
    description = "What it is worth to learn each input before choosing a technology"
    settings_type = EvppiSettings
    names = ("evppi", "evpi", "evppi_noise")

    def __init__(self, settings: Any, loaded: Loaded | None) -> None:
        super().__init__(settings, loaded)
        if loaded:
            better = loaded.study.outputs[settings.output or loaded.study.objective].better
            _require_a_choice(len(loaded.study.technologies), settings.fallback, better)

    def outputs(self, objective: str) -> Sequence[str]:
        return [self.settings.output or objective]

    def analyse(self, context: Context, draws: Draws) -> "xarray.Dataset":
        name = self.outputs(context.cube.objective)[0]
        output = context.cube.root[name]
        _require_a_choice(output.sizes["technology"], self.settings.fallback, output.attrs.get("better"))
        sign = -1.0 if output.attrs["better"] == "higher" else 1.0
        values = over_blocks(context, _values, (name, sign, self.settings.fallback))["values"][:, 0]
        offered = output.notnull().to_numpy() & np.logical_not(context.cube.misses_target(name, {}))
        if (np.isnan(values[..., -1]) & offered[:, context.cube.ranked(name)].any(axis=1)).any():
            context.notes.append(f"evppi is NaN where an option's {name} is undefined in some draws. Choose by npv.")
        dims, unit = [str(dim) for dim in output.dims if dim != "technology"], output.attrs["units"]
        variables = {
            "evppi": ([*dims, "factor"], values[..., 1:-1], unit, f"Expected gain in {name} from learning one input"),
            "evppi_noise": (dims, values[..., 0], unit, "The evppi that sampling alone gives an input of no worth"),
            "evpi": (dims, values[..., -1], unit, f"Expected gain in {name} from learning every input"),
        }
        return dataset_of(context.cube, variables, factor=labels(*draws.factors))


ANALYSIS = Evppi
