"""Whether a record's time steps are fine enough for the sun and for the wind."""

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.record import Record

LONGEST_SUN_SAMPLE, LONGEST_WIND_SAMPLE = 3 * HOUR, 6 * HOUR
_HOURLY = 1.5 * HOUR


def is_sampled(record: Record, key: str) -> bool:
    """Whether a series' values are readings of a moment, or of a part of each step, and not means over it."""
    series = record.series[key]
    return series.stamp == "instant" or (series.span or record.step) < record.step


def are_long_means(record: Record, key: str) -> bool:
    return record.step > _HOURLY and not is_sampled(record, key)


def check_sun_steps(record: Record, key: str) -> list[str]:
    """Notes on samples that stand for several hours. Those too far apart to follow the sun are refused."""
    hours = f"{record.step / HOUR:g} hours"
    if record.step <= _HOURLY or not is_sampled(record, key):
        return []
    if record.step > LONGEST_SUN_SAMPLE:
        raise InputError(
            f"{record.name}: its radiation is read only every {hours}, which cannot follow the sun. Give every hour. "
            "If each value is the mean of its whole step, set weather.stamps to start, middle or end."
        )
    return [f"{record.name}: its radiation is read only every {hours}, and each reading stands for that long."]


def check_wind_steps(record: Record, key: str) -> list[str]:
    """Notes on steps that bias a turbine's yield, which rises with the cube of the speed."""
    hours = f"{record.step / HOUR:g} hours"
    if record.step > 3 * HOUR and not is_sampled(record, key):
        return [f"{record.name}: means over {hours} smooth the wind and bias its yield."]
    if record.step > LONGEST_WIND_SAMPLE:
        raise coarse_wind(record)
    return [f"{record.name}: its wind is read only every {hours}, which blurs the daily cycle."] * (
        record.step > 3 * HOUR
    )


def coarse_wind(record: Record) -> InputError:
    return InputError(
        f"{record.name}: has wind only every {record.step / HOUR:g} hours. Readings so far apart miss the daily cycle, "
        "and means lose the strong hours that give most of the yield. Give every hour, or at least every sixth."
    )
