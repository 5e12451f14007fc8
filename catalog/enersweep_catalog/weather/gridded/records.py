"""Makes a batch's record from an archive's fields, which may lie on different grids and time axes."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from enersweep_catalog.weather.clock import DAY, HOUR
from enersweep_catalog.weather.gridded.fields import Field
from enersweep_catalog.weather.quantities import COOLING_WIND, RADIATION, described, quantity_of
from enersweep_catalog.weather.record import Record, Series, Stamp
from enersweep_catalog.weather.steps import LONGEST_WIND_SAMPLE
from enersweep_kernels.arrays import Flags, Floats, Hourly, as_hourly

RESOURCES = {
    "sun": ("ghi", "bhi", "dni", "dhi", "temp_air", "albedo"),
    "wind": ("wind_speed", "wind_direction", "temp_air", "pressure", "roughness_length"),
    "waves": ("hs", "te", "tp", "tz", "wave_direction"),
}
_LEADING = ("ghi", "bhi", "dni", "dhi", "wind_speed", "hs", "te", "tp", "tz")
# Wh/m2: more than any single hour has, and what packing can change a sum by.
_MORE_THAN_AN_HOUR, _NOISE = 1500, 0.3


def in_order(keys: Iterable[str]) -> list[str]:
    """The series that give a record its time axis come first."""
    rank = {quantity: number for number, quantity in enumerate(_LEADING)}
    return sorted(keys, key=lambda key: (rank.get(key.partition("@")[0], len(rank)), key))


@dataclass(frozen=True)
class Assembly:
    name: str
    format: str
    fields: Mapping[str, Field]
    stamps: Stamp | None
    notes: tuple[str, ...]
    facts: Mapping[str, float]

    def keys(self, resource: str | None, wanted: Collection[str] | None = None) -> list[str]:
        """The fields of a resource, or of all. Radiation is never mixed from two grids."""
        keys = [key for key in self.fields if resource is None or key.partition("@")[0] in RESOURCES[resource]]
        light = [self.fields[key].mesh for key in keys if key in RADIATION]
        keys = [key for key in keys if key not in RADIATION or self.fields[key].mesh == light[0]]
        keys = [key for key in keys if wanted is None or key in wanted]
        if resource == "sun" and wanted is not None and COOLING_WIND in wanted:
            winds = [key for key, field in self.fields.items() if key.startswith("wind_speed@") and field.mesh in light]
            keys += sorted(winds, key=lambda key: abs(float(key.partition("@")[2]) - 10))[:1]
        return keys

    def holds(self, resource: str) -> bool:
        held = {key.partition("@")[0] for key in self.keys(resource)}
        return RESOURCES[resource][0] in held or ("dhi" in held and bool(held & {"bhi", "dni"}))

    def record(self, keys: list[str], read: Callable[[str], Hourly]) -> Record:
        """`read` gives a field's (sites, steps) values."""
        if not keys:
            return Record(self.name, np.zeros(1), HOUR, {}, self.format)
        fields, notes = [self.fields[key] for key in keys], list(self.notes)
        lead = fields[0]
        aligned = [field for field in fields if _in_step(field, lead)]
        times = reduce(
            lambda axis, more: axis if np.array_equal(axis, more) else np.union1d(axis, more),
            [field.times for field in aligned],
        )
        series, flaws = {}, {}
        for field in fields:
            own = self._series(field, read(field.key), notes)
            if field not in aligned:
                coarse = f"its {described(field.key)} is given only every {field.step / HOUR:g} hours"
                longest = HOUR if field.key in RADIATION else LONGEST_WIND_SAMPLE if "wind" in field.key else np.inf
                if field.step > max(lead.step, longest):
                    flaws[field.key] = f"{self.name}: {coarse}, which is too seldom. Download it for every hour."
                elif field.step > max(lead.step, HOUR):
                    notes.append(f"{coarse}, and was interpolated.")
                half = {"start": 0.5, "end": -0.5}.get(lead.timing.stamp, 0) * (lead.timing.span or lead.step)
                own = Series(_interpolated(as_hourly(own.values), field, times + half), "instant", offset=half)
            elif field.times.size < times.size:
                values = np.full((len(own.values), times.size), np.nan, np.float32)
                values[:, np.searchsorted(times, field.times)] = own.values
                own = own._replace(values=values)
            series[field.key] = own
        if "ghi" not in series and {"bhi", "dhi"} <= series.keys():
            series = {"ghi": series["bhi"]._replace(values=series["bhi"].values + series["dhi"].values), **series}
        record = Record(self.name, times, lead.step, series, self.format, facts=self.facts, flaws=flaws)
        return replace(record, notes=tuple(dict.fromkeys(notes)))

    def takes_as_means(self, field: Field) -> bool:
        """Few files say whether a long step is a mean or a reading, so the study may."""
        return self.stamps not in (None, "instant") and 1.5 * HOUR < field.step <= DAY

    def _series(self, field: Field, values: Hourly, notes: list[str]) -> Series:
        timing = field.timing
        means = self.stamps if self.takes_as_means(field) else None
        may_run = timing.sums and field.step <= DAY and not (field.step == DAY and means in ("start", "middle"))
        if may_run and (running := _are_running_sums(values, field)).any():
            values[running], unusable = _step_means(values[running], field)
            if unusable:
                notes.append(f"{unusable:,} of its running sums follow hours that were left out, and count as missing.")
            return Series(values, "end")
        if means:
            if timing.sums:  # added up over the step, and not averaged
                values[np.fmax.reduce(values, axis=1) > _MORE_THAN_AN_HOUR] /= np.float32(field.step / HOUR)
            return Series(values, means)
        return Series(values, timing.stamp, timing.span, timing.offset)


