"""A sea's statistics, worked out once at a site. Scaled heights or periods only scale them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enersweep_catalog.weather.sea import Sea, sea_of
from enersweep_catalog.weather.site_weather import Weather, once_per_site
from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, Hourly
from enersweep_kernels.marine import climate
from enersweep_kernels.marine.wave_power import deep_water_power, depth_gain, power_by_period

# The usual ratio of the energy period to the peak period (Sierra et al. 2016, Eq. 3).
PERIOD_RATIO = 0.9


@dataclass
class WaveClimate:
    """Power here takes the record's period for the energy period. `outputs` applies the ratio between them."""

    sea: Sea

    @cached_property
    def period(self) -> Hourly:
        return self.sea.readings[self.sea.kind]

    @cached_property
    def power(self) -> Floats:
        return deep_water_power(self.sea.hs, self.period)

    def monthly(self, values: Floats | Hourly) -> Floats:
        means = climate.group_means(values, self.sea.shares, self.sea.month, 12)
        return means if self.sea.dated else means * np.nan

    @cached_property
    def seasonal_power(self) -> Floats:
        means = climate.group_means(self.power, self.sea.shares, climate.season_of(self.sea.month), 4)
        return means if self.sea.dated else means * np.nan

    @cached_property
    def _heights(self) -> climate.Spread:
        return climate.spread_of(self.sea.hs, self.sea.shares)

    @cached_property
    def _power_by_period(self) -> tuple[Floats, Floats]:
        return power_by_period(self.power * self.sea.shares, self.period)

    @cached_property
    def _figures(self) -> dict[str, float]:
        sea, power = self.sea, float(self.sea.shares @ self.power)
        return {
            "wave_power": power,
            "te_mean": float(sea.shares @ self.period),
            "hs_mean": float(sea.shares @ sea.hs),
            "hs_max": float(sea.hs.max()),
            "hs_p95": self._heights.quantile(0.95),
            "hs_std": climate.deviation(sea.hs, sea.shares),
            "cov": climate.deviation(self.power, sea.shares) / power if power > 0 else np.nan,
            "sv": climate.variability_index(self.seasonal_power, power),
            "mv": climate.variability_index(self.monthly(self.power), power),
        }

    def outputs(self, height_factor: Floats, to_te: Floats, depth: Floats | None) -> dict[str, Floats]:
        """For each design, given its factor on heights, its ratio of Te to the record's period, and its depth."""
        figures, gain = self._figures, height_factor**2 * to_te
        at_depth = np.full_like(gain, np.nan)
        if depth is not None:
            power, period = self._power_by_period
            at_depth = gain * (depth_gain(to_te[:, None] * period, depth[:, None]) @ power)
        return {
            "wave_power": gain * figures["wave_power"],
            "wave_power_at_depth": at_depth,
            "wave_energy": gain * figures["wave_power"] * HOURS_PER_YEAR / 1000,
            "te_mean": to_te * figures["te_mean"],
            "hs_above_2m": self._heights.share_above(2 / height_factor),
            **{name: height_factor * figures[name] for name in ("hs_mean", "hs_max", "hs_p95", "hs_std")},
            **{name: np.full_like(gain, figures[name]) for name in ("cov", "sv", "mv")},
        }


@once_per_site
def wave_climate_of(weather: Weather) -> WaveClimate:
    return WaveClimate(sea_of(weather))
