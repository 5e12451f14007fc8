"""The batched estimators against SALib's own, and the decision measures against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from SALib.analyze import delta, fast, morris, pawn, rbd_fast
from SALib.sample import fast_sampler
from SALib.sample import morris as morris_sampler
from SALib.test_functions import Ishigami

from enersweep_flows.sensitivity.method import salib_problem
from enersweep_kernels.uncertainty import given_data, precision, screening
from enersweep_kernels.uncertainty.choices import regrets, sorted_tail_means, tail_means
from enersweep_kernels.uncertainty.sampling import unit_sample

PROBLEM = salib_problem("abc")
X = np.random.default_rng(1).random((3000, 3))


def ishigami(unit):
    return Ishigami.evaluate(np.pi * (2 * unit - 1))


def test_morris():
    design = morris_sampler.sample(PROBLEM, 200, 4, seed=1)
    outputs = np.exp(design @ [1, -2, 0.1])
    theirs, ours = (
        morris.analyze(PROBLEM, design, outputs, num_resamples=2000, seed=1),
        screening.morris_indices(outputs[None], design)[0],
    )
    for column, name in enumerate(screening.MORRIS_INDICES):
        assert ours[:, column] == pytest.approx(np.asarray(theirs[name]), rel=0.08 if name.endswith("conf") else 1e-9)


@pytest.mark.filterwarnings("ignore:FAST confidence")
def test_fast():
    outputs = ishigami(fast_sampler.sample(PROBLEM, 1025, seed=1))
    theirs = fast.analyze(PROBLEM, outputs, num_resamples=2, seed=1)
    assert (
        pytest.approx(np.array([theirs["S1"], theirs["ST"]]), abs=1e-9) == screening.fast_indices(outputs[None], 3)[0].T
    )


def test_rbd_fast():
    theirs = rbd_fast.analyze(PROBLEM, X, ishigami(X), num_resamples=2, seed=1)["S1"]
    assert given_data.rbd_fast(ishigami(X), X.T.argsort())[:, 0] == pytest.approx(theirs, abs=1e-9)


def test_pawn():
    """SALib leaves each input's largest draw out of its last slide."""
    theirs, ours = (
        pawn.analyze(PROBLEM, X, ishigami(X)),
        given_data.pawn(ishigami(X), np.array([given_data.slides_of(x) for x in X.T])),
    )
    assert ours.T[:4] == pytest.approx(np.array([theirs[name] for name in given_data.PAWN_INDICES[:4]]), abs=0.004)


def test_delta():
    outputs, classes = ishigami(X), given_data.delta_classes(len(X))
    edges, grid = np.linspace(0, len(X), classes + 1), np.linspace(outputs.min(), outputs.max(), 100)
    # With resamples that equal the sample, no bias is taken off.
    ours = given_data.delta(outputs, np.ascontiguousarray(X.T.argsort()), np.ones((3, len(X))))
    assert ours[:, 0] == pytest.approx([delta.calc_delta(outputs, grid, x, edges) for x in X.T], abs=1e-3)
    assert ours[:, 2] == pytest.approx([delta.sobol_first(outputs, x, edges) for x in X.T], abs=1e-3)


@pytest.mark.parametrize("method", ["sobol", "lhs", "random"])
def test_a_quantiles_sampling_error_is_its_real_error(method):
    draws = np.array([unit_sample(method, 1024, 2, np.random.SeedSequence(seed)).sum(1) for seed in range(120)])
    real = np.sqrt(np.mean((np.quantile(draws, 0.1, axis=1) - np.sqrt(0.2)) ** 2))
    stated = precision.quantile_errors(draws, np.array([0.1]), independent=method == "random")
    assert np.sqrt(np.mean(stated**2)) == pytest.approx(real, rel=0.25)


def test_running_means_and_the_interval_of_500_draws():
    assert precision.running_means(np.array([[1, np.nan, 5, 6]]), np.array([1, 3, 4])).tolist() == [[1, 3, 4]]
    half = 1.9647 * np.sqrt(500 / 499) / np.sqrt(500)
    assert precision.batch_interval(np.tile([9.0, 11.0], (1, 600)))[0] == pytest.approx([10 - half, 10 + half])


def test_regret_shares_ties_and_skips_undefined_draws():
    costs = np.array([[1, 2, 5, np.nan], [3, 2, 1, 7], [np.nan] * 4])
    assert regrets(costs) == pytest.approx(
        np.array([[1.5 / 4, 4 / 3, 4], [2.5 / 4, 0.5, 2], [np.nan] * 3]), nan_ok=True
    )
    assert tail_means(np.array([[4, 1, np.nan, 2, 10.0]]), 0.375).item() == (10 + 0.5 * 4) / 1.5
    assert sorted_tail_means(np.array([[1, 2, 4, 10, np.nan]]), 0.375, False).item() == (1 + 0.5 * 2) / 1.5


@given(st.integers(1, 5), st.integers(1, 70), st.integers(0, 999))
def test_chances_of_being_best_add_up_to_one(options, draws, seed):
    costs = np.random.default_rng(seed).integers(-3, 3, (options, draws)).astype(float)
    found, gaps = regrets(costs), costs - costs.min(axis=0)
    assert found[:, 0].sum() == pytest.approx(1)
    assert pytest.approx(np.array([gaps.mean(axis=1), gaps.max(axis=1)])) == found[:, 1:].T
