"""Demand as a function of temperature, day type and hour, after Bouramdane et al. (2020), Section 2.1."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Integers

DAY_TYPES = ("working_day", "saturday", "sunday_or_holiday")
TERMS = ("base", "heating", "cooling")
FOLDS = 5
# Thresholds are first tried at these quantiles of the daily temperature, so that each has days on both sides.
_QUANTILES = np.linspace(0.05, 0.95, 7)
_REFINEMENTS = (2, 1, 0.5, 0.25)  # °C


class Response(NamedTuple):
    coefficients: Floats
    """(terms, day types, hours): the base demand, and the demand per degree of heating and of cooling."""
    heating_below: float
    cooling_above: float

    def predict(self, temperature: Floats, day_type: Integers) -> Floats:
        """(days, hours) demand from each day's mean temperature in °C."""
        terms = _terms(temperature, self.heating_below, self.cooling_above)
        return np.asarray(np.einsum("dt,tdh->dh", terms, self.coefficients[:, day_type]))


def _terms(temperature: Floats, heating_below: float, cooling_above: float) -> Floats:
    heating, cooling = np.maximum(heating_below - temperature, 0), np.maximum(temperature - cooling_above, 0)
    return np.stack([np.ones_like(temperature), heating, cooling], axis=1)


def _features(temperature: Floats, day_type: Integers, heating_below: float, cooling_above: float) -> Floats:
    """Days off are departures from a working day, so that the prior pulls their few samples towards it."""
    kinds = np.stack([np.ones(day_type.size), day_type == 1, day_type == 2], axis=1)
    return (_terms(temperature, heating_below, cooling_above)[:, :, None] * kinds[:, None]).reshape(day_type.size, -1)


def _thresholds(demand: Floats, temperature: Floats, day_type: Integers, fold: Integers) -> tuple[float, float]:
    """The pair with the least held-out error. Least squares fits all hours at once, which keeps the search quick."""

    @cache
    def held_out_error(pair: tuple[float, float]) -> float:
        features, error = _features(temperature, day_type, *pair), 0.0
        for held in (fold == number for number in np.unique(fold)):
            weights = np.linalg.lstsq(features[~held], demand[~held])[0]
            error += float(np.square(features[held] @ weights - demand[held]).sum())
        return error

    def best_of(lows: list[float], highs: list[float]) -> tuple[float, float]:
        pairs = [(low, high) for low, high in product(lows, highs) if levels[0] <= low <= high <= levels[-1]]
        return min(pairs, key=held_out_error)

    levels = np.unique(np.quantile(temperature, _QUANTILES).round()).tolist()
    low, high = best_of(levels, levels)
    for step in _REFINEMENTS:
        low, high = best_of([low, low - step, low + step], [high, high - step, high + step])
    return low, high


def fit_response(demand: Floats, temperature: Floats, day_type: Integers, fold: Integers) -> Response:
    """A Bayesian ridge for each hour of (days, hours) `demand`. Each `fold` is held out to choose the thresholds."""
    from sklearn.linear_model import BayesianRidge

    thresholds = _thresholds(demand, temperature, day_type, fold)
    features, mean = _features(temperature, day_type, *thresholds)[:, 1:], demand.mean()
    # The priors have fixed scales, so the demand's own unit is taken out.
    fits = [BayesianRidge().fit(features, hour / mean) for hour in demand.T]
    weights = np.array([[fit.intercept_, *fit.coef_] for fit in fits]).T.reshape(len(TERMS), len(DAY_TYPES), -1)
    weights[:, 1:] += weights[:, :1]
    return Response(weights * mean, *thresholds)


def held_out_predictions(demand: Floats, temperature: Floats, day_type: Integers, fold: Integers) -> Floats:
    """Each day's demand by a fit, thresholds included, that never saw the day's fold."""
    predicted = np.empty_like(demand)
    for held in (fold == number for number in np.unique(fold)):
        response = fit_response(demand[~held], temperature[~held], day_type[~held], fold[~held])
        predicted[held] = response.predict(temperature[held], day_type[held])
    return predicted
