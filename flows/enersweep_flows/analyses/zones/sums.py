"""Adds up the sites of each zone inside the blocks, so that no site's hours outlive its batch."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.models.case import Case, at_site
from enersweep_catalog.models.declaration import Parameter
from enersweep_catalog.models.hourly import HourlyModel, PowerSeries
from enersweep_catalog.sites import Sites
from enersweep_catalog.zones.timeline import Timeline, air_temperature, on_timeline, timing_caveat
from enersweep_catalog.zones.zoning import OUTSIDE, Zoning
from enersweep_flows.products.product import Batch, Product, Variable, labels
from enersweep_kernels.arrays import Floats

YEARLY_COST = "annualized_cost"


@dataclass(frozen=True)
class Member:
    """A technology whose hours are summed."""

    label: str
    weight: str | None
    """The site column that weights it."""
    parameter: Parameter | None
    """What calibration multiplies."""
    multipliers: Floats
    priced: bool


def weights_of(column: str | None, sites: Sites) -> Floats:
    return sites.columns[column] if column else np.ones(len(sites))


class ZoneSums(Product):
    adds_site_by_site = True

    def __init__(
        self, group: str, zoning: Zoning, timeline: Timeline, members: list[Member], air: Mapping[str, str | None]
    ) -> None:
        """`air` is empty, or holds the `weight` column of the air temperature."""
        self.zoning, self.timeline, self.members, self.air = zoning, timeline, members, air
        zone, hour = {"zone": labels(*zoning.names)}, {"hour": np.arange(timeline.steps)}
        summed = partial(Variable, first="site_tile", by_technology=False)
        self.sums: dict[str, dict[str, Variable]] = {}
        for member in members:
            own, axes = partial(summed, f"sums/{group}/{member.label}"), {**zone, "multiplier": member.multipliers}
            self.sums[member.label] = {
                "power": own("power_sum", "1", "Weighted sum of capacity factors", axes | hour, dtype=np.float32),
                "weight": own("weight_sum", "1", "Weight of the sites that did not fail", zone),
            }
            if member.priced:
                self.sums[member.label]["cost"] = own("cost_sum", "1", "Weighted sum of yearly costs per kW", zone)
        plain = partial(summed, f"sums/{group}_air", by_sweep=False)
        self.temperature = plain("temperature_sum", "°C", "Weighted sum of air temperatures", zone | hour)
        self.air_weight = plain("weight_sum", "1", "Weight of the sites that have a temperature", zone)
        self.variables = [variable for sums in self.sums.values() for variable in sums.values()]
        self.variables += [self.temperature, self.air_weight] * bool(air)
        self.needs = [YEARLY_COST] * any(member.priced for member in members)
        runs = sum(member.multipliers.size for member in members) / len(members)
        self.seconds_per_cell = runs * (1e-4 + timeline.steps * 5e-9)

    def fill(self, batch: Batch) -> None:
        zones = self.zoning.of(batch.sites)
        technologies = {technology.label: technology for technology in batch.study.technologies}
        for member in self.members:
            case, weights = batch.cases[member.label], weights_of(member.weight, batch.sites)
            model = technologies[member.label].model
            assert isinstance(model, HourlyModel)
            for site, runs in model.all_power_series(_with_multipliers(case, member)):
                if zones[site] == OUTSIDE or not weights[site] > 0 or site in case.failures:
                    continue
                if isinstance(runs, InputError):
                    batch.notes.append((f"{member.label} has no series at {{}}: {runs}", batch.sites.names[site]))
                else:
                    self._add(batch, member.label, runs, site, zones[site], weights[site])
        if self.air:
            weights = weights_of(self.air["weight"], batch.sites)
            for site in np.flatnonzero(zones != OUTSIDE).tolist():
                temp_air = air_temperature(batch.weather[site], batch.study.resources, self.timeline)
                if temp_air is not None:
                    batch.out(self.temperature)[0, zones[site]] += weights[site] * temp_air
                    batch.out(self.air_weight)[0, zones[site]] += weights[site]

    def _add(self, batch: Batch, label: str, runs: PowerSeries, site: int, zone: int, weight: float) -> None:
        sums, last_clock = self.sums[label], None
        power = batch.out(sums["power"])[0, ..., zone, :, :]
        for series, clock, factors in runs:
            hourly = on_timeline(series, clock, self.timeline)
            factors = np.broadcast_to(factors, power.shape[:-1])
            for cell in zip(*np.nonzero(factors), strict=True):
                power[cell] += np.float32(weight * factors[cell]) * hourly
            if clock is not last_clock and (caveat := timing_caveat(clock, self.timeline)):
                batch.notes.append((caveat, batch.sites.names[site]))
            last_clock = clock
        batch.out(sums["weight"])[0, ..., zone] += weight
        if "cost" in sums and (yearly := batch.rows(label, YEARLY_COST)) is not None:
            capacity = at_site(batch.cases[label].values["capacity_kw"], site)[..., 0, :]
            per_kw = at_site(yearly, site) / capacity[..., : yearly.shape[-1]]
            batch.out(sums["cost"])[0, ..., zone] += weight * per_kw.mean(axis=-1)


def _with_multipliers(case: Case, member: Member) -> Case:
    """The case with one more sweep, over the multipliers of the calibrated parameter."""
    central = {name: np.expand_dims(values, -3) for name, values in case.central().items()}
    if parameter := member.parameter:
        multiplied = central[parameter.name] * member.multipliers[:, None, None]
        central[parameter.name] = multiplied.clip(parameter.low, parameter.high)
    return replace(case, central=lambda: central)
