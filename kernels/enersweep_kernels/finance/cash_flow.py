"""Yearly cash flows of a project with a loan and tax, after Bouhorma (2019).

Draws go through in tiles. A tile's schedule (discount factors, costs, loan) does not depend on
energy or price, so cells that differ only in those, such as sites, share it.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Integers, as_floats, common_shape
from enersweep_kernels.compiled import inlined, lean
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
_DEPRECIATION, _REAL_WEIGHTS, _WEIGHTS, _SCRATCH_ROWS = range(30, 34)
# Rows of the schedule, for each year.
_DISCOUNT, _REAL_WEIGHT, _WEIGHT, _SALES_INDEX, _UPKEEP, _DEBT, _DEDUCTIBLE, _TAX = range(8)
_SCHEDULE_ROWS = 8

# A fixed width puts every row at a constant offset, which is what lets the compiler vectorise the tile.
# A power of two would map those rows to the same cache sets.
_LANES = 40

Shape = tuple[int, ...]


def cash_flow(
    terms: CashFlowTerms, measures: Sequence[str], *, priced_by_margin: bool = False, energy_unit: float = 1.0
) -> dict[str, Floats]:
    """The chosen `MEASURES`, each as (cells..., 1, draw). Undefined values are NaN.

    `energy_unit` multiplies `energy` as it is read, which spares a caller a scaled copy of its largest array.
    """
    arrays = [np.asarray(term, np.float64) for term in terms]
    cells, years, draws, shapes, rows, order, yearly = _layout(tuple(array.shape for array in arrays))
    lifetime = round(float(np.fmax.reduce(arrays[_LIFETIME].ravel(), initial=1)))
    if 1 < years < lifetime:
        raise ValueError(f"yearly terms cover {years} years of a {lifetime}-year project")
    if draws < _LANES:
        tables = [
            _cells_as_draws(array.reshape(shape), cells, draws) for array, shape in zip(arrays, shapes, strict=True)
        ]
        width = math.prod(cells) * draws
    else:
        tables = [as_floats(array.reshape(-1, *shape[-2:])) for array, shape in zip(arrays, shapes, strict=True)]
        width = draws
    slots = np.array([measures.index(name) if name in measures else -1 for name in MEASURES])
    results = np.empty((len(measures), len(rows), width))
    produced = _aligned(min(lifetime, max(tables[_ENERGY].shape[1], tables[_PRICE].shape[1])), _LANES)
    scratch = (
        _aligned(_SCRATCH_ROWS * _LANES),
        _aligned(lifetime, _SCHEDULE_ROWS * _LANES),
        produced,
        np.empty(lifetime + 1),
    )
    _run(tuple(tables), rows, order, yearly, scratch, priced_by_margin, float(energy_unit), slots, results)
    return {name: results[slot].reshape(*cells, 1, draws) for slot, name in enumerate(measures)}


@lru_cache(maxsize=32)
def _layout(given: tuple[Shape, ...]) -> tuple[Shape, int, int, list[Shape], Integers, Integers, Integers]:
    """From the terms' shapes: the sizes, each term's row for each cell, an order in which cells that share
    a schedule follow each other, and the schedule's terms that change by year."""
    *cells, years, draws = common_shape((1, 1), *given)
    shapes = [(1,) * (len(cells) + 2 - len(shape)) + shape for shape in given]
    own_rows = (np.arange(math.prod(shape[:-2])).reshape(shape[:-2]) for shape in shapes)
    spread = cells if draws >= _LANES else None
    rows = np.stack([np.broadcast_to(own, spread).ravel() if spread else own.ravel()[:1] for own in own_rows], axis=1)
    yearly = np.flatnonzero([shape[-2] > 1 for shape in shapes[:_ENERGY]])
    return tuple(cells), years, draws, shapes, rows, np.lexsort(rows[:, :_ENERGY].T), yearly


def _aligned(*shape: int) -> Floats:
    """Ones that start on a cache line, so that no vector load straddles two."""
    padded = np.ones(math.prod(shape) + 8)
    start = -padded.ctypes.data % 64 // 8
    return padded[start : start - 8].reshape(shape)


