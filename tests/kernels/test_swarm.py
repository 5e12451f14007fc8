import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from enersweep_kernels.swarm import Found, better_of, particle_swarm

LOW, HIGH = np.zeros(2), np.array([10.0, 50.0])


def fly(score, seed=0, low=LOW, high=HIGH):
    return particle_swarm(score, low, high, particles=48, iterations=200, rng=np.random.default_rng(seed))


def rectangle(area):
    """The cheapest x + 4y with xy >= area costs 4 sqrt(area)."""
    return lambda at: (at[0] + 4 * at[1], np.maximum(area - at[0] * at[1], 0))


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(1, 20))
def test_it_finds_an_optimum_on_a_curved_constraint(seed, area):
    found = fly(rectangle(area), seed)
    assert found.costs[-1] == pytest.approx(4 * area**0.5, rel=1e-3) and found.position.prod() >= area
    assert found.costs.size == 201 and np.all(np.diff(found.costs[found.misses == 0]) <= 0)


def test_where_nothing_is_feasible_it_gives_the_nearest_miss():
    found = fly(rectangle(600))
    assert found.position.tolist() == [10, 50] and found.misses[-1] == 100


def test_the_whole_swarm_is_scored_at_once_and_within_bounds():
    calls = []
    fly(lambda at: calls.append(at) or rectangle(4)(at), low=np.array([1.0, 2.0]))
    assert {at.shape for at in calls} == {(2, 48)} and len(calls) <= 201
    assert np.all(np.min(calls, axis=(0, 2)) >= [1, 2]) and np.all(np.max(calls, axis=(0, 2)) <= HIGH)


def test_a_seed_fixes_the_search():
    first, again, other = (fly(rectangle(4), seed).costs for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_feasible_search_beats_a_cheaper_one_that_is_not():
    cheap = Found(np.array([1.0]), np.array([5.0, 4, 3]), np.array([2.0, 1, 1]))
    feasible = Found(np.array([2.0]), np.array([9.0, 8]), np.array([3.0, 0]))
    assert [part.tolist() for part in better_of(cheap, feasible)] == [[2], [5, 8, 8], [2, 0, 0]]
