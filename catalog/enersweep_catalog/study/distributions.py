"""The distributions of uncertain inputs. Each maps the unit interval to values by its inverse CDF."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.settings import Settings
from enersweep_kernels.arrays import Floats
from enersweep_kernels.uncertainty.sampling import EDGE

Quantiles = Callable[[Floats], Floats]


@dataclass(frozen=True)
class UncertainInput:
    quantiles: Quantiles
    yearly: bool = False
    note: str | None = None
    correlation_km: float | None = None
    """Set for an input that is drawn for each site: 0 if near sites do not draw alike."""


class Distribution(Settings):
    name: ClassVar[str]
    distribution: str
    each: Literal["project", "year", "site"] = "project"
    """`year` draws anew for each project year, and `site` at each site."""
    correlation_km: float | None = Field(None, ge=0, le=100_000)
    """With `each: site`: the distance at which two sites' draws keep 37 % of their correlation."""
    low: float | None = None
    high: float | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g})")
        if self.correlation_km is not None and self.each != "site":
            raise ValueError("correlation_km is for an input that differs between sites. Add each: site")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        return -np.inf if self.low is None else self.low, np.inf if self.high is None else self.high

    def _drawn_by(self, quantiles: Quantiles, note: str | None = None) -> UncertainInput:
        reach = (self.correlation_km or 0) if self.each == "site" else None
        return UncertainInput(quantiles, self.each == "year", note, reach)

    def law(self, stats: Any) -> Any:
        """The frozen `scipy.stats` distribution, before truncation."""
        raise NotImplementedError

    def resolve(self, inputs: InputFiles) -> UncertainInput:
        from scipy import stats

        law = self.law(stats)
        start, end = law.cdf(self.bounds)
        if not end - start > 1e-9:
            raise InputError("low and high leave none of the distribution. Widen them, or check the units.")
        return self._drawn_by(partial(_truncated, law.ppf, start, end, self.bounds))


def _truncated(ppf: Quantiles, start: float, end: float, bounds: tuple[float, float], levels: Floats) -> Floats:
    return np.clip(ppf(np.clip(start + levels * (end - start), EDGE / 1e4, 1 - EDGE / 1e3)), *bounds)


class Uniform(Distribution):
    name = "uniform"
    low: float
    high: float

    def law(self, stats: Any) -> Any:
        return stats.uniform(self.low, self.high - self.low)


class Normal(Distribution):
    name = "normal"
    mean: float
    sd: float = Field(gt=0)

    def law(self, stats: Any) -> Any:
        return stats.norm(self.mean, self.sd)


class Lognormal(Distribution):
    name = "lognormal"
    mu: float
    """The mean of the logarithm."""
    sigma: float = Field(gt=0, le=10)

    @model_validator(mode="after")
    def _logarithmic(self) -> Self:
        if abs(self.mu) > 40:
            hint = f": did you mean {np.log(self.mu):.4g}" if self.mu > 0 else ""
            raise ValueError(f"mu is the mean of the logarithm{hint}")
        return self

    def law(self, stats: Any) -> Any:
        return stats.lognorm(self.sigma, scale=np.exp(self.mu))