def _cells_as_draws(array: Floats, cells: Shape, draws: int) -> Floats:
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
def _fetch(scratch: Floats, table: Floats, row: int, years: int, start: int, count: int) -> None:
    """Read one value of each cache line of a yearly term, so that all years wait for memory at once."""
    total = 0.0
    for year in range(years if table.shape[2] > 1 else 0):
        for lane in range(0, count + 7, 8):
            total += table[row, year, np.uint64(start + min(lane, count - 1))]
    scratch[_VALUE * _LANES] = total  # overwritten later; storing it keeps the reads from being optimised away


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
        s[_DEPRECIATION * n + j] = s[_INVESTMENT * n + j] / s[_LIFETIME * n + j]
        s[_BALANCE * n + j] = (1 - s[_EQUITY * n + j]) * s[_INVESTMENT * n + j]
        s[_SLOPE * n + j] = 1 / (1 + s[_LOAN_RATE * n + j])
        s[_VALUE * n + j] = s[_REAL_WEIGHTS * n + j] = s[_WEIGHTS * n + j] = 0.0
        s[_ASKED * n + j], s[_INSTALMENT * n + j] = 1.0, s[_LOAN_YEARS * n + j]
    # The present value of 1 a year, built by doubling over the term's binary digits. It also holds at a rate of 0.
    digit = 1.0
    while 2 * digit <= lifetime:
        digit *= 2
    while digit >= 1:
        for j in range(n):
            value, power, left = s[_VALUE * n + j], s[_ASKED * n + j], s[_INSTALMENT * n + j]
            taken = 1.0 if left >= digit else 0.0
            longer = power * power * (s[_SLOPE * n + j] if left >= digit else 1.0)
            s[_VALUE * n + j], s[_ASKED * n + j] = value * (1 + power) + taken * longer, longer
            s[_INSTALMENT * n + j] = left - taken * digit
        digit /= 2
    for j in range(n):
        s[_INSTALMENT * n + j] = s[_BALANCE * n + j] / s[_VALUE * n + j]


@lean
def _schedule_year(s: Floats, out: Floats, year: float, energy_varies: bool) -> None:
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
        allowance = s[_DEPRECIATION * n + j] + interest
        s[_BALANCE * n + j] -= principal
        s[_COST * n + j] += discount * upkeep
        s[_LEVERAGED_COST * n + j] += discount * (principal - tax_rate * allowance + (1 - tax_rate) * upkeep)

        if energy_varies:
            out[_REAL_WEIGHT * n + j], out[_WEIGHT * n + j] = real * ageing, discount * ageing
        else:
            s[_REAL_WEIGHTS * n + j] += real * ageing
            s[_WEIGHTS * n + j] += discount * ageing
        out[_DISCOUNT * n + j], out[_SALES_INDEX * n + j] = discount, ageing * price_index
        out[_UPKEEP * n + j], out[_DEBT * n + j] = upkeep, debt
        out[_DEDUCTIBLE * n + j], out[_TAX * n + j] = upkeep + allowance, tax_rate


@inlined
def _sales(schedule: Floats, produced: Floats, year: int, j: int) -> float:
    """A year's income at a first price of 1. One row of `produced` stands for every year."""
    energy: float = produced[year if len(produced) > 1 else 0, j]
    return energy * schedule[year, _SALES_INDEX * _LANES + j]  # type: ignore[no-any-return]


@inlined
def _after_tax(schedule: Floats, year: int, j: int, income: float) -> float:
    """Cash left for the lender and the owner. Losses are not carried forward."""
    n = _LANES
    profit = income - schedule[year, _DEDUCTIBLE * n + j]
    tax = schedule[year, _TAX * n + j] * (profit if profit > 0 else 0.0)
    return income - schedule[year, _UPKEEP * n + j] - tax  # type: ignore[no-any-return]


@lean
def _discount_energy(s: Floats, schedule: Floats, produced: Floats) -> None:
    n = _LANES
    level = 1.0 if len(produced) == 1 else 0.0
    for j in range(n):
        s[_REAL_ENERGY * n + j] = level * produced[0, j] * s[_REAL_WEIGHTS * n + j]
        s[_DISCOUNTED_ENERGY * n + j] = level * produced[0, j] * s[_WEIGHTS * n + j]
    for year in range(0 if level else len(produced)):
        for j in range(n):
            s[_REAL_ENERGY * n + j] += produced[year, j] * schedule[year, _REAL_WEIGHT * n + j]
            s[_DISCOUNTED_ENERGY * n + j] += produced[year, j] * schedule[year, _WEIGHT * n + j]


@lean
def _present_value(s: Floats, schedule: Floats, produced: Floats) -> None:
    """The owner's net present value at the asked price, into the `_VALUE` row."""
    n = _LANES
    for j in range(n):
        s[_VALUE * n + j] = -s[_EQUITY * n + j] * s[_INVESTMENT * n + j]
    for year in range(schedule.shape[0]):
        for j in range(n):
            income = s[_ASKED * n + j] * _sales(schedule, produced, year, j)
            cash = _after_tax(schedule, year, j, income) - schedule[year, _DEBT * n + j]
            s[_VALUE * n + j] += schedule[year, _DISCOUNT * n + j] * cash


