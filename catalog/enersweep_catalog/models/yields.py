"""What an hourly model's means give: the weather's factors, and the losses stage by stage."""

from collections.abc import Mapping

import numpy as np

from enersweep_catalog.models.case import Case
from enersweep_catalog.models.common import DISCOUNTED_WEATHER_FACTOR, WEATHER_FACTOR, lifetime_of
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.variability import yearly_means
from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, ratio
from enersweep_kernels.finance.annuity import real_rate
from enersweep_kernels.finance.project_years import discounted_mean, lifetime_mean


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


def for_draws(reduced: Mapping[str, Floats], clock: Clock) -> dict[str, Floats]:
    """A draw needs no stages, and of the months only each year's mean."""
    years = {"years": yearly_means(clock, reduced["months"])} if "months" in reduced else {}
    return {name: values for name, values in reduced.items() if name not in ("months", "stages")} | years


def losses_by_stage(stages: Floats, performance_ratio: Floats) -> dict[str, Floats]:
    delivered = stages[..., -1:] * performance_ratio
    left = np.concatenate([np.broadcast_to(stages, (*delivered.shape[:-1], stages.shape[-1])), delivered], axis=-1)
    lost = 1 - ratio(left, np.concatenate([left[..., :1], left[..., :-1]], axis=-1))
    return {"yield_by_stage": left * HOURS_PER_YEAR, "losses": lost.round(6) + 0.0}
