"""`suitability`: ranks the sites on several weighted criteria, for each technology and each sweep value."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.study.criteria import NO_RATIO, PRESETS, Criterion, CriterionSettings, read_criterion
from enersweep_catalog.study.expressions import Expression
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.study import Study
from enersweep_flows.analyses.analysis import Analysis, AnalysisSettings, Context
from enersweep_kernels.arrays import Floats
from enersweep_kernels.ranking import criterion_term, outside_limits, places_in_top, ranks
from enersweep_kernels.uncertainty.sampling import unit_sample

if TYPE_CHECKING:
    import xarray

_VALUES_AT_ONCE = 4_000_000
_CHANCES = {"chance_first": 1, "chance_top_three": 3}
_LONG_NAMES = {
    "score": "Suitability: the weighted sum of the terms",
    "rank": "Rank among the sites; 1 is the best",
    "chance_first": "Chance of ranking first",
    "chance_top_three": "Chance of ranking in the top three",
    "term": "The criterion's score before its weight, from 0 to 1",
    "criterion_value": "The criterion's value, in its own unit",
    "criterion_weight": "The criterion's weight, or its mean",
}
Lookup = Callable[[str], Floats]


class SuitabilitySettings(AnalysisSettings):
    preset: str | None = None
    """A published set of criteria: sierra."""
    criteria: dict[str, CriterionSettings | Literal[False] | None] = Field(default_factory=dict)
    """By name: value, better, weight, floor, scale and limit. These change or add to a preset's; false drops one."""
    weight_spread: float = Field(0, ge=0, le=1)
    """Each weight that has no distribution varies evenly by this share either way."""
    draws: int = Field(4096, ge=1, le=1_000_000)
    """The least number of draws of uncertain weights."""


@dataclass(frozen=True)
class _Draws:
    """The worlds that sites are ranked in: the study's draws, repeated as often as the weights need."""

    count: int
    inputs: Mapping[str, Floats]
    factors: Mapping[str, Floats]
    """By criterion: its drawn weight, or the factor on its weight's expression."""