class Triangular(Uniform):
    name = "triangular"
    mode: float

    @model_validator(mode="after")
    def _mode_inside(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise ValueError("mode must lie between low and high")
        return self

    @property
    def peak(self) -> float:
        return (self.mode - self.low) / (self.high - self.low)

    def law(self, stats: Any) -> Any:
        return stats.triang(self.peak, self.low, self.high - self.low)


class Pert(Triangular):
    name = "pert"

    def law(self, stats: Any) -> Any:
        return stats.beta(1 + 4 * self.peak, 5 - 4 * self.peak, self.low, self.high - self.low)


class Gamma(Distribution):
    name = "gamma"
    shape: float = Field(gt=0)
    scale: float = Field(gt=0)

    def law(self, stats: Any) -> Any:
        return stats.gamma(self.shape, scale=self.scale)


class Weibull(Gamma):
    name = "weibull"

    def law(self, stats: Any) -> Any:
        return stats.weibull_min(self.shape, scale=self.scale)


class Beta(Uniform):
    name = "beta"
    a: float = Field(gt=0)
    b: float = Field(gt=0)
    low: float = 0
    high: float = 1

    def law(self, stats: Any) -> Any:
        return stats.beta(self.a, self.b, self.low, self.high - self.low)


class Discrete(Distribution):
    name = "discrete"
    values: list[float] = Field(min_length=1)
    weights: list[float] | None = None
    """Relative; equal by default."""

    def resolve(self, inputs: InputFiles) -> UncertainInput:
        weights = np.array([1.0] * len(self.values) if self.weights is None else self.weights)
        if weights.size != len(self.values) or weights.min() < 0:
            raise InputError(f"give {len(self.values)} weights, one for each value, and none below 0.")
        return self._drawn_by(_steps(np.array(self.values), weights, self.bounds))


def _steps(values: Floats, weights: Floats, bounds: tuple[float, float]) -> Quantiles:
    kept = (values >= bounds[0]) & (values <= bounds[1]) & (weights > 0)
    if not kept.any():
        raise InputError("no value with a weight lies between low and high. Widen them.")
    order = np.argsort(values[kept], kind="stable")
    return partial(_step_at, values[kept][order], np.cumsum(weights[kept][order])[:-1] / weights[kept].sum())


def _step_at(values: Floats, borders: Floats, levels: Floats) -> Floats:
    return values[np.searchsorted(borders, levels, "right")]


class Resample(Distribution):
    name = "resample"
    sample: list[float] | str
    """The values, or a table that holds them."""
    column: str | None = None

    def observed(self, inputs: InputFiles) -> Floats:
        if isinstance(self.sample, list):
            return np.array(self.sample)
        table = inputs.table(self.sample, expect=[self.column] if self.column else ())
        numeric = [column for column in table.columns if table.is_numeric(column, 0.5)]
        if self.column is None and len(numeric) != 1:
            raise InputError(
                f"{table.name}: say which column holds the sample: {', '.join(map(quoted, table.columns))}."
            )
        column = table.column(self.column) if self.column else numeric[0]
        values = table.numbers(column)
        if table.in_percent(column):
            table.note(f"column {quoted(table.headings[column])} is in %, so each value was divided by 100.")
            values = values / 100
        return values[~np.isnan(values)]

    def resolve(self, inputs: InputFiles) -> UncertainInput:
        values = self.observed(inputs)
        return self._drawn_by(_steps(values, np.ones_like(values), self.bounds))


class Fit(Resample):
    name = "fit"

    def resolve(self, inputs: InputFiles) -> UncertainInput:
        from enersweep_kernels.uncertainty import fitting

        values = self.observed(inputs)
        if values.size < fitting.MIN_SAMPLE:
            raise InputError(f"a fit needs {fitting.MIN_SAMPLE} values, not {values.size}. Use distribution: resample.")
        upper = 1.0 if values.max() < 1 else values.max() + np.ptp(values) / np.sqrt(values.size)
        fits = fitting.fit_samples(values[None], np.array([upper]))
        # The halves of a split fit overlap, so their quantiles are merged in order.
        levels = (np.arange(1 << 16) + 0.5) / (1 << 16)
        table = np.sort(fitting.fitted_quantiles(fits, 0, values.size, levels))
        parts = [
            f"{fitting.FAMILY_NAMES[family]} ({', '.join(f'{p:.4g}' for p in parameters if not np.isnan(p))})"
            for family, parameters in zip(fits.family[0], fits.parameters[0], strict=True)
            if family != fitting.NO_FIT
        ]
        note = f"its {values.size} values are fitted best by {' and, for the upper half, '.join(parts)}."
        return self._drawn_by(_steps(table, np.ones_like(table), self.bounds), note)


DISTRIBUTIONS: dict[str, type[Distribution]] = {
    kind.name: kind
    for kind in (Uniform, Normal, Lognormal, Triangular, Pert, Gamma, Weibull, Beta, Discrete, Fit, Resample)
}
