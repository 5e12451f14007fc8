"""From a study's `demand` block to kW in each hour of the zones' timeline."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from enersweep_catalog.demand.local_time import country_code
from enersweep_catalog.demand.model import DemandModel, fit_model, fitting_days, read_model
from enersweep_catalog.demand.series import DemandSeries, read_demand
from enersweep_catalog.demand.settings import DemandSettings
from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.weather.clock import DAY, HOUR, as_dates, moved_to_year
from enersweep_catalog.zones.timeline import HOURS, Timeline
from enersweep_catalog.zones.zoning import zone_number
from enersweep_kernels.arrays import Floats

# A year with less of its hours than this has no demand.
_COVERED = 0.95
# Degrees by which a day may lie outside the fitted range before it is worth a note.
_STRETCH = 2


@dataclass
class Demand:
    """Its constructor reads and checks all that does not depend on the weather's values."""

    settings: DemandSettings
    timeline: Timeline
    inputs: InputFiles
    notes: list[str] = field(default_factory=list)
    series: DemandSeries | None = None
    model: DemandModel | None = None
    measured: Floats | None = None
    """The series on the timeline."""

    def __post_init__(self) -> None:
        settings, timeline = self.settings, self.timeline
        if settings.model:
            self.model = read_model(settings.model, self.inputs)
            if settings.time_zone is not None:
                self.model = self.model.model_copy(update={"time_zone": settings.time_zone})
        if not settings.file:
            return
        self.series = series = read_demand(settings.file, settings, self.inputs)
        self.notes += series.notes
        zone = self._zone(series)
        if not settings.fit:
            self.measured = self._matched(series)
        elif series.temp_air is not None:
            fitting_days(series.middles, series.kw, series.temp_air, zone, series.name)
        else:
            self.measured = _at(series, timeline.clock.middles)
            if timeline.typical or np.isnan(self.measured).all():
                weather = "typical or synthetic" if timeline.typical else f"of {timeline}"
                raise InputError(
                    f"{series.name} runs from {series.span} and the weather is {weather}, so they do not overlap in "
                    "time. Name a column of the file under temperature, or use weather of the same years."
                )
            fitting_days(timeline.clock.middles, self.measured, np.zeros(timeline.steps), zone, series.name)
        if settings.country:
            country_code(settings.country)

    def _zone(self, series: DemandSeries) -> float | str:
        return series.zone if self.settings.time_zone is None else self.settings.time_zone

    @property
    def needs_temperature(self) -> bool:
        return self.settings.fit or self.settings.model is not None

    @property
    def years(self) -> list[int]:
        """The timeline's years that have a demand."""
        if self.needs_temperature or self.measured is None:
            return list(self.timeline.calendar_years)
        return [int(year) for year in np.array(self.timeline.calendar_years)[~np.isnan(self.measured[::HOURS])]]

    def hourly(self, temp_air: Floats | None) -> Floats:
        """kW, NaN in years that the series lacks. A model is fitted here, and is given `temp_air`."""
        kw = self.measured if self.measured is not None else np.ones(self.timeline.steps)
        if temp_air is not None:
            kw = self._predicted(temp_air)
        return kw * (self.settings.mean_kw / np.nanmean(kw)) if self.settings.mean_kw else kw

    def _predicted(self, temp_air: Floats) -> Floats:
        settings, series, middles = self.settings, self.series, self.timeline.clock.middles
        if self.model is None:
            assert series is not None
            own = (series.middles, series.kw, series.temp_air) if series.temp_air is not None else None
            country = country_code(settings.country) if settings.country else None
            sample = own or (middles, _at(series, middles), temp_air)
            self.model = fit_model(*sample, self._zone(series), country, series.name)
        model = self.model
        kw, daily = model.predict(middles, temp_air)
        fitted = f"the {model.coldest_day:.0f} to {model.hottest_day:.0f} °C that it was fitted to"
        if kw.min() <= 0:
            raise InputError(
                f"the demand model predicts zero or less on some days of {daily.min():.0f} to {daily.max():.0f} °C, "
                f"against {fitted}. Fit it to a series from a like climate."
            )
        scaled = f", and scaled to a mean of {settings.mean_kw:,.0f} kW" if settings.mean_kw else ""
        self.notes.append(
            f"Demand is modelled, not measured: fitted to {model.source}, with an error of "
            f"{model.relative_error:.1%} on held-out weeks{scaled}."
        )
        if (beyond := (daily < model.coldest_day - _STRETCH) | (daily > model.hottest_day + _STRETCH)).any():
            self.notes.append(f"The demand model extrapolates on {beyond.mean():.1%} of the days, beyond {fitted}.")
        return kw

    def _matched(self, series: DemandSeries) -> Floats:
        timeline = self.timeline
        if timeline.typical or self.settings.match == "time_of_year":
            years = _by_time_of_year(series, timeline)
            self.notes.append(
                f"{series.name} was matched to the weather by time of year, so it does not follow that weather's hot "
                "and cold days. With demand.fit it would."
            )
        else:
            years = _at(series, timeline.clock.middles).reshape(-1, HOURS)
        share = np.isfinite(years).mean(axis=1)
        if share.max() < _COVERED:
            remedy = "Set fit: true to predict the demand of any year"
            if timeline.typical or self.settings.match == "time_of_year":
                raise InputError(f"{series.name}: {series.span} covers only {share.max():.0%} of a year. {remedy}.")
            meeting = f"share only {share.max():.0%} of a year" if share.any() else "do not overlap in time"
            raise InputError(
                f"{series.name} runs from {series.span} and the weather is of {timeline}, so they {meeting}. "
                f"{remedy}, or match: time_of_year."
            )
        covered = share >= _COVERED
        if not covered.all():
            lacking = listed(np.array(timeline.calendar_years)[~covered])
            self.notes.append(f"{series.name} does not cover {lacking}. Mixes are judged on the other years.")
        if missing := int(np.isnan(years[covered]).sum()):
            self.notes.append(f"{series.name}: {missing:,} missing hours took the demand of the nearest week.")
        filled = [_filled(year) if kept else np.full(HOURS, np.nan) for year, kept in zip(years, covered, strict=True)]
        return np.concatenate(filled)