@lean
def _break_even(s: Floats, schedule: Floats, produced: Floats) -> None:
    """Newton's method from a price of 0. Value is concave and piecewise linear in price, so it ends."""
    n = _LANES
    for j in range(n):
        s[_ASKED * n + j] = 0.0
    for _ in range(schedule.shape[0] + 2):
        _present_value(s, schedule, produced)
        for j in range(n):
            s[_SLOPE * n + j] = 0.0
        for year in range(schedule.shape[0]):
            for j in range(n):
                sales = _sales(schedule, produced, year, j)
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


@lean
def _returns(s: Floats, schedule: Floats, produced: Floats, flows: Floats, slots: Integers, out: Floats) -> None:
    """IRR, payback and the lowest debt service cover of each draw in the tile."""
    n = _LANES
    for j in range(out.shape[1]):
        defined = np.isfinite(s[_VALUE * n + j])
        years = int(s[_LIFETIME * n + j]) if defined else 0
        flows[0] = -s[_EQUITY * n + j] * s[_INVESTMENT * n + j] if defined else np.nan
        cover = np.inf
        for year in range(years):
            income = s[_ASKED * n + j] * _sales(schedule, produced, year, j)
            cash, debt = _after_tax(schedule, year, j, income), schedule[year, _DEBT * n + j]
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
def _ask(s: Floats, produced: Floats, price: Floats, row: int, start: int, count: int, by_margin: bool) -> None:
    """Set the asked price. One that changes by year is folded into `produced` instead."""
    n, yearly = _LANES, price.shape[1] > 1
    for year in range(len(produced) if yearly else 1):
        _load(s, _PRICE, price, row, year, start, count)
        for j in range(n):
            given = s[_PRICE * n + j]
            asked = s[_DISCOUNTED_ENERGY * n + j] * (1 + given) if by_margin else given
            produced[year, j] *= asked if yearly else 1.0
            s[_ASKED * n + j] = 1.0 if yearly else asked


@inlined
def _store(s: Floats, row: int, results: Floats, slot: int, cell: int, start: int, count: int) -> None:
    if slot >= 0:
        first, source = np.uint64(start), np.uint64(row * _LANES)
        for lane in range(count):
            results[slot, cell, first + np.uint64(lane)] = s[source + np.uint64(lane)]


@lean
def _run(
    tables: tuple[Any, ...],
    rows: Integers,
    order: Integers,
    yearly: Integers,
    scratch: tuple[Floats, Floats, Floats, Floats],
    priced_by_margin: bool,
    energy_unit: float,
    slots: Integers,
    results: Floats,
) -> None:
    n = _LANES
    s, schedule, produced, flows = scratch
    lifetime = len(schedule)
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
                for term in yearly:
                    _fetch(s, tables[term], rows[cell, term], lifetime, start, count)
                _open_books(s, lifetime)
                for year in range(lifetime):
                    for term in yearly:
                        _load(s, term, tables[term], rows[cell, term], year, start, count)
                    _schedule_year(s, schedule[year], year + 1.0, len(produced) > 1)

            for year in range(len(produced)):
                _load(produced[year], 0, energy, rows[cell, _ENERGY], year % energy.shape[1], start, count)
                for j in range(n):
                    produced[year, j] *= energy_unit if j < count else 1.0
            _discount_energy(s, schedule, produced)
            for j in range(n):
                # From here on the two energy rows hold the two costs per unit of energy.
                idle = 1.0 if s[_REAL_ENERGY * n + j] > 0 else np.nan
                leveraged = idle * s[_LEVERAGED_COST * n + j] / s[_DISCOUNTED_ENERGY * n + j]
                s[_REAL_ENERGY * n + j] = idle * s[_COST * n + j] / s[_REAL_ENERGY * n + j]
                s[_DISCOUNTED_ENERGY * n + j] = leveraged
            _store(s, _REAL_ENERGY, results, slots[_LCOE], cell, start, count)
            _store(s, _DISCOUNTED_ENERGY, results, slots[_LEVERAGED], cell, start, count)
            if slots[_BREAK_EVEN] >= 0:
                _break_even(s, schedule, produced)
                _store(s, _ASKED, results, slots[_BREAK_EVEN], cell, start, count)

            returns = max(slots[_IRR], slots[_PAYBACK], slots[_DSCR]) >= 0
            if returns or slots[_NPV] >= 0:
                _ask(s, produced, price, rows[cell, _PRICE], start, count, priced_by_margin)
                _present_value(s, schedule, produced)
                _store(s, _VALUE, results, slots[_NPV], cell, start, count)
            if returns:
                _returns(s, schedule, produced, flows, slots, results[:, cell, start : start + count])
