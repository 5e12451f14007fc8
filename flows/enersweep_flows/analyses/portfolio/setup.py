"""Checks the settings of `portfolio` against the study and its zones, before any work."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.sites import is_text
from enersweep_catalog.study.document import Document
from enersweep_catalog.study.expressions import parse_expression
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.zones.zoning import zone_number
from enersweep_flows.analyses.placing import at_cell, under
from enersweep_flows.analyses.portfolio.settings import PortfolioSettings
from enersweep_flows.analyses.registry import analysis_entries
from enersweep_flows.analyses.zones.settings import ZoneSettings
from enersweep_flows.analyses.zones.setup import Setup, by_zone, require_member, set_up
from enersweep_kernels.arrays import Array, Flags, Floats

_MOST_FOLDS = 10
FLEET_MIXES = ("actual", "penetration_as_actual", "risk_as_actual")
OWN_MIXES = (*FLEET_MIXES, "cost_activation", "maximum_penetration")


@dataclass(frozen=True)
class Brief:
    """What every task needs to know. Arrays are (zone, technology, ...), with all the study's technologies."""

    zones: list[str]
    combinations: dict[str, Flags]
    """The assets that each may build."""
    cost: Floats
    """With the sweeps' axes last. NaN where the zones' annualised cost applies."""
    budget: Floats
    """Over the sweeps. NaN where the fleet's cost applies."""
    fleet: Floats
    upper: Floats
    mixes: list[str]
    penetrations: Mapping[str, float]
    points: int
    up_to: float | None
    years: list[int]
    """The calendar years that have a demand."""
    first_year: int
    folds: dict[str, list[int]]
    """The years that each fold holds out."""


def zones_before(group: str, own_group: str, loaded: Loaded) -> Setup:
    """The setup of the `zones` analysis that a portfolio builds on."""
    for name, written, _ in analysis_entries(loaded.document.data.get("analyses")):
        kind, named = str(name).lower(), written.get("group") if isinstance(written, dict) else None
        if kind == "portfolio" and (named or kind) == own_group:
            break
        if kind == "zones" and (named or kind) == group and written is not False:
            settings = Document("").parse(ZoneSettings, None if written is True else written)
            try:
                if settings:
                    return set_up(settings, replace(loaded, notes=[]))
            except InputError:
                pass
            raise InputError  # without a message: that analysis has reported its own problems
    example = "zones: {demand: {file: demand.csv}}"
    raise InputError(f"needs the series of a zones analysis in the group {group}. List one above it: {example}.")


