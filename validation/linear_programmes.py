"""A hybrid's problems as linear programmes with perfect foresight, solved by HiGHS. They check the fast methods."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def _solved(costs, at_most, limits, equal, bounds):
    result = linprog(costs, sparse.bmat(at_most), limits, sparse.bmat(equal), np.zeros(equal[0][-1].shape[0]), bounds)
    return result.fun if result.status == 0 else None


def _step(hours: int, *, cyclic: bool = True):
    """From each hour's level to its change."""
    return sparse.eye(hours) - sparse.eye(hours, k=-1) - sparse.eye(hours, k=hours - 1) * cyclic


def least_cost(sources, demand, round_trip, mean_kw, costs, low, high):
    """Sizes are the sources' kW, the battery's kWh and kW, and the demand's scale. None if there are none."""
    (count, hours), each_way, one = sources.shape, np.sqrt(round_trip), sparse.eye(sources.shape[1])

    def times(size, values):
        return sparse.csr_matrix(np.outer(np.broadcast_to(values, hours), np.arange(count + 3) == size))

    made = sparse.csr_matrix(np.hstack([sources.T, np.zeros((hours, 3))]))
    # The columns are the sizes, and each hour's kW served, kW in, kW out and charge.
    at_most = [
        [-made, one, one, -one, None],
        [-times(count + 2, demand), one, None, None, None],
        [-times(count + 1, 1), None, one, None, None],
        [-times(count + 1, 1), None, None, one, None],
        [-times(count, 1), None, None, None, one],
        [None, -sparse.csr_matrix(np.ones((1, hours))), None, None, None],
    ]
    equal = [[0 * made, 0 * one, -each_way * one, one / each_way, _step(hours)]]
    bounds = [*zip(low, high, strict=True), *[(0, None)] * (4 * hours)]
    limits = np.append(np.zeros(5 * hours), -mean_kw * hours)
    return _solved(np.append(costs, np.zeros(4 * hours)), at_most, limits, equal, bounds)


def least_hydrogen_cost(sources, mean_kw, costs, high, *, store: bool):
    """Sizes are the sources' kW, the electrolyser's kW and a store's kWh. With a store, delivery is steady."""
    (count, hours), one = sources.shape, sparse.eye(sources.shape[1])
    made, own, held = (sparse.csr_matrix(each) for each in (np.hstack([sources.T, np.zeros((hours, 2))]), *(
        np.outer(np.ones(hours), np.arange(count + 2) == size) for size in (count, count + 1)
    )))  # fmt: skip
    rows = [[-made, one], [-own, one]]
    if store:
        rows = [*([*row, None] for row in rows), [-held, None, one], [None, -one, _step(hours)]]
    else:
        rows.append([None, -sparse.csr_matrix(np.ones((1, hours)))])
    matrix = sparse.bmat(rows)
    limits = np.zeros(matrix.shape[0])
    limits[-hours if store else -1 :] = -mean_kw * (1 if store else hours)
    hourly = matrix.shape[1] - len(costs)
    result = linprog(
        np.append(costs, np.zeros(hourly)),
        matrix,
        limits,
        bounds=[*((0, each) for each in high), *[(0, None)] * hourly],
    )
    return result.fun if result.status == 0 else None


def most_revenue(made, prices, kwh, kw, round_trip, limit, *, may_buy: bool = False, gives_at_a_loss: bool = True):
    """With `may_buy` and `gives_at_a_loss`, the programme may charge and give in one hour, as no battery can."""
    hours, each_way, one = made.size, np.sqrt(round_trip), sparse.eye(made.size)
    # The columns are each hour's kW sold, kW in, kW out and charge. Only generation may be spilled.
    at_most = [[one, one, -one, 0 * one], [-one, -one, one * may_buy, None]]
    equal = [[0 * one, -each_way * one, one / each_way, _step(hours, cyclic=False)]]
    giving = [(0, kw if gives_at_a_loss or price > 0 else 0) for price in prices]
    bounds = [*[(-limit * may_buy, limit)] * hours, *[(0, kw)] * hours, *giving, *[(0, kwh)] * hours]
    return -_solved(np.append(-prices, np.zeros(3 * hours)), at_most, np.append(made, np.zeros(hours)), equal, bounds)
