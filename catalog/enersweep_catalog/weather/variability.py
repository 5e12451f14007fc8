"""Weather that differs between project years, drawn alike at every site and for every technology."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import HOUR, Clock
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array, Flags, Floats, Integers, common_shape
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


class Months(NamedTuple):
    means: Floats
    """Power by (design, year, month)."""
    design: Integers
    """(*sweeps, 1, row): each cell's design."""


class Years(NamedTuple):
    means: Floats
    """Power by (design, year)."""
    design: Integers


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
    smoothed: Flags
    """Ranked rows that take the mean of the worlds around their rank, so that no one world's accidents show."""
    pool_start: int

    def vary(
        self, weather: Weather, clock: Clock, drawn: Months, central: Months, lifetime: Floats
    ) -> dict[str, Array]:
        """Each project year's `capacity_factor`, the record's own mean, and any fits.

        Fits are made for the `central` designs, those at the median inputs, and scaled to the other designs' means.
        Ranked rows order the pool by its energy over each cell's `lifetime`.
        """
        yearly = yearly_means(clock, drawn.means)
        return self.vary_years(weather, clock, Years(yearly, drawn.design), central, lifetime)

    def vary_years(
        self, weather: Weather, clock: Clock, drawn: Years, central: Months, lifetime: Floats
    ) -> dict[str, Array]:
        """The same, from no more than the drawn designs' `yearly_means`."""
        typical, note = _without_holes(clock, central.means)
        if note:
            weather.note(note)
        if problem := too_few_years(self.kind, typical.shape[1]):
            raise InputError(f"{problem} Give a longer record, or set weather.variability to none.")
        if not clock.typical:
            weather.drawn_years.add((int(clock.years[0]), int(clock.years[-1])))
        yearly = drawn.means
        mean, usual_means = yearly.mean(axis=1), typical.mean(axis=1) @ MONTH_HOURS / HOURS_PER_YEAR
        lifetime = lifetime if self.ranked.any() else np.ones(1)
        index, usual, life = (
            np.broadcast_to(each, (*common_shape(drawn.design.shape, lifetime.shape)[:-1], each.shape[-1]))
            for each in (drawn.design, central.design, lifetime)
        )
        factors = np.empty((*index.shape[:-2], len(self.worlds), self.world.size))
        records = [self._draw(record) for record in typical]
        for cell in np.ndindex(index.shape[:-2]):
            designs, own = index[cell][0], int(usual[cell].item())
            world = self._fill(factors[cell], records[own][0], round(life[cell].item()))
            if designs.size > 1:
                factors[cell] *= mean[designs] / max(usual_means[own], 1e-300)
                if self.kind == "years":
                    real = yearly[designs, picks(self.worlds[:, 0], yearly.shape[1])[:, world]]
                    factors[cell] = np.where(self.smoothed, factors[cell], real)
                elif usual_means[own] == 0:
                    factors[cell] = mean[designs]
        fits = {
            name: np.stack([each[name] for _, each in records])[central.design[..., 0, 0]] for name in records[0][1]
        }
        return {"capacity_factor": factors, "record_mean": mean[drawn.design], **fits}

    def _ranking(self, lifetime_energy: Floats) -> Integers:
        return self.pool_start + np.argsort(lifetime_energy[self.pool_start :], kind="stable")

    def worlds_of_rows(self, lifetime_energy: Floats) -> Integers:
        """Each row's world, given one cell's energy in every world."""
        world = self.world.copy()
        if self.ranked.any():
            world[self.ranked] = self._ranking(lifetime_energy)[world[self.ranked] - self.pool_start]
        return world

    def record_years(self, energy: Floats, lifetime: Floats) -> Integers:
        """For a model that needs whole years of hours: the record's year in each (*sweeps, project year, row).

        `energy` is that of each (*sweeps, year of the record), by which ranked rows order their worlds.
        """
        by_world, years = picks(self.worlds[:, 0], energy.shape[-1]).astype(np.int64), int(lifetime.max())
        if not self.ranked.any():
            return by_world[:years, self.world]
        lifetimes = np.broadcast_to(lifetime.max(axis=(-2, -1)), common_shape(energy.shape[:-1], lifetime.shape[:-2]))
        energy = np.broadcast_to(energy, (*lifetimes.shape, energy.shape[-1]))
        ranked = [
            by_world[:years, self.worlds_of_rows(energy[cell][by_world[: int(lifetimes[cell])]].sum(axis=0))]
            for cell in np.ndindex(lifetimes.shape)
        ]
        return np.reshape(ranked, (*lifetimes.shape, years, -1))

    def _fill(self, out: Floats, by_world: Floats, lifetime: int) -> Integers:
        """Put each row's (project year) weather into `out`, and give each row's world."""
        energy = by_world[:lifetime].sum(axis=0)
        world, order = self.worlds_of_rows(energy), self._ranking(energy) if self.smoothed.any() else np.empty(0, int)
        np.take(by_world, world, axis=1, out=out, mode="clip")
        for rank in np.unique(self.world[self.smoothed]) - self.pool_start:
            reach = min(rank, order.size - 1 - rank, order.size // 50)
            around = by_world[:, order[rank - reach : rank + reach + 1]].mean(axis=1, keepdims=True)
            out[:, self.smoothed & (self.world == self.pool_start + rank)] = around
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


def yearly_means(clock: Clock, months: Floats) -> Floats:
    """From (..., year, month) means to those of the years that can be drawn."""
    return np.asarray(_without_holes(clock, months)[0] @ MONTH_HOURS / HOURS_PER_YEAR)


def _without_holes(clock: Clock, means: Floats) -> tuple[Floats, str]:
    """In a record with gaps, a month under half covered takes its mean over the other years. Also gives any note."""
    covered = clock.month_seconds >= MONTH_HOURS * HOUR / 2
    if covered.all():
        return means, ""
    kept = covered.sum(axis=1) >= _MIN_MONTHS
    if not covered[kept].any(axis=0).all():
        return means[..., :0, :], ""
    note = (
        f"For weather variability, {(~kept).sum()} part years were left out, and {(~covered[kept]).sum()} "
        "missing months took the mean of the other years."
    )
    means = np.where(covered, means, np.nan)[..., kept, :]
    return np.where(covered[kept], means, np.nanmean(means, axis=-2, keepdims=True)), note
