"""The hybrid's fast methods against HiGHS, and what must hold in every hour."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import linear_programmes as exact
from enersweep_kernels.hybrid import sizing
from enersweep_kernels.hybrid.market import trade
from enersweep_kernels.hybrid.supply import dispatch, generation, served

HOURS = 120
seeds, amounts, efficiencies = st.integers(0, 10**6), st.sampled_from([0.0, 0.3, 2.0, 50.0]), st.floats(0.5, 1)


def weather(seed):
    """Two sources, a demand, and prices that are often below 0."""
    rng, day = np.random.default_rng(seed), np.sin(np.arange(HOURS) * np.pi / 12)
    wind = (0.4 + rng.normal(0, 0.12, HOURS).cumsum() % 1.2 - 0.5).clip(0, 1)
    sources = np.array([day.clip(0) * rng.random(HOURS), wind], np.float32)
    return sources, np.float32(0.5 + rng.random(HOURS)), np.float32(rng.normal(0.05 - 0.04 * day, 0.05))


@pytest.mark.parametrize("seed", range(12))
def test_sizes_for_a_load_cost_what_highs_finds(seed):
    (sources, demand, _), rng = weather(seed), np.random.default_rng(seed)
    costs, wanted = (
        np.append(rng.uniform(5, 150, 4) / [1, 1, 4, 4], [0, 0]),
        rng.choice([0.6, 0.95, 1]) * demand.mean(dtype=float),
    )
    low, high = (
        np.array([0, seed % 2, 0, 0, 1, 0.0]),
        np.array([rng.choice([1, 30]), rng.choice([3, 30]), rng.choice([8, 60]), 9, 1, 0]),
    )
    found = sizing.best_sizes(sizing.to_serve(sources, demand, 0.85, wanted, costs), low, high, costs)
    least = exact.least_cost(sources, demand, 0.85, wanted, costs[:5], low[:5], high[:5])
    assert found is None if least is None else costs @ found == pytest.approx(least, rel=2e-4)


@pytest.mark.parametrize("store", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_sizes_for_hydrogen_cost_what_highs_finds(seed, store):
    sources, ones, costs = weather(seed)[0], np.ones(HOURS, np.float32), np.array([70, 150, 0, 0, 120, 1.0 + 3 * seed])
    high = np.array([50, 50, 0, 0, 50, 200.0 * store])
    judge = sizing.to_deliver_steadily(sources, 1, 1, costs) if store else sizing.to_serve(sources, ones, 1.0, 1, costs)
    least = exact.least_hydrogen_cost(sources, 1, costs[[0, 1, 4, 5]], high[[0, 1, 4, 5]], store=store)
    assert costs @ sizing.best_sizes(judge, 0 * high, high, costs) == pytest.approx(least, rel=2e-4)
    if not store:  # with the electrolyser fixed, the least cost of a kWh is the same
        low = np.array([0, 0, 0, 0, 3.0, 0])
        found = sizing.best_sizes(sizing.for_each_kwh(sources, ones, 1.0, costs), low, np.where(low, low, high), costs)
        assert costs @ found / served(sources, ones, found, 1.0)[0] == pytest.approx(least, rel=2e-4)


@pytest.mark.parametrize("seed", range(10))
def test_a_market_earns_what_highs_finds(seed):
    sources, _, prices = weather(seed)
    made, terms = generation(sources, np.array([3.0, seed % 3])), (0.5 + seed, 1.0, 0.85, 1.5)
    assert trade(made, prices, *terms, False)[0] @ prices == pytest.approx(
        exact.most_revenue(made, prices, *terms), rel=1e-6
    )
    bought = trade(made, prices, *terms, True)[0] @ prices
    least, most = (
        exact.most_revenue(made, prices, *terms, may_buy=True, gives_at_a_loss=each) for each in (False, True)
    )
    assert least - 1e-6 <= bought <= most + 1e-6
    prices = np.abs(prices)
    assert trade(made, prices, *terms, True)[0] @ prices == pytest.approx(
        exact.most_revenue(made, prices, *terms, may_buy=True), rel=1e-6
    )


def test_the_most_profitable_battery_is_that_of_a_search_over_highs():
    sources, _, prices = weather(1)
    costs, low, high = np.array([0, 0, 25.0, 0, 0, 0]), np.array([4, 0, 0, 1, 0, 0.0]), np.array([4, 0, 20, 1, 0, 0.0])
    judge = sizing.for_profit(sources, prices, 0.9, 2.0, False, costs, 1e-7 * (high - low))
    found, made = sizing.best_sizes(judge, low, high, costs), generation(sources, low)
    best = optimize.minimize_scalar(
        lambda kwh: 25 * kwh - exact.most_revenue(made, prices, kwh, 1, 0.9, 2) * 8760 / HOURS, bounds=(0, 20)
    )
    assert 0 < found[2] < 20 and judge(found).value == pytest.approx(best.fun, rel=2e-4)


def assert_a_sound_battery(into, charge, start, kwh, kw, round_trip):
    assert charge.min() >= 0 and charge.max() <= kwh and np.abs(into).max() <= kw + 1e-9
    stored = np.where(into > 0, into * round_trip**0.5, into / round_trip**0.5)
    assert np.diff(charge, prepend=start) == pytest.approx(stored, abs=1e-9)


@given(seeds, amounts, amounts, efficiencies, st.floats(0, 6))
def test_a_load_keeps_the_balance_and_the_batterys_bounds(seed, kwh, kw, round_trip, size):
    sources, demand, _ = weather(seed)
    sizes = np.array([size, size / 2, kwh, kw, 1])
    made = generation(sources, sizes)
    into, charge = dispatch(made - demand, kwh, kw, round_trip)
    assert_a_sound_battery(into, charge, charge[-1], kwh, kw, round_trip)
    assert (into <= np.maximum(made - demand, 0) + 1e-9).all() and (-into <= np.maximum(demand - made, 0) + 1e-9).all()
    assert served(sources, demand, sizes, round_trip)[0] == pytest.approx(
        np.minimum(made - into, demand).mean(), abs=1e-9
    )


@given(seeds, amounts, amounts, efficiencies, st.booleans())
def test_a_market_keeps_the_balance_and_the_batterys_bounds(seed, kwh, kw, round_trip, may_buy):
    sources, _, prices = weather(seed)
    made = generation(sources, np.array([3.0, 1.0]))
    sold, into, charge = trade(made, prices, kwh, kw, round_trip, 1.5, may_buy)
    assert_a_sound_battery(into, charge, 0, kwh, kw, round_trip)
    spilt = made - into - sold
    assert (spilt >= -1e-9).all() and (spilt <= made + 1e-9).all()
    assert sold.max() <= 1.5 + 1e-9 and sold.min() >= -1.5 * may_buy - 1e-9
