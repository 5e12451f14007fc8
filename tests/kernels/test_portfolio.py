from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from enersweep_kernels.bias import multiplier_for, series_at
from enersweep_kernels.portfolio import solver
from enersweep_kernels.portfolio.load_reduction import curtailment, load_reduction
from enersweep_kernels.portfolio.mixes import cost_activation_mix, mix_at_risk
from enersweep_kernels.portfolio.problem import Problem, moments
from enersweep_kernels.portfolio.ratios import second_capacity_ratio
from enersweep_kernels.portfolio.solver import NotConvergedError, UnreachableError, least_risk

seeds = st.integers(0, 10**6)


def random_problem(seed, *, limits=False):
    """Correlated assets, with means, costs and capacities near 1."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 13))
    loadings = rng.normal(size=(count, count + 2))
    upper = np.where(limits & (rng.random(count) < 0.6), rng.uniform(0, 0.5, count), np.inf)
    return Problem(rng.uniform(0.2, 1, count), loadings @ loadings.T / count, rng.uniform(1, 6, count), upper, 2.0)


@settings(max_examples=150)
@given(seeds, st.booleans(), st.sampled_from([0.01, 0.3, 0.6, 0.9, 0.99]))
def test_agrees_with_slsqp_in_any_units(seed, limits, fraction):
    problem = random_problem(seed, limits=limits)
    target, bounds = fraction * problem.highest_penetration(), [(0, upper) for upper in problem.upper]
    conditions = [
        optimize.LinearConstraint(problem.mean, target, target),
        optimize.LinearConstraint(problem.cost, ub=problem.budget),
    ]
    peer = optimize.minimize(
        lambda w: (w @ problem.covariance @ w / target**2, 2 * problem.covariance @ w / target**2),
        problem.fullest_mix() * fraction,
        method="SLSQP", jac=True, bounds=bounds, constraints=conditions, options={"ftol": 1e-11, "maxiter": 500},
    )  # fmt: skip
    # As in a national grid: kW against gigawatts of demand, and billions in money.
    kw = 4e6
    national = Problem(problem.mean / kw, problem.covariance / kw**2, problem.cost * 1e3, problem.upper * kw, 2e3 * kw)
    own = least_risk(national, target) / kw
    assert problem.penetration(own) == pytest.approx(target, rel=1e-7)
    assert own @ problem.cost <= problem.budget * (1 + 1e-7)
    assert ((own >= 0) & (own <= problem.upper * (1 + 1e-12))).all()
    assert problem.risk(own) == pytest.approx(problem.risk(peer.x), rel=1e-5)


@given(seeds, st.booleans())
def test_highest_penetration_agrees_with_highs(seed, limits):
    problem = random_problem(seed, limits=limits)
    peer = optimize.linprog(-problem.mean, [problem.cost], [problem.budget], bounds=[(0, u) for u in problem.upper])
    assert least_risk(problem, -peer.fun) == pytest.approx(peer.x, abs=1e-8)
    assert least_risk(problem, -peer.fun * (1 - 1e-7)) == pytest.approx(peer.x, abs=1e-3)
    with pytest.raises(UnreachableError) as refusal:
        least_risk(problem, -peer.fun * 1.001)
    assert refusal.value.highest == pytest.approx(-peer.fun)


@given(seeds)
def test_uncorrelated_assets_are_built_in_proportion_to_mean_over_variance(seed):
    problem = random_problem(seed)
    problem = problem.as_seen_by("base", np.zeros(problem.mean.size, int))
    direction = problem.mean / problem.covariance.diagonal()
    assert least_risk(problem, 0.01) == pytest.approx(0.01 * direction / (direction @ problem.mean), rel=1e-5)
    assert cost_activation_mix(problem) == pytest.approx(2 * direction / (direction @ problem.cost), rel=1e-5)


@given(seeds)
def test_the_whole_budget_goes_to_one_asset_and_equation_14_names_the_next(seed):
    problem = random_problem(seed)
    first, top, ratios = (
        (problem.mean / problem.cost).argmax(),
        problem.highest_penetration(),
        second_capacity_ratio(problem),
    )
    assert least_risk(problem, top) == pytest.approx(2 / problem.cost * (np.arange(problem.cost.size) == first))
    # Leaving money unspent competes too, as an asset with no output would.
    unspent = problem.cost[first] / (2 * 2) * problem.mean[first] / problem.covariance[first, first]
    spent = least_risk(problem, top * (1 - 1e-5)) * problem.cost
    spent[first] = 2 - spent.sum()
    assert (
        spent.argmax() == np.where(np.arange(spent.size) == first, unspent, np.nan_to_num(ratios, nan=np.inf)).argmin()
    )


def test_assets_that_tie_at_the_highest_penetration_share_it_by_variance():
    problem = Problem(np.array([0.4, 0.4, 0.1]), np.diag([1.0, 3, 1]), np.ones(3), np.full(3, np.inf), 4)
    assert least_risk(problem, 1.6) == pytest.approx([3, 1, 0], abs=1e-6)


def test_twin_steady_and_dead_assets_are_solved():
    twins = np.array([[1.0, 1, 0, 0], [1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
    problem = Problem(np.array([1, 1, 1, 0.0]), twins, np.ones(4), np.array([np.inf, np.inf, 0.25, np.inf]))
    mix = least_risk(problem, 1)
    assert [mix[0] + mix[1], mix[2], mix[3]] == pytest.approx([0.75, 0.25, 0], abs=1e-7)


@given(seeds, st.booleans(), st.floats(0.05, 0.95))
def test_the_mix_at_a_risk_is_the_frontiers_point_with_that_risk(seed, limits, fraction):
    problem = random_problem(seed, limits=limits)
    target = fraction * problem.highest_penetration()
    found = mix_at_risk(problem, float(problem.risk(least_risk(problem, target))))
    assert problem.penetration(found) == pytest.approx(target, rel=1e-6)
    assert mix_at_risk(problem, 1e9) == pytest.approx(problem.fullest_mix())


def test_the_technology_strategy_keeps_covariances_within_zones_only():
    problem = replace(random_problem(0), covariance=np.ones((3, 3)))
    assert problem.as_seen_by("technology", np.array([0, 0, 1])).covariance.tolist() == [
        [1, 1, 0],
        [1, 1, 0],
        [0, 0, 1],
    ]


def test_a_solver_cut_short_gives_no_mix(monkeypatch):
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 2)
    with pytest.raises(NotConvergedError, match="MaxIterations"):
        least_risk(random_problem(1), 0.1)


def test_moments_divide_by_each_hours_demand():
    mean, covariance = moments(np.array([[1, 1], [0, 1]], np.float32), np.array([1.0, 2.0]))
    assert mean == pytest.approx([0.75, 0.25])
    assert covariance == pytest.approx(np.array([[1, -1], [-1, 1]]) / 16)


def test_load_reduction_counted_by_hand():
    # The residual load is 6, 7, 5, -1: its peak is the second hour, where the outputs are 0.75 and 0.25.
    demand, output = np.array([[10.0, 8, 6, 4]]), np.array([[[4, 0.75, 0, 0]], [[0, 0.25, 1, 5]]])
    assert load_reduction(demand, output, [1, 4]) == pytest.approx(np.array([[2.25, 0.75], [4.75 / 4, 6.25 / 4]]))
    assert curtailment(demand, output.sum(axis=0)) == pytest.approx(1 / 11)


def test_a_peak_moved_to_an_hour_without_output_is_still_shared_out():
    parts = load_reduction(np.array([[10.0, 8]]), np.array([[[3.0, 0]], [[1, 0]]]), [1])
    assert parts[0] == pytest.approx([1.5, 0.5])


@given(seeds)
def test_the_blend_between_two_runs_has_the_target_mean(seed):
    rng, ladder = np.random.default_rng(seed), np.geomspace(0.5, 3, 9)
    runs = np.minimum(ladder[:, None] * rng.random(50), 1)
    means = runs.mean(axis=1)
    for target in (means[0], rng.uniform(means[0], means[-1]), means[-1]):
        assert series_at(ladder, runs, multiplier_for(ladder, means, target)).mean() == pytest.approx(target)
    assert np.isnan(multiplier_for(ladder, means, 1.01))
