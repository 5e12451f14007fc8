import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from SALib.analyze import sobol
from SALib.test_functions import Ishigami

from enersweep_flows.sensitivity.method import salib_problem
from enersweep_flows.sensitivity.sobol import sobol_design
from enersweep_kernels.uncertainty.choices import sorted_tail_means
from enersweep_kernels.uncertainty.ordering import sorted_rows
from enersweep_kernels.uncertainty.sampling import unit_sample
from enersweep_kernels.uncertainty.sobol import INDICES, bootstrap_weights, sobol_indices
from enersweep_kernels.uncertainty.summary import QUANTILES, STATISTICS, summarize


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=60), st.integers(0, 5))
def test_statistics_match_numpy_and_leave_out_undefined_draws(values, undefined):
    mean, row = summarize(np.array([[*[np.nan] * undefined, *values]]), independent=True)
    found = dict(zip(STATISTICS, row[0], strict=True))
    expected = {name: np.quantile(values, level) for name, level in {**QUANTILES, "min": 0, "max": 1}.items()}
    expected |= {
        "std": np.std(values, ddof=1),
        "sem": np.std(values, ddof=1) / len(values) ** 0.5,
        "undefined": undefined,
    }
    assert mean[0] == pytest.approx(np.mean(values), abs=1e-6)
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("method", ["sobol", "lhs", "random"])
def test_sem_is_the_real_error_of_the_mean(method):
    draws = np.array([np.exp(unit_sample(method, 256, 2, np.random.SeedSequence(seed)).sum(1)) for seed in range(150)])
    mean, statistics = summarize(draws, independent=method == "random")
    real = np.sqrt(np.mean((mean - (np.e - 1) ** 2) ** 2))
    assert np.sqrt(np.mean(statistics[:, STATISTICS.index("sem")] ** 2)) == pytest.approx(real, rel=0.25)


@pytest.mark.parametrize("second_order", [False, True])
def test_sobol_indices_agree_with_salib(second_order):
    design = sobol_design("abc", 256, 3, second_order=second_order)
    outputs = np.stack([Ishigami.evaluate(np.pi * (2 * design - 1)), 1e6 + design[:, 0] * design[:, 2]])
    indices, pairs = sobol_indices(outputs, 3, bootstrap_weights(256, 5), second_order=second_order)
    for cell, values in enumerate(outputs):
        theirs = sobol.analyze(salib_problem("abc"), values, calc_second_order=second_order, seed=5)
        assert pytest.approx(np.array([theirs[name] for name in INDICES]), abs=1e-9) == indices[cell].T
        if second_order:
            upper = np.triu_indices(3, 1)
            assert pytest.approx(np.array([theirs["S2"][upper], theirs["S2_conf"][upper]]), abs=1e-9) == pairs[cell].T


def test_constant_or_undefined_outputs_give_nan_indices():
    varying = sobol_design("ab", 64, 1).sum(axis=1)
    outputs = np.stack([varying, 0.1 + 1e-17 * varying, np.where(varying > 1.8, np.nan, varying)])
    indices, _ = sobol_indices(outputs, 2, bootstrap_weights(64, 1))
    assert np.isfinite(indices[0]).all() and np.isnan(indices[1:]).all()


def test_rows_that_are_no_sobol_design_are_refused():
    with pytest.raises(ValueError, match="not a Sobol design"):
        sobol_indices(np.ones((1, 255)), 2, bootstrap_weights(64, 1))


@given(st.lists(st.floats() | st.floats(-2, 2) | st.sampled_from([0.0, 1.0]), max_size=80))
def test_sorted_rows_equal_numpy_s_sort(values):
    rows = np.array([values, values[::-1]], float)
    np.testing.assert_array_equal(sorted_rows(rows), np.sort(rows))


def test_long_rows_are_sorted_whether_smooth_heavy_tailed_or_crowded():
    rng = np.random.default_rng(0)
    rows = np.array([rng.normal(size=5000), rng.lognormal(0, 4, 5000), rng.integers(0, 3, 5000), rng.random(5000)])
    np.testing.assert_array_equal(sorted_rows(rows), np.sort(rows))


@given(
    st.integers(0, 999),
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 199), st.floats() | st.floats(-2, 2)), max_size=6),
    st.sampled_from([0, 1, 1e16]),
)
def test_rows_that_rank_alike_or_nearly_so_equal_numpy_s_sort(seed, strays, offset):
    rows = offset + np.random.default_rng(seed).normal(size=200) * np.array([[1], [2], [-1], [3], [0], [1e-310]])
    for row, draw, value in strays:
        rows[row, draw] = value
    np.testing.assert_array_equal(sorted_rows(rows), np.sort(rows))


def test_an_infinite_draw_spoils_no_statistic_that_does_not_reach_it():
    draws = np.array([[1, 2, 3, 4, np.inf]])
    found = dict(zip(STATISTICS, summarize(draws, independent=True)[1][0], strict=True))
    assert (found["q75"], found["max"]) == (4, np.inf)
    assert sorted_tail_means(draws, 0.8, False) == 2.5
