"""One year of hours that keeps twelve monthly means exactly. Years have 365 days, in UTC."""

import math

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly
from enersweep_kernels.compiled import compiled, inlined
from enersweep_kernels.solar.dirint import disc_share

MONTH_STARTS = np.cumsum(np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]))
NOISE_HOURS = 3
"""Fields of wind and cloud have one value in this many hours."""
CLEAREST = 0.88
"""The share of the light above the atmosphere that the clearest hour lets through, under an overhead sun."""
_DARKEST_DAY = 0.05
_LINKE_TURBIDITY, _SKYLIGHT = 3.5, 0.35  # round, typical figures
_MOST_BEAM_SHARE, _BRIGHTEST_BEAM = np.float32(0.93), np.float32(1100)
_SCORE_LIMIT, _SCORE_STEPS = 4.0, 400


@inlined
def _between(noise: Hourly, hour: int) -> float:
    node, share = hour // NOISE_HOURS, hour % NOISE_HOURS / NOISE_HOURS
    return (1 - share) * noise[node] + share * noise[min(node + 1, noise.size - 1)]  # type: ignore[no-any-return]


@inlined
def _air_mass(up: float) -> float:
    """Young's (1994), which needs no power function."""
    return (1.002432 * up**2 + 0.148386 * up + 0.0096467) / (up**3 + 0.149864 * up**2 + 0.0102963 * up + 0.000303978)


@compiled
def _through_the_air(up: Hourly) -> Hourly:
    """What any sky lets through, over what it would under an overhead sun. 0 at night.

    It is the clear sky of Ineichen and Perez (2002), with a floor for the skylight of a sun near the horizon.
    """
    passed = np.zeros_like(up)
    for hour in range(up.size):
        if up[hour] > 0:
            passed[hour] = max(math.exp(-0.0387 * _LINKE_TURBIDITY * (_air_mass(up[hour]) - 1)), _SKYLIGHT)
    return passed


@compiled
def daily_clearness(mean: float, scores: Hourly) -> tuple[Floats, float]:
    """A month's daily clearness indices in the order of `scores`, and the highest possible one.

    They follow the exponential law of Bendt et al. (1981), whose clearest day rises with the monthly mean.
    """
    top = max(0.6313 + 0.267 * mean - 11.9 * (mean - 0.75) ** 8, mean + 0.02)
    bottom = min(_DARKEST_DAY, mean / 2)
    wanted, low, high = (mean - bottom) / (top - bottom), -80.0, 80.1
    for _ in range(24):
        slope = (low + high) / 2
        if 1 / -math.expm1(-slope) - 1 / slope < wanted:
            low = slope
        else:
            high = slope
    days = np.empty(scores.size)
    for rank, day in enumerate(np.argsort(scores)):
        days[day] = bottom + (top - bottom) * math.log1p((rank + 0.5) / scores.size * math.expm1(slope)) / slope
    return days, top


