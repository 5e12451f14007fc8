"""A site's short record of wind, carried over the years of its `weather_long_term` record."""

from dataclasses import replace

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import DAY, HOUR, as_dates, stamp_text
from enersweep_catalog.weather.quantities import described
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.whole_years import note_stuck, possible_values
from enersweep_kernels.arrays import Flags, Floats, as_floats, as_hourly
from enersweep_kernels.wind.long_term import fit_lines, known_sectors, leave_out_error

LONG_TERM = "long_term"
_FEWEST_DAYS, _ALL_SEASONS_DAYS = 60, 300
_WEAKEST, _WEAK = 0.3, 0.7
_MOST_LAG_HOURS = 14


def corrected(weather: Weather, mast: Record, reference: Record) -> Record:
    """The reference's record, with the wind that the mast would have measured at each of its heights."""
    for record in (mast, reference):
        if not record.heights("wind_speed"):
            raise record.lacks("wind speed", "A long-term correction needs it in both files.")
        if record.typical:
            raise InputError(f"{record.name}: is a typical year, and a long-term correction needs real dates.")
    heights, references = mast.heights("wind_speed"), reference.heights("wind_speed")
    top = max(heights)
    lead = references[min(references, key=lambda height: abs(np.log(height / top)))]
    speed, vanes = as_floats(possible_values(weather, reference, lead)), reference.heights("wind_direction")
    vane = vanes[min(vanes, key=lambda height: abs(height - top))] if vanes else None
    sector = known_sectors(as_floats(reference.series[vane].values) if vane else np.full(speed.size, np.nan))
    if vane is None:
        weather.note(f"{reference.name}: has no wind direction, so one line serves all directions.")
    series = {key: item for key, item in reference.series.items() if not key.startswith("wind_speed")}
    for height, key in reversed(heights.items()):
        note_stuck(weather, mast, key, possible_values(weather, mast, key))
        measured = _on_steps(weather, mast, key, reference, lead)
        common = ~np.isnan(measured + speed)
        if common.sum() * reference.step < _FEWEST_DAYS * DAY or not np.ptp(speed[common]):
            found = (
                f"{mast.name} ({_span(mast)}) and {reference.name} ({_span(reference)}) share "
                f"{common.sum() * reference.step / DAY:.0f} days of {described(key)}, and {_FEWEST_DAYS} are needed."
            )
            if height == top:
                raise InputError(f"{found} Give a long record that covers the mast's.")
            weather.note(f"{found} That height was left out.")
            continue
        pairs = measured[common], speed[common], sector[common]
        series[key] = reference.series[lead]._replace(values=as_hourly(fit_lines(*pairs).predict(speed, sector)))
        if height == top:
            _judge(weather, f"{mast.name} and {reference.name}", measured, speed, reference.step)
            months = as_dates(reference.times[common], "M").astype(np.int64)
            weather.facts["long_term_error"] = leave_out_error(*pairs, months)
            weather.facts["long_term_mean"] = float(np.nanmean(series[key].values[_in_years(weather, reference)]))
    for key in sorted({"temp_air", "pressure"} & mast.series.keys() - mast.flaws.keys()):
        values = np.full(speed.size, np.nanmean(possible_values(weather, mast, key)))
        if key in series and key not in reference.flaws:  # the long record's hours, at the mast's level
            long = possible_values(weather, reference, key)
            gaps = _on_steps(weather, mast, key, reference, lead) - long
            values = long + (np.nanmean(gaps) if np.isfinite(gaps).any() else 0)
        series[key] = series.get(key, reference.series[lead])._replace(values=as_hourly(values))
    if np.ptp(reference.times) < np.ptp(mast.times):
        weather.note(
            f"The long record {reference.name} ({_span(reference)}) is shorter than {mast.name} ({_span(mast)}). "
            "Check that weather and weather_long_term are not swapped."
        )
    for note in (*mast.notes, *mast.wind_notes):
        weather.note(f"{mast.name}: {note}")
    return replace(
        reference,
        name=f"{reference.name}, fitted to {mast.name}",
        series=series,
        wind_notes=(),
        elevation=reference.elevation if mast.elevation is None else mast.elevation,
        flaws={key: flaw for key, flaw in reference.flaws.items() if not key.startswith("wind_speed")},
    )


def _in_years(weather: Weather, record: Record) -> Flags:
    """The steps of the years asked for, or all of them."""
    years, wanted = as_dates(record.times, "Y").astype(np.int64) + 1970, weather.settings.years
    inside = (years >= wanted[0]) & (years <= wanted[1]) if isinstance(wanted, tuple) else years > 0
    return inside if inside.any() else ~inside


def _span(record: Record) -> str:
    return f"{stamp_text(record.times[0])[:10]} to {stamp_text(record.times[-1])[:10]}"


def _on_steps(weather: Weather, mast: Record, key: str, reference: Record, lead: str) -> Floats:
    """The mast's mean over each of the reference's steps; NaN where it has under half of one."""
    if mast.step > 1.5 * reference.step:
        raise InputError(f"{mast.name}: its steps are longer than those of {reference.name}. Average both alike.")
    values, middles = possible_values(weather, mast, key), reference.middles(lead)
    # A mean that lies halfway between two readings goes with the one that has its stamp.
    times = mast.middles(key) + np.sign(mast.times - mast.middles(key))
    slot = np.searchsorted((middles[1:] + middles[:-1]) / 2, times)
    used = ~np.isnan(values) & (np.abs(middles[slot] - times) <= reference.step / 2 + 1)
    counts = np.bincount(slot[used], minlength=middles.size)
    sums = np.bincount(slot[used], values[used], middles.size)
    return sums / np.where(counts * mast.step >= reference.step / 2, counts, np.nan)


def _judge(weather: Weather, names: str, mast: Floats, reference: Floats, step: float) -> None:
    """Notes the overlap and the correlation, and refuses records that have nothing to do with each other."""
    rows = np.flatnonzero(~np.isnan(mast + reference))

    def correlation(lag: int) -> float:
        moved = reference[(rows + lag).clip(0, reference.size - 1)]
        with np.errstate(invalid="ignore", divide="ignore"):  # a stuck sensor has none
            return float(np.nan_to_num(np.corrcoef(mast[rows][~np.isnan(moved)], moved[~np.isnan(moved)])[0, 1]))

    reach = int(_MOST_LAG_HOURS * HOUR / step)
    found, best = correlation(0), max(range(-reach, reach + 1, max(1, int(HOUR / step))), key=correlation)
    weather.facts |= {"long_term_overlap": rows.size * step / HOUR, "long_term_correlation": found}
    if correlation(best) > max(found + 0.03, _WEAKEST):
        weather.note(
            f"{names} agree best {abs(best) * step / HOUR:g} hours apart (r = {correlation(best):.2f}, against "
            f"{found:.2f} as stamped). If their clocks differ, put each file's time zone in its stamps."
        )
    if found < _WEAKEST:
        raise InputError(f"{names} hardly correlate (r = {found:.2f}). Check their clocks, or give a nearer record.")
    if found < _WEAK:
        weather.note(f"{names} correlate weakly (r = {found:.2f}), so the long-term wind is unsure.")
    if rows.size * step < _ALL_SEASONS_DAYS * DAY:
        weather.note(f"{names} share only {rows.size * step / DAY:.0f} days, so the missing seasons can bias the wind.")
