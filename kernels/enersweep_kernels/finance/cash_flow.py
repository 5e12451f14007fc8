"""Yearly cash flows of a project with a loan and tax, after Bouhorma (2019).

Draws go through in tiles. A tile's schedule (discount factors, costs, loan) does not depend on
energy or price, so cells that differ only in those, such as sites, share it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Integers, as_floats
from enersweep_kernels.compiled import compiled, inlined
from enersweep_kernels.finance.returns import internal_rate_of_return, payback_years


class CashFlowTerms(NamedTuple):
    """Arrays that broadcast to (cells..., year, draw). A year axis of length 1 means every year alike.

    Money and energy may be for any size of plant, as long as it is the same one. Rates are fractions.
    """

    investment: Floats
    om: Floats
    decommissioning: Floats
    discount_rate: Floats
    inflation: Floats
    lifetime: Floats
    degradation: Floats
    equity_share: Floats
    loan_rate: Floats
    loan_years: Floats
    tax_rate: Floats
    price_escalation: Floats
    om_escalation: Floats
    deflated: Floats
    """1 discounts at the real rate and grows no flow with inflation; 0 is nominal."""
    energy: Floats
    price: Floats
    """Per unit of energy, or the margin on `lcoe_leveraged` if the project is priced by margin."""


MEASURES = ("lcoe", "lcoe_leveraged", "npv", "irr", "payback", "min_dscr", "break_even_price")
_LCOE, _LEVERAGED, _NPV, _IRR, _PAYBACK, _DSCR, _BREAK_EVEN = range(7)

_INVESTMENT, _OM, _DECOMMISSIONING, _DISCOUNT_RATE, _INFLATION, _LIFETIME, _DEGRADATION = range(7)
_EQUITY, _LOAN_RATE, _LOAN_YEARS, _TAX_RATE, _PRICE_RISE, _OM_RISE, _DEFLATED, _ENERGY, _PRICE = range(7, 16)
# Running values and sums follow the terms in the same scratch array.
_NOMINAL, _PRICE_LEVEL, _AGEING, _PRICE_INDEX, _OM_INDEX, _BALANCE, _INSTALMENT = range(16, 23)
_COST, _LEVERAGED_COST, _REAL_ENERGY, _DISCOUNTED_ENERGY, _VALUE, _SLOPE, _ASKED = range(23, 30)
_SCRATCH_ROWS = 30
# Rows of the schedule, for each year.
_DISCOUNT, _REAL_WEIGHT, _WEIGHT, _SALES_INDEX, _UPKEEP, _DEBT, _DEDUCTIBLE, _TAX, _SALES = range(9)
_SCHEDULE_ROWS = 9

# A fixed width puts every row at a constant offset, which is what lets the compiler vectorise the tile.
_LANES = 32


def cash_flow(
    terms: CashFlowTerms, measures: Sequence[str], *, priced_by_margin: bool = False
) -> dict[str, Floats]:
    """The chosen `MEASURES`, each as (cells..., 1, draw). Undefined values are NaN."""
    arrays = [np.asarray(term, np.float64) for term in terms]
    *cells, years, draws = np.broadcast_shapes((1, 1), *(array.shape for array in arrays))
    lifetime = int(np.rint(np.nan_to_num(terms.lifetime, nan=1).max()))
    if 1 < years < lifetime:
        raise ValueError(f"yearly terms cover {years} years of a {lifetime}-year project")
    arrays = [array.reshape((1,) * (len(cells) + 2 - array.ndim) + array.shape) for array in arrays]
    if draws < _LANES:
        tables = [_cells_as_draws(array, cells, draws) for array in arrays]
        rows, width = np.zeros((1, len(arrays)), np.int64), int(np.prod(cells)) * draws
    else:
        tables = [as_floats(array.reshape(-1, *array.shape[-2:])) for array in arrays]
        rows, width = np.stack([_row_of_cell(array, cells) for array in arrays], axis=1), draws
    slots = np.array([measures.index(name) if name in measures else -1 for name in MEASURES])
    results = np.empty((len(measures), len(rows), width))
    order = np.lexsort(rows[:, :_ENERGY].T)
    _run(tuple(tables), rows, order, lifetime, priced_by_margin, slots, results)
    return {name: results[slot].reshape(*cells, 1, draws) for slot, name in enumerate(measures)}


def _row_of_cell(array: Floats, cells: list[int]) -> Integers:
    own = array.shape[:-2]
    return np.broadcast_to(np.arange(np.prod(own, dtype=int)).reshape(own), cells).ravel()


def _cells_as_draws(array: Floats, cells: list[int], draws: int) -> Floats:
    """Few draws would leave a tile mostly empty, so fill it with cells."""
    if array.size == 1:
        return as_floats(array.reshape(1, 1, 1))
    full = np.broadcast_to(array, (*cells, array.shape[-2], draws))
    return as_floats(np.moveaxis(full, -2, 0).reshape(1, array.shape[-2], -1))


@inlined
def _load(scratch: Floats, term: int, table: Floats, row: int, year: int, start: int, count: int) -> None:
    if table.shape[2] == 1:
        value = table[row, year, 0]
        for lane in range(_LANES):
            scratch[term * _LANES + lane] = value
    else:
        first, target = np.uint64(start), np.uint64(term * _LANES)  # unsigned: no check for negative indices
        for lane in range(count):
            scratch[target + np.uint64(lane)] = table[row, year, first + np.uint64(lane)]


@inlined
def _open_books(s: Floats, lifetime: int) -> None:
    """Set the running values for year 0, and find the loan's level instalment."""
    n = _LANES
    for j in range(n):
        s[_LIFETIME * n + j] = np.rint(s[_LIFETIME * n + j])
        s[_LOAN_YEARS * n + j] = np.minimum(np.rint(s[_LOAN_YEARS * n + j]), s[_LIFETIME * n + j])
        s[_NOMINAL * n + j] = s[_PRICE_LEVEL * n + j] = s[_AGEING * n + j] = 1.0
        s[_PRICE_INDEX * n + j] = s[_OM_INDEX * n + j] = 1.0
        s[_COST * n + j] = s[_LEVERAGED_COST * n + j] = s[_INVESTMENT * n + j]
        s[_BALANCE * n + j] = (1 - s[_EQUITY * n + j]) * s[_INVESTMENT * n + j]
        s[_SLOPE * n + j] = 1 / (1 + s[_LOAN_RATE * n + j])
        s[_VALUE * n + j] = 0.0
    for year in range(lifetime):  # the present value of 1 a year, which also holds at a rate of 0
        for j in range(n):
            longer = (s[_VALUE * n + j] + 1) * s[_SLOPE * n + j]
            s[_VALUE * n + j] = longer if year < s[_LOAN_YEARS * n + j] else s[_VALUE * n + j]
    for j in range(n):
        s[_INSTALMENT * n + j] = s[_BALANCE * n + j] / s[_VALUE * n + j]


