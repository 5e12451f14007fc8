"""What an hourly model's means give: the months' energy, the weather's factors, and the losses stage by stage."""

from collections.abc import Mapping, Sequence

import numpy as np

from enersweep_catalog.models.case import Case
from enersweep_catalog.models.common import DISCOUNTED_WEATHER_FACTOR, WEATHER_FACTOR, lifetime_of
from enersweep_catalog.models.declaration import Detail
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.variability import MONTH_HOURS, yearly_means
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array, Floats, ratio
from enersweep_kernels.finance.annuity import real_rate
from enersweep_kernels.finance.project_years import discounted_mean, lifetime_mean

MONTHLY_YIELD = "monthly_yield"
WEEK_HOURS = 168


def monthly_yield(means: Floats, clock: Clock) -> Floats:
    """kWh in each month of a mean year, from (..., year, month) mean power. NaN for a record that has no dates."""
    seconds = clock.month_seconds * clock.dated
    return np.asarray(ratio((np.nan_to_num(means) * seconds).sum(axis=-2), seconds.sum(axis=0)) * MONTH_HOURS)


def median_week(power: Array) -> slice:
    """The hours of the week whose energy is the median."""
    weeks = power.size // WEEK_HOURS
    first = WEEK_HOURS * int(power[: weeks * WEEK_HOURS].reshape(weeks, -1).sum(axis=1).argsort()[weeks // 2])
    return slice(first, first + WEEK_HOURS)


def system_details(flows: Sequence[str]) -> list[Detail]:
    """What a hybrid and a microgrid both keep."""
    week = {"week_flow": np.array(flows, object), "week_hour": np.arange(WEEK_HOURS)}
    return [
        Detail("typical_week", "kW", "Power in the week of median generation", week, {"week_hour": "hour"}),
        Detail("monthly_energy", "kWh", "Energy delivered in each month", {"month_of_year": np.arange(1, 13)}),
    ]


def weather_factors(case: Case, yearly: Floats, record_mean: Floats) -> dict[str, Floats]:
    """Each draw's weather as one number, at the median lifetime and real rate."""
    central, found = case.central(), {}
    lifetime = lifetime_of(central)
    if WEATHER_FACTOR.name in case.wanted:
        found[WEATHER_FACTOR.name] = ratio(lifetime_mean(yearly, lifetime), record_mean)
    if DISCOUNTED_WEATHER_FACTOR.name in case.wanted:
        rate = real_rate(central["discount_rate"], central["inflation"])
        found[DISCOUNTED_WEATHER_FACTOR.name] = ratio(discounted_mean(yearly, lifetime, rate), record_mean)
    return found


def for_draws(reduced: Mapping[str, Floats], clock: Clock, *, years: bool = True) -> dict[str, Floats]:
    """A draw needs no stages, and of the months only each year's mean."""
    yearly = {"years": yearly_means(clock, reduced["months"])} if years and "months" in reduced else {}
    return {name: values for name, values in reduced.items() if name not in ("months", "stages")} | yearly


def losses_by_stage(stages: Floats, performance_ratio: Floats) -> dict[str, Floats]:
    delivered = stages[..., -1:] * performance_ratio
    left = np.concatenate([np.broadcast_to(stages, (*delivered.shape[:-1], stages.shape[-1])), delivered], axis=-1)
    lost = 1 - ratio(left, np.concatenate([left[..., :1], left[..., :-1]], axis=-1))
    return {"yield_by_stage": left * HOURS_PER_YEAR, "losses": lost.round(6) + 0.0}