def _in_step(field: Field, lead: Field) -> bool:
    same_step = field.step == lead.step or min(field.times.size, lead.times.size) == 1
    return lead.step > 27 * DAY or (same_step and (field.times[0] - lead.times[0]) % lead.step == 0)


def _interpolated(values: Hourly, field: Field, instants: Floats) -> Hourly:
    """Values at other times: on a line between two steps, or the nearer for a direction. Gaps stay gaps."""
    own = field.times + field.timing.offset
    own = own + {"start": 0.5, "end": -0.5}.get(field.timing.stamp, 0) * (field.timing.span or field.step)
    place = np.interp(instants, own, np.arange(own.size))
    before, after = np.floor(place).astype(np.int64), np.ceil(place).astype(np.int64)
    share = as_hourly(np.rint(place - before) if quantity_of(field.key).unit == "°" else place - before)
    between = values[:, before] + share * (values[:, after] - values[:, before])
    between[:, np.minimum(np.abs(own[before] - instants), np.abs(own[after] - instants)) > field.step] = np.nan
    return between


def _day_of_sum(times: Floats) -> Floats:
    """ERA5-Land's sums build up from 01:00 UTC to the next midnight."""
    return (times - 1) // DAY


def _are_running_sums(sums: Hourly, field: Field) -> Flags:
    """ERA5-Land's sums never fall within a day. ERA5's are of one hour each, and fall every afternoon."""
    days = _day_of_sum(field.times)
    sample = np.flatnonzero(days[1:] == days[:-1])
    # Whole days from each season are evidence enough.
    sample = sample[(days[sample] - days[0]) % max(1, int(np.ptp(days)) // 12) == 0]
    changes = sums[:, sample + 1] - sums[:, sample]
    rises, falls = (np.nansum(np.maximum(sign * changes, 0), axis=1) for sign in (1, -1))
    running = falls <= 0.02 * rises + _NOISE
    whole_days = field.step <= 6 * HOUR and np.bincount((days - days[0]).astype(np.int64)).max() * field.step >= DAY
    if running.any() and not whole_days:  # mornings alone also rise
        level = ((np.abs(changes) < _NOISE) & (sums[:, sample] > 10 * _NOISE)).sum(axis=1) * 2 > sample.size
        running &= level | (np.fmax.reduce(sums, axis=1) > _MORE_THAN_AN_HOUR)
    return np.asarray(running & ((rises > 0) | (not whole_days)))


def _step_means(sums: Hourly, field: Field) -> tuple[Hourly, int]:
    """W/m2 over each step, and how many sums cover more than one."""
    times, step, days = field.times, field.step, _day_of_sum(field.times)
    restarts = times - step == days * DAY
    follows = np.concatenate([[False], (np.diff(times) == step) & (days[1:] == days[:-1])])
    means = np.empty_like(sums)
    np.subtract(sums[:, 1:], sums[:, :-1], out=means[:, 1:])
    means[:, restarts], means[:, ~(restarts | follows)] = sums[:, restarts], np.nan
    # Every download starts with the sum of the day before.
    unusable = ~(restarts | follows) & ((times != times[0]) | (times % DAY != 0))
    return means / np.float32(step / HOUR), int(unusable.sum())
