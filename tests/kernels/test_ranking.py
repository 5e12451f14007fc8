import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from enersweep_kernels.ranking import criterion_term, places_in_top, ranks

VALUES = st.lists(st.integers(1, 8).map(float), min_size=1, max_size=12).map(np.array)
NAN, INF = np.nan, np.inf


@pytest.mark.parametrize(
    ("limits", "higher", "scale", "expected"),
    [
        ((-INF, INF), False, "range", [1, 0.8, 0.2, NAN]),
        ((-INF, INF), True, "range", [0.2, 0.4, 1, NAN]),
        ((15, INF), False, "range", [0, 1 - 0.8 * 5 / 35, 0.2, NAN]),
        ((-INF, 30), False, "range", [1, 0.6, 0, NAN]),
        ((-INF, INF), True, "ratio", [0.2, 0.4, 1, NAN]),
        ((-INF, INF), False, "ratio", [1, 0.5, 0.2, NAN]),
    ],
)
def test_terms_counted_on_paper(limits, higher, scale, expected):
    found = criterion_term(np.array([10, 20, 50, NAN]), *limits, 0.2, higher=higher, scale=scale)
    np.testing.assert_allclose(found, expected)


@given(VALUES, st.floats(0, 1), st.booleans(), st.sampled_from(["range", "ratio"]), st.floats(0.01, 100))
def test_a_term_is_best_at_the_best_site_and_knows_no_unit(values, floor, higher, scale, unit):
    term = criterion_term(values, -INF, INF, floor, higher=higher, scale=scale)
    ordered = term[np.argsort(values if higher else -values)]
    assert ordered[-1] == 1 and ordered[0] >= floor - 1e-12 and (np.diff(ordered) >= 0).all()
    assert criterion_term(values * unit, -INF, INF, floor, higher=higher, scale=scale) == pytest.approx(term)


@given(VALUES, st.integers(1, 4))
def test_every_place_is_given_out_and_none_to_an_unranked_site(scores, count):
    places = places_in_top(np.append(scores, NAN), count)
    assert places.sum() == pytest.approx(min(count, scores.size)) and places[-1] == 0
    assert ((places[:-1] > 0) == (ranks(scores) <= count)).all()


def test_ties_share_a_rank_and_a_place():
    scores = np.array([0.1 + 0.2, 0.3, 0.1, NAN])
    np.testing.assert_array_equal(ranks(scores), [1, 1, 3, NAN])
    assert places_in_top(scores, 1).tolist() == [0.5, 0.5, 0, 0]