@compiled
def _schedule_year(s: Floats, out: Floats, year: float) -> None:
    """Advance the running values in `s` to `year`, and write that year's schedule."""
    n = _LANES
    for j in range(n):
        lifetime, tax_rate = s[_LIFETIME * n + j], s[_TAX_RATE * n + j]
        deflated = s[_DEFLATED * n + j] > 0
        nominal = s[_NOMINAL * n + j] / (1 + s[_DISCOUNT_RATE * n + j])
        price_level = s[_PRICE_LEVEL * n + j] * (1 + s[_INFLATION * n + j])
        ageing = s[_AGEING * n + j] * (1 - s[_DEGRADATION * n + j])
        price_index = s[_PRICE_INDEX * n + j] * (1 + s[_PRICE_RISE * n + j])
        om_index = s[_OM_INDEX * n + j] * (1 + s[_OM_RISE * n + j])
        s[_NOMINAL * n + j], s[_PRICE_LEVEL * n + j], s[_AGEING * n + j] = nominal, price_level, ageing
        s[_PRICE_INDEX * n + j], s[_OM_INDEX * n + j] = price_index, om_index

        running = 0.0 if year > lifetime else 1.0
        real = running * nominal * price_level
        discount = real if deflated else running * nominal
        closing = s[_DECOMMISSIONING * n + j] * (1.0 if year == lifetime else 0.0)
        upkeep = (s[_OM * n + j] + closing) * om_index * (1.0 if deflated else price_level)
        indebted = 0.0 if year > s[_LOAN_YEARS * n + j] else 1.0
        debt = indebted * s[_INSTALMENT * n + j]
        interest = indebted * s[_BALANCE * n + j] * s[_LOAN_RATE * n + j]
        principal = debt - interest
        allowance = s[_INVESTMENT * n + j] / lifetime + interest
        s[_BALANCE * n + j] -= principal
        s[_COST * n + j] += discount * upkeep
        s[_LEVERAGED_COST * n + j] += discount * (principal - tax_rate * allowance + (1 - tax_rate) * upkeep)

        out[_DISCOUNT * n + j], out[_SALES_INDEX * n + j] = discount, ageing * price_index
        out[_REAL_WEIGHT * n + j], out[_WEIGHT * n + j] = real * ageing, discount * ageing
        out[_UPKEEP * n + j], out[_DEBT * n + j] = upkeep, debt
        out[_DEDUCTIBLE * n + j], out[_TAX * n + j] = upkeep + allowance, tax_rate


