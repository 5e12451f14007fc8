"""Checks the settings of `zones` against the study, before any work."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from enersweep_catalog.demand.demand import Demand, zone_shares
from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.models.declaration import Parameter
from enersweep_catalog.models.hourly import HourlyModel
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.technology import Technology
from enersweep_catalog.zones.timeline import Timeline, timeline_of
from enersweep_catalog.zones.zoning import (
    OUTSIDE,
    Zoning,
    site_column,
    site_weights,
    zone_number,
    zones_by_column,
    zones_by_outline,
)
from enersweep_flows.analyses.placing import under
from enersweep_flows.analyses.zones.settings import ZoneSettings
from enersweep_flows.analyses.zones.sums import YEARLY_COST, Member, weights_of
from enersweep_kernels.arrays import Floats, Integers


@dataclass(frozen=True)
class Setup:
    zoning: Zoning
    timeline: Timeline
    members: list[Member]
    site_counts: Integers
    weight: str | None
    """The site column that weights what belongs to no technology."""
    weights: dict[str, Floats]
    """By technology: each zone's total weight. The technology is absent where that is 0."""
    observed: dict[str, Floats]
    """By technology and zone; NaN where there is none."""
    demand: Demand | None
    shares: Floats
    notes: list[str]


def require_member(label: str, members: Collection[str], study: Study) -> None:
    if label not in study.labels:
        raise InputError(f"no technology {quoted(label)}. {suggest(label, members)}")
    if label not in members:
        raise InputError(f"{label} has no hourly series by zone. {suggest('', members)}")


def by_zone(written: float | dict[str, float], zones: Sequence[str], default: float) -> Floats:
    """A number holds for every zone."""
    values = np.full(len(zones), default if isinstance(written, dict) else written, float)
    for name, value in written.items() if isinstance(written, dict) else ():
        values[zone_number(name, zones)] = value
    return values


def set_up(settings: ZoneSettings, loaded: Loaded) -> Setup:
    study, sites = loaded.study, loaded.study.sites
    zoning, zones, notes = _zoning(settings, loaded)
    hourly = {item.label: item for item in study.technologies if isinstance(item.model, HourlyModel)}
    if not hourly:
        raise InputError("no technology of the study has an hourly series. Add one that reads weather.")
    with under("technologies"):
        for label in settings.technologies or ():
            require_member(label, hourly, study)
    chosen = {label: item for label, item in hourly.items() if label in (settings.technologies or hourly)}
    own_weights = settings.weight if isinstance(settings.weight, dict) else {}
    for key, named in (("weight", own_weights), ("observed", settings.observed), ("calibrate", settings.calibrate)):
        with under(key):
            for label in named:
                require_member(label, chosen, study)
    usual = settings.weight if isinstance(settings.weight, str) else "area_km2" if "area_km2" in sites.columns else None

    def totals(column: str | None) -> Floats:
        with under("weight"):
            weights = site_weights(column, sites) if column else weights_of(None, sites)
        return np.bincount(zones[zones != OUTSIDE], weights[zones != OUTSIDE], len(zoning.names)).astype(float)

    weights = {label: totals(own_weights.get(label, usual)) for label in chosen}
    if (empty := np.sum(list(weights.values()), axis=0) == 0).any():
        raise InputError(f"weight: every site of {listed(np.array(zoning.names)[empty])} weighs 0, so it is empty.")
    columns = {label: own_weights.get(label, usual) for label in chosen}
    members = [
        _member(item, column and site_column(column, sites), settings, study)
        for item, column in zip(chosen.values(), columns.values(), strict=True)
    ]
    observed = {label: _observed(label, settings, zoning, weights[label]) for label in chosen}
    timeline = timeline_of(study, settings.years)
    with under("demand"):
        demand = Demand(settings.demand, timeline, loaded.inputs) if settings.demand else None
        shares = zone_shares(settings.demand.shares if settings.demand else None, zoning.names, totals(usual))
    if demand and demand.needs_temperature and study.weather.series_needed is not None:
        study.weather.series_needed.add("temp_air")
    if timeline.typical and not study.weather.synthetic and (zones != OUTSIDE).sum() > 1:
        notes.append(
            "Typical years of different sites are not simultaneous, so zones look less correlated than they are."
        )
    if study.is_uncertain:
        notes.append("Zone series take each uncertain input at its median.")
    counts = np.bincount(zones[zones != OUTSIDE], minlength=len(zoning.names))
    weight = usual and site_column(usual, sites)
    return Setup(zoning, timeline, members, counts, weight, weights, observed, demand, shares, notes)


def _zoning(settings: ZoneSettings, loaded: Loaded) -> tuple[Zoning, Integers, list[str]]:
    sites = loaded.study.sites
    if settings.outlines:
        with under("outlines"):
            zoning = zones_by_outline(settings.outlines, settings.by, settings.merge, loaded.inputs)
    else:
        zoning = zones_by_column(settings.by, settings.merge, sites)
    zones = zoning.of(sites)
    if empty := [name for number, name in enumerate(zoning.names) if number not in zones]:
        raise InputError(
            f"no site lies in {listed(empty)}, and an empty zone has no series. Add sites there, or list the zones "
            "to keep under merge. Outlines are in longitude, latitude order."
        )
    outside = sites.names[zones == OUTSIDE]
    return zoning, zones, [f"In no zone, so left out of the zone series: {listed(outside)}."] * bool(outside.size)


def _member(technology: Technology, weight: str | None, settings: ZoneSettings, study: Study) -> Member:
    label, priced = technology.label, YEARLY_COST in study.available[technology.label]
    calibration = settings.calibrate.get(label)
    if calibration is None:
        return Member(label, weight, None, np.ones(1), priced)
    declared = (term.declared for term in technology.terms.values())
    hourly = {item.name: item for item in declared if isinstance(item, Parameter) and item.hourly}
    with under(f"calibrate.{label}"):
        if calibration.parameter not in hourly:
            hint = suggest(calibration.parameter, hourly)
            raise InputError(f"{quoted(calibration.parameter)} is none of the numbers that shape its hours. {hint}")
        if not settings.observed.get(label):
            raise InputError(f"there is nothing to calibrate to. Give {label} capacity factors under observed.")
    return Member(label, weight, hourly[calibration.parameter], calibration.multipliers, priced)


def _observed(label: str, settings: ZoneSettings, zoning: Zoning, weights: Floats) -> Floats:
    written = settings.observed.get(label, {})
    with under(f"observed.{label}"):
        factors = by_zone(written, zoning.names, np.nan)
        for value in factors[(factors <= 0) | (factors > 1)]:
            hint = f"did you mean {value / 100:g}?" if 1 < value <= 100 else "give one above 0, up to 1."
            raise InputError(f"{value:g} is no capacity factor, which is a fraction: {hint}")
        for zone in np.flatnonzero((weights == 0) & ~np.isnan(factors)).tolist() if isinstance(written, dict) else ():
            raise InputError(f"every site of {zoning.names[zone]} weighs 0 for it. Remove that zone here.")
    return np.where(weights > 0, factors, np.nan)