def _at(series: DemandSeries, middles: Floats) -> Floats:
    hours = (middles // HOUR).astype(np.int64) - series.first_hour
    return np.where((hours >= 0) & (hours < series.kw.size), series.kw[hours.clip(0, series.kw.size - 1)], np.nan)


def _by_time_of_year(series: DemandSeries, timeline: Timeline) -> Floats:
    """(years, hours): the series' whole years in turn, or else one year pieced together from its parts."""
    first, last = as_dates(series.middles[[0, -1]], "Y").astype(np.int64) + 1970
    hours = timeline.clock.middles[:HOURS]
    own = np.array([_at(series, moved_to_year(hours, year)) for year in range(first, last + 1)])
    whole = own[np.isfinite(own).mean(axis=1) >= _COVERED]
    if not len(whole):
        whole = own[np.isfinite(own).argmax(axis=0), np.arange(HOURS)][None]
    return np.asarray(whole[np.arange(timeline.years) % len(whole)])


def _filled(year: Floats) -> Floats:
    """Each gap takes the same hour of the nearest week that has it, which keeps the kind of day."""
    filled, week = year.copy(), round(7 * DAY / HOUR)
    for shift in sorted(range(-HOURS + HOURS % week, HOURS, week), key=abs):
        gaps = np.flatnonzero(np.isnan(filled))
        gaps = gaps[(gaps + shift >= 0) & (gaps + shift < HOURS)]
        filled[gaps] = year[gaps + shift]
    known = np.flatnonzero(~np.isnan(filled))
    return np.interp(np.arange(HOURS), known, filled[known])  # for an hour that every week lacks


def zone_shares(written: dict[str, float] | None, zones: Sequence[str], weights: Floats) -> Floats:
    """Each zone's fraction of the demand. A zone that is not listed has none."""
    if written is None:
        return np.asarray(weights / weights.sum())
    shares = np.zeros(len(zones))
    for name, share in written.items():
        shares[zone_number(name, zones)] = share
    if abs(shares.sum() - 1) > 0.02:
        raise InputError(f"the shares add up to {shares.sum():g}. Write them as fractions that add up to 1.")
    return np.asarray(shares / shares.sum())