class Suitability(Analysis):
    name = "suitability"
    description = "Ranks the sites on weighted criteria, with each one's chance of leading"
    settings_type = SuitabilitySettings
    names = (*_LONG_NAMES, "criterion")

    def __init__(self, settings: SuitabilitySettings, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        self.study = loaded.study
        self.criteria = _read_criteria(settings, loaded)
        used = {name for item in self.criteria for label in self.study.labels for name in item.names(label)}
        loaded.notes[:] = [note for note in loaded.notes if note.partition(" is used by no tech")[0] not in used]
        self.labels = [label for label in self.study.labels if self._applies(label)]
        if not self.labels:
            raise InputError("no technology has a value for every criterion. Drop one, or give it by technology.")
        if left_out := [label for label in self.study.labels if label not in self.labels]:
            loaded.notes.append(f"{self.group}: {listed(left_out)} lack some criterion, and are not ranked.")
        drawn_outputs = self.study.is_uncertain and bool(used & self.study.outputs.keys())
        self.outputs_drawn = drawn_outputs and self.study.keep_draws
        if drawn_outputs and not self.study.keep_draws:
            loaded.notes.append(f"{self.group}: without sampling.keep_draws, outputs count at their means.")
        self.weights_drawn = bool(settings.weight_spread) or any(
            not isinstance(item.weight, Expression) for item in self.criteria
        )
        self.inputs = used & self.study.uncertainty.inputs.keys()
        for name in self.inputs.intersection(self.study.uncertainty.by_site):
            raise InputError(f"a criterion cannot name {name}, which is drawn for each site. Name an output instead.")

    def _applies(self, label: str) -> bool:
        lacking = self.study.outputs.keys() - self.study.available[label].keys()
        return all(label in item.value and not item.names(label) & lacking for item in self.criteria)

    def run(self, context: Context) -> dict[str, "xarray.Dataset"]:
        study, draws = self.study, self._draws()
        shape = (len(study.sites), len(study.labels), *study.sweep_shape)
        uncertain = self.weights_drawn or self.outputs_drawn or self.inputs
        found = {name: np.full(shape, np.nan) for name in ("score", "rank", *(_CHANCES if uncertain else ()))}
        found |= {name: np.full((*shape, len(self.criteria)), np.nan) for name in ("term", "criterion_value")}
        weights = self._mean_weights(draws)
        for label in self.labels:
            own = {name: values[:, study.labels.index(label)] for name, values in found.items()}
            self._score(own, label, context, draws, weights)
            if uncertain:
                self._add_chances(own, label, context.cube, draws)
        return {self.group: self._dataset(context.cube, found, weights)}

    def _draws(self) -> _Draws:
        uncertainty, spread = self.study.uncertainty, self.settings.weight_spread
        count = uncertainty.draws * (math.ceil(self.settings.draws / uncertainty.draws) if self.weights_drawn else 1)
        levels = unit_sample("sobol", count, len(self.criteria), uncertainty.seed_for("suitability weights"))
        # Two Sobol samples are not independent row by row, so this one is shuffled.
        levels = np.random.default_rng(uncertainty.seed_for("suitability order")).permutation(levels)
        factors = {
            item.name: 1 + spread * (2 * level - 1)
            if isinstance(item.weight, Expression)
            else item.weight.quantiles(level)
            for item, level in zip(sorted(self.criteria, key=lambda item: item.name), levels.T, strict=True)
        }
        sample = uncertainty.sample().values if self.inputs else {}
        return _Draws(count, {name: np.resize(sample[name][0], count) for name in self.inputs}, factors)

    def _mean_weights(self, draws: _Draws) -> Floats:
        """(*sweeps, criterion)."""
        lookup = partial(_shared_value, self.study, draws.inputs, ())
        means = np.empty((*self.study.sweep_shape, len(self.criteria)))
        for number, item in enumerate(self.criteria):
            weight = item.weight.evaluate(lookup) if isinstance(item.weight, Expression) else draws.factors[item.name]
            means[..., number] = np.atleast_1d(weight.clip(min=0)).mean(axis=-1)
        return means

    def _terms(self, label: str, lookup: Lookup) -> Iterator[tuple[Criterion, Floats, Floats]]:
        """Each criterion's values and terms, as (site, *sweeps, draw). An excluded site's term is NaN."""
        everywhere = np.zeros((len(self.study.sites), *(1,) * (len(self.study.sweeps) + 1)))
        found, excluded = [], everywhere.astype(bool)
        for item in self.criteria:
            value, low, high = (part[label].evaluate(lookup) for part in (item.value, item.low, item.high))
            found.append((item, value + everywhere, np.fmax(low, -np.inf), np.fmin(high, np.inf)))
            excluded = excluded | outside_limits(*found[-1][1:]) if item.exclude else excluded
        for item, value, low, high in found:
            ranked = np.where(excluded, np.nan, value)
            yield item, value, criterion_term(ranked, low, high, item.floor, higher=item.higher, scale=item.scale)

    def _score(self, own: dict[str, Floats], label: str, context: Context, draws: _Draws, weights: Floats) -> None:
        """The index at every output's and weight's mean."""
        means = {name: values.mean(keepdims=True) for name, values in draws.inputs.items()}
        lookup = self._lookup(context.cube.root, label, means, (), None)
        for number, (item, value, term) in enumerate(self._terms(label, lookup)):
            own["criterion_value"][..., number], own["term"][..., number] = value[..., 0], term[..., 0]
            if item.scale == "ratio" and (value < 0).any():
                raise InputError(f"criterion {item.name}: {NO_RATIO}")
            if (term == 0).any() and not (term > 0).any():
                context.notes.append(f"{self.group}: no site meets the limit on {item.name} for {label}.")
            if (empty := np.isnan(value).reshape(len(value), -1).any(axis=1)).any():
                sites = listed(self.study.sites.names[empty])
                context.notes.append(f"{self.group}: sites without a value for {item.name} are not ranked: {sites}.")
        own["score"][...] = (own["term"] * weights).sum(axis=-1)
        own["rank"][...] = ranks(own["score"])

    def _add_chances(self, own: dict[str, Floats], label: str, cube: StoredCube, draws: _Draws) -> None:
        """Sites are ranked anew in each draw, which is the same world for all of them."""
        counts = {name: np.zeros_like(own[name]) for name in _CHANCES}
        ranked = np.zeros(own["score"].shape, bool)
        for cell, span in _pieces(own["score"].shape, draws.count):
            inputs = {name: values[span] for name, values in draws.inputs.items()}
            rows = np.arange(draws.count)[span] % self.study.uncertainty.draws if self.outputs_drawn else None
            lookup = self._lookup(cube.draws if self.outputs_drawn else cube.root, label, inputs, cell, rows)
            place = (slice(None), *cell)
            score = np.zeros((*ranked[place].shape, len(range(draws.count)[span])))
            for item, _, term in self._terms(label, lookup):
                weight = item.weight.evaluate(lookup) if isinstance(item.weight, Expression) else 1
                score += term * np.maximum(weight * draws.factors[item.name][span], 0)
            ranked[place] |= ~np.isnan(score).all(axis=-1)
            for name, top in _CHANCES.items():
                counts[name][place] += places_in_top(score, top).sum(axis=-1)
        for name in _CHANCES:
            own[name][...] = np.where(ranked, counts[name] / draws.count, np.nan)

    def _lookup(
        self, outputs: "xarray.Dataset", label: str, inputs: Mapping[str, Floats], cell: tuple[slice, ...], rows: Any
    ) -> Lookup:
        """Values as (site, *sweeps, draw), within `cell` on the leading sweeps, and at these rows of the draws."""

        @cache
        def lookup(name: str) -> Floats:
            if name not in self.study.outputs:
                return _shared_value(self.study, inputs, cell, name)
            values = outputs[name].variable[(slice(None), self.study.labels.index(label), *cell)]
            if rows is None:
                return np.asarray(values.to_numpy()[..., None])
            return np.asarray(values[..., rows.min() : rows.max() + 1].to_numpy()[..., rows - rows.min()])

        return lookup

    def _dataset(self, cube: StoredCube, found: dict[str, Floats], weights: Floats) -> "xarray.Dataset":
        import xarray

        def described(long_name: str) -> dict[str, str]:
            return {"units": "1", "long_name": long_name}

        dims = ("site", "technology", *self.study.sweeps, "criterion")
        variables = {
            name: (dims[: values.ndim], values, described(_LONG_NAMES[name])) for name, values in found.items()
        }
        variables["criterion_weight"] = (dims[2:], weights, described(_LONG_NAMES["criterion_weight"]))
        for name in found.keys() & {"score", "rank", *_CHANCES}:
            variables[name][2]["better"] = "lower" if name == "rank" else "higher"
        names = np.array([item.name for item in self.criteria], object)
        better = np.array(["higher" if item.higher else "lower" for item in self.criteria], object)
        coordinates = {
            **{name: coordinate.variable for name, coordinate in cube.root.coords.items()},
            "criterion": ("criterion", names, described("Criterion")),
            "criterion_better": ("criterion", better, described("Whether a higher or a lower value is better")),
        }
        return xarray.Dataset(variables, coordinates, {"analysis": self.name})


def _shared_value(study: Study, inputs: Mapping[str, Floats], cell: tuple[slice, ...], name: str) -> Floats:
    """An uncertain input, a sweep or a site column, shaped to broadcast to (site, *sweeps, draw)."""
    if name in inputs:
        return inputs[name]
    if name in study.sweeps:
        axis = list(study.sweeps).index(name)
        values = study.sweeps[name][cell[axis] if axis < len(cell) else slice(None)]
        return values.astype(np.float64).reshape(-1, *(1,) * (len(study.sweeps) - axis))
    return study.sites.columns[name.removeprefix("site.")].reshape(-1, *(1,) * (len(study.sweeps) + 1))


def _pieces(shape: tuple[int, ...], draws: int) -> Iterator[tuple[tuple[slice, ...], slice]]:
    """Parts of (site, *sweeps, draw) that fit in memory. Each holds every site."""
    sites, *sweeps = shape
    fits = (n for n in range(len(sweeps)) if sites * math.prod(sweeps[n:]) * draws <= _VALUES_AT_ONCE)
    split = next(fits, len(sweeps))
    step = max(1, _VALUES_AT_ONCE // (sites * math.prod(sweeps[split:])))
    for index in np.ndindex(*sweeps[:split]):
        for start in range(0, draws, step):
            yield tuple(slice(n, n + 1) for n in index), slice(start, start + step)


def _read_criteria(settings: SuitabilitySettings, loaded: Loaded) -> list[Criterion]:
    if settings.preset is not None and settings.preset not in PRESETS:
        raise InputError(f"no preset {quoted(settings.preset)}. {suggest(settings.preset, PRESETS)}")
    preset = PRESETS.get(settings.preset or "", {})
    criteria, problems = [], []
    for name in {**preset, **settings.criteria}:
        own = settings.criteria.get(name)
        if own is False:
            continue
        merged = preset.get(name, {}) | (own.model_dump(exclude_unset=True) if own else {})
        try:
            criteria.append(read_criterion(name, CriterionSettings.model_validate(merged), loaded))
        except InputError as error:
            remedy = f" The preset uses it: supply it, or change criteria.{name}." * (name in preset and not own)
            problems += [f"criterion {name}: {text}{remedy}" for text in error.args]
    if problems or not criteria:
        raise InputError(
            *problems or [f"give criteria, such as {{lcoe: {{weight: 2}}}}, or a preset: {listed(PRESETS)}."]
        )
    return criteria


ANALYSIS = Suitability