@inlined
def _after_tax(schedule: Floats, year: int, j: int, price: float) -> float:
    """Cash left for the lender and the owner. Losses are not carried forward."""
    n = _LANES
    income = price * schedule[year, _SALES * n + j]
    profit = income - schedule[year, _DEDUCTIBLE * n + j]
    tax = schedule[year, _TAX * n + j] * (profit if profit > 0 else 0.0)
    return income - schedule[year, _UPKEEP * n + j] - tax  # type: ignore[no-any-return]


@compiled
def _present_value(s: Floats, schedule: Floats) -> None:
    """The owner's net present value at the asked price, into the `_VALUE` row."""
    n = _LANES
    for j in range(n):
        s[_VALUE * n + j] = -s[_EQUITY * n + j] * s[_INVESTMENT * n + j]
    for year in range(schedule.shape[0]):
        for j in range(n):
            cash = _after_tax(schedule, year, j, s[_ASKED * n + j]) - schedule[year, _DEBT * n + j]
            s[_VALUE * n + j] += schedule[year, _DISCOUNT * n + j] * cash


@compiled
def _break_even(s: Floats, schedule: Floats) -> None:
    """Newton's method from a price of 0. Value is concave and piecewise linear in price, so it ends."""
    n = _LANES
    s[_ASKED * n : (_ASKED + 1) * n] = 0.0
    for _ in range(schedule.shape[0] + 2):
        _present_value(s, schedule)
        s[_SLOPE * n : (_SLOPE + 1) * n] = 0.0
        for year in range(schedule.shape[0]):
            for j in range(n):
                sales = schedule[year, _SALES * n + j]
                taxed = s[_ASKED * n + j] * sales > schedule[year, _DEDUCTIBLE * n + j]
                kept = 1 - schedule[year, _TAX * n + j] * (1.0 if taxed else 0.0)
                s[_SLOPE * n + j] += schedule[year, _DISCOUNT * n + j] * sales * kept
        moving = False
        for j in range(n):
            step = -s[_VALUE * n + j] / s[_SLOPE * n + j] if s[_SLOPE * n + j] > 0 else np.nan
            s[_ASKED * n + j] += step
            moving |= abs(step) > 1e-13 * abs(s[_ASKED * n + j])
        if not moving:
            return


@compiled
def _returns(s: Floats, schedule: Floats, flows: Floats, slots: Integers, out: Floats) -> None:
    """IRR, payback and the lowest debt service cover of each draw in the tile."""
    n = _LANES
    for j in range(out.shape[1]):
        defined = np.isfinite(s[_VALUE * n + j])
        years = int(s[_LIFETIME * n + j]) if defined else 0
        flows[0] = -s[_EQUITY * n + j] * s[_INVESTMENT * n + j] if defined else np.nan
        cover = np.inf
        for year in range(years):
            cash, debt = _after_tax(schedule, year, j, s[_ASKED * n + j]), schedule[year, _DEBT * n + j]
            flows[year + 1] = cash - debt
            if debt > 0:
                cover = min(cover, cash / debt)
        if slots[_IRR] >= 0:
            out[slots[_IRR], j] = internal_rate_of_return(flows[: years + 1])
        if slots[_PAYBACK] >= 0:
            out[slots[_PAYBACK], j] = payback_years(flows[: years + 1])
        if slots[_DSCR] >= 0:
            out[slots[_DSCR], j] = cover if cover < np.inf else np.nan


