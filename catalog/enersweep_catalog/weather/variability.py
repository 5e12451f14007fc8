"""Weather that differs between project years, drawn alike at every site and for every technology."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import HOUR, Clock
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array, Flags, Floats, Integers
from enersweep_kernels.uncertainty.weather_years import picks, sum_of_months

MIN_YEARS = {"years": 3, "monthly_fit": 10}
MONTH_HOURS = 24.0 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# Positions within each rank of a month's sample.
_JITTER = 32
_MIN_MONTHS = 9


def too_few_years(kind: str, years: int) -> str | None:
    if kind == "none" or years >= MIN_YEARS[kind]:
        return None
    return f"variability: {kind} needs {MIN_YEARS[kind]} whole years or more, and there are {years}."


@dataclass(frozen=True)
class Variability:
    """A world is one draw of the weather of every project year."""

    kind: str
    worlds: Array
    """16-bit uniform draws as (project year, month, world), with one month if whole years are drawn."""
    world: Integers
    """Each row's world."""
    ranked: Flags
    """Rows that count their world from the poorest of the pool, as each cell ranks them."""
    pool_start: int

    @cached_property
    def _row_is_world(self) -> bool:
        return bool(self.world.size == self.worlds.shape[-1] == self.pool_start)

    def vary(
        self, weather: Weather, clock: Clock, months: Floats, index: Integers, typical: Floats, central: Integers
    ) -> dict[str, Array]:
        """Each project year's capacity factor, from the designs' mean power by (design, year, month).

        `index` gives each cell's and row's design in `months`. `central` gives each cell's design at the
        median inputs in `typical`: fits are made for that one, and scaled to the other designs' means.
        """
        months, typical = (_without_holes(weather, clock, means) for means in (months, typical))
        if problem := too_few_years(self.kind, months.shape[1]):
            raise InputError(f"{problem} Give a longer record, or set weather.variability to none.")
        yearly = months @ MONTH_HOURS / HOURS_PER_YEAR
        mean, cells = yearly.mean(axis=1), index.shape[:-2]
        factors = np.empty((*cells, len(self.worlds), self.world.size))
        drawn = [self._draw(record) for record in typical]
        for cell in np.ndindex(cells):
            designs, usual = index[cell][0], int(central[cell].item())
            by_world = drawn[usual][0]
            world = self._worlds_of_rows(by_world)
            if designs.size == 1:
                factors[cell] = by_world if self._row_is_world else by_world[:, world]
            elif self.kind == "years":
                factors[cell] = yearly[designs, picks(self.worlds[:, 0], yearly.shape[1])[:, world]]
            else:
                usual_mean = typical[usual].mean(axis=0) @ MONTH_HOURS / HOURS_PER_YEAR
                factors[cell] = mean[designs] * (by_world[:, world] / usual_mean if usual_mean > 0 else 1)
        relative = factors.mean(axis=-2, keepdims=True) / np.where(mean > 0, mean, np.nan)[index]
        fits = {name: np.stack([each[name] for _, each in drawn])[central[..., 0, 0]] for name in drawn[0][1]}
        return {"capacity_factor": factors, "weather_factor": relative, **fits}

    def _worlds_of_rows(self, by_world: Floats) -> Integers:
        if not self.ranked.any():
            return self.world
        order = np.argsort(by_world[:, self.pool_start :].sum(axis=0), kind="stable")
        world = self.world.copy()
        world[self.ranked] = self.pool_start + order[world[self.ranked] - self.pool_start]
        return world

    def _draw(self, record: Floats) -> tuple[Floats, dict[str, Array]]:
        """(project year, world) capacity factors from one design's (year, month) record, and any fits."""
        energy = record * MONTH_HOURS
        if self.kind == "years":
            return sum_of_months(energy.sum(axis=1)[None] / HOURS_PER_YEAR, self.worlds), {}
        from enersweep_kernels.uncertainty.fitting import fit_samples, fitted_quantiles

        years = len(record)
        fits = fit_samples(energy.T, MONTH_HOURS)
        levels = (np.arange(years * _JITTER) + 0.5) / (years * _JITTER)
        ranks = energy.argsort(axis=0, kind="stable").argsort(axis=0)
        table = np.empty((12, levels.size))
        for month, hours in enumerate(MONTH_HOURS):
            quantiles = fitted_quantiles(fits, month, years, levels, exact=False).clip(0, hours)
            # A draw picks a year of the record; each cell takes the quantiles of its own rank in that year.
            table[month] = quantiles.reshape(years, _JITTER)[ranks[:, month]].ravel() / HOURS_PER_YEAR
        return sum_of_months(table, self.worlds), {f"fit_{name}": value for name, value in fits._asdict().items()}


def _without_holes(weather: Weather, clock: Clock, means: Floats) -> Floats:
    """In a record with gaps, a month under half covered takes its mean over the other years."""
    covered = clock.month_seconds >= MONTH_HOURS * HOUR / 2
    if covered.all():
        return means
    kept = covered.sum(axis=1) >= _MIN_MONTHS
    if not covered[kept].any(axis=0).all():
        return means[:, :0]
    weather.note(
        f"For weather variability, {(~kept).sum()} part years were left out, and {(~covered[kept]).sum()} "
        "missing months took the mean of the other years."
    )
    means = np.where(covered, means, np.nan)[:, kept]
    return np.where(covered[kept], means, np.nanmean(means, axis=1, keepdims=True))
