"""Turns a record's series into whole years at a regular step, or says why that cannot be done."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.batch import WeatherBatch, alone
from enersweep_catalog.weather.clock import DAY, HOUR, Clock, as_dates, moved_to_year, stamp_text, year_start
from enersweep_catalog.weather.quantities import RADIATION, described, quantity_of
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import Flags, Floats, Hourly, Integers, as_hourly
from enersweep_kernels.screening import flawed_rows

# A year may lack this much at its ends: some publishers cut a leap year to 365 days.
_YEAR_SLACK = 1.5 * DAY
_MOST_IMPOSSIBLE, _MOST_FILLED = 0.01, 0.2
# The share of the light that may come from straight lines across gaps, which cut off the noon.
_MOST_STRAIGHT = 0.1
_LONGEST_INTERPOLATION = 3 * HOUR
_LONGEST_CALM_DAYS = 3
_MAX_STEPS = 30_000_000


@dataclass
class WholeYears:
    """One site's record on a regular clock. Series are checked and filled as they are asked for."""

    weather: Weather
    record: Record
    clock: Clock
    rows: Integers | None
    """The record's row at each step, or -1."""

    def __getitem__(self, key: str) -> Hourly:
        if self.rows is None:
            return as_hourly(self.record.series[key].values)
        values = possible_values(self.weather, self.record, key)
        note_stuck(self.weather, self.record, key, values)
        return self._filled(key, as_hourly(np.where(self.rows >= 0, values[self.rows], np.nan)))

    def optional(self, key: str) -> Hourly | None:
        """A series that the caller can do without."""
        try:
            return self[key] if key in self.record.series else None
        except InputError as error:
            self.weather.note(f"{error} It was left out.")
            return None

    def _filled(self, key: str, values: Hourly) -> Hourly:
        missing = np.isnan(values)
        if not missing.any():
            return values
        step, name = self.clock.step, self.record.name
        starts, ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
        longest = int((ends - starts).argmax())
        hours = (ends - starts)[longest] * step / HOUR
        if hours > self.weather.settings.max_gap_hours:
            since = stamp_text(self.clock.middles[starts[longest]] + self.clock.utc_offset)
            raise InputError(
                f"{name}: {described(key)} is missing for {round(hours, 2):,g} hours from {since}. "
                "Mend the file, or raise weather.max_gap_hours to fill gaps from the days around them."
            )
        if missing.mean() > _MOST_FILLED:
            raise InputError(
                f"{name}: {described(key)} is missing at {missing.mean():.0%} of the {step / 60:g}-minute steps. "
                "Give every step a value, nights included."
            )
        known = np.flatnonzero(~missing)
        filled = as_hourly(np.interp(np.arange(values.size), known, values[known]))
        straight = missing.copy()
        for start, end in zip(starts, ends, strict=True):
            if key in RADIATION or (end - start) * step > _LONGEST_INTERPOLATION:
                straight[start:end] = not _copy_from_other_days(values, filled, start, end, max(1, round(DAY / step)))
        if key in RADIATION and filled[straight].sum() > _MOST_STRAIGHT * filled.sum():
            raise InputError(
                f"{name}: {described(key)} is missing at the same hours day after day, so no other day can stand in. "
                "Give every hour."
            )
        self.weather.facts["filled_steps"] = max(self.weather.facts.get("filled_steps", 0), int(missing.sum()))
        self.weather.note(f"{name}: {missing.sum():,} missing values of {described(key)} were filled.")
        return filled


@dataclass
class BatchYears:
    """The same for a batch of sites. Its series are screened as arrays, and only a flawed site is mended by itself."""

    batch: WeatherBatch
    record: Record
    clock: Clock
    rows: Integers | None
    _checked: dict[str, Hourly] = field(default_factory=dict)

    def site(self, row: int) -> WholeYears:
        return WholeYears(self.batch.sites[row], self.record.at(row), self.clock, self.rows)

    def __getitem__(self, key: str) -> Hourly:
        if key not in self._checked:
            values = as_hourly(self.record.series[key].values)
            self._checked[key] = values if self.rows is None else self._screened(key, values, self.rows)
        return self._checked[key]

    def optional(self, key: str) -> Hourly | None:
        """A series that the caller can do without."""
        try:
            return self[key] if key in self.record.series else None
        except InputError as error:
            self.batch.note(f"{error} It was left out.")
            return None

    def _screened(self, key: str, values: Hourly, rows: Integers) -> Hourly:
        quantity, start, stop = quantity_of(key), int(rows[0]), int(rows[-1]) + 1
        if stop - start == rows.size and rows.min() >= 0 and key not in self.record.flaws:
            can_stick = _can_stick(key, float(np.abs(self.batch.latitude).min()))
            zeros = int(_LONGEST_CALM_DAYS * DAY / self.record.step) if can_stick else 0
            flawed = flawed_rows(values, start, stop, float(quantity.low - quantity.slack), float(quantity.high), zeros)
            checked = np.maximum(values[:, start:stop], np.float32(quantity.low))
        else:
            flawed, checked = np.ones(len(values), bool), np.empty((len(values), rows.size), np.float32)
        refusals = {}
        for site in np.flatnonzero(flawed).tolist():
            try:
                checked[site] = self.site(site)[key]
            except InputError as error:
                refusals[site] = error.args
        if refusals and self.batch.single_out(np.isin(np.arange(len(values)), list(refusals))):
            raise InputError(*refusals[0])
        return checked


