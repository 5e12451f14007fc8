"""One site's sources, load and prices, on one hourly clock."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.loads.load import Load, usual_zone
from enersweep_catalog.models.case import Case, at_site
from enersweep_catalog.models.declaration import Values
from enersweep_catalog.models.hourly import HourlyModel
from enersweep_catalog.weather.clock import Clock, align, in_hours, overlap
from enersweep_kernels.arrays import Array, Hourly

RATIO = "performance_ratio"
_SERIES_KEPT = 16
_SAME_YEARS = 0.9  # of the hours


def of_sources(case: Case, site: int, *, central: bool) -> dict[str, Array]:
    """All that the sources' hours depend on, as `label/name`, each as (*sweeps, 1, draw)."""
    found: dict[str, Array] = {}
    for label, (model, own) in case.parts.items():
        assert isinstance(model, HourlyModel)
        values = own.central() if central else own.values
        found |= {f"{label}/{name}": at_site(values[name], site) for name in model.design_names(values)}
        if (ratio := model.performance_ratio(values)) is not None:
            found[f"{label}/{RATIO}"] = at_site(ratio, site).mean(axis=-2, keepdims=True)
    return found


class SiteHours:
    def __init__(self, case: Case, site: int, first: Values) -> None:
        """`first` holds the values of any one cell and draw."""
        self.case, self.site, self.weather = case, site, case.weather[site]
        self._kept: dict[object, Any] = {}
        self._resource = next((name for model, own in case.parts.values() for name in model.resources(own.values)), "")
        clocks = {label: self._run(label, first)[1] for label in case.parts}
        if not clocks:
            clocks[""] = self._table("market.prices", first).clock
        self.clock = in_hours(max(clocks.values(), key=lambda clock: len(clock.years)))
        for label, clock in clocks.items():
            if clock.typical != self.clock.typical or overlap(clock, self.clock) < _SAME_YEARS:
                self.weather.note(
                    f"A hybrid's sources are of different years, so {label} is matched by the time of year. "
                    "How they fill each other's gaps is then partly chance."
                )

    def _remembered(self, key: object, make: Any) -> Any:
        self._kept[key] = found = self._kept.pop(key) if key in self._kept else make()
        if len(self._kept) > _SERIES_KEPT:
            del self._kept[next(iter(self._kept))]
        return found

    def _run(self, label: str, values: Values) -> tuple[list[Hourly], Clock]:
        (model, own), prefix = self.case.parts[label], f"{label}/"
        assert isinstance(model, HourlyModel)
        designs = {name: values[prefix + name].ravel() for name in model.design_names(own.values)}
        if any(each.size > 1 for each in designs.values()):
            return model.hours_of(own, self.site, designs)
        key = (label, *(each.item() for each in designs.values()))
        return self._remembered(key, lambda: model.hours_of(own, self.site, designs))  # type: ignore[no-any-return]

    def sources(self, values: Values, points: int = 1) -> Hourly:
        """(point, source, hour) power for each kW. `values` have one value, or one for each point."""
        power = np.empty((points, len(self.case.parts), len(self.clock)), np.float32)
        for number, label in enumerate(self.case.parts):
            runs, clock = self._run(label, values)
            power[:, number] = align(np.stack(runs), clock, self.clock)
            if (ratio := values.get(f"{label}/{RATIO}")) is not None:
                power[:, number] *= ratio.reshape(-1, 1).astype(np.float32)
        return np.maximum(power, 0, out=power)  # a plant's own use at night is no load

    def _table(self, key: str, values: Values) -> Load:
        table: Load = self.case.loaded[key][values[key].item(0)]
        return table

    def _laid_on(self, key: str, zone_key: str, what: str, values: Values) -> Hourly:
        table, zone = self._table(key, values), 0.0
        for note in table.notes:
            self.weather.note(note)
        if self._resource and zone_key in values:
            zone = self.case.loaded[zone_key][values[zone_key].item(0)]
        elif self._resource and not table.utc:
            zone = usual_zone(table, self.weather, self._resource, zone_key, what)  # type: ignore[assignment]
        if len(table.clock.years) > len(self.clock.years):
            self.weather.note(
                f"{table.name}: only {len(self.clock.years)} of its years are used, as the weather has no more."
            )
        return self._remembered((key, id(table), zone), lambda: table.on(self.clock, zone))  # type: ignore[no-any-return]

    def demand(self, values: Values) -> Hourly:
        """The load's table, or 1 in every hour."""
        if "supply.load" not in self.case.loaded:
            return np.ones(len(self.clock), np.float32)
        load = self._laid_on("supply.load", "supply.load_time_zone", "load", values)
        if not load.any():
            raise InputError(
                f"{self._table('supply.load', values).name}: the load is 0 all through the weather's years."
            )
        return load

    def prices(self, values: Mapping[str, Array]) -> Hourly:
        table = self._table("market.prices", values)
        if (
            self._resource
            and not table.clock.typical
            and (self.clock.typical or overlap(table.clock, self.clock) < _SAME_YEARS)
        ):
            self.weather.note(
                f"{table.name}: the prices are not from the weather's own year. Sun and wind lower the prices of their "
                "own hours, so this tends to overstate the revenue."
            )
        return self._laid_on("market.prices", "market.time_zone", "market", values)