@compiled
def top_of_atmosphere(up: Hourly, dni_extra: Hourly) -> Floats:
    """(year, month) mean W/m2 on a level plane above the air, for whole years of 8,760 hours."""
    means = np.empty((up.size // 8760, 12))
    for year in range(len(means)):
        for month in range(12):
            span = slice(8760 * year + 24 * MONTH_STARTS[month], 8760 * year + 24 * MONTH_STARTS[month + 1])
            height, extra, total = up[span], dni_extra[span], 0.0
            for hour in range(height.size):
                total += extra[hour] * (height[hour] if height[hour] > 0 else np.float32(0))
            means[year, month] = total / height.size
    return means


@compiled
def sunshine(
    monthly_ghi: Floats, up: Hourly, dni_extra: Hourly, daily_noise: Hourly, noise: Hourly, midnight: int
) -> tuple[Hourly, Hourly]:
    """Hourly GHI, and each hour's day's clearness as a share of the clearest.

    A day dims with the air mass, and is broken most when it is half cloudy.
    `midnight` is the UTC hour at which the solar day starts, from -12 to 12.
    """
    ghi, clear_share = np.zeros(up.size, np.float32), np.zeros(up.size, np.float32)
    passed = _through_the_air(up)
    for month in range(12):
        first, last = MONTH_STARTS[month], MONTH_STARTS[month + 1]
        wanted, above = monthly_ghi[month] * 24 * (last - first), 1e-9
        for hour in range(24 * first, 24 * last):
            above += dni_extra[hour] * max(up[hour], 0)
        days, top = daily_clearness(min(max(wanted / above, 0.02), 0.85), daily_noise[first:last])
        for day in range(first, last):
            share, day_above, day_total = days[day - first] / top, 0.0, 1e-9
            for offset in range(24):
                hour = (24 * day + midnight + offset) % up.size
                clear_share[hour] = share
                if up[hour] > 0:
                    cloud = min(max(share + share * (1 - share) * _between(noise, hour), 0.03), 1.0)
                    ghi[hour] = up[hour] * passed[hour] * cloud
                    day_above, day_total = day_above + dni_extra[hour] * up[hour], day_total + ghi[hour]
            for offset in range(24):
                ghi[(24 * day + midnight + offset) % up.size] *= days[day - first] * day_above / day_total
    for _ in range(3):  # a bright hour in a dull day must not outshine a clear sky
        for hour in range(up.size):
            ghi[hour] = min(ghi[hour], np.float32(CLEAREST) * dni_extra[hour] * abs(up[hour]) * passed[hour])
        _keep_means(ghi, monthly_ghi)
    return ghi, clear_share


@compiled
def _keep_means(series: Hourly, means: Floats) -> None:
    for month in range(12):
        values = series[24 * MONTH_STARTS[month] : 24 * MONTH_STARTS[month + 1]]
        total = 0.0
        for hour in range(values.size):
            total += values[hour]
        values *= np.float32(means[month] * values.size / total if total > 0 else 0)


@compiled
def disc_beam(ghi: Hourly, up: Hourly, dni_extra: Hourly) -> tuple[Hourly, Hourly]:
    """DNI and DHI by the DISC model (Maxwell 1987), at sea level."""
    dni, dhi = np.zeros_like(ghi), ghi.copy()
    for hour in range(ghi.size):
        height = up[hour]
        if height < 0.0523 or ghi[hour] <= 0:  # the model stops at a zenith of 87 degrees
            continue
        kt = min(ghi[hour] / (dni_extra[hour] * max(height, 0.065)), 1.0)
        dni[hour] = min(max(disc_share(kt, min(_air_mass(height), 12.0)), 0) * dni_extra[hour], ghi[hour] / height)
        dhi[hour] = max(ghi[hour] - dni[hour] * height, 0)
    return dni, dhi


@compiled
def keep_mean_beam(mean: float, ghi: Hourly, up: Hourly, dni: Hourly, dhi: Hourly) -> None:
    """Move light between the beam and the sky, in place, until the beam has this mean or the sky has no more."""
    for _ in range(3):
        total = 0.0
        for hour in range(dni.size):
            total += dni[hour]
        factor = np.float32(mean * dni.size / max(total, 1e-9))
        for hour in range(dni.size):
            most = min(_MOST_BEAM_SHARE * ghi[hour] / max(up[hour], np.float32(1e-3)), _BRIGHTEST_BEAM)
            dni[hour] = min(dni[hour] * factor, max(most, dni[hour]))
    for hour in range(dni.size):
        dhi[hour] = max(ghi[hour] - dni[hour] * up[hour], np.float32(0))


def weibull_by_score(shape: float) -> Floats:
    """Weibull quantiles at evenly spaced normal scores, for `wind`."""
    scores = np.linspace(-_SCORE_LIMIT, _SCORE_LIMIT, _SCORE_STEPS + 1)
    return np.array([(-math.log(math.erfc(score / math.sqrt(2)) / 2)) ** (1 / shape) for score in scores])


def daily_cycle(peak_hour: float | Floats) -> Floats:
    """A cosine at the middle of each UTC hour, along a new last axis."""
    return np.asarray(np.cos(2 * np.pi * (np.arange(24) + 0.5 - np.expand_dims(peak_hour, -1)) / 24))


@compiled
def wind(monthly: Floats, quantiles: Floats, slow: Hourly, quick: Hourly, cycle: Floats, cycle_share: float) -> Hourly:
    """Hourly speeds with a Weibull distribution in each month.

    The daily `cycle` has `cycle_share` of the variance. Of the rest, the `slow` field of passing weather
    systems has most and the `quick`, local one a fifth.
    """
    speed = np.empty(24 * 365, np.float32)
    regular, rest = math.sqrt(2 * cycle_share), math.sqrt(1 - cycle_share)
    for month in range(12):
        start, end = 24 * MONTH_STARTS[month], 24 * MONTH_STARTS[month + 1]
        total = squares = 0.0
        for hour in range(start, end):
            weather = math.sqrt(0.8) * _between(slow, hour) + math.sqrt(0.2) * _between(quick, hour)
            score = regular * cycle[hour % 24] + rest * weather
            speed[hour], total, squares = score, total + score, squares + score * score
        mean = total / (end - start)
        per_score = _SCORE_STEPS / (2 * _SCORE_LIMIT) / math.sqrt(squares / (end - start) - mean * mean)
        for hour in range(start, end):
            place = min(max((speed[hour] - mean) * per_score + _SCORE_STEPS / 2, 0.0), _SCORE_STEPS - 1e-6)
            below = int(place)
            speed[hour] = quantiles[below] + (place - below) * (quantiles[below + 1] - quantiles[below])
    _keep_means(speed, monthly)
    return speed


@compiled
def temperature(monthly: Floats, daily_noise: Hourly, clear_share: Hourly, cycle: Floats, daily_range: float) -> Hourly:
    """Hourly °C: the seasons, warm and cold spells of about 2 K, and a daily cycle that cloud damps."""
    values = np.empty(24 * 365, np.float32)
    for month in range(12):
        start, end = 24 * MONTH_STARTS[month], 24 * MONTH_STARTS[month + 1]
        trend, total = (monthly[(month + 1) % 12] - monthly[month - 1]) / 2, 0.0
        swing = daily_range / 2 / (0.5 + clear_share[start:end].mean())
        for hour in range(start, end):
            day, share = hour // 24, hour % 24 / 24
            spell = (1 - share) * daily_noise[day] + share * daily_noise[min(day + 1, 364)]
            cycled = swing * (0.5 + clear_share[hour]) * cycle[hour % 24]
            values[hour] = trend * (hour - start) / (end - start) + 2 * spell + cycled
            total += values[hour]
        values[start:end] += np.float32(monthly[month] - total / (end - start))
    return values