def _can_stick(key: str, latitude: float) -> bool:
    """Whether days of zeros are suspect, as they are not in a polar night."""
    return key.startswith("wind_speed") or (key == "ghi" and abs(latitude) < 65)


def note_stuck(weather: Weather, record: Record, key: str, values: Hourly) -> None:
    """A dead sensor writes zeros where it should write nothing."""
    if not _can_stick(key, weather.latitude):
        return
    starts, ends = np.flatnonzero(np.diff(values == 0, prepend=False, append=False)).reshape(-1, 2).T
    days = (ends - starts) * record.step / DAY
    if days.max(initial=0) > _LONGEST_CALM_DAYS:
        since = stamp_text(record.times[starts[days.argmax()]] + (record.utc_offset or 0))
        weather.note(
            f"{record.name}: {described(key)} is exactly 0 for {days.max():.0f} days from {since}, which lowers the "
            "yield. If the sensor was out, leave those values empty."
        )


def _copy_from_other_days(values: Hourly, filled: Hourly, start: int, end: int, per_day: int) -> bool:
    """A straight line would lose the daily cycle and the peaks."""
    whole_days = -(-(end - start) // per_day) * per_day
    for shift in (-whole_days, whole_days, -2 * whole_days, 2 * whole_days):
        if start + shift >= 0 and end + shift <= values.size:
            donor = values[start + shift : end + shift]
            if not np.isnan(donor).any():
                filled[start:end] = donor
                return True
    return False


def possible_values(weather: Weather, record: Record, key: str) -> Hourly:
    """A series with its few impossible values made missing. Many of them mean a wrong unit."""
    if key in record.flaws:
        raise InputError(record.flaws[key])
    quantity, values = quantity_of(key), record.series[key].values
    impossible = (values < quantity.low - quantity.slack) | (values > quantity.high)
    if impossible.any():
        row = int(impossible.argmax())
        found = (
            f"{record.name}: {impossible.sum():,} values of {described(key)} lie outside {quantity.low:g} to "
            f"{quantity.high:g} {quantity.unit}, the first {values[row]:g} at "
            f"{stamp_text(record.times[row] + (record.utc_offset or 0))}"
        )
        if impossible.mean() > _MOST_IMPOSSIBLE:
            raise InputError(f"{found}. Check the unit, and leave missing values empty.")
        weather.note(f"{found}; they count as missing.")
    return as_hourly(np.where(impossible, np.nan, np.maximum(values, quantity.low)))


def whole_years(weather: Weather, record: Record, key: str, shift: float = 0) -> WholeYears:
    """`batch_years` for one site."""
    years = batch_years(alone(weather), record.as_batch(), key, shift)
    return WholeYears(weather, record, years.clock, years.rows)


def batch_years(batch: WeatherBatch, record: Record, key: str, shift: float = 0) -> BatchYears:
    """The whole years in which `key` has values. `shift` moves the times, but not the calendar."""
    for note in record.notes:
        batch.note(f"{record.name}: {note}")
    clock, rows = record.clock, None
    if clock is None:
        zone, settings, values = record.utc_offset or 0, batch.settings, record.series[key].values
        local, present = record.middles(key) + zone, ~np.isnan(values)
        wanted = settings.years if isinstance(settings.years, tuple) and not record.typical else None
        try:
            start, end = local[list(_held(batch, present, slice(0, local.size)))] + np.array([-0.5, 0.5]) * record.step
            starts, notes = _year_starts(start, end, record.step, wanted, allow_part_year=settings.allow_part_year)
            held = _held(batch, present, slice(*np.searchsorted(local, [starts[0], starts[-1]])))
            # A typical year that was cut short spans many years, with values in a month of the first.
            lacking = max(local[held[0]] - starts[0], starts[-1] - local[held[1]]) - record.step
            if lacking > max(_YEAR_SLACK, settings.max_gap_hours * HOUR) and not settings.allow_part_year:
                raise InputError(
                    f"has values only from {stamp_text(local[held[0]])} to {stamp_text(local[held[1]])} in the years "
                    "to use. It may be cut short: copy it again, or change weather.years."
                )
            clock, rows = _frame(local.tobytes(), _Axis(*held, record.step, zone, shift, record.typical, starts))
        except InputError as error:
            raise InputError(f"{record.name}: {error}") from None
        for note in notes:
            batch.note(f"{record.name}: {note}")
    for site in batch.sites:
        note_years(site, clock)
    return BatchYears(batch, record, clock, rows)


def _held(batch: WeatherBatch, present: Flags, inside: slice) -> tuple[int, int]:
    """The first and the last row in `inside` that has a value."""
    within = present[:, inside]
    if not (within.size and batch.alike(within.max(axis=1))):
        raise InputError("has no values in the years to use. Mend the file, or change weather.years.")
    from_ends = np.zeros(len(within), int) if within[:, -1].all() else within[:, ::-1].argmax(axis=1)
    first, from_end = batch.alike(np.column_stack([within.argmax(axis=1), from_ends]))
    return int(inside.start + first), int(inside.stop - 1 - from_end)


class _Axis(NamedTuple):
    first_row: int
    last_row: int
    step: float
    zone: float
    shift: float
    typical: bool
    year_edges: tuple[float, ...]


@lru_cache(maxsize=4)
def _frame(local_times: bytes, axis: _Axis) -> tuple[Clock, Integers]:
    """A regular clock, and the record's row at each step. It is kept, as a grid's batches all have the same."""
    local, step = np.frombuffer(local_times), axis.step
    first, last = local[axis.first_row], local[axis.last_row]
    if (last - first) / step >= _MAX_STEPS:
        raise InputError(f"its stamps are too uneven for steps of {step:g} s. Average it to hours.")
    grid = first + np.arange(round((last - first) / step) + 1) * step
    slots = np.rint((local - first) / step).astype(np.int64)
    inside = (slots >= 0) & (slots < grid.size)
    rows = np.full(grid.size, -1)
    rows[slots[inside]] = np.flatnonzero(inside)
    kept = ~_absent_leap_days(grid, rows, step)
    middles, zone = grid[kept] - axis.zone + axis.shift, axis.zone - axis.shift
    return Clock(middles, step, zone, axis.typical, year_starts=axis.year_edges[:-1]), rows[kept]


def note_years(weather: Weather, clock: Clock) -> None:
    if not clock.typical:
        weather.facts.update(first_year=int(clock.years[0]), last_year=int(clock.years[-1]))


def _absent_leap_days(grid: Floats, rows: Integers, step: float) -> Flags:
    """Many publishers drop 29 February. That is no gap."""
    absent = np.zeros(grid.size, bool)
    holes = np.flatnonzero(rows < 0)
    for lead in (0, step / 2):  # a day of means that are stamped at their ends starts a step early
        days = as_dates(grid[holes] + lead, "D")
        for day, count in zip(*np.unique(days, return_counts=True), strict=True):
            if str(day).endswith("-02-29") and count * step >= DAY and not absent[holes[days == day]].any():
                absent[holes[days == day]] = True
    return absent


@lru_cache(maxsize=16)
def _year_starts(
    start: float, end: float, step: float, wanted: tuple[int, int] | None, *, allow_part_year: bool
) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """The edges of the years to use, and any notes: calendar years, unless counting from the start gives more."""
    if step > DAY:
        raise InputError(
            f"its values lie {step / DAY:.3g} days apart, and a series needs one a day or more. "
            "For monthly means, use weather.source: normals."
        )
    span = f"{stamp_text(start)} to {stamp_text(end)}"
    first, last = (int(as_dates(np.float64(edge), "Y").astype(np.int64)) + 1970 for edge in (start, end))
    edges = [year_start(year) for year in range(first, last + 2)]
    calendar = [edge for edge in edges if start - _YEAR_SLACK <= edge <= end + _YEAR_SLACK]
    if wanted:
        asked = tuple(year_start(year) for year in range(wanted[0], wanted[1] + 2))
        if not set(asked) <= set(calendar):
            raise InputError(f"runs from {span}, not all of {wanted[0]} to {wanted[1]}. Change weather.years.")
        return asked, ()
    anniversaries: Any = moved_to_year(np.array([start]), np.arange(first, last + 2))
    running = [float(edge) for edge in anniversaries if edge <= end + _YEAR_SLACK]
    starts = running if len(running) > len(calendar) else calendar
    if len(starts) < 2:
        days = f"covers only {(end - start) / DAY:.3g} days, {span}"
        if not allow_part_year:
            raise InputError(f"{days}. Give a whole year, or set weather.allow_part_year to accept the bias.")
        return (start, end), (f"{days}; the missing seasons bias the yearly figures.",)
    unused = (end - start - (starts[-1] - starts[0])) / DAY
    return tuple(starts), (f"{unused:.0f} days outside its {len(starts) - 1} whole years were left out.",) * int(
        unused > 3
    )