@inlined
def _store(s: Floats, row: int, results: Floats, slot: int, cell: int, start: int, count: int) -> None:
    if slot >= 0:
        first, source = np.uint64(start), np.uint64(row * _LANES)
        for lane in range(count):
            results[slot, cell, first + np.uint64(lane)] = s[source + np.uint64(lane)]


@compiled
def _run(
    tables: tuple[Any, ...],
    rows: Integers,
    order: Integers,
    lifetime: int,
    priced_by_margin: bool,
    slots: Integers,
    results: Floats,
) -> None:
    n = _LANES
    s = np.ones(_SCRATCH_ROWS * n)
    schedule = np.empty((lifetime, _SCHEDULE_ROWS * n))
    flows = np.empty(lifetime + 1)
    yearly = [(term, tables[term]) for term in range(_ENERGY) if tables[term].shape[1] > 1]
    energy, price = tables[_ENERGY], tables[_PRICE]
    for start in range(0, results.shape[2], n):
        count = min(n, results.shape[2] - start)
        previous = -1
        for cell in order:
            shared = previous >= 0
            for term in range(_ENERGY):
                shared &= rows[cell, term] == rows[previous, term]
            previous = cell
            if not shared:
                for term in range(_ENERGY):
                    _load(s, term, tables[term], rows[cell, term], 0, start, count)
                _open_books(s, lifetime)
                for year in range(lifetime):
                    for term, table in yearly:
                        _load(s, term, table, rows[cell, term], year, start, count)
                    _schedule_year(s, schedule[year], year + 1.0)

            _load(s, _PRICE, price, rows[cell, _PRICE], 0, start, count)
            for j in range(n):
                s[_REAL_ENERGY * n + j] = s[_DISCOUNTED_ENERGY * n + j] = 0.0
            for year in range(lifetime):
                if year < energy.shape[1]:
                    _load(s, _ENERGY, energy, rows[cell, _ENERGY], year, start, count)
                for j in range(n):
                    produced = s[_ENERGY * n + j]
                    s[_REAL_ENERGY * n + j] += produced * schedule[year, _REAL_WEIGHT * n + j]
                    s[_DISCOUNTED_ENERGY * n + j] += produced * schedule[year, _WEIGHT * n + j]
                    schedule[year, _SALES * n + j] = produced * schedule[year, _SALES_INDEX * n + j]
            for j in range(n):
                # From here on the two energy rows hold the two costs per unit of energy.
                idle = 1.0 if s[_REAL_ENERGY * n + j] > 0 else np.nan
                leveraged = idle * s[_LEVERAGED_COST * n + j] / s[_DISCOUNTED_ENERGY * n + j]
                s[_REAL_ENERGY * n + j] = idle * s[_COST * n + j] / s[_REAL_ENERGY * n + j]
                s[_DISCOUNTED_ENERGY * n + j] = leveraged
                given = s[_PRICE * n + j]
                s[_ASKED * n + j] = leveraged * (1 + given) if priced_by_margin else given
            _store(s, _REAL_ENERGY, results, slots[_LCOE], cell, start, count)
            _store(s, _DISCOUNTED_ENERGY, results, slots[_LEVERAGED], cell, start, count)

            _present_value(s, schedule)
            _store(s, _VALUE, results, slots[_NPV], cell, start, count)
            if max(slots[_IRR], slots[_PAYBACK], slots[_DSCR]) >= 0:
                _returns(s, schedule, flows, slots, results[:, cell, start : start + count])
            if slots[_BREAK_EVEN] >= 0:
                _break_even(s, schedule)
                _store(s, _ASKED, results, slots[_BREAK_EVEN], cell, start, count)
