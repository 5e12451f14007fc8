import math

import numpy as np
import pytest

import enersweep
from helpers import metered, one_site, uniform


def drawn(uncertain, draws=8192, **blocks):
    study = one_site({"a": metered()}, uncertain=uncertain, sampling={"draws": draws}, **blocks)
    return enersweep.plan(study).study.uncertainty.sample().values


@pytest.mark.parametrize(
    ("settings", "mean", "variance"),
    [
        (uniform(1, 4), 2.5, 0.75),
        ({"distribution": "normal", "mean": 3, "sd": 2}, 3, 4),
        ({"distribution": "normal", "mean": 0, "sd": 1, "low": 0}, math.sqrt(2 / math.pi), 1 - 2 / math.pi),
        ({"distribution": "lognormal", "mu": 1, "sigma": 0.2}, math.exp(1.02), math.expm1(0.04) * math.exp(2.04)),
        ({"distribution": "triangular", "low": 0, "mode": 1, "high": 5}, 2, 21 / 18),
        ({"distribution": "pert", "low": 0, "mode": 1, "high": 8}, 2, 2 * 6 / 7),
        ({"distribution": "gamma", "shape": 3, "scale": 2}, 6, 12),
        ({"distribution": "weibull", "shape": 2, "scale": 2}, math.sqrt(math.pi), 4 - math.pi),
        ({"distribution": "beta", "a": 2, "b": 3, "low": 10, "high": 20}, 14, 4),
        ({"distribution": "discrete", "values": [5, 1, 9], "weights": [1, 3, 4], "high": 6}, 2, 3),
        ({"distribution": "resample", "sample": [1, 1, 1, 5]}, 2, 3),
    ],
)
def test_moments_match_closed_forms(settings, mean, variance):
    values = drawn({"x": settings})["x"]
    assert (values.mean(), values.var()) == pytest.approx((mean, variance), rel=0.01)


def test_draws_depend_on_the_seed_and_not_on_the_order_in_the_file():
    inputs = {"b": uniform(0, 1), "a": uniform(0, 1, each="year"), "c": uniform(0, 1)}
    first, reordered, reseeded = drawn(inputs), drawn(dict(reversed(inputs.items()))), drawn(inputs, seed=1)
    for name in inputs:
        assert np.array_equal(first[name], reordered[name]) and not np.array_equal(first[name], reseeded[name])


def test_a_yearly_input_is_drawn_anew_each_year():
    years = drawn({"x": uniform(0, 1, each="year")})["x"]
    assert np.abs(np.corrcoef(years) - np.eye(25)).max() < 0.05