def brief_of(settings: PortfolioSettings, zones: Setup, loaded: Loaded) -> Brief:
    study, names = loaded.study, list(zones.zoning.names)
    if zones.demand is None:
        raise InputError("needs a demand. Give the zones analysis one, such as demand: {file: demand.csv}.")
    present = np.stack([zones.weights.get(label, np.zeros(len(names))) > 0 for label in study.labels], axis=1)

    def column(label: str) -> int:
        require_member(label, zones.weights, study)
        return study.labels.index(label)

    def table(key: str, written: Mapping[str, float | dict[str, float]], default: float) -> Floats:
        values = np.full(present.shape, default)
        for label, entry in written.items():
            with under(f"{key}.{label}"):
                values[:, column(label)] = by_zone(entry, names, default)
        return values

    combinations = {}
    for name, members in (settings.combinations or {"all": list(zones.weights)}).items():
        with under(f"combinations.{name}"):
            combinations[name] = present & np.isin(np.arange(present.shape[1]), list(map(column, members)))
    fleet, upper = table("fleet_kw", settings.fleet_kw, 0.0), table("limits_kw", settings.limits_kw, np.inf)
    for zone, technology in np.argwhere((fleet > 0) & ~present):
        raise InputError(f"fleet_kw: {study.labels[technology]} has no series in {names[zone]}, where it weighs 0.")
    for name in (name for name, assets in combinations.items() if not upper[assets].any()):
        raise InputError(f"limits_kw: nothing of {name} may be built anywhere. Raise a limit above 0.")

    money = _Money(loaded)
    cost = np.full((*present.shape, *study.sweep_shape), np.nan)
    for label, entry in settings.cost_per_kw.items():
        with under(f"cost_per_kw.{label}"):
            for zone_name, written in entry.items() if isinstance(entry, dict) else ((name, entry) for name in names):
                cost[zone_number(zone_name, names), column(label)] = money(written)
    with under("budget"):
        usual = np.nan if fleet.any() else np.inf
        budget = np.full(study.sweep_shape, usual) if settings.budget is None else money(settings.budget)
    used = np.any([fleet > 0, *combinations.values()], axis=0)
    unpriced = (used & np.isnan(cost).reshape(*present.shape, -1).any(axis=-1)).any(axis=0)
    defaulted = [member for member in zones.members if unpriced[study.labels.index(member.label)]]
    if (lacking := [member.label for member in defaulted if not member.priced]) and not np.isinf(budget).all():
        raise InputError(f"cost_per_kw: give one for {listed(lacking)} in every zone, or use finance: annuity.")
    if settings.cost_per_kw and (annual := [member.label for member in defaulted if member.priced]):
        loaded.notes.append(f"The portfolio prices {listed(annual)} by the year, so cost_per_kw must be yearly too.")

    for name in settings.penetrations.keys() & OWN_MIXES:
        raise InputError(f"penetrations: {name} is a mix that is found by itself. Choose another name.")
    limited = not np.isinf(budget).all()
    mixes = [*FLEET_MIXES * bool(fleet.any()), *["cost_activation"] * limited, *settings.penetrations]
    mixes += ["maximum_penetration"] * (limited or any(np.isfinite(upper[on]).all() for on in combinations.values()))
    years = zones.demand.years
    return Brief(
        zones=names,
        combinations=combinations,
        cost=cost,
        budget=budget,
        fleet=fleet,
        upper=upper,
        mixes=mixes or ["frontier_end"],
        penetrations=settings.penetrations if mixes else {"frontier_end": settings.up_to or 1},
        points=settings.points,
        up_to=settings.up_to,
        years=years,
        first_year=zones.timeline.first_year,
        folds=_folds(settings.holdout, years),
    )


@dataclass
class _Money:
    """Evaluates an amount at every cell of the sweeps."""

    loaded: Loaded

    def __call__(self, written: float | str) -> Floats:
        study = self.loaded.study
        amount = parse_expression(written).evaluate(self._sweep) if isinstance(written, str) else written
        values = np.broadcast_to(amount, study.sweep_shape).astype(np.float64)
        for cell in np.argwhere(~(np.isfinite(values) & (values > 0))).tolist():
            where = at_cell(study.sweeps, cell) if isinstance(written, str) else ""
            raise InputError(f"is {values[*cell]:g}{where}. Give an amount above 0.")
        return values

    def _sweep(self, name: str) -> Array:
        sweeps = self.loaded.study.sweeps
        if name not in sweeps or is_text(sweeps[name]):
            numeric = [other for other, values in sweeps.items() if not is_text(values)]
            raise InputError(f"no sweep of numbers is called {quoted(name)}. {suggest(name, numeric)}")
        idle = f"{name} is used by no technology"
        self.loaded.notes[:] = [note for note in self.loaded.notes if not note.startswith(idle)]
        return sweeps[name].astype(np.float64).reshape([-1 if other == name else 1 for other in sweeps])


def _folds(holdout: str | list[int], years: list[int]) -> dict[str, list[int]]:
    if isinstance(holdout, list):
        if set(holdout) - set(years):
            raise InputError(f"holdout: the years with weather and demand are {listed(years, 12)}. Choose among them.")
        if set(holdout) == set(years):
            raise InputError("holdout: no year is left to choose mixes on. Hold out fewer, or add weather years.")
        return {", ".join(map(str, sorted(set(holdout)))): sorted(set(holdout))}
    if holdout == "none" or len(years) < 2:
        return {}
    runs = [run.tolist() for run in np.array_split(years, min(len(years), _MOST_FOLDS))]
    return {f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1): run for run in runs}
